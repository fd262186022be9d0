//! What the two versions have in common: arguments, the initial memory, globals and literals.

use std::sync::Arc;

use instar_ir::{Both, Definition, Expr, Function, Language, Local, Name, Program};
use instar_solve::{Allowance, Graph, Solver, Sort, Storage, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::same_signature;
use crate::callees::Callees;

/// The programs that a proof is about.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    /// The versions as they were written.
    pub written: Both<&'a Callees<'a>>,
    /// The versions with the assumptions built in.
    pub assumed: Both<&'a dyn Program>,
    /// The function being judged, with the assumptions built in.
    pub roots: &'a Both<Arc<Function>>,
    /// How many calls of each function those have.
    pub(crate) calls: &'a FxHashMap<Name, Both<usize>>,
}

impl Surroundings<'_> {
    /// The language of both.
    pub fn language(&self) -> Language {
        self.assumed.old.language()
    }

    /// Whether a global is no constant, or is the same constant in both versions, as are all that
    /// it points to.
    pub(crate) fn shares_global(&self, name: &Name) -> bool {
        self.is_shared(name, &mut FxHashSet::default())
    }

    fn is_shared(&self, name: &Name, seen: &mut FxHashSet<Name>) -> bool {
        let Some(Both { old, new }) =
            self.assumed.map(|program| program.global(name).known()).both()
        else {
            return true;
        };
        if !old.read_only && !new.read_only || !seen.insert(name.clone()) {
            return true;
        }
        let mut shared = old.initial == new.initial;
        for initial in &new.initial {
            initial.value.visit(&mut |part| {
                shared =
                    shared && !matches!(part, Expr::Global(other) if !self.is_shared(other, seen));
            });
        }
        shared
    }

    /// Whether both versions define a function, with one signature, or neither does.
    pub(crate) fn calls_alike(&self, name: &str) -> bool {
        match self.assumed.map(|program| program.function(name)) {
            Both { old: Definition::Known(old), new: Definition::Known(new) } => {
                same_signature(&old, &new)
            }
            Both { old, new } => (old == Definition::Absent) == (new == Definition::Absent),
        }
    }

    /// How many calls of a function each version of the one being judged has.
    pub(crate) fn calls_of(&self, name: &str) -> Both<usize> {
        self.calls.get(name).copied().unwrap_or_default()
    }
}

/// An unknown or an object that both versions know by the same key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    /// The argument at this position.
    Argument(usize),
    /// The address of the variadic arguments.
    Variadic,
    /// The memory at the start.
    Memory,
    /// Which objects have been freed.
    Releases,
    /// The missing value of a local of this width.
    Missing(Name, u8),
    /// The missing content of a slot.
    Blank(Name),
    /// The address of a global, and its content if that is fixed.
    Global(Name, Option<Term>),
    /// The address of a function.
    Function(Name),
    /// The address of a string literal.
    Text(Arc<[u8]>),
    /// A memory that holds these bytes.
    Content(Arc<[u8]>),
}

/// The graph of one proof, and the solver that works on it.
pub struct Workspace {
    /// The values of both versions.
    pub graph: Graph,
    /// What decides conditions over them.
    pub solver: Solver,
    /// How many terms the graph may have.
    pub capacity: usize,
    terms: FxHashMap<Unknown, Term>,
    keys: FxHashMap<Term, Unknown>,
    /// While the second version is summarised: its own copies of the unknowns. Were they shared,
    /// its tests of them would be its oldest atoms however late it made them, and its decision
    /// diagrams would grow exponentially.
    copies: Option<FxHashMap<Term, Term>>,
    /// For the address of a field, that of its record.
    pub(super) records: FxHashMap<Term, Term>,
}

impl Workspace {
    /// An empty graph of at most so many terms.
    pub fn new(capacity: usize, allowance: Allowance) -> Workspace {
        let (terms, keys, copies, records) = Default::default();
        let solver = Solver::new(allowance);
        Workspace { graph: Graph::new(), solver, capacity, terms, keys, copies, records }
    }

    /// What a term stands for, if both versions know it.
    pub fn key(&self, term: Term) -> Option<&Unknown> {
        self.keys.get(&term)
    }

    /// Whether `goal` is shown to follow from `premises`.
    pub fn proves(&mut self, premises: &[Term], goal: Term) -> bool {
        self.solver.proves(&mut self.graph, premises, goal)
    }

    /// The term for an unknown, in the version being summarised.
    pub fn unknown(&mut self, key: Unknown, sort: Sort) -> Term {
        let unknown = self.shared(key.clone(), |graph| graph.parameter(sort));
        if matches!(key, Unknown::Function(_)) {
            return unknown;
        }
        let own = self.own(unknown);
        self.keys.entry(own).or_insert(key);
        own
    }

    /// What stands for `original` in the version being summarised.
    pub(super) fn own(&mut self, original: Term) -> Term {
        let Some(copies) = &mut self.copies else { return original };
        *copies.entry(original).or_insert_with(|| self.graph.twin(original))
    }

    /// Runs `summarise` with copies of the unknowns.
    pub fn with_copies<T>(&mut self, summarise: impl FnOnce(&mut Workspace) -> T) -> T {
        self.copies = Some(FxHashMap::default());
        let summary = summarise(self);
        self.copies = None;
        summary
    }

    pub(super) fn object(&mut self, key: Unknown, storage: Storage) -> Term {
        self.shared(key, |graph| graph.object(storage))
    }

    pub(super) fn content(&mut self, bytes: Arc<[u8]>) -> Term {
        self.shared(Unknown::Content(bytes.clone()), |graph| graph.bytes(&bytes))
    }

    /// The value of a variable that was never assigned. In W it is part of the initial store, so
    /// the new version shares it only if it can hold every old value with the same meaning.
    pub fn missing(&mut self, around: Surroundings<'_>, local: &Local) -> Term {
        let mut olds = around.roots.old.locals.iter().filter(|_| around.language() == Language::W);
        let labels = |local: &Local| local.labels.0.clone().unwrap_or_default();
        let (name, width) = match olds.find(|old| old.name == local.name) {
            Some(old) if !labels(local).starts_with(&labels(old)) => {
                (format!("{}'", local.name).into(), local.ty.bits())
            }
            old => (local.name.clone(), old.map_or(64, |old| old.ty.bits()).min(local.ty.bits())),
        };
        let value = self.unknown(Unknown::Missing(name, width), Sort::Bits(width));
        self.graph.resize(true, value, local.ty.bits())
    }

    fn shared(&mut self, key: Unknown, make: impl FnOnce(&mut Graph) -> Term) -> Term {
        if let Some(&term) = self.terms.get(&key) {
            return term;
        }
        let term = make(&mut self.graph);
        self.terms.insert(key.clone(), term);
        self.keys.insert(term, key);
        term
    }
}
