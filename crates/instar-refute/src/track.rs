//! The way that a run takes through the function being judged, and what decided each turn.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use instar_ir::run::{Byte, Memory, Probe, Value};
use instar_ir::{Block, BlockId, Function};
use rustc_hash::FxBuildHasher;

use super::cell::Key;
use super::coverage::Comparison;

/// The longest text that a trial is made to match.
const LONGEST_TEXT: u64 = 64;

/// The bytes that would make some of the script's equal to a text that they were compared with.
pub(super) type Echo = Box<[(Key, u8)]>;

/// A moment at which a run could have gone another way, in the function or in a callee.
pub(super) struct Turn {
    /// Stands for where in the code that is.
    pub(super) place: u64,
    /// How much the trial had read.
    reads: usize,
    pub(super) test: Test,
}

/// What decided a turn.
pub(super) enum Test {
    Numbers(Comparison),
    Texts(Echo),
    /// Something that was just read, such as a pointer.
    Read,
}

/// A turn, with all that the trial had read by then. The last `fresh` of those came after the turn
/// before it.
pub(super) struct Clue<'t> {
    pub(super) turn: &'t Turn,
    pub(super) reads: &'t [Key],
    pub(super) fresh: usize,
}

pub(super) struct Track {
    /// The blocks of the outermost function, each with the number of turns when the run left it.
    blocks: Vec<(BlockId, usize)>,
    turns: Vec<Turn>,
    /// How much the trial had read before this run.
    first_read: usize,
}

/// For each block of a function, the number of edges from it to the nearest of some goals.
pub(super) struct Distances(Vec<usize>);

impl Distances {
    /// None if no block is a goal.
    pub(super) fn to(function: &Function, is_goal: impl Fn(&Block) -> bool) -> Option<Distances> {
        let count = function.blocks.len();
        let mut predecessors = vec![Vec::new(); count];
        for (index, block) in function.blocks.iter().enumerate() {
            block.terminator.exit.successors().iter().for_each(|it| predecessors[it.0].push(index));
        }
        let goals = (0..count).filter(|&index| is_goal(&function.blocks[index]));
        let mut pending = VecDeque::from_iter(goals.map(|goal| (goal, 0)));
        pending.front()?;
        let mut distances = vec![count; count];
        while let Some((block, distance)) = pending.pop_front() {
            if distance < distances[block] {
                distances[block] = distance;
                pending.extend(predecessors[block].iter().map(|&it| (it, distance + 1)));
            }
        }
        Some(Distances(distances))
    }
}

impl Track {
    pub(super) fn new(reads: usize) -> Track {
        Track { blocks: vec![(BlockId(0), 0)], turns: Vec::new(), first_read: reads }
    }

    /// A callee's places count anew for each block that leads to them: what one call has reached
    /// says nothing of the next.
    pub(super) fn in_context<'p>(&self, probe: Probe<'p>) -> Probe<'p> {
        match probe {
            Probe::Edge(place) => Probe::Edge(self.within_block(place)),
            Probe::Comparison(place, a, b) => Probe::Comparison(self.within_block(place), a, b),
            other => other,
        }
    }

    fn within_block(&self, place: impl Hash) -> u64 {
        FxBuildHasher.hash_one((place, self.blocks.last().map(|(block, _)| block.0)))
    }

    /// The trial has made so many `reads`.
    pub(super) fn take(&mut self, memory: &Memory, probe: Probe<'_>, reads: usize) {
        let (place, test) = match probe {
            Probe::Block(block) => {
                self.leave_block();
                return self.blocks.push((block, 0));
            }
            Probe::Edge(place) if reads > self.reads_before(self.turns.len()) => {
                (place, Test::Read)
            }
            Probe::Comparison(place, a, b) => (place, Test::Numbers(Comparison::new(place, a, b))),
            // A test of some bits turns if the number is made equal to itself with those flipped.
            Probe::Mask(a, mask) => {
                let flipped = Value { bits: a.bits ^ mask.bits, ..a };
                (self.within_block(mask.bits), Test::Numbers(Comparison::new(0, a, flipped)))
            }
            Probe::Texts([a, b], limit)
                if let Some(echo) =
                    echo(memory, a, b, limit).or_else(|| echo(memory, b, a, limit)) =>
            {
                let bytes = Vec::from_iter(echo.iter().map(|(_, byte)| *byte));
                (self.within_block(bytes), Test::Texts(echo))
            }
            _ => return,
        };
        self.turns.push(Turn { place, reads, test });
    }

    fn reads_before(&self, turn: usize) -> usize {
        turn.checked_sub(1).map_or(self.first_read, |earlier| self.turns[earlier].reads)
    }

    fn leave_block(&mut self) {
        let last = self.blocks.len() - 1;
        self.blocks[last].1 = self.turns.len();
    }

    /// What the run read last may be what ended it.
    pub(super) fn finish(&mut self, reads: usize) {
        self.turns.push(Turn { place: self.turns.len() as u64, reads, test: Test::Read });
        self.leave_block();
    }

    /// How near the run came to a goal, and how many turns it had taken when it last was so near.
    pub(super) fn nearest(&self, Distances(distances): &Distances) -> (usize, usize) {
        let steps = self.blocks.iter().rev();
        let steps = steps.filter_map(|&(block, turns)| Some((*distances.get(block.0)?, turns)));
        steps.min_by_key(|(distance, _)| *distance).unwrap_or_default()
    }

    pub(super) fn turns(&self) -> usize {
        self.turns.len()
    }

    /// The clue that a turn gives, given all reads of the trial.
    pub(super) fn clue<'t>(&'t self, turn: usize, all_reads: &'t [Key]) -> Clue<'t> {
        let end = self.turns[turn].reads;
        let reads = &all_reads[self.first_read..end];
        Clue { turn: &self.turns[turn], reads, fresh: end - self.reads_before(turn) }
    }
}

/// What makes the text at `chosen` equal to the one at `known`, up to the end of that.
fn echo(memory: &Memory, chosen: Value, known: Value, limit: u64) -> Option<Echo> {
    let ((text, start), mut echo) = (memory.locate(known)?, Vec::new());
    for at in 0..limit.min(LONGEST_TEXT) {
        let Byte::Number(byte) = text.byte(at.checked_add_signed(start)?) else { return None };
        echo.extend(Key::behind(memory, chosen.plus(at)).map(|key| (key, byte)));
        if byte == 0 {
            break;
        }
    }
    (!echo.is_empty()).then(|| echo.into())
}
