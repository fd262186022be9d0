//! The paper's sets of variables: Use, Def, Imp, LVar, CVar, TVar, Imp_o, TVar_o and OVar.
//!
//! Each is a method of [`Analysis`] on a sequence of statements, with one arm for each case of its
//! definition. Variables go by name, so that the sets of two programs can be compared.
//!
//! ```
//! use instar_w::Program;
//! use instar_w::analysis::{Analysis, Var};
//!
//! let program = Program::parse("a.w", "Int a, b, c; a := b + 1; c := 10 / a;")?;
//! let deciding = Analysis::new(&program).crash_deciding(program.body());
//! assert_eq!(deciding, [Var::Named("b")].into());
//! # Ok::<(), instar_w::Error>(())
//! ```

mod deciding;
mod expression;
mod imported;
mod liveness;
mod outline;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub(crate) use self::outline::Outline;
use crate::syntax::{Program, StatementId, StatementKind, VariableId};

/// A variable of a program, or one of the two sequences that the paper treats as variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Var<'p> {
    /// A scalar, or a whole array.
    Named(&'p str),
    /// `id_I`: the input still to be read.
    Input,
    /// `id_IO`: the I/O sequence so far.
    Io,
}

impl<'p> Var<'p> {
    /// The variable of a program, or else the sequence, that has this name.
    pub fn find(program: &Program, name: &'p str) -> Option<Var<'p>> {
        let declared = program.declarations.variable(name).map(|_| Var::Named(name));
        declared.or_else(|| [Var::Input, Var::Io].into_iter().find(|var| var.to_string() == name))
    }
}

impl fmt::Display for Var<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Var::Named(name) => name,
            Var::Input => "id_I",
            Var::Io => "id_IO",
        })
    }
}

/// A set of variables.
pub type Vars<'p> = BTreeSet<Var<'p>>;

/// Computes the sets of one program.
pub struct Analysis<'p> {
    pub(crate) program: &'p Program,
    pub(crate) outline: Outline,
    /// The simple statements that define each variable, in order.
    definitions: FxHashMap<Var<'p>, Vec<StatementId>>,
    /// What one round of a loop imports for a variable. Without it, nested loops would take
    /// exponential time.
    rounds: RefCell<FxHashMap<(StatementId, Var<'p>), Rc<Vars<'p>>>>,
}

impl<'p> Analysis<'p> {
    /// Prepares the analysis, in time linear in the program.
    pub fn new(program: &'p Program) -> Self {
        let (outline, definitions, rounds) =
            (Outline::new(program), Default::default(), Default::default());
        let mut analysis = Analysis { program, outline, definitions, rounds };
        for id in program.statements() {
            for var in analysis.defined_by(id) {
                analysis.definitions.entry(var).or_default().push(id);
            }
        }
        analysis
    }

    /// `Use(S)`: the variables that may be read.
    pub fn used(&self, sequence: &[StatementId]) -> Vars<'p> {
        self.all_in(sequence).flat_map(|id| self.used_by(id)).collect()
    }

    /// `Def(S)`: the variables that may be written.
    pub fn defined(&self, sequence: &[StatementId]) -> Vars<'p> {
        self.all_in(sequence).flat_map(|id| self.defined_by(id)).collect()
    }

    /// `size(S)`: the number of statements at all depths.
    pub fn size(&self, sequence: &[StatementId]) -> usize {
        self.all_in(sequence).count()
    }

    /// `s ∈ S`
    fn all_in(&self, sequence: &[StatementId]) -> impl Iterator<Item = StatementId> {
        sequence.iter().flat_map(|&id| self.outline.within(id))
    }

    pub(crate) fn var(&self, variable: VariableId) -> Var<'p> {
        Var::Named(&self.program[variable].name)
    }

    /// What a statement uses outside its blocks.
    pub(crate) fn used_by(&self, id: StatementId) -> Vars<'p> {
        match &self.program[id].kind {
            StatementKind::Skip => Vars::new(),
            StatementKind::Assign(place, value) => &self.used_in(value) | &self.indices(place),
            StatementKind::Output(value) => &self.used_in(value) | &[Var::Io].into(),
            StatementKind::Input(_) => [Var::Input, Var::Io].into(),
            StatementKind::Assert(test)
            | StatementKind::If(test, ..)
            | StatementKind::While(test, _) => self.used_in(test),
        }
    }

    /// What a statement defines outside its blocks.
    fn defined_by(&self, id: StatementId) -> impl Iterator<Item = Var<'p>> + use<'p> {
        let defined = match &self.program[id].kind {
            StatementKind::Assign(place, _) => [Some(self.var(place.base)), None, None],
            StatementKind::Input(id) => [Var::Input, Var::Io, self.var(*id)].map(Some),
            StatementKind::Output(_) => [Some(Var::Io), None, None],
            _ => [None; 3],
        };
        defined.into_iter().flatten()
    }

    /// The simple statements within a statement that define a variable.
    pub(crate) fn definitions(&self, id: StatementId, var: Var<'p>) -> &[StatementId] {
        let all = self.definitions.get(&var).map_or(&[][..], Vec::as_slice);
        let from = &all[all.partition_point(|&other| other < id)..];
        &from[..from.partition_point(|&other| self.outline.contains(id, other))]
    }

    /// `x ∈ Def(s)`
    pub(crate) fn defines(&self, id: StatementId, var: Var<'p>) -> bool {
        match self.outline.within(id).len() {
            1 => self.defined_by(id).any(|defined| defined == var),
            _ => !self.definitions(id, var).is_empty(),
        }
    }

    /// `Def(s) ∩ X ≠ ∅`, searched from the smaller side.
    pub(crate) fn defines_any(&self, id: StatementId, vars: &Vars<'p>) -> bool {
        let statements = self.outline.within(id);
        if statements.len() <= vars.len() {
            statements.flat_map(|inner| self.defined_by(inner)).any(|var| vars.contains(&var))
        } else {
            vars.iter().any(|&var| self.defines(id, var))
        }
    }
}
