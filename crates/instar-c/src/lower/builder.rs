//! A function under construction.

use std::ops::Range;
use std::sync::Arc;

use instar_ir::{
    Action, Automatic, Block, BlockId, Call, Callee, Condition, Exit, Expr, Fault, Local, LocalId,
    Location, Name, Origin, Phrase, Remark, Slot, SlotId, Statement, Terminator, Type, Words,
};

/// Blocks, locals and slots. There is always a current block, though it may be unreachable.
pub(super) struct Builder {
    pub locals: Vec<Local>,
    slots: Vec<Slot>,
    blocks: Vec<Block>,
    current: BlockId,
    /// Where the code that is emitted now was written.
    pub at: Location,
    /// The words of the statement or exit that comes next.
    pub words: Words,
    effects: Effects,
    /// What the statements so far did, as far as their order can matter.
    pub touches: Vec<Touch>,
    /// The scopes that are open, outermost first. Scopes are numbered as they open.
    open: Vec<usize>,
    /// For each scope, the number of the first one that does not lie in it.
    ends: Vec<usize>,
    /// For each block, the innermost scope of each statement and of the terminator.
    scopes: Vec<Vec<usize>>,
    /// The objects with automatic storage, each with its scope unless that is the whole body.
    variables: Vec<(Automatic, Option<usize>)>,
}

/// Something that evaluating an operand does.
#[derive(PartialEq, Eq)]
pub(super) enum Touch {
    /// A call; through a pointer if the name is empty.
    Calls(Name),
    /// A read of memory that a call could write.
    Loads,
    /// A read of a variable of the source.
    Uses(LocalId),
    /// A write to one.
    Sets(LocalId),
}

/// The parts of a function.
pub(super) struct Built {
    pub locals: Vec<Local>,
    pub slots: Vec<Slot>,
    /// Those that can be reached.
    pub blocks: Vec<Block>,
    pub variables: Vec<Automatic>,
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
        let (touches, open, ends, scopes, variables) = Default::default();
        let current = BlockId(0);
        let mut builder = Builder {
            locals,
            slots,
            blocks,
            current,
            at,
            words: Words::default(),
            effects,
            touches,
            open,
            ends,
            scopes,
            variables,
        };
        builder.open_scope();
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

    pub(super) fn open_scope(&mut self) {
        self.open.push(self.ends.len());
        self.ends.push(usize::MAX);
    }

    pub(super) fn close_scope(&mut self) {
        if let Some(scope) = self.open.pop() {
            self.ends[scope] = self.ends.len();
        }
    }

    fn scope(&self) -> usize {
        self.open.last().copied().unwrap_or_default()
    }

    /// Notes an object that lives until the innermost scope is left.
    pub(super) fn declare(&mut self, variable: Automatic) {
        // The first two scopes are those of the parameters and of the body.
        self.variables.push((variable, self.open[1..].iter().skip(1).next_back().copied()));
    }

    /// Notes the reads in `value`.
    pub(super) fn touch(&mut self, value: &Expr) {
        value.visit(&mut |part| match part {
            Expr::Load(_, address) if is_shared(address) => self.touches.push(Touch::Loads),
            Expr::Local(_, local) if !self.locals[local.0].name.is_empty() => {
                self.touches.push(Touch::Uses(*local));
            }
            _ => {}
        });
    }

    pub(super) fn remark(&mut self, remark: Remark) {
        self.append(Action::Remark(remark));
    }

    fn append(&mut self, action: Action) {
        let (block, scope) = (self.current.0, self.scope());
        self.insert(self.current, self.blocks[block].statements.len(), action, scope);
    }

    fn insert(&mut self, block: BlockId, position: usize, action: Action, scope: usize) {
        let Block { statements, terminator } = &mut self.blocks[block.0];
        let mut statement = Statement::new(action, Origin(self.at.clone()));
        // A sentence starts with whatever is put in front of it.
        statement.words.0.starts = match statements.get_mut(position) {
            Some(next) => next.words.0.starts.take(),
            None if block == self.current => self.words.starts.take(),
            None => terminator.words.0.starts.take(),
        };
        statements.insert(position, statement);
        self.scopes[block.0].insert(position, scope);
    }

    pub(super) fn emit(&mut self, action: Action) {
        action.operands().into_iter().for_each(|operand| self.touch(operand));
        match &action {
            Action::Call(Call { callee: Callee::Direct(name), .. }) => {
                self.touches.push(Touch::Calls(name.clone()));
            }
            Action::Call(Call { callee: Callee::Indirect(_), .. }) => {
                self.touches.push(Touch::Calls(Name::default()));
            }
            Action::Assign(local, _) if !self.locals[local.0].name.is_empty() => {
                self.touches.push(Touch::Sets(*local));
            }
            _ => {}
        }
        let variable = action.target().is_some_and(|local| !self.locals[local.0].name.is_empty());
        self.effects.variables += usize::from(variable);
        self.effects.memory +=
            usize::from(!matches!(action, Action::Assign(..) | Action::Check(..)));
        self.append(action);
    }

    /// Gives the last statement its phrases.
    pub(super) fn word(&mut self, phrases: impl Into<Box<[Phrase]>>) {
        if let Some(last) = self.blocks[self.current.0].statements.last_mut() {
            last.words.0.phrases = phrases.into();
        }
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
        self.insert(held.block, held.position, Action::Assign(temporary, held.value), self.scope());
        self.read(temporary)
    }

    /// A new block, to be entered later.
    pub(super) fn block(&mut self) -> BlockId {
        let terminator = Terminator::new(Exit::Unreachable, Origin(self.at.clone()));
        self.blocks.push(Block { statements: Vec::new(), terminator });
        self.scopes.push(vec![self.scope()]);
        BlockId(self.blocks.len() - 1)
    }

    pub(super) fn current(&self) -> BlockId {
        self.current
    }

    /// Ends the current block and goes on in `next`.
    pub(super) fn end(&mut self, exit: Exit, next: BlockId) {
        self.set_exit(self.current, exit);
        self.blocks[self.current.0].terminator.words = Origin(std::mem::take(&mut self.words));
        self.current = next;
    }

    pub(super) fn set_exit(&mut self, block: BlockId, exit: Exit) {
        let terminator = &mut self.blocks[block.0].terminator;
        (terminator.exit, terminator.at) = (exit, Origin(self.at.clone()));
        self.scopes[block.0][self.blocks[block.0].statements.len()] = self.scope();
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

    /// The runs of statements that lie in a scope.
    fn extent(&self, scope: usize) -> Vec<(BlockId, Range<usize>)> {
        let is_inside = |inner: &usize| (scope..self.ends[scope]).contains(inner);
        let mut extent = Vec::new();
        for (block, scopes) in self.scopes.iter().enumerate() {
            let mut start = 0;
            for run in scopes.chunk_by(|a, b| is_inside(a) == is_inside(b)) {
                extent
                    .extend(is_inside(&run[0]).then(|| (BlockId(block), start..start + run.len())));
                start += run.len();
            }
        }
        extent
    }

    pub(super) fn finish(&mut self) -> Built {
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
        let mut kept = reached.iter();
        self.scopes.retain(|_| kept.next() == Some(&true));
        let variables = std::mem::take(&mut self.variables).into_iter();
        let variables = variables
            .map(|(variable, scope)| Automatic {
                life: scope.map(|it| self.extent(it)),
                ..variable
            })
            .collect();
        let mut blocks: Vec<_> = self
            .blocks
            .drain(..)
            .zip(reached)
            .filter_map(|(block, kept)| kept.then_some(block))
            .collect();
        for block in &mut blocks {
            block.statements.shrink_to_fit();
            for target in block.terminator.exit.successors_mut() {
                target.0 = numbers[target.0];
            }
        }
        let (locals, slots) = (std::mem::take(&mut self.locals), std::mem::take(&mut self.slots));
        Built { locals, slots, blocks, variables }
    }
}

/// Whether a call is likely to be able to write at an address.
fn is_shared(address: &Expr) -> bool {
    match instar_ir::address_root(address) {
        Expr::Text(_) => false,
        Expr::Global(name) => !matches!(&**name, "stdin" | "stdout" | "stderr"),
        _ => true,
    }
}
