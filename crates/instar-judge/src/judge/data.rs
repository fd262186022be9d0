//! Judging a global whose type or initialiser changed.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Both, Definition, Expr, Global, Name, Side, identifier};
use instar_prove::summary::Plan;

use super::Judge;
use crate::budget::Depth;
use crate::classes::without_new_fields;
use crate::classes::{added_rows, describe_setting, is_reworded_global, is_wider, relayout};
use crate::{Change, Class, Finding, Parting};

/// How many functions are proved on behalf of one constant.
const MOST_READERS: usize = 16;

impl Judge<'_> {
    pub(crate) fn data(self, name: &Name) -> Finding {
        let globals = Both::try_from_fn(|side| match self.versions[side].program.global(name) {
            Definition::Known(global) => Ok(global),
            Definition::Unreadable(why) => Err(why.to_string()),
            Definition::Absent => Err("only one version defines it".into()),
        });
        let globals = match &globals {
            Ok(globals) => globals.map(|global| &**global),
            Err(why) => return Finding::unproven(why.clone()),
        };
        let at =
            Parting { old: Some(globals.old.at.0.clone()), new: Some(globals.new.at.0.clone()) };
        let allowed = |changes: &Vec<Change>| {
            changes.iter().all(|change| self.options.allowed.contains(&change.class))
        };
        let explanations = [Self::by_content, Self::by_readers, Self::by_text, Self::by_rows];
        match explanations.iter().find_map(|explain| explain(self, globals).filter(allowed)) {
            Some(mut changes) => {
                changes
                    .iter_mut()
                    .filter(|change| change.at == Parting::default())
                    .for_each(|change| change.at = at.clone());
                Finding::proved(changes)
            }
            None => Finding { parting: at, ..Finding::unproven(difference(globals)) },
        }
    }

    /// It starts with the same values, though perhaps laid out anew, wider or longer.
    fn by_content(self, Both { old, new }: Both<&Global>) -> Option<Vec<Change>> {
        let name = identifier(&new.name);
        let same = |old: &Global, new: &Global| {
            old.size.constant() == new.size.constant() && content(old) == content(new)
        };
        if *old.exported && new.read_only && !old.read_only && !self.versions.new.program.is_whole()
        {
            return None;
        }
        if old.scalar.map(|ty| ty.is_float()) != new.scalar.map(|ty| ty.is_float()) {
            return None;
        }
        if same(old, new) {
            return Some(Vec::new());
        }
        let mut moved = old.clone();
        moved.rewrite(|expr| relayout(self.versions.new.program, &[&new.name], expr));
        let new = &without_new_fields(self.versions.old.program, new);
        let layout = Change::assuming(
            Class::Layout,
            format!("nothing outside the program sees the layout or numbers in `{name}`"),
        );
        let mut changes =
            Vec::from_iter((!same(&moved, old) || same(&moved, new)).then_some(layout));
        let number = |global: &Global| {
            Some(
                global
                    .scalar?
                    .number(global.initial.first().map_or(Some(0), |i| i.value.constant())?),
            )
        };
        let is_widened = old.scalar.zip(new.scalar).is_some_and(|(old, new)| is_wider(old, new));
        let assumption = match moved.size.constant().cmp(&new.size.constant()) {
            _ if same(&moved, new) => return Some(changes),
            std::cmp::Ordering::Less if is_widened && number(old) == number(new) => {
                format!(
                    "`{name}`, and what is computed with it, never overflowed its {} bits",
                    old.scalar?.bits()
                )
            }
            std::cmp::Ordering::Less
                if moved.element.as_ref()?.constant() == new.element.as_ref()?.constant()
                    && content(&moved) == content(new) =>
            {
                format!("the old version never overran `{name}`")
            }
            _ => return None,
        };
        changes.push(Change::assuming(Class::Widening, assumption));
        Some(changes)
    }

    /// A private constant is part of the functions that read it, and as good as they are.
    fn by_readers(self, globals: Both<&Global>) -> Option<Vec<Change>> {
        let name = &globals.new.name;
        for side in Side::BOTH {
            let program = self.versions[side].program;
            let is_data =
                |user: &Name| user != name && program.function(user) == Definition::Absent;
            if !globals[side].read_only
                || *globals[side].exported && !program.is_whole()
                || program.users(name).iter().any(is_data)
            {
                return None;
            }
        }
        let readers = self
            .callers(name, &mut BTreeSet::new())
            .filter(|readers| readers.len() <= MOST_READERS)?;
        let prove = |reader| {
            let case = self.case(reader, Plan::default(), true).ok()?;
            Some(
                case.prove_only(Depth::Quick)
                    .or_else(|_| case.prove_only(Depth::Thorough))
                    .ok()?
                    .finding()
                    .changes,
            )
        };
        Some(readers.iter().map(prove).collect::<Option<Vec<_>>>()?.concat())
    }

    fn by_text(self, globals: Both<&Global>) -> Option<Vec<Change>> {
        let assumption =
            format!("only people read the text in `{}`", identifier(&globals.new.name));
        is_reworded_global(self.versions, globals)
            .then(|| vec![Change::assuming(Class::Message, assumption)])
    }

    /// A table in which words are looked up gains rows for new words. A row that points to a new
    /// variable is how a parser comes to write a new setting.
    fn by_rows(self, Both { old, new }: Both<&Global>) -> Option<Vec<Change>> {
        let version = &self.versions.new;
        let mut comparisons = Vec::new();
        let looks_up = |user: &Name| {
            let (known, function) = (comparisons.len(), version.program.function(user).known());
            let calls = function.iter().flat_map(|function| function.calls());
            comparisons.extend(
                calls
                    .map(|(call, _)| call)
                    .filter(|call| version.mismatch(call).is_some())
                    .cloned(),
            );
            comparisons.len() > known
        };
        let rows = added_rows(old, new)?;
        let users = version.program.users(&new.name);
        let mut users = users.iter().filter(|user| **user != new.name).peekable();
        if users.peek().is_none() || !users.all(looks_up) {
            return None;
        }
        let change = |row: &Vec<Expr>| {
            let word = row
                .iter()
                .find_map(|value| if let Expr::Text(word) = value { Some(word) } else { None })?;
            let takes_over = |known: &[u8]| {
                known == &**word
                    || comparisons.iter().any(|call| version.may_capture(call, word, known))
            };
            let is_known = old.initial.iter().any(|initial| {
                initial
                    .value
                    .contains(&|part| matches!(part, Expr::Text(known) if takes_over(known)))
            });
            let word = String::from_utf8_lossy(word.strip_suffix(&[0])?);
            let is_setting = |value: &Expr| matches!(value, Expr::Global(name) if self.versions.old.program.global(name) == Definition::Absent);
            (!is_known).then(|| match row.iter().any(is_setting) {
                true => Change::assuming(
                    Class::Config,
                    format!("old configurations never mention {word:?}"),
                ),
                false => Change::assuming(Class::Enum, format!("old clients never send {word:?}")),
            })
        };
        rows.iter().map(change).collect()
    }
}

/// The bytes that are not zero, and the addresses, by offset.
fn content(global: &Global) -> BTreeMap<u64, Expr> {
    let mut content = BTreeMap::new();
    for initial in &global.initial {
        let offset = initial.offset.constant().unwrap_or(u64::MAX - 8);
        let mut value = initial.value.clone();
        value.rewrite(&mut |part| {
            *part = part.constant().map_or(part.clone(), |bits| Expr::Const(part.ty(), bits))
        });
        match value.constant() {
            Some(bits) => {
                let bytes = (offset..).zip(bits.to_le_bytes()).take(value.ty().bytes() as usize);
                content.extend(bytes.map(|(offset, byte)| {
                    (offset, Expr::Const(instar_ir::Type::BYTE, byte.into()))
                }));
            }
            None => {
                content.insert(offset, value);
            }
        }
    }
    content.retain(|_, value| value.constant() != Some(0));
    content
}

fn difference(globals: Both<&Global>) -> String {
    let value = |global: &&Global| {
        Some(describe_setting(
            global.scalar?,
            global.initial.first().map_or(Some(0), |i| i.value.constant())?,
        ))
    };
    let sizes = globals.map(|global| global.size.constant().unwrap_or_default());
    match globals.map(value).both() {
        Some(Both { old, new }) if old != new => {
            format!("its initial value changed from {old} to {new}")
        }
        _ if sizes.old != sizes.new => {
            format!("its size changed from {} to {} bytes", sizes.old, sizes.new)
        }
        _ => "its type or initial content changed".into(),
    }
}
