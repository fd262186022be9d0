//! The order in which a function's blocks are evaluated: a topological order in which each loop,
//! however it was written, is one nested item (Bourdoncle's weak topological order).

use instar_ir::{Action, Block, BlockId, Exit, Expr, Function, LocalId, Terminator};

/// A block or a cycle, in the order of evaluation.
pub enum Item {
    /// A block that is evaluated once.
    Block(BlockId),
    /// A cycle. Its first item is a block, the head, and only edges to the head go backwards.
    Cycle(Vec<Item>),
}

impl Item {
    /// The block at which it is entered.
    pub fn head(&self) -> BlockId {
        match self {
            Item::Block(block) => *block,
            Item::Cycle(items) => items[0].head(),
        }
    }

    fn last(&self) -> BlockId {
        match self {
            Item::Block(block) => *block,
            Item::Cycle(items) => items[items.len() - 1].last(),
        }
    }
}

/// The structure of a function.
pub struct Flow {
    /// Its blocks and cycles, each after all that lead to it.
    pub items: Vec<Item>,
    /// Each reachable block's place in the order.
    positions: Vec<usize>,
    /// For each local, the place after which it is not needed.
    expiry: Vec<usize>,
}

impl Flow {
    /// Finds the cycles of a function and puts its blocks in order.
    pub fn of(function: &Function) -> Flow {
        let successors = function.blocks.iter().map(|block| block.terminator.exit.successors());
        let count = function.blocks.len();
        let mut search = Search {
            successors: successors.collect(),
            numbers: vec![0; count],
            stack: Vec::new(),
            count: 0,
        };
        let mut items = Vec::new();
        search.visit(BlockId(0), &mut items);
        items.reverse();
        let mut order = Vec::new();
        for item in &items {
            let start = order.len();
            flatten(item, &mut order);
            let end = if let Item::Cycle(_) = item { order.len() } else { start };
            order[start..].iter_mut().for_each(|(_, needed_until)| *needed_until = end);
        }
        let mut positions = vec![0; count];
        order.iter().enumerate().for_each(|(position, (block, _))| positions[block.0] = position);
        Flow { items, positions, expiry: expiry(function, &order) }
    }

    /// The blocks that can be reached, in order.
    pub fn blocks(&self) -> Vec<BlockId> {
        let mut order = Vec::new();
        self.items.iter().for_each(|item| flatten(item, &mut order));
        order.into_iter().map(|(block, _)| block).collect()
    }

    /// Whether `local` may be read after `block`.
    pub(super) fn outlives(&self, local: LocalId, block: BlockId) -> bool {
        self.expiry[local.0] > self.positions[block.0]
    }

    /// Whether `block` is one of a run of `items`.
    pub(super) fn within(&self, items: &[Item], block: BlockId) -> bool {
        let position = |block: BlockId| self.positions[block.0];
        let ends = items.first().zip(items.last());
        ends.is_some_and(|(a, z)| {
            (position(a.head())..=position(z.last())).contains(&position(block))
        })
    }

    /// Where to cut a cycle so that its first tests for leaving come last in each round.
    pub(super) fn after_first_tests(&self, function: &Function, cycle: &[Item]) -> usize {
        let mut cut = 0;
        let mut targets = Vec::new();
        let mut tested = false;
        for (index, pair) in cycle.windows(2).enumerate() {
            let [Item::Block(block), next] = pair else { break };
            let code = &function.blocks[block.0];
            let successors = code.terminator.exit.successors();
            let acts = code.statements.iter().any(|s| !matches!(s.action, Action::Check(..)));
            if cut > 0 && (acts || matches!(code.terminator.exit, Exit::Jump(_))) {
                break;
            }
            let leaves = successors.iter().any(|&target| !self.within(cycle, target));
            tested |= leaves;
            targets.retain(|target| target != block);
            targets.extend(successors.into_iter().filter(|&target| self.within(cycle, target)));
            let funnels = targets.iter().all(|&target| target == next.head());
            if tested && (leaves || cut == 0) && funnels && matches!(next, Item::Block(_)) {
                cut = index + 1;
            }
        }
        cut
    }
}

/// Where control comes to from `block`, past a few blocks that only jump.
pub fn landing(function: &Function, block: BlockId) -> BlockId {
    let next = |block: &BlockId| match &function.blocks[block.0] {
        Block { statements, terminator: Terminator { exit: Exit::Jump(next), .. } }
            if statements.is_empty() =>
        {
            Some(*next)
        }
        _ => None,
    };
    std::iter::successors(Some(block), next).take(16).last().unwrap_or(block)
}

fn flatten(item: &Item, order: &mut Vec<(BlockId, usize)>) {
    match item {
        Item::Block(block) => order.push((*block, 0)),
        Item::Cycle(items) => items.iter().for_each(|item| flatten(item, order)),
    }
}

/// A local is needed until its last mention, or the end of the loops around that. One that a
/// single block writes and then reads is needed there only.
fn expiry(function: &Function, order: &[(BlockId, usize)]) -> Vec<usize> {
    let mut expiry = vec![0; function.locals.len()];
    let mut home = vec![None; function.locals.len()];
    for (position, &(block, needed_until)) in order.iter().enumerate() {
        let mut mention = |LocalId(local), written: bool| {
            let first = if written { position } else { usize::MAX };
            let at_home = *home[local].get_or_insert(first) == position;
            expiry[local] = expiry[local].max(if at_home { position } else { needed_until });
        };
        let code = &function.blocks[block.0];
        let steps = code.statements.iter().map(|s| (s.action.operands(), s.action.target()));
        for (operands, target) in steps.chain([(code.terminator.exit.operands(), None)]) {
            for operand in operands {
                operand.visit(&mut |expr| {
                    if let Expr::Local(_, local) = expr {
                        mention(*local, false);
                    }
                });
            }
            target.into_iter().for_each(|local| mention(local, true));
        }
    }
    expiry
}

/// A depth-first search for strongly connected components, applied again inside each.
struct Search {
    successors: Vec<Vec<BlockId>>,
    numbers: Vec<usize>,
    stack: Vec<BlockId>,
    count: usize,
}

impl Search {
    /// Adds the items reached from `block` to `items`, last first.
    fn visit(&mut self, block: BlockId, items: &mut Vec<Item>) -> usize {
        self.stack.push(block);
        self.count += 1;
        self.numbers[block.0] = self.count;
        let (mut lowest, mut cyclic) = (self.count, false);
        for next in self.successors[block.0].clone().into_iter().rev() {
            let reached = match self.numbers[next.0] {
                0 => self.visit(next, items),
                number => number,
            };
            if reached <= lowest {
                (lowest, cyclic) = (reached, true);
            }
        }
        if lowest == self.numbers[block.0] {
            self.numbers[block.0] = usize::MAX;
            while let Some(member) = self.stack.pop().filter(|&member| member != block) {
                self.numbers[member.0] = 0;
            }
            items.push(if cyclic { self.cycle(block) } else { Item::Block(block) });
        }
        lowest
    }

    fn cycle(&mut self, head: BlockId) -> Item {
        let mut items = Vec::new();
        for next in self.successors[head.0].clone().into_iter().rev() {
            if self.numbers[next.0] == 0 {
                self.visit(next, &mut items);
            }
        }
        items.push(Item::Block(head));
        items.reverse();
        Item::Cycle(items)
    }
}
