//! The old version is read as if it had been compiled with the new numbers, and what goes into a
//! new field is ignored. The words speak only of the outside, so the inside is searched for code
//! that would not follow.

use std::sync::Arc;

use instar_ir::{Action, Both, Call, Callee, identifier};
use instar_ir::{Expr, Function, Global, Local, LocalId, Name, Named, NamedKind, Program, Side};

use super::labels::{self, Spread};
use super::{bits, records};
use crate::assumption::draft::{Draft, Meaning, Versions};
use crate::site::{Member, Site};

/// Numbers that nothing outside the program sees.
#[derive(Clone, Debug, PartialEq)]
pub enum Relaid {
    /// The size and offsets of a record, as these old functions use it.
    Record(Name, Vec<Arc<Function>>),
    /// The numbers of all labels that these old functions use, of which this one has changed.
    Labels(Name, Vec<Arc<Function>>),
    /// What these sites of the new version store in a new field. In return, a read gives any value.
    NewField(Member, Vec<Site>),
    /// All such numbers and new fields in one global.
    Global(Name),
}

impl Relaid {
    /// What a constant moves with: its record, or for a label the empty name.
    pub fn group(named: &Named) -> Option<&str> {
        match named.kind {
            NamedKind::Field => Some(named.name.rsplit_once('.').map_or(&named.name, |it| it.0)),
            NamedKind::Size => Some(&named.name),
            NamedKind::Label => Some(""),
            NamedKind::Macro | NamedKind::Length | NamedKind::Prompt => None,
        }
    }

    /// The globals and fields that hold its labels.
    pub fn holders(&self, written: Versions<'_>) -> Vec<Member> {
        match self {
            Relaid::Labels(_, functions) => labels::spread(written, functions).members,
            _ => Vec::new(),
        }
    }

    /// Gives a constant of the definition `owner` its new value, if it is one of those meant.
    fn renumber(&self, written: Versions<'_>, owner: &Name, expr: &mut Expr) {
        let (group, root) = match self {
            Relaid::Record(record, functions) => (Some(&**record), &functions[0].name),
            Relaid::Labels(_, functions) => (Some(""), &functions[0].name),
            Relaid::Global(name) if name == owner => (None, name),
            _ => return,
        };
        if matches!(expr, Expr::Named(_, named) if group.is_none() || Relaid::group(named) == group)
        {
            relayout(written.new.program, &[owner, root], expr);
        }
    }

    /// Gives an old function the new numbers of a group. A callee that cannot have them starts with
    /// a step that matches none of the new version, and so counts only where it answers for itself.
    fn follow(&self, draft: &mut Draft<'_>, group: &str, functions: &[Arc<Function>]) {
        let (written, original) = (draft.written, draft.original.clone());
        draft.function.rewrite(|expr| self.renumber(written, &original.name, expr));
        if let Relaid::Record(..) = self {
            bits::repack(
                written,
                &[&original.name, &functions[0].name],
                group,
                &mut draft.function,
            );
        }
        let is_callee = functions[1..].iter().any(|it| it.name == original.name);
        if let Some(why) = is_callee.then(|| lost(written, group, &original, functions)).flatten() {
            let call = Call { result: None, callee: Callee::Opaque(why.into()), arguments: vec![] };
            draft.begin_with([Action::Call(call)]);
        }
    }
}

impl Meaning for Relaid {
    fn words(&self) -> String {
        let what = match self {
            Relaid::Record(record, _) => format!("the layout of `{record}`"),
            Relaid::NewField(field, _) => {
                format!("the layout of `{}`", field.record().unwrap_or_default())
            }
            Relaid::Labels(label, _) => format!("the numbers of `{label}` and its fellow labels"),
            Relaid::Global(name) => format!("the layout or numbers in `{}`", identifier(name)),
        };
        format!("nothing outside the program sees {what}")
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        if let Relaid::NewField(_, stores) = self {
            stores.iter().for_each(|store| draft.delete(store));
        }
    }

    fn rewrite(&self, draft: &mut Draft<'_>) {
        match (self, draft.side) {
            (Relaid::NewField(field, _), Side::New) => forget_reads(&mut draft.function, field),
            (Relaid::Record(record, functions), Side::Old) => self.follow(draft, record, functions),
            (Relaid::Labels(_, functions), Side::Old) => self.follow(draft, "", functions),
            _ => {}
        }
    }

    fn rewrite_global(&self, written: Versions<'_>, side: Side, global: &mut Arc<Global>) {
        let owner = global.name.clone();
        let is_new = |part: &Expr| {
            matches!(part, Expr::Named(_, Named { kind: NamedKind::Field, name, .. })
                if written.old.lacks_field(&owner, name))
        };
        match (self, side) {
            (Relaid::NewField(..), _) => {}
            (Relaid::Global(name), _) if *name != owner => {}
            (_, Side::Old) => {
                Arc::make_mut(global).rewrite(|it| self.renumber(written, &owner, it))
            }
            (Relaid::Global(_), Side::New) => {
                Arc::make_mut(global).initial.retain(|initial| !initial.offset.contains(&is_new));
            }
            (_, Side::New) => {}
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        match self {
            Relaid::Record(record, functions) => lost(written, record, &functions[0], functions)
                .or_else(|| records::straggler(written, record, &functions[0].name)),
            Relaid::Labels(label, functions) => lost(written, "", &functions[0], functions)
                .or_else(|| {
                    let Spread { numeric_use, succession, .. } = labels::spread(written, functions);
                    let number = |at| format!("the numbers of its labels seem to matter at {at}");
                    let why = numeric_use.map(number).or(succession.map(|it| it.words()))?;
                    Some(format!("`{label}` is renumbered, and {why}"))
                }),
            Relaid::NewField(field, stores) => {
                let (record, scope) = (field.record()?, &stores.first()?.function.name);
                match written.old.lacks_field(scope, field.name()) {
                    false => Some(format!("`{}` is no new field", field.name())),
                    true => records::straggler(written, record, scope)
                        .or_else(|| records::lies_in_tail(written, field, scope)),
                }
            }
            Relaid::Global(name) => {
                let global = written.old.program.global(name).known()?;
                let (name, at) =
                    (identifier(name), labels::spread_from(written, &global).numeric_use?);
                Some(format!("the numbers of the labels in `{name}` seem to matter at {at}"))
            }
        }
    }
}

/// With no new place for a field or label, it could come to lie on another.
fn lost(
    written: Versions<'_>,
    group: &str,
    function: &Function,
    scopes: &[Arc<Function>],
) -> Option<String> {
    let scopes = Vec::from_iter(scopes.iter().map(|it| &*it.name));
    let fate = |Named { kind, name, .. }: &Named| {
        if scopes.iter().all(|it| written.new.program.constant(it, *kind, name).is_none()) {
            return Some(format!("`{name}` is gone, and its neighbours have moved"));
        }
        let Both { old, new } = bits::packings(written, &scopes, name).both()?;
        (old.first() != new.first() && !old.is_like(new))
            .then(|| format!("`{name}` has moved within its bytes, in a way that is not modelled"))
    };
    let mut why = None;
    function.visit(|expr, _| match expr {
        Expr::Named(_, named)
            if named.kind != NamedKind::Size && Relaid::group(named) == Some(group) =>
        {
            why = why.take().or_else(|| fate(named));
        }
        _ => {}
    });
    why
}

/// Gives a field, size or label the value that it has in `program`, as the first of `scopes`
/// that knows it sees it.
pub fn relayout(program: &dyn Program, scopes: &[&str], expr: &mut Expr) {
    if let Expr::Named(ty, named) = expr
        && Relaid::group(named).is_some()
    {
        let value = scopes.iter().find_map(|it| program.constant(it, named.kind, &named.name));
        named.value = value.map_or(named.value, |value| ty.wrap(value));
    }
}

/// Replaces each read of `member` by one of a temporary that is never assigned.
fn forget_reads(function: &mut Function, member: &Member) {
    let mut locals = std::mem::take(&mut function.locals);
    function.rewrite(|expr| match expr {
        Expr::Load(ty, address) if member.is_at(address) => {
            locals.push(Local::new(Name::default(), *ty));
            *expr = Expr::Local(*ty, LocalId(locals.len() - 1));
        }
        _ => {}
    });
    function.locals = locals;
}
