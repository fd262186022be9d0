//! The way that a run takes through the function being judged, and what decided each turn.

use std::collections::VecDeque;

use instar_ir::run::{Probe, Value};
use instar_ir::{Block, BlockId, Function};

use super::cell::Key;
use super::coverage::Comparison;

/// How many reads and comparisons before a turn may have decided it.
const MOST_CLUES: usize = 16;

/// How much a trial had read, and a run compared, at some moment.
#[derive(Clone, Copy)]
struct Moment {
    reads: usize,
    comparisons: usize,
}

pub(super) struct Track {
    /// The blocks of the outermost function, each with the moment at which the run left it.
    blocks: Vec<(BlockId, Moment)>,
    comparisons: Vec<Comparison>,
    /// How much the trial had read before this run.
    first_read: usize,
}

/// What was read and compared just before some moment, the latest last.
#[derive(Default)]
pub(super) struct Clues {
    pub(super) reads: Vec<Key>,
    pub(super) comparisons: Vec<Comparison>,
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
        let blocks = vec![(BlockId(0), Moment { reads, comparisons: 0 })];
        Track { blocks, comparisons: Vec::new(), first_read: reads }
    }

    /// `reads` tells how much the trial has read so far.
    pub(super) fn take(&mut self, probe: Probe<'_>, reads: impl FnOnce() -> usize) {
        match probe {
            Probe::Block(block) => {
                let reads = reads();
                self.finish(reads);
                self.blocks.push((block, self.now(reads)));
            }
            Probe::Comparison(place, a, b) => self.comparisons.push(Comparison::new(place, a, b)),
            // A test of some bits turns if the number is made equal to itself with those flipped.
            Probe::Mask(a, mask) => {
                let flipped = Value { bits: a.bits ^ mask.bits, ..a };
                self.comparisons.push(Comparison::new(0, a, flipped));
            }
            _ => {}
        }
    }

    fn now(&self, reads: usize) -> Moment {
        Moment { reads, comparisons: self.comparisons.len() }
    }

    /// Ends the stay in the present block.
    pub(super) fn finish(&mut self, reads: usize) {
        let (now, last) = (self.now(reads), self.blocks.len() - 1);
        self.blocks[last].1 = now;
    }

    /// How near the run came to a goal, and the last step at which it was so near.
    pub(super) fn nearest(&self, Distances(distances): &Distances) -> (usize, usize) {
        let steps = self.blocks.iter().enumerate().rev();
        let steps = steps.map(|(step, (block, _))| (distances.get(block.0).copied(), step));
        let nearest = steps.filter_map(|(it, step)| Some((it?, step))).min_by_key(|it| it.0);
        nearest.unwrap_or_default()
    }

    pub(super) fn last_step(&self) -> usize {
        self.blocks.len() - 1
    }

    /// The clues to how a step ended, given all reads of the trial.
    pub(super) fn clues(&self, step: usize, all_reads: &[Key]) -> Clues {
        let Moment { reads: end, comparisons } = self.blocks[step].1;
        let mut reads = Vec::new();
        for key in all_reads[self.first_read..end].iter().rev().take(8 * MOST_CLUES) {
            reads.extend(Some(*key).filter(|key| reads.len() < MOST_CLUES && !reads.contains(key)));
        }
        reads.reverse();
        let recent = &self.comparisons[comparisons.saturating_sub(MOST_CLUES)..comparisons];
        Clues { reads, comparisons: recent.into() }
    }
}
