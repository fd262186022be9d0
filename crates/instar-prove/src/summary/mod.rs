//! A function as a list of guarded steps over the value graph, made by symbolic evaluation.
//!
//! Whatever is pure becomes a term. What is left are *events* (calls to unknown code, outputs)
//! and loops. Each step has a guard: the condition that control reaches it with no crash so far.
//!
//! An event is a place where the program may stop, so it has a symbol for "it came back", which
//! is part of every later guard. Equal guards therefore mean equal histories, and no term for
//! the sequence of I/O is needed.
//!
//! A loop's body is evaluated once, over a symbol for each variable that it changes. Those
//! symbols stand for the state at the start of the last round that the loop begins, or of any
//! round if it never ends. So what follows the loop is evaluated from the body's exits, and "the
//! loop ends" is just the condition of those exits.

mod access;
mod calls;
mod evaluator;
mod expressions;
mod fine_print;
mod flags;
pub mod flow;
mod joins;
mod loops;
mod models;
mod plan;
mod recursion;
mod renewal;
mod scanning;
mod spelled;
mod state;
mod surroundings;

use std::fmt;
use std::ops::Range;

pub use evaluator::summarise;
pub use flags::without_flags;
use instar_ir::{BlockId, Location, Name, Point, Type};
use instar_solve::Term;
pub use plan::{Follow, Guards, Plan, Reshape, Rounds, same_signature};
pub use recursion::applied_callee;
use rustc_hash::FxHashSet;
pub use spelled::spellable_calls;
pub use state::Variable;
pub use surroundings::{Surroundings, Unknown, Workspace};

pub struct Summary {
    pub steps: Vec<Step>,
    /// The condition that the function returns.
    pub returns: Term,
    pub result: Option<(Type, Term)>,
    pub memory: Term,
    /// The local variables whose addresses get out, in the order in which they do.
    pub escaped: Vec<Escaped>,
    /// The functions whose bodies went into it.
    pub sources: Vec<Name>,
}

pub enum Step {
    Event(Event),
    Loop(Loop),
    Assume(Assumption),
    Point(Snapshot),
}

/// Something that can be observed.
pub struct Event {
    pub guard: Term,
    pub kind: EventKind,
    pub arguments: Vec<(Type, Term)>,
    /// The memory that it may read.
    pub memory: Option<Term>,
    /// The symbol for "it came back".
    pub resumes: Term,
    /// Whether it is known to come back.
    pub harmless: bool,
    /// The symbol for its result, if that is used.
    pub result: Option<Term>,
    /// The symbols for what else it changes.
    pub effects: Vec<Term>,
    pub at: Location,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum EventKind {
    Call(Name),
    /// A call of the address that is its last argument.
    IndirectCall,
    Opaque(Name),
    Output,
}

pub struct Loop {
    pub name: LoopName,
    pub guard: Term,
    /// The symbol for "earlier rounds came back", which is part of each guard in the body.
    pub resumes: Term,
    /// Whether there are events in it. If so, `resumes` is part of each later guard too.
    pub observable: bool,
    pub carried: Vec<Carried>,
    pub body: Vec<Step>,
    /// The condition that a round is followed by another.
    pub repeats: Term,
    /// The symbols that belong to the loop were made in this span.
    pub span: Range<Term>,
    pub at: Location,
}

/// A loop by its function and its first block.
pub type LoopName = (Name, BlockId);

/// A variable that a loop changes.
#[derive(Clone)]
pub struct Carried {
    pub name: Name,
    pub symbol: Term,
    pub first: Term,
    pub next: Term,
}

/// A condition that holds in all executions that are considered.
pub struct Assumption {
    /// The condition that it is reached.
    pub guard: Term,
    /// That it holds if it is reached.
    pub fact: Term,
    pub at: Location,
}

/// The state at a point where a running program may be updated.
pub struct Snapshot {
    pub point: Point,
    pub guard: Term,
    pub values: Vec<(Variable, Term)>,
}

pub struct Escaped {
    pub object: Term,
    pub name: Name,
    pub size: u64,
}

impl Summary {
    /// All steps in order, each loop before those of its body.
    pub fn all_steps(&self) -> Vec<&Step> {
        fn gather<'a>(steps: &'a [Step], all: &mut Vec<&'a Step>) {
            for step in steps {
                all.push(step);
                if let Step::Loop(cycle) = step {
                    gather(&cycle.body, all);
                }
            }
        }
        let mut all = Vec::new();
        gather(&self.steps, &mut all);
        all
    }

    /// The terms that decide the behaviour, but for the recurrences of loops.
    pub fn roots(&self) -> Vec<Term> {
        let mut roots = vec![self.returns, self.memory];
        roots.extend(self.result.map(|(_, value)| value));
        for step in self.all_steps() {
            match step {
                Step::Event(event) => {
                    roots.extend(event.arguments.iter().map(|&(_, value)| value));
                    roots.extend(event.memory.into_iter().chain([event.guard]));
                }
                Step::Loop(cycle) => roots.extend([cycle.guard, cycle.repeats]),
                Step::Point(snapshot) => {
                    roots.extend(snapshot.values.iter().map(|&(_, value)| value))
                }
                Step::Assume(_) => {}
            }
        }
        roots
    }

    pub fn events(&self) -> usize {
        self.all_steps().into_iter().filter_map(Step::kind).count()
    }

    pub fn event_kinds(&self) -> FxHashSet<&EventKind> {
        self.all_steps().into_iter().filter_map(Step::kind).collect()
    }

    pub fn assumptions(&self) -> impl Iterator<Item = &Assumption> {
        self.all_steps().into_iter().filter_map(|step| match step {
            Step::Assume(assumption) => Some(assumption),
            _ => None,
        })
    }

    pub fn loops(&self) -> impl Iterator<Item = &Loop> {
        self.all_steps().into_iter().filter_map(Step::as_loop)
    }
}

impl Snapshot {
    pub fn find(&self, variable: Variable) -> Option<Term> {
        let index = self.values.binary_search_by_key(&variable, |&(variable, _)| variable);
        index.ok().map(|index| self.values[index].1)
    }

    /// The value of a variable that W always has.
    pub fn value(&self, variable: Variable) -> Term {
        self.find(variable).unwrap_or(Term::FALSE)
    }
}

impl Step {
    pub fn at(&self) -> Option<&Location> {
        match self {
            Step::Event(Event { at, .. }) | Step::Loop(Loop { at, .. }) => Some(at),
            Step::Assume(_) | Step::Point(_) => None,
        }
    }

    pub fn kind(&self) -> Option<&EventKind> {
        match self {
            Step::Event(event) => Some(&event.kind),
            _ => None,
        }
    }

    pub fn as_loop(&self) -> Option<&Loop> {
        match self {
            Step::Loop(cycle) => Some(cycle),
            _ => None,
        }
    }

    /// For a step that can be observed: its guard, and its symbol for having come back.
    pub fn observable(&self) -> Option<(Term, Term)> {
        match self {
            Step::Event(event) => Some((event.guard, event.resumes)),
            Step::Loop(cycle) => cycle.observable.then_some((cycle.guard, cycle.resumes)),
            Step::Assume(_) | Step::Point(_) => None,
        }
    }
}

/// What a version does in such an event, to follow "to".
impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            EventKind::Call(name) => write!(f, "call `{}`", instar_ir::identifier(name)),
            EventKind::IndirectCall => write!(f, "call through a pointer"),
            EventKind::Opaque(what) => write!(f, "do what is not modelled ({what})"),
            EventKind::Output => write!(f, "write an output"),
        }
    }
}
