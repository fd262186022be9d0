//! The code that classes look at: a function, and the callees that changed with it.

use std::sync::Arc;

use instar_ir::{Action, Both, Call, Callee, Exit, Expr, Function, Global, Language, Location};
use instar_ir::{Name, NamedKind, Program, Side};
use instar_prove::callees::Callees;
use instar_prove::{Member, Site};

use super::shape::exact_shape;
use crate::Options;
use crate::roles::Version;

/// How many functions of each version a scope holds.
const MOST_FUNCTIONS: usize = 24;

pub(crate) struct Scope<'a> {
    pub(crate) versions: &'a Both<Version<'a>>,
    pub(crate) options: &'a Options,
    /// The function being judged comes first.
    pub(super) functions: Both<Vec<Arc<Function>>>,
    sites: Both<Vec<Site>>,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(
        versions: &'a Both<Version<'a>>,
        options: &'a Options,
        roots: &Both<Arc<Function>>,
    ) -> Self {
        let mut functions = roots.map(|root| vec![root.clone()]);
        let mut seen = vec![roots.old.name.clone()];
        let mut pending = vec![roots.old.clone(), roots.new.clone()];
        while let Some(caller) = pending.pop().filter(|_| functions.new.len() < MOST_FUNCTIONS) {
            for (call, _) in caller.calls() {
                let Callee::Direct(name) = &call.callee else { continue };
                if seen.contains(name) {
                    continue;
                }
                seen.push(name.clone());
                let callees = versions.map(|version| version.program.function(name).known());
                if callees.old == callees.new
                    && roots.old.callees().all(|it| it != name)
                    && caller.name == roots.new.name
                {
                    functions
                        .new
                        .extend(callees.new.clone().filter(|it| is_checked_arithmetic(it)));
                }
                for side in Side::BOTH.into_iter().filter(|_| callees.old != callees.new) {
                    functions[side].extend(callees[side].clone());
                    pending.extend(callees[side].clone());
                }
            }
        }
        let sites = Both::from_fn(|side| {
            functions[side].iter().flat_map(|function| Site::all(side, function)).collect()
        });
        Scope { versions, options, functions, sites }
    }

    /// How many functions of the new version it holds.
    pub(crate) fn size(&self) -> usize {
        self.functions.new.len()
    }

    pub(super) fn program(&self, side: Side) -> &'a dyn Program {
        self.versions[side].program
    }

    pub(super) fn language(&self) -> Language {
        self.program(Side::Old).language()
    }

    pub(super) fn root(&self, side: Side) -> &Arc<Function> {
        &self.functions[side][0]
    }

    /// The functions that both versions have.
    pub(super) fn pairs(&self) -> impl Iterator<Item = Both<&Arc<Function>>> {
        self.functions.old.iter().filter_map(|old| {
            Some(Both { old, new: self.functions.new.iter().find(|new| new.name == old.name)? })
        })
    }

    pub(super) fn written(&self) -> Both<&'a Callees<'a>> {
        self.versions.map(|version| &**version)
    }

    pub(super) fn sites(&self, side: Side) -> impl Iterator<Item = &Site> + Clone {
        self.sites[side].iter()
    }

    /// The sites of one function.
    pub(super) fn sites_of(
        &self,
        side: Side,
        function: &Name,
    ) -> impl Iterator<Item = &Site> + Clone {
        self.sites(side).filter(move |site| site.function.name == *function)
    }

    pub(super) fn statements(&self, side: Side) -> impl Iterator<Item = (&Site, &Action)> {
        self.sites(side).filter_map(|site| Some((site, site.action()?)))
    }

    pub(super) fn calls(&self, side: Side) -> impl Iterator<Item = (&Site, &Call)> {
        self.sites(side).filter_map(|site| Some((site, site.call()?)))
    }

    pub(super) fn exits(&self, side: Side) -> impl Iterator<Item = (&Site, &Exit)> {
        self.sites(side).filter_map(|site| Some((site, site.exit()?)))
    }

    /// The functions of a version, anywhere in the program, that mention a name.
    pub(super) fn users(&self, side: Side, name: &str) -> impl Iterator<Item = Arc<Function>> {
        let program = self.program(side);
        program.users(name).into_iter().filter_map(|user| program.function(&user).known())
    }

    /// Every expression and subexpression.
    pub(super) fn expressions(&self, side: Side) -> Vec<(&Expr, &Location)> {
        let mut all = Vec::new();
        self.functions[side]
            .iter()
            .for_each(|function| function.visit(|expr, at| all.push((expr, at))));
        all
    }

    /// The globals that a version mentions and both define, with the place of the first mention.
    pub(super) fn globals(&self, side: Side) -> Vec<(Both<Arc<Global>>, &Location)> {
        let mut names: Vec<_> = self
            .expressions(side)
            .into_iter()
            .filter_map(|(expr, at)| match expr {
                Expr::Global(name) => Some((name, at)),
                _ => None,
            })
            .collect();
        names.sort();
        names.dedup_by_key(|(name, _)| *name);
        let defined = |(name, at): (&Name, _)| {
            Some((self.versions.map(|v| v.program.global(name).known()).both()?, at))
        };
        names.into_iter().filter_map(defined).collect()
    }

    /// Whether the new version of `function` has more calls that look like `call` than the old.
    pub(super) fn is_called_anew(&self, function: &Function, call: &Call) -> bool {
        let outline = |side, call: &Call| {
            let general = self.versions[side].respelled(call);
            let Call { callee, arguments, .. } = general.as_ref().unwrap_or(call);
            let shapes = arguments.iter().map(|it| it.constant().ok_or_else(|| exact_shape(it)));
            (callee.clone(), shapes.collect::<Vec<_>>())
        };
        let wanted = outline(Side::Old, call);
        let counts = Both::from_fn(|side| {
            let own = self.functions[side].iter().filter(|own| own.name == function.name);
            own.flat_map(|own| own.calls()).filter(|(own, _)| outline(side, own) == wanted).count()
        });
        counts.old < counts.new
    }

    /// The value of a named constant in one version.
    pub(super) fn constant(&self, side: Side, kind: NamedKind, name: &str) -> Option<u64> {
        self.functions[side]
            .iter()
            .find_map(|function| self.program(side).constant(&function.name, kind, name))
    }

    /// Whether only the new version has this global, or this field of a record that both have.
    pub(super) fn is_new(&self, member: &Member) -> bool {
        match member {
            Member::Global(name) => {
                self.program(Side::Old).global(name) == instar_ir::Definition::Absent
                    && self.program(Side::New).global(name).known().is_some()
            }
            Member::Field(name) => {
                self.constant(Side::Old, NamedKind::Field, name).is_none()
                    && self.versions.old.lacks_field(&self.root(Side::Old).name, name)
            }
        }
    }
}

/// Whether a function only computes with integers, unless it gives up. Where only the new version
/// calls one, its check and its operation are part of the change.
fn is_checked_arithmetic(function: &Function) -> bool {
    let gives_up = |block: &&instar_ir::Block| block.terminator.exit == Exit::Unreachable;
    let mut work = function.blocks.iter().filter(|it| !gives_up(it)).flat_map(|it| &it.statements);
    function.blocks.iter().any(|it| gives_up(&it))
        && function.locals[..function.parameters].iter().all(|it| it.ty != instar_ir::Type::Pointer)
        && work.all(|it| matches!(it.action, Action::Assign(..) | Action::Check(..)))
}
