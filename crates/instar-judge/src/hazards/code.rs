//! The code that a proof is about, and ways to tell what is new in it.

use std::sync::Arc;

use instar_ir::libc::{self, Fact, Parameter};
use instar_ir::{Action, Both, Expr, Function, LocalId, Location, Name, Program, Side};

use crate::roles::Version;

/// How many calls deep a helper may lie.
const DEPTH: usize = 3;

/// A danger in words that name its line, and its place.
pub(super) struct Hazard {
    pub danger: String,
    pub at: Both<Option<Location>>,
}

impl Hazard {
    /// A danger that starts with "at line 7, " and goes on with `what`.
    pub(super) fn new(at: &Location, what: String) -> Hazard {
        let danger = format!("at line {}, {what}", at.line);
        Hazard { danger, at: Both { old: None, new: Some(at.clone()) } }
    }

    /// The same for something that only the old version has.
    pub(super) fn lost(at: &Location, what: String) -> Hazard {
        let danger = format!("at line {} of the old version, {what}", at.line);
        Hazard { danger, at: Both { old: Some(at.clone()), new: None } }
    }
}

pub(super) struct Code<'a> {
    pub versions: &'a Both<Version<'a>>,
    pub roots: Both<Arc<Function>>,
    /// Whether the proof assumes nothing, so that new code does just what the old did.
    pub is_exact: bool,
    /// Each root, and the helpers that the other does not call.
    pub all: Both<Vec<Arc<Function>>>,
    /// The new root, and those of its helpers that the old version lacks.
    pub fresh: Vec<Arc<Function>>,
}

impl<'a> Code<'a> {
    pub(super) fn new(
        versions: &'a Both<Version<'a>>,
        name: &Name,
        is_exact: bool,
    ) -> Option<Self> {
        let roots = versions.map(|version| version.program.function(name).known()).both()?;
        let all = Both::from_fn(|side: Side| {
            let (mut all, mut done) = (vec![roots[side].clone()], 0);
            for _ in 0..DEPTH {
                let callers = all[std::mem::replace(&mut done, all.len())..].to_vec();
                for callee in callers.iter().flat_map(|caller| caller.callees()) {
                    let is_shared = roots[side.other()].callees().any(|other| other == callee);
                    if !is_shared && all.iter().all(|known| known.name != *callee) {
                        all.extend(versions[side].program.function(callee).known());
                    }
                }
            }
            all
        });
        let mut fresh = all.new.clone();
        fresh.retain(|it| {
            it.name == *name || versions.old.program.function(&it.name).known().is_none()
        });
        Some(Code { versions, roots, is_exact, all, fresh })
    }

    /// What `find` gives for a version's root and helpers.
    pub(super) fn gather<T>(&self, side: Side, find: impl Fn(Side, &Function) -> Vec<T>) -> Vec<T> {
        self.all[side].iter().flat_map(|function| find(side, function)).collect()
    }

    /// If `find` gives more for the new code than for the old, one that has no like in the old.
    pub(super) fn added<K: PartialEq, T>(
        &self,
        find: impl Fn(Side, &Function) -> Vec<(K, T)>,
    ) -> Option<T> {
        let new: Vec<_> =
            self.fresh.iter().flat_map(|function| find(Side::New, function)).collect();
        new.first()?;
        let old = self.gather(Side::Old, find);
        (new.len() > old.len()).then(|| beyond(new, old).pop())?
    }
}

/// The items that are left when each of `others` has taken away the first with its key.
pub(super) fn beyond<K: PartialEq, T, U>(mut items: Vec<(K, T)>, others: Vec<(K, U)>) -> Vec<T> {
    for (key, _) in others {
        if let Some(index) = items.iter().position(|(own, _)| *own == key) {
            items.remove(index);
        }
    }
    items.into_iter().map(|(_, item)| item).collect()
}

/// The values that a function assigns to a local.
pub(super) fn values(function: &Function, local: LocalId) -> impl Iterator<Item = &Expr> {
    function.statements().filter_map(move |statement| match &statement.action {
        Action::Assign(target, value) if *target == local => Some(value),
        _ => None,
    })
}

/// The functions and globals that a definition refers to.
pub(super) fn mentioned(program: &dyn Program, name: &Name) -> Vec<Name> {
    let mut names = Vec::new();
    let mut note = |expr: &Expr| {
        if let Expr::Function(name) | Expr::Global(name) = expr {
            names.push(name.clone());
        }
    };
    if let Some(function) = program.function(name).known() {
        function.visit(|expr, _| note(expr));
        names.extend(function.callees().cloned());
    } else if let Some(global) = program.global(name).known() {
        global.initial.iter().for_each(|part| part.value.visit(&mut note));
    }
    names
}

/// Whether a function of the library does nothing but cover its first argument with one byte.
pub(super) fn fills(name: &str) -> bool {
    use Parameter::{Int, Room, Size};
    libc::row(name).is_some_and(|row| {
        row.has(Fact::Writes) && matches!(row.parameters, [Room(_), Size] | [Room(_), Int, Size])
    })
}
