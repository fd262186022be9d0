//! A function under construction.

use std::sync::Arc;

use instar_ir::{
    Action, Block, BlockId, Call, Callee, Condition, Exit, Expr, Fault, Local, LocalId, Location,
    Origin, Slot, SlotId, Statement, Terminator, Type,
};

/// Blocks, locals and slots. There is always a current block, though it may be unreachable.
pub(super) struct Builder {
    pub locals: Vec<Local>,
    slots: Vec<Slot>,
    blocks: Vec<Block>,
    current: BlockId,
    /// Where the code that is emitted now was written.
    pub at: Location,
    effects: Effects,
}

/// How often so far memory, and a variable of the source, may have been written.
#[derive(Clone, Copy, Default)]
struct Effects {
    memory: usize,
    variables: usize,
}

/// An expression that has been evaluated and waits to be used.
pub(super) struct Held {
    value: Expr,
    block: BlockId,
    position: usize,
    effects: Effects,
}

/// `value` as a condition that the source writes as `text`.
pub(super) fn condition(value: Expr, text: impl Into<Arc<str>>) -> Condition {
    Condition { value, text: Origin(text.into()) }
}

impl Builder {
    pub(super) fn new(at: Location) -> Builder {
        let (locals, slots, blocks, effects) = Default::default();
        let mut builder = Builder { locals, slots, blocks, current: BlockId(0), at, effects };
        builder.block();
        builder
    }

    pub(super) fn local(&mut self, name: &str, ty: Type) -> LocalId {
        self.locals.push(Local::new(name.into(), ty));
        LocalId(self.locals.len() - 1)
    }

    pub(super) fn read(&self, local: LocalId) -> Expr {
        Expr::Local(self.locals[local.0].ty, local)
    }

    /// The address of a new slot.
    pub(super) fn slot(&mut self, name: &str, size: Expr) -> Expr {
        self.slots.push(Slot { name: name.into(), size });
        Expr::Slot(SlotId(self.slots.len() - 1))
    }

    pub(super) fn emit(&mut self, action: Action) {
        let variable = action.target().is_some_and(|local| !self.locals[local.0].name.is_empty());
        self.effects.variables += usize::from(variable);
        self.effects.memory +=
            usize::from(!matches!(action, Action::Assign(..) | Action::Check(..)));
        self.blocks[self.current.0]
            .statements
            .push(Statement { action, at: Origin(self.at.clone()) });
    }

    pub(super) fn check(&mut self, value: Expr, text: String, fault: Fault) {
        self.emit(Action::Check(condition(value, text), fault));
    }

    /// Calls `callee` and gives its result, if it has one.
    pub(super) fn call(
        &mut self,
        callee: Callee,
        arguments: Vec<Expr>,
        returns: Option<Type>,
    ) -> Option<Expr> {
        let result = returns.map(|ty| self.local("", ty));
        self.emit(Action::Call(Call { result, callee, arguments }));
        result.map(|local| self.read(local))
    }

    pub(super) fn call_named(
        &mut self,
        function: &str,
        arguments: Vec<Expr>,
        returns: Type,
    ) -> Expr {
        let result = self.local("", returns);
        self.emit(Action::Call(Call {
            result: Some(result),
            callee: Callee::Direct(function.into()),
            arguments,
        }));
        self.read(result)
    }

    /// What `value` is now, whatever happens later.
    pub(super) fn save(&mut self, value: Expr) -> Expr {
        let is_temporary =
            matches!(value, Expr::Local(_, local) if self.locals[local.0].name.is_empty());
        if is_temporary || !value.contains(&|part| matches!(part, Expr::Load(..) | Expr::Local(..)))
        {
            return value;
        }
        let temporary = self.local("", value.ty());
        self.emit(Action::Assign(temporary, value));
        self.read(temporary)
    }

    /// Sets `value` aside while other operands are evaluated. Release the last held first.
    pub(super) fn hold(&self, value: Expr) -> Held {
        let position = self.blocks[self.current.0].statements.len();
        Held { value, block: self.current, position, effects: self.effects }
    }

    /// The value that was held. If an effect since may have changed it, it is saved beforehand.
    pub(super) fn release(&mut self, held: Held) -> Expr {
        let (memory, variables) = (
            self.effects.memory > held.effects.memory,
            self.effects.variables > held.effects.variables,
        );
        let is_stale = |part: &Expr| match part {
            Expr::Load(..) => memory,
            Expr::Local(_, local) => variables && !self.locals[local.0].name.is_empty(),
            _ => false,
        };
        if !(memory || variables) || !held.value.contains(&is_stale) {
            return held.value;
        }
        let temporary = self.local("", held.value.ty());
        let statement = Statement {
            action: Action::Assign(temporary, held.value),
            at: Origin(self.at.clone()),
        };
        self.blocks[held.block.0].statements.insert(held.position, statement);
        self.read(temporary)
    }

    /// A new block, to be entered later.
    pub(super) fn block(&mut self) -> BlockId {
        let terminator = Terminator { exit: Exit::Unreachable, at: Origin(self.at.clone()) };
        self.blocks.push(Block { statements: Vec::new(), terminator });
        BlockId(self.blocks.len() - 1)
    }

    pub(super) fn current(&self) -> BlockId {
        self.current
    }

    /// Ends the current block and goes on in `next`.
    pub(super) fn end(&mut self, exit: Exit, next: BlockId) {
        self.set_exit(self.current, exit);
        self.current = next;
    }

    pub(super) fn set_exit(&mut self, block: BlockId, exit: Exit) {
        self.blocks[block.0].terminator = Terminator { exit, at: Origin(self.at.clone()) };
    }

    /// Ends the current block. What follows is reached only if it has a label.
    pub(super) fn leave(&mut self, exit: Exit) {
        let next = self.block();
        self.end(exit, next);
    }

    /// Goes on in `block`, into which the current one falls.
    pub(super) fn enter(&mut self, block: BlockId) {
        self.end(Exit::Jump(block), block);
    }

    /// Goes on in `block` after a branch has ended the current one.
    pub(super) fn resume(&mut self, block: BlockId) {
        self.current = block;
    }

    /// The locals, the slots, and the blocks that can be reached.
    pub(super) fn finish(&mut self) -> (Vec<Local>, Vec<Slot>, Vec<Block>) {
        let mut reached = vec![false; self.blocks.len()];
        let mut pending = vec![BlockId(0)];
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block.0], true) {
                pending.extend(self.blocks[block.0].terminator.exit.successors());
            }
        }
        let numbers: Vec<_> = reached
            .iter()
            .scan(0, |next, &kept| Some(std::mem::replace(next, *next + usize::from(kept))))
            .collect();
        let renumber = |target: &mut BlockId| target.0 = numbers[target.0];
        let mut blocks: Vec<_> = self
            .blocks
            .drain(..)
            .zip(reached)
            .filter_map(|(block, kept)| kept.then_some(block))
            .collect();
        for block in &mut blocks {
            block.statements.shrink_to_fit();
            match &mut block.terminator.exit {
                Exit::Jump(target) => renumber(target),
                Exit::Branch(_, then, otherwise) => {
                    [then, otherwise].into_iter().for_each(renumber)
                }
                Exit::Switch(_, cases, otherwise) => {
                    cases
                        .iter_mut()
                        .map(|case| &mut case.target)
                        .chain([otherwise])
                        .for_each(renumber);
                }
                Exit::Return(_) | Exit::Unreachable => {}
            }
        }
        (std::mem::take(&mut self.locals), std::mem::take(&mut self.slots), blocks)
    }
}
