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
mod confined;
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
pub(crate) use fine_print::Counterparts;
pub use flags::without_flags;
use instar_ir::{BlockId, Location, Name, Point, Type};
use instar_solve::Term;
pub use plan::{Follow, Guards, Plan, Reshape, Rounds, same_signature};
pub use recursion::applied_callee;
use rustc_hash::FxHashSet;
pub use spelled::spellable_calls;
pub use state::Variable;
pub use surroundings::{Surroundings, Unknown, Workspace};

/// What one version of a function does.
pub struct Summary {
    /// Its events and loops, in order.
    pub steps: Vec<Step>,
    /// The condition that the function returns.
    pub returns: Term,
    /// What it returns, if that is a scalar.
    pub result: Option<(Type, Term)>,
    /// The memory that it leaves behind.
    pub memory: Term,
    /// The local variables whose addresses get out, in the order in which they do.
    pub escaped: Vec<Escaped>,
    /// The functions whose bodies went into it.
    pub sources: Vec<Name>,
}

/// One part of a summary that is no pure value.
pub enum Step {
    /// Something that can be observed.
    Event(Event),
    /// A loop.
    Loop(Loop),
    /// A condition that is assumed from here on.
    Assume(Assumption),
    /// A place where a running program may be updated.
    Point(Snapshot),
}

/// Something that can be observed.
pub struct Event {
    /// The condition that it is reached.
    pub guard: Term,
    /// What happens.
    pub kind: EventKind,
    /// With which values.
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
    /// Where it was written.
    pub at: Location,
}

/// What an event does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum EventKind {
    /// A call of this function.
    Call(Name),
    /// A call of the address that is its last argument.
    IndirectCall,
    /// Something that is not modelled, by its description.
    Opaque(Name),
    /// An output of W.
    Output,
}

/// A loop, whose body is evaluated once for all rounds.
pub struct Loop {
    /// Which loop it is.
    pub name: LoopName,
    /// The condition that it is reached.
    pub guard: Term,
    /// The symbol for "earlier rounds came back", which is part of each guard in the body.
    pub resumes: Term,
    /// Whether there are events in it. If so, `resumes` is part of each later guard too.
    pub observable: bool,
    /// The variables that it changes.
    pub carried: Vec<Carried>,
    /// The steps of one round.
    pub body: Vec<Step>,
    /// The condition that a round is followed by another.
    pub repeats: Term,
    /// The symbols that belong to the loop were made in this span.
    pub span: Range<Term>,
    /// Where it was written.
    pub at: Location,
}

/// A loop by its function and its first block.
pub type LoopName = (Name, BlockId);

/// A variable that a loop changes.
#[derive(Clone)]
pub struct Carried {
    /// What the source calls it.
    pub name: Name,
    /// Its value at the start of a round.
    pub symbol: Term,
    /// Its value before the first round.
    pub first: Term,
    /// Its value after a round.
    pub next: Term,
}

/// A condition that holds in all executions that are considered.
pub struct Assumption {
    /// The condition that it is reached.
    pub guard: Term,
    /// That it holds if it is reached.
    pub fact: Term,
    /// Where it was written.
    pub at: Location,
}

/// The state at a point where a running program may be updated.
pub struct Snapshot {
    /// The point.
    pub point: Point,
    /// The condition that it is reached.
    pub guard: Term,
    /// The value of each variable, in their order.
    pub values: Vec<(Variable, Term)>,
}

/// A local variable whose address gets out.
pub struct Escaped {
    /// Its address.
    pub object: Term,
    /// What the source calls it.
    pub name: Name,
    /// Its size in bytes.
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

    /// How many events it has.
    pub fn events(&self) -> usize {
        self.all_steps().into_iter().filter_map(Step::kind).count()
    }

    /// The kinds of its events.
    pub fn event_kinds(&self) -> FxHashSet<&EventKind> {
        self.all_steps().into_iter().filter_map(Step::kind).collect()
    }

    /// Its assumptions, in order.
    pub fn assumptions(&self) -> impl Iterator<Item = &Assumption> {
        self.all_steps().into_iter().filter_map(|step| match step {
            Step::Assume(assumption) => Some(assumption),
            _ => None,
        })
    }

    /// Its loops, each before those within it.
    pub fn loops(&self) -> impl Iterator<Item = &Loop> {
        self.all_steps().into_iter().filter_map(Step::as_loop)
    }
}

impl Snapshot {
    /// The value of a variable, if it has one.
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
    /// Where it was written, if it can be observed.
    pub fn at(&self) -> Option<&Location> {
        match self {
            Step::Event(Event { at, .. }) | Step::Loop(Loop { at, .. }) => Some(at),
            Step::Assume(_) | Step::Point(_) => None,
        }
    }

    /// What it does, if it is an event.
    pub fn kind(&self) -> Option<&EventKind> {
        match self {
            Step::Event(event) => Some(&event.kind),
            _ => None,
        }
    }

    /// The loop that it is.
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
            EventKind::Opaque(what) if what.starts_with("asm ") => write!(f, "run assembly"),
            EventKind::Opaque(what) => write!(f, "do what is not modelled ({what})"),
            EventKind::Output => write!(f, "write an output"),
        }
    }
}
