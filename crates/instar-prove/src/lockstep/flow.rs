//! Places in a function, and what its flow of control says of them.

use std::collections::{BTreeSet, VecDeque};

use instar_ir::{Action, BlockId, Expr, Function, LocalId, Location, Words};

/// How many assignments of a local are tried as its definition.
const MOST_DEFINITIONS: usize = 4;

/// A statement of a block, or its terminator, which counts as the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    /// The block.
    pub block: BlockId,
    /// How many statements of the block come before it.
    pub index: usize,
}

impl Position {
    /// Where a function starts.
    pub const ENTRY: Position = Position::start(BlockId(0));

    /// Where a block starts.
    pub const fn start(block: BlockId) -> Position {
        Position { block, index: 0 }
    }

    /// What follows a statement.
    pub fn next(self) -> Position {
        Position { index: self.index + 1, ..self }
    }

    /// What is done here, unless it is a terminator.
    pub fn action(self, function: &Function) -> Option<&Action> {
        function.blocks[self.block.0].statements.get(self.index).map(|it| &it.action)
    }

    /// The expressions that are evaluated here.
    pub fn operands(self, function: &Function) -> Vec<&Expr> {
        let exit = &function.blocks[self.block.0].terminator.exit;
        self.action(function).map_or_else(|| exit.operands(), Action::operands)
    }

    /// Its line.
    pub fn location(self, function: &Function) -> &Location {
        let block = &function.blocks[self.block.0];
        block.statements.get(self.index).map_or(&block.terminator.at, |it| &it.at)
    }

    /// How the source words it.
    pub fn words(self, function: &Function) -> &Words {
        let block = &function.blocks[self.block.0];
        block.statements.get(self.index).map_or(&block.terminator.words, |it| &it.words)
    }

    /// The positions that control can go to from here.
    pub fn successors(self, function: &Function) -> Vec<Position> {
        let exit = &function.blocks[self.block.0].terminator.exit;
        match self.action(function) {
            Some(_) => vec![self.next()],
            None => exit.successors().into_iter().map(Position::start).collect(),
        }
    }
}

/// Whether control can come to `goal` from the entry without taking an edge that is `barred`.
pub fn can_avoid(
    function: &Function,
    goal: BlockId,
    barred: impl Fn(BlockId, BlockId) -> bool,
) -> bool {
    let (mut seen, mut pending) = (vec![false; function.blocks.len()], vec![BlockId(0)]);
    while let Some(block) = pending.pop().filter(|_| !seen[goal.0]) {
        if !std::mem::replace(&mut seen[block.0], true) {
            let successors = function.blocks[block.0].terminator.exit.successors();
            pending.extend(successors.into_iter().filter(|&next| !barred(block, next)));
        }
    }
    seen[goal.0]
}

/// Whether an action may change the value of an expression.
pub(super) fn changes(action: &Action, expr: &Expr) -> bool {
    let writes = !matches!(
        action,
        Action::Assign(..) | Action::Forget(_) | Action::Check(..) | Action::Assume(_)
    );
    expr.contains(&|part| match part {
        Expr::Local(_, local) => action.target() == Some(*local),
        Expr::Load(..) | Expr::Accessible(..) => writes,
        _ => false,
    })
}

/// What is known of the flow of one function.
pub(super) struct Flow<'a> {
    pub function: &'a Function,
    predecessors: Vec<Vec<BlockId>>,
    /// The locals that may be read after each block before they are written.
    live_after: Vec<BTreeSet<LocalId>>,
}

impl<'a> Flow<'a> {
    pub(super) fn of(function: &'a Function) -> Flow<'a> {
        let count = function.blocks.len();
        let mut predecessors = vec![Vec::new(); count];
        for (index, block) in function.blocks.iter().enumerate() {
            for next in block.terminator.exit.successors() {
                predecessors[next.0].push(BlockId(index));
            }
        }
        let mut flow = Flow { function, predecessors, live_after: vec![BTreeSet::new(); count] };
        let mut pending: BTreeSet<_> = (0..count).map(BlockId).collect();
        while let Some(block) = pending.pop_last() {
            let live = flow.live_at(Position::start(block));
            for &before in &flow.predecessors[block.0] {
                if !live.is_subset(&flow.live_after[before.0]) {
                    flow.live_after[before.0].extend(&live);
                    pending.insert(before);
                }
            }
        }
        flow
    }

    /// The locals that may be read from here on before they are written.
    pub(super) fn live_at(&self, at: Position) -> BTreeSet<LocalId> {
        let mut live = self.live_after[at.block.0].clone();
        for index in (at.index..=self.function.blocks[at.block.0].statements.len()).rev() {
            let here = Position { index, ..at };
            if let Some(written) = here.action(self.function).and_then(Action::target) {
                live.remove(&written);
            }
            for operand in here.operands(self.function) {
                operand.visit(&mut |part| {
                    if let Expr::Local(_, local) = part {
                        live.insert(*local);
                    }
                });
            }
        }
        live
    }

    /// The positions that control can come to `at` from.
    pub(super) fn before(&self, at: Position) -> Vec<Position> {
        let end = |&block: &BlockId| Position {
            block,
            index: self.function.blocks[block.0].statements.len(),
        };
        match at.index.checked_sub(1) {
            Some(index) => vec![Position { index, ..at }],
            None => self.predecessors[at.block.0].iter().map(end).collect(),
        }
    }

    /// Whether every way to `at` takes a step that `gives` something, and after it passes no action
    /// that `takes` it away.
    pub(super) fn is_given(
        &self,
        at: Position,
        gives: impl Fn(Position, Position) -> bool,
        takes: impl Fn(&Action) -> bool,
    ) -> bool {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![at]);
        while let Some(here) = pending.pop() {
            if here == Position::ENTRY {
                return false;
            }
            for earlier in self.before(here).into_iter().filter(|&it| !gives(it, here)) {
                if earlier.action(self.function).is_some_and(&takes) {
                    return false;
                }
                pending.extend(seen.insert(earlier).then_some(earlier));
            }
        }
        true
    }

    /// An expression that is sure to have the value of a local at `at`.
    pub(super) fn definition(&self, at: Position, local: LocalId) -> Option<&'a Expr> {
        let assignments = self.function.statements().filter_map(|it| match &it.action {
            Action::Assign(target, value) if *target == local => Some((&it.action, value)),
            _ => None,
        });
        let holds = |&(assignment, value): &(&Action, &Expr)| {
            let takes = |action: &Action| changes(action, value) || action.target() == Some(local);
            let gives = |from: Position, _| from.action(self.function) == Some(assignment);
            !changes(assignment, value) && self.is_given(at, gives, takes)
        };
        assignments.take(MOST_DEFINITIONS).find(holds).map(|(_, value)| value)
    }

    /// The nearest start of a line's first statement that every way to `at` passes.
    pub(super) fn leading_to(&self, at: Position) -> Option<Position> {
        let (mut seen, mut pending) = (BTreeSet::new(), VecDeque::from([at]));
        while let Some(here) = pending.pop_front() {
            let leads = here.words(self.function).starts.as_ref().is_some_and(|it| it.leads);
            let dominates = || match here.block == at.block {
                true => here.index <= at.index,
                false => !can_avoid(self.function, at.block, |from, _| from == here.block),
            };
            if leads && dominates() {
                return Some(here);
            }
            pending.extend(self.before(here).into_iter().filter(|&it| seen.insert(it)));
        }
        None
    }
}
