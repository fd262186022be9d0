//! One way through both versions from an anchor, as far as it has come.

use std::sync::Arc;

use instar_ir::{BlockId, Both, Function, LocalId, Sentence, Side, Type};
use instar_solve::Term;

use super::flow::Position;
use super::values::State;
use crate::summary::EventKind;

#[derive(Clone)]
pub(super) struct Path {
    pub runs: Both<Run>,
    /// The outcomes of the branches on the way.
    pub tests: Vec<Test>,
    /// What else holds: assumptions, and checks that both versions have passed.
    pub facts: Vec<Term>,
    /// How many events the versions have had in common.
    pub events: usize,
}

/// One version on a path.
#[derive(Clone)]
pub(super) struct Run {
    /// The function being compared, and then the calls that are being followed.
    pub frames: Vec<Frame>,
    pub state: State,
    /// What the outermost frame has done.
    pub log: Vec<Entry>,
    pub visits: Vec<Visit>,
    /// The checks since the versions last met.
    pub checks: Vec<Check>,
    /// Why it waits for the other version, if it does.
    pub stop: Option<Stop>,
    /// Whether the sentence and the anchor at its position have been noticed.
    pub has_arrived: bool,
    /// How many anchors at edited statements it has passed.
    pub edits: usize,
}

#[derive(Clone)]
pub(super) struct Frame {
    pub function: Arc<Function>,
    pub at: Position,
    /// The blocks that were jumped to. A second jump to one closes a loop.
    pub trail: Vec<BlockId>,
}

/// A statement or terminator that was evaluated.
#[derive(Clone)]
pub(super) struct Entry {
    pub at: Position,
    pub before: Arc<State>,
    /// How many events came before it.
    pub events: usize,
    /// For a call, how its result came about.
    pub call: Option<Called>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Called {
    /// It was computed from the arguments, and perhaps from memory.
    Silently {
        reads: bool,
    },
    AsEvent,
    Followed,
}

/// The start of a sentence on a path.
#[derive(Clone, Debug)]
pub struct Visit {
    /// The version.
    pub side: Side,
    /// The sentence.
    pub sentence: Arc<Sentence>,
    /// Where it starts.
    pub at: Position,
    /// How many statements and terminators that version had evaluated on the path by then.
    pub moment: usize,
    pub(super) state: Arc<State>,
}

/// The outcome of a branch or of one case of a switch.
#[derive(Clone, Copy)]
pub(super) struct Test {
    /// What is true on the path.
    pub holds: Term,
    pub side: Side,
    /// Its entry in the log, unless it lies in a callee.
    pub entry: Option<usize>,
    pub case: Option<usize>,
    pub outcome: bool,
}

/// A condition without which a version crashes or hangs.
#[derive(Clone, Copy)]
pub(super) struct Check {
    pub holds: Term,
    /// The entry of the check, or of the call in which it lies.
    pub entry: usize,
    /// The argument through which a call reads, if that is what is checked.
    pub argument: Option<usize>,
}

/// Where a version waits for the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// At the anchor with this number.
    Anchor(usize),
    /// Before something that can be observed, with these operands.
    Event(EventKind, Vec<(Type, Term)>),
    /// Before reading an input of W.
    Input,
    /// At its end.
    Return(Option<(Type, Term)>),
    /// At a sure crash.
    Crash,
    /// In a loop without an anchor, or wherever the budget ran out.
    Lost,
}

/// What may differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// What the versions do next.
    Course,
    /// This operand of what both do next: an argument, an output or the result.
    Operand(usize),
    /// The value of a variable.
    Variable(Both<LocalId>),
    /// What the memory holds.
    Memory,
    /// What it holds where the versions store at these moments.
    Store(Both<Option<usize>>),
    /// Whether this version passes the check with this number.
    Fault(Side, usize),
}

impl Subject {
    /// The version that crashes or hangs, if that is the matter.
    pub fn fault(self) -> Option<Side> {
        if let Subject::Fault(side, _) = self { Some(side) } else { None }
    }
}

impl Stop {
    /// The number of its anchor, if it is at one.
    pub fn anchor(&self) -> Option<usize> {
        if let Stop::Anchor(anchor) = self { Some(*anchor) } else { None }
    }
}

impl Path {
    /// All that is known to hold.
    pub(super) fn premises(&self) -> Vec<Term> {
        self.tests.iter().map(|test| test.holds).chain(self.facts.iter().copied()).collect()
    }
}

impl Run {
    pub(super) fn new(function: Arc<Function>, at: Position, state: State) -> Run {
        let frames = vec![Frame { function, at, trail: Vec::new() }];
        let (log, visits, checks, stop, has_arrived, edits) = Default::default();
        Run { frames, state, log, visits, checks, stop, has_arrived, edits }
    }

    pub(super) fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    pub(super) fn frame(&self) -> &Frame {
        &self.frames[self.depth()]
    }

    pub(super) fn move_to(&mut self, at: Position) {
        let depth = self.depth();
        (self.frames[depth].at, self.has_arrived) = (at, false);
    }

    pub(super) fn jump(&mut self, block: BlockId) {
        let depth = self.depth();
        if self.frames[depth].trail.contains(&block) {
            self.stop = Some(Stop::Lost);
        }
        self.frames[depth].trail.push(block);
        self.move_to(Position::start(block));
    }

    pub(super) fn assign(&mut self, local: LocalId, value: Term) {
        self.state.locals.insert((self.depth(), local), value);
    }

    pub(super) fn check(&mut self, holds: Term, argument: Option<usize>) {
        if holds != Term::TRUE && self.checks.iter().all(|check| check.holds != holds) {
            self.checks.push(Check { holds, entry: self.log.len() - 1, argument });
        }
    }

    pub(super) fn note_call(&mut self, how: Called) {
        if let (0, Some(entry)) = (self.depth(), self.log.last_mut()) {
            entry.call = Some(how);
        }
    }

    /// The visit in whose sentence an entry lies.
    pub(super) fn visit_of(&self, entry: usize) -> Option<&Visit> {
        self.visits.iter().rfind(|visit| visit.moment <= entry)
    }
}
