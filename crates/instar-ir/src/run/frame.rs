//! The calls in progress, which tell where a run stands.

use std::sync::Arc;

use crate::{BlockId, Function, Location, Statement};

/// A call in progress.
pub(super) struct Frame {
    pub(super) function: Arc<Function>,
    pub(super) block: BlockId,
    /// The statement being run; one past the last is the terminator.
    pub(super) statement: usize,
    /// Where its locals start in the machine's.
    pub(super) locals: usize,
    /// Where its objects start in the machine's stack: its slots, then its variadic arguments, then
    /// what `alloca` gave it.
    pub(super) stack: usize,
}

/// Where a run stands.
#[derive(Clone, Copy)]
pub struct Site<'a>(pub(super) &'a [Frame]);

impl<'a> Site<'a> {
    /// The line being run.
    pub fn innermost(self) -> Option<Location> {
        self.0.last().map(Frame::location)
    }

    /// The line being run in the function that was called first.
    pub fn outermost(self) -> Option<Location> {
        self.0.first().map(Frame::location)
    }

    /// The statements that follow in the same block.
    pub fn upcoming(self) -> &'a [Statement] {
        let rest = |f: &'a Frame| f.function.blocks[f.block.0].statements.get(f.statement + 1..);
        self.0.last().and_then(rest).unwrap_or_default()
    }
}

impl Frame {
    fn location(&self) -> Location {
        let block = &self.function.blocks[self.block.0];
        block.statements.get(self.statement).map_or(&block.terminator.at, |s| &s.at).0.clone()
    }
}
