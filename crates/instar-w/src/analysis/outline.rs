//! Where each statement stands and what it contains, answered in constant time.
//!
//! Statements are numbered in the order of the source, so those within one form a range.

use std::ops::Index;

use crate::syntax::StatementKind::{Output, While};
use crate::syntax::{Program, StatementId};

pub(crate) struct Outline(Vec<Entry>);

#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    /// The statement before it in its block.
    pub(crate) previous: Option<StatementId>,
    /// The first statement of its block.
    pub(crate) first: StatementId,
    /// The statement whose block it is in.
    pub(crate) parent: Option<StatementId>,
    /// How many blocks it is in.
    pub(crate) depth: u32,
    /// How many statements are inside it.
    inner: u32,
    /// Whether it is or contains an `output`.
    pub(crate) outputs: bool,
    /// Whether it is or contains a loop.
    pub(crate) loops: bool,
    /// Whether it, or a statement in it, may crash.
    pub(crate) may_crash: bool,
}

impl Outline {
    pub(super) fn new(program: &Program) -> Outline {
        let mut outline = Outline(vec![Entry::default(); program.statements().len()]);
        outline.place(program.body(), None);
        for id in program.statements() {
            program[id].blocks().for_each(|block| outline.place(block, Some(id)));
        }
        for id in program.statements().rev() {
            let entry = &mut outline.0[id.0 as usize];
            entry.outputs |= matches!(program[id].kind, Output(_));
            entry.loops |= matches!(program[id].kind, While(..));
            entry.may_crash |= program.may_crash_itself(id);
            let entry = *entry;
            if let Some(parent) = entry.parent {
                let parent = &mut outline.0[parent.0 as usize];
                parent.inner += entry.inner + 1;
                parent.outputs |= entry.outputs;
                parent.loops |= entry.loops;
                parent.may_crash |= entry.may_crash;
            }
        }
        outline
    }

    fn place(&mut self, block: &[StatementId], parent: Option<StatementId>) {
        let (depth, mut previous) = (parent.map_or(0, |parent| self[parent].depth + 1), None);
        for &id in block {
            self.0[id.0 as usize] =
                Entry { previous, first: block[0], parent, depth, ..Entry::default() };
            previous = Some(id);
        }
    }

    /// A statement and all those inside it.
    pub(crate) fn within(
        &self,
        id: StatementId,
    ) -> impl DoubleEndedIterator<Item = StatementId> + ExactSizeIterator + use<> {
        (id.0..id.0 + self[id].inner + 1).map(StatementId)
    }

    pub(crate) fn contains(&self, outer: StatementId, inner: StatementId) -> bool {
        (outer.0..=outer.0 + self[outer].inner).contains(&inner.0)
    }
}

impl Index<StatementId> for Outline {
    type Output = Entry;

    fn index(&self, id: StatementId) -> &Entry {
        &self.0[id.0 as usize]
    }
}
