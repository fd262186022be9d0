//! *Unsent*: a label, number or word that only the new version tells apart never arrives where it
//! is told apart.

use std::sync::Arc;

use instar_ir::libc::{self, Fact};
use instar_ir::{Action, BinaryOp, Call, Exit, Expr, Fault, Global, Name, Named, Side};
use instar_ir::{bare, identifier};

use super::draft::{Draft, Meaning, Versions};
use super::tables::{read_by_position, remove_row};
use super::words::{constant, operand, quoted};
use crate::site::Site;

/// What old clients never send.
#[derive(Clone, Debug, PartialEq)]
pub enum Unsent {
    /// The value of the case at this position of a switch.
    Case(Site, usize),
    /// The literal of a branch on `x == 7`.
    Number(Site),
    /// The named constant in `test`, which is `x == NAME`, `x != NAME` or `x & NAME` at the site.
    Name {
        /// Where it is tested for.
        site: Site,
        /// The part of the site that does so.
        test: Expr,
        /// The constant, or one flag of it.
        named: Named,
    },
    /// A value from this old count up to the new one, in a branch on `x < COUNT`.
    Counted(Site, u64),
    /// The word of a call that compares words, which then gives this result.
    Word(Site, u64),
    /// A word in a table, for which each of these comparisons with an entry would fail.
    Entry {
        /// The word.
        word: Arc<[u8]>,
        /// Each call, the position of the entry among its arguments, and its result for no match.
        comparisons: Vec<(Site, usize, u64)>,
    },
    /// The word of a row, so that the table is as good as one without that row.
    Row {
        /// The table.
        table: Name,
        /// The word.
        word: Arc<[u8]>,
        /// Whether it would come from a configuration, and not from a client.
        is_setting: bool,
    },
    /// The letters that a call of `getopt` has beyond these old ones.
    Options(Site, Arc<[u8]>),
    /// For an input of W, the labels that the new check takes and the old checks do not.
    Labels {
        /// The checks of the old version.
        old: Vec<Site>,
        /// The check of the new one.
        new: Site,
    },
}

impl Unsent {
    /// The places where it is told apart.
    pub fn sites(&self) -> Vec<&Site> {
        match self {
            Unsent::Case(site, _)
            | Unsent::Number(site)
            | Unsent::Name { site, .. }
            | Unsent::Counted(site, _)
            | Unsent::Word(site, _)
            | Unsent::Options(site, _) => vec![site],
            Unsent::Entry { comparisons, .. } => comparisons.iter().map(|it| &it.0).collect(),
            Unsent::Labels { old, .. } => old.iter().collect(),
            Unsent::Row { .. } => Vec::new(),
        }
    }

    /// For a number: its site, and the condition that it has not arrived there.
    pub fn formula(&self) -> Option<(&Site, Expr)> {
        use BinaryOp::{And, Eq, Ge, Lt, Ne, Or};
        let site = *self.sites().first()?;
        let formula = match (self, site.exit()) {
            (Unsent::Case(_, index), Some(Exit::Switch(subject, cases, _))) => {
                subject.value.clone().binary(Ne, cases.get(*index)?.value.clone())
            }
            (Unsent::Number(_), Some(Exit::Branch(test, ..))) => {
                test.value.clone().binary(Eq, Expr::Const(test.value.ty(), 0))
            }
            (Unsent::Name { test: Expr::Binary(op, a, b), named, .. }, _) => {
                let subject = Expr::clone(if a.constant().is_some() { b } else { a });
                let [value, zero] = [named.value, 0].map(|it| Expr::int(subject.ty(), it.into()));
                match op {
                    And => subject.binary(And, value).binary(Eq, zero),
                    _ => subject.binary(Ne, value),
                }
            }
            (Unsent::Counted(_, before), _) => {
                let (subject, limit) = bounded(site)?;
                let is_old = subject.clone().binary(Lt, Expr::Const(subject.ty(), *before));
                is_old.binary(Or, subject.clone().binary(Ge, limit.clone()))
            }
            _ => return None,
        };
        Some((site, formula))
    }

    fn what(&self) -> Option<String> {
        Some(match self {
            Unsent::Case(site, index) => {
                let Exit::Switch(subject, cases, _) = site.exit()? else { return None };
                match &cases.get(*index)?.value {
                    value if let Expr::Named(_, named) = bare(value) => format!("`{}`", named.name),
                    value => format!("{} == {}", operand(&subject.text), constant(value)),
                }
            }
            Unsent::Number(site) => {
                let Exit::Branch(test, ..) = site.exit()? else { return None };
                test.text.to_string()
            }
            Unsent::Name { named, .. } => format!("`{}`", named.name),
            Unsent::Counted(site, before) => match bounded(site)?.1 {
                limit if let Expr::Named(_, named) = bare(limit) => {
                    format!("the values from {before} on that `{}` now counts too", named.name)
                }
                limit => format!("a number from {before} to {}", limit.constant()?.checked_sub(1)?),
            },
            Unsent::Word(site, _) => {
                let word = word_of(site.call()?)?;
                quoted(word) + &lookalikes(site, word).unwrap_or_default()
            }
            Unsent::Entry { word, comparisons }
                if let Some(more) = comparisons.iter().find_map(|it| lookalikes(&it.0, word)) =>
            {
                quoted(word) + &more
            }
            Unsent::Entry { word, .. } | Unsent::Row { word, .. } => quoted(word),
            Unsent::Options(site, old) => {
                let added = added_options(old, word_of(site.call()?)?)?.into_iter();
                let names: Vec<_> =
                    added.map(|letter| format!("-{}", char::from(letter))).collect();
                format!("the option {}", names.join(" or "))
            }
            Unsent::Labels { old, new } => {
                let ((_, known), (name, labels)) = (labels_of(old.first()?)?, labels_of(new)?);
                let added = (1..).zip(labels).skip(known.len());
                let added: Vec<_> = added.map(|(n, label)| format!("{n} (`{label}`)")).collect();
                format!("{} as a `{name}`", added.join(" or "))
            }
        })
    }

    /// Builds in what follows for the test itself.
    fn simplify(&self, draft: &mut Draft<'_>) -> Option<()> {
        match self {
            Unsent::Case(site, index) => {
                let Exit::Switch(_, written, _) = site.exit()? else { return None };
                let Exit::Switch(_, cases, _) = draft.exit(site)? else { return None };
                cases.retain(|case| case.value != written[*index].value);
            }
            Unsent::Name { site, test: test @ Expr::Binary(op, a, b), named } => {
                let is_whole = a.constant().or(b.constant()) == Some(a.ty().wrap(named.value));
                let outcome = Expr::Const(test.ty(), u64::from(*op == BinaryOp::Ne));
                is_whole.then(|| draft.replace(site, test, &outcome));
            }
            Unsent::Counted(site, before) => {
                let (subject, limit) = bounded(site)?;
                let Exit::Branch(test, ..) = draft.exit(site)? else { return None };
                let Expr::Binary(op, ..) = *bare(&test.value) else { return None };
                let before = Expr::Const(limit.ty(), *before);
                test.value = subject.clone().binary(op, before);
            }
            _ => {}
        }
        Some(())
    }

    /// Makes a call find no match.
    fn mismatch(draft: &mut Draft<'_>, site: &Site, call: Call, mismatch: u64) -> Option<()> {
        let ty = site.function.locals[call.result?.0].ty;
        let result = draft.temporary(ty);
        let op = if mismatch == 0 { BinaryOp::Eq } else { BinaryOp::Ne };
        draft.insert(site, Action::Call(Call { result: Some(result), ..call }));
        draft.assume(site, Expr::Local(ty, result).binary(op, Expr::Const(ty, 0)));
        Some(())
    }
}

impl Meaning for Unsent {
    fn words(&self) -> String {
        let what = self.what().unwrap_or_default();
        match self {
            Unsent::Case(site, index)
                if let Some(Exit::Switch(subject, cases, _)) = site.exit()
                    && !is_input(site, &subject.value, 0) =>
            {
                let (subject, value) = (operand(&subject.text), constant(&cases[*index].value));
                format!("{subject} != {value} at {}", site.at())
            }
            Unsent::Row { is_setting: true, .. } => {
                format!("old configurations never mention {what}")
            }
            _ => format!("old clients never send {what}"),
        }
    }

    fn concerns(&self, function: &Name) -> bool {
        self.sites().iter().any(|site| site.function.name == *function)
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        if let Some((site, formula)) = self.formula() {
            draft.assume(site, formula);
            draft.simplifies().then(|| self.simplify(draft));
        }
        match self {
            Unsent::Word(site, mismatch) if draft.has(site) => {
                let Some(call @ Call { result: Some(result), .. }) = site.call() else { return };
                let outcome = Expr::Const(site.function.locals[result.0].ty, *mismatch);
                (!draft.simplifies()).then(|| Self::mismatch(draft, site, call.clone(), *mismatch));
                draft.set(site, Action::Assign(*result, outcome));
            }
            Unsent::Entry { word, comparisons } => {
                for (site, entry, mismatch) in comparisons {
                    if let Some(mut call) = site.call().filter(|_| draft.has(site)).cloned() {
                        call.arguments[*entry] = Expr::Text(word.clone());
                        Self::mismatch(draft, site, call, *mismatch);
                    }
                }
            }
            Unsent::Options(site, old) if let Some(new) = site.call().and_then(word_of) => {
                draft.replace(site, &Expr::Text(new.clone()), &Expr::Text(old.clone()));
            }
            Unsent::Labels { old, .. } => old.iter().for_each(|site| draft.trust(site)),
            _ => {}
        }
    }

    fn rewrite_global(&self, _: Versions<'_>, side: Side, global: &mut Arc<Global>) {
        if let Unsent::Row { table, word, .. } = self
            && (side, table) == (Side::New, &global.name)
        {
            remove_row(Arc::make_mut(global), word);
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        if let Unsent::Row { table, word, .. } = self {
            let at = read_by_position(written.new, table, word)?;
            return Some(format!("a row of `{}` is read by its number at {at}", identifier(table)));
        }
        let is_meant = match self {
            Unsent::Word(site, _) => is_only_tested(site),
            Unsent::Name { site, test, .. } => {
                matches!(test, Expr::Binary(BinaryOp::Eq | BinaryOp::Ne | BinaryOp::And, ..))
                    && test.operands().all(|it| it.constant().is_some() || is_input(site, it, 0))
            }
            Unsent::Number(site) => site
                .operands()
                .iter()
                .flat_map(|it| it.operands())
                .all(|it| it.constant().is_some() || is_input(site, it, 0)),
            Unsent::Counted(site, before) => bounded(site).is_some_and(|(subject, limit)| {
                is_input(site, subject, 0) && limit.constant() > Some(*before)
            }),
            _ => true,
        };
        let at = self.sites().first()?.at();
        (!is_meant || self.what().is_none())
            .then(|| format!("the test at {at} does more than tell a new value apart"))
    }
}

/// Whether a value is one that came to its function and was not computed there: an argument, a
/// result or something in memory, perhaps by way of a few locals.
fn is_input(site: &Site, value: &Expr, copies: u8) -> bool {
    let mut actions = site.function.statements().map(|statement| &statement.action);
    match bare(value) {
        Expr::Local(_, local) if copies < 4 => actions.all(|action| match action {
            Action::Assign(target, value) if target == local => is_input(site, value, copies + 1),
            _ => true,
        }),
        Expr::Load(_, place) => actions.all(|action| match action {
            Action::Store { address, value } if *address == **place => {
                copies < 4 && is_input(site, value, copies + 1)
            }
            _ => true,
        }),
        _ => false,
    }
}

/// The operands of a branch on `x < limit` or `x >= limit`.
fn bounded(site: &Site) -> Option<(&Expr, &Expr)> {
    match site.exit()? {
        Exit::Branch(test, ..)
            if let Expr::Binary(BinaryOp::Lt | BinaryOp::Ge, subject, limit) =
                bare(&test.value) =>
        {
            Some((subject, limit))
        }
        _ => None,
    }
}

fn word_of(call: &Call) -> Option<&Arc<[u8]>> {
    let mut arguments = call.arguments.iter().map(bare);
    arguments.find_map(|argument| if let Expr::Text(word) = argument { Some(word) } else { None })
}

/// What else a comparison matches, if it stops at a count or disregards case.
fn lookalikes(site: &Site, word: &[u8]) -> Option<String> {
    let name = identifier(site.callee()?);
    let count = site.call()?.arguments.get(2);
    let is_partial = count.is_some_and(|count| count.constant() < Some(word.len() as u64));
    let is_loose = is_partial || libc::row(name).is_some_and(|row| row.has(Fact::IgnoresCase));
    is_loose.then(|| format!(", or what else `{name}` takes for it"))
}

fn labels_of(site: &Site) -> Option<(&Name, &[Name])> {
    match site.action()? {
        Action::Check(_, Fault::Label { enumeration, labels }) => Some((enumeration, labels)),
        _ => None,
    }
}

/// Whether the result of a call is only asked whether it is zero.
fn is_only_tested(site: &Site) -> bool {
    let Some(result) = site.call().and_then(|call| call.result) else { return false };
    let is_result = |expr: &Expr| matches!(bare(expr), Expr::Local(_, id) if *id == result);
    let is_compared = |expr: &Expr| match bare(expr) {
        Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) => is_result(a) && b.constant() == Some(0),
        _ => false,
    };
    Site::all(site.side, &site.function).all(|user| {
        let is_branch = matches!(user.exit(), Some(Exit::Branch(..)));
        let mut uses = user.operands().into_iter().filter(|it| it.contains(&is_result));
        uses.all(|operand| is_compared(operand) || is_branch && is_result(operand))
    })
}

/// The letters that a string of options gains, if all the old ones keep their meaning.
fn added_options(old: &[u8], new: &[u8]) -> Option<Vec<u8>> {
    let [before, mut added] =
        [old, new].map(|letters| Vec::from_iter(letters.chunk_by(|_, &next| next == b':')));
    let has_same_mode = before.first() == added.first()
        || [old, new].iter().all(|letters| letters[0].is_ascii_alphanumeric());
    let keeps_all = has_same_mode && before.iter().all(|option| added.contains(option));
    added.retain(|option| !before.contains(option));
    let letters: Vec<_> = added.iter().map(|option| option[0]).collect();
    let is_new = |letter: &u8| letter.is_ascii_alphanumeric() && !old.contains(letter);
    (keeps_all && !letters.is_empty() && letters.iter().all(is_new)).then_some(letters)
}
