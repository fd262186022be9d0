//! The code that classes look at: a function, and the callees that changed with it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use instar_ir::{Action, BinaryOp, Both, Call, Callee, Exit, Expr, Function, Global, Language};
use instar_ir::{Location, Name, Named, NamedKind, Program, Side};
use rustc_hash::{FxHashMap, FxHasher};

use crate::Options;
use crate::roles::Version;

/// How many functions of each version a scope holds.
const MOST_FUNCTIONS: usize = 24;

pub(crate) struct Scope<'a> {
    pub(crate) versions: &'a Both<Version<'a>>,
    pub(crate) options: &'a Options,
    /// The function being judged comes first.
    pub(super) functions: Both<Vec<Arc<Function>>>,
}

/// A statement of a written function, or with the index past the last one, the exit of its block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub(super) side: Side,
    pub(super) function: Name,
    pub(super) block: usize,
    pub(super) index: usize,
    pub(super) is_exit: bool,
    pub(super) at: Location,
}

impl Site {
    pub(super) fn of(side: Side, function: &Function, block: usize, index: usize) -> Site {
        let code = &function.blocks[block];
        let at = code.statements.get(index).map_or(&code.terminator.at, |statement| &statement.at);
        Site {
            side,
            function: function.name.clone(),
            block,
            index,
            is_exit: index == code.statements.len(),
            at: at.0.clone(),
        }
    }

    /// Whether it is this exit of a block, or the statement just before.
    pub(super) fn decides(&self, exit: &Site) -> bool {
        (self.side, &self.function, self.block) == (exit.side, &exit.function, exit.block)
            && exit.is_exit
            && self.index + 1 >= exit.index
    }
}

/// A scalar in memory, by what the source calls it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Member {
    Global(Name),
    Field(Name),
}

impl Member {
    pub(super) fn at(address: &Expr) -> Option<Member> {
        match address {
            Expr::Global(name) => Some(Member::Global(name.clone())),
            Expr::Binary(BinaryOp::Add, _, offset) => match &**offset {
                Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) => {
                    Some(Member::Field(name.clone()))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The record that it is a field of.
    pub(super) fn record(&self) -> Option<&str> {
        let Member::Field(name) = self else { return None };
        Some(name.rsplit_once('.')?.0)
    }

    pub(super) fn name(&self) -> &Name {
        let (Member::Global(name) | Member::Field(name)) = self;
        name
    }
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
                for side in Side::BOTH.into_iter().filter(|_| callees.old != callees.new) {
                    functions[side].extend(callees[side].clone());
                    pending.extend(callees[side].clone());
                }
            }
        }
        Scope { versions, options, functions }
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
    pub(super) fn pairs(&self) -> impl Iterator<Item = Both<&Function>> {
        self.functions.old.iter().filter_map(|old| {
            Some(Both {
                old: &**old,
                new: &**self.functions.new.iter().find(|new| new.name == old.name)?,
            })
        })
    }

    pub(super) fn statements(
        &self,
        side: Side,
    ) -> impl Iterator<Item = (Site, &Function, &Action)> {
        self.functions[side]
            .iter()
            .flat_map(move |f| statements(side, f).map(|(site, action)| (site, &**f, action)))
    }

    pub(super) fn calls(&self, side: Side) -> impl Iterator<Item = (Site, &Function, &Call)> {
        self.statements(side).filter_map(|(site, function, action)| match action {
            Action::Call(call) => Some((site, function, call)),
            _ => None,
        })
    }

    pub(super) fn exits(&self, side: Side) -> impl Iterator<Item = (Site, &Function, &Exit)> {
        self.functions[side].iter().flat_map(move |function| {
            function.blocks.iter().enumerate().map(move |(index, block)| {
                (
                    Site::of(side, function, index, block.statements.len()),
                    &**function,
                    &block.terminator.exit,
                )
            })
        })
    }

    /// The operands of each statement and exit.
    pub(super) fn operands(
        &self,
        side: Side,
    ) -> impl Iterator<Item = (Site, &Function, Vec<&Expr>)> {
        let statements = self
            .statements(side)
            .map(|(site, function, action)| (site, function, action.operands()));
        statements
            .chain(self.exits(side).map(|(site, function, exit)| (site, function, exit.operands())))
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
            Member::Field(name) => self.constant(Side::Old, NamedKind::Field, name).is_none(),
        }
    }
}

pub(super) fn statements(side: Side, function: &Function) -> impl Iterator<Item = (Site, &Action)> {
    function.blocks.iter().enumerate().flat_map(move |(block, code)| {
        let statements = code.statements.iter().enumerate();
        statements.map(move |(index, statement)| {
            (Site::of(side, function, block, index), &statement.action)
        })
    })
}

/// How much of an expression its shape keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    /// All but which locals it reads.
    Exact,
    /// Neither its constants nor the direction of its comparisons.
    Loose,
}

/// A hash by which the same expression is recognised in the other version.
pub(super) fn shape(expr: &Expr, detail: Detail) -> u64 {
    let mut hasher = FxHasher::default();
    expr.visit(&mut |part| match part {
        Expr::Named(_, Named { kind: NamedKind::Field | NamedKind::Size, name, .. }) => {
            name.hash(&mut hasher)
        }
        Expr::Named(..) | Expr::Const(..) if detail == Detail::Loose => 0.hash(&mut hasher),
        Expr::Named(_, Named { kind: NamedKind::Label, name, .. }) | Expr::Global(name) => {
            name.hash(&mut hasher)
        }
        Expr::Named(ty, Named { value, .. }) | Expr::Const(ty, value) => {
            ty.number(*value).hash(&mut hasher)
        }
        Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, ..) => 1.hash(&mut hasher),
        Expr::Binary(op, ..) if op.is_comparison() && detail == Detail::Loose => {
            2.hash(&mut hasher)
        }
        Expr::Binary(op, ..) => op.hash(&mut hasher),
        Expr::Text(text) => text.hash(&mut hasher),
        Expr::Cast(..) => {}
        other => std::mem::discriminant(other).hash(&mut hasher),
    });
    hasher.finish()
}

pub(crate) fn exact_shape(expr: &Expr) -> u64 {
    shape(expr, Detail::Exact)
}

/// How many more times each key stands in `new` than in `old`.
pub(super) fn surplus<K: Hash + Eq>(
    old: impl IntoIterator<Item = K>,
    new: impl IntoIterator<Item = K>,
) -> FxHashMap<K, i64> {
    let mut counts = FxHashMap::default();
    for (key, weight) in
        old.into_iter().map(|key| (key, -1)).chain(new.into_iter().map(|key| (key, 1)))
    {
        *counts.entry(key).or_default() += weight;
    }
    counts
}

/// The characters of a string literal, for a report.
pub(super) fn quoted(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(text.strip_suffix(&[0]).unwrap_or(text)))
}
