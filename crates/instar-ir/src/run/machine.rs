//! Statements and control flow. Calls push frames on the heap, so no program can overflow the stack.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cycle::{Progress, Watch};
use super::frame::{Frame, Site};
use super::trap::is_trapped;
use super::{Access, Image, Kind, Memory, Probe, Stop, Value, World};
use crate::{Action, Block, BlockId, Condition, Exit, Expr, Function, Global, LocalId, Name, Type};

/// One run of a program. Its memory lasts from one call to the next.
pub struct Machine<'a, W> {
    /// The surroundings.
    pub world: W,
    /// The objects.
    pub memory: Memory,
    pub(super) image: &'a Image<'a>,
    pub(super) frames: Vec<Frame>,
    pub(super) locals: Vec<Value>,
    pub(super) stack: Vec<Value>,
    /// The addresses of globals, functions and the library's own objects.
    pub(super) symbols: FxHashMap<Name, Value>,
    pub(super) texts: FxHashMap<Arc<[u8]>, Value>,
    /// Globals whose initialisers have yet to be evaluated.
    pub(super) pending: Vec<(Value, Arc<Global>)>,
    /// How often the world has been consulted or told something.
    pub(super) effects: u64,
    /// Whether the next volatile store ends an atomic update.
    pub(super) is_updating: bool,
    pub(super) watch: Watch,
    steps: u64,
    budget: u64,
}

impl<'a, W: World> Machine<'a, W> {
    /// A machine that may take `budget` steps, each a statement or a few bytes of bulk work.
    pub fn new(image: &'a Image<'a>, world: W, budget: u64) -> Self {
        Machine {
            world,
            memory: Memory::default(),
            image,
            frames: Vec::new(),
            locals: Vec::new(),
            stack: Vec::new(),
            symbols: FxHashMap::default(),
            texts: FxHashMap::default(),
            pending: Vec::new(),
            effects: 0,
            is_updating: false,
            watch: Watch::default(),
            steps: 0,
            budget,
        }
    }

    /// How many steps it has taken.
    pub fn steps(&self) -> u64 {
        self.steps + self.memory.traffic / 8
    }

    /// Where it stands: after [`Machine::run`], at the `return` or at what stopped it.
    pub fn site(&self) -> Site<'_> {
        Site(&self.frames)
    }

    /// Its memory, with its world.
    pub fn access(&mut self) -> Access<'_> {
        Access { memory: &mut self.memory, world: &mut self.world }
    }

    /// Calls a function, and gives the scalar that it returns, if any.
    pub fn run(
        &mut self,
        function: &Arc<Function>,
        arguments: &[Value],
    ) -> Result<Option<Value>, Stop> {
        self.watch = Watch::default();
        self.frames.clear();
        self.locals.clear();
        self.enter(function.clone(), arguments)?;
        loop {
            let function = self.frame().function.clone();
            let Leave::Return(result) = self.advance(&function)? else { continue };
            self.release_stack();
            if self.frames.len() == 1 {
                return Ok(result);
            }
            self.leave(result);
        }
    }

    pub(super) fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    pub(super) fn frame_mut(&mut self) -> &mut Frame {
        let top = self.frames.len() - 1;
        &mut self.frames[top]
    }

    pub(super) fn local(&mut self, local: LocalId) -> &mut Value {
        let first = self.frame().locals;
        &mut self.locals[first + local.0]
    }

    pub(super) fn probe(&mut self, probe: Probe<'_>) {
        self.world.probe(&self.memory, probe);
    }

    /// A hash of the statement being run and of a `part` of it. An initialiser is in no statement.
    pub(super) fn place(&self, part: usize) -> u64 {
        let Some(Frame { function, block, statement, .. }) = self.frames.last() else { return 0 };
        FxBuildHasher.hash_one((function.at.line, function.blocks.len(), block, statement, part))
    }

    /// Runs the innermost function until it calls one with a body or returns.
    fn advance(&mut self, function: &Function) -> Result<Leave, Stop> {
        let depth = self.frames.len();
        loop {
            let block = &function.blocks[self.frame().block.0];
            for statement in &block.statements[self.frame().statement..] {
                self.steps += 1;
                self.act(&statement.action)?;
                if self.frames.len() > depth {
                    return Ok(Leave::Call);
                }
                if let Some(extent) = self.memory.latest.take() {
                    self.world.probe(&self.memory, Probe::Write(Site(&self.frames), extent));
                }
                self.frame_mut().statement += 1;
            }
            self.steps += 1;
            if let Exit::Return(result) = &block.terminator.exit {
                return Ok(Leave::Return(result.as_ref().map(|value| self.evaluate(value))));
            }
            let target = self.target(block)?;
            if depth == 1 {
                self.probe(Probe::Block(target));
            }
            let frame = self.frame_mut();
            (frame.block, frame.statement) = (target, 0);
            let (now, locals) = (self.progress(), self.frame().locals);
            self.watch.look_for_cycle(now, function, target, &self.locals[locals..])?;
            self.check_budget().map_err(|stop| {
                let locals = &self.locals[self.frame().locals..];
                if is_trapped(self.image.language(), function, target, locals) {
                    Stop::Hang
                } else {
                    stop
                }
            })?;
        }
    }

    pub(super) fn progress(&self) -> Progress {
        let (steps, depth) = (self.steps(), self.frames.len());
        Progress { steps, depth, changes: self.memory.changes, effects: self.effects }
    }

    pub(super) fn check_budget(&self) -> Result<(), Stop> {
        if self.steps() > self.budget { Err(Stop::OutOfSteps) } else { Ok(()) }
    }

    fn target(&mut self, block: &Block) -> Result<BlockId, Stop> {
        let target = match &block.terminator.exit {
            Exit::Jump(target) => return Ok(*target),
            Exit::Branch(condition, then, otherwise) => {
                *if self.holds(condition)? { then } else { otherwise }
            }
            Exit::Switch(condition, cases, otherwise) => {
                let tested = self.evaluate(&condition.value);
                let bits = tested.known().ok_or(Stop::MISSING)?;
                let case = cases.iter().find(|case| {
                    let value = self.evaluate(&case.value);
                    self.probe(Probe::Comparison(self.place(value.bits as usize), tested, value));
                    value.bits == bits
                });
                case.map_or(*otherwise, |case| case.target)
            }
            Exit::Return(_) | Exit::Unreachable => {
                let called = block.statements.last().map(|statement| &statement.action);
                let departed = matches!(called, Some(Action::Call(_)));
                return Err(if departed { Stop::Departure } else { Stop::Misuse });
            }
        };
        self.probe(Probe::Edge(self.place(target.0)));
        Ok(target)
    }

    fn holds(&mut self, condition: &Condition) -> Result<bool, Stop> {
        let value = self.evaluate(&condition.value);
        if value.kind == Kind::Missing { Err(Stop::MISSING) } else { Ok(value.bits != 0) }
    }

    fn known(&mut self, expr: &Expr) -> Result<u64, Stop> {
        self.evaluate(expr).known().ok_or(Stop::MISSING)
    }

    fn act(&mut self, action: &Action) -> Result<(), Stop> {
        match action {
            Action::Assign(local, value) => *self.local(*local) = self.evaluate(value),
            Action::Forget(local) => *self.local(*local) = Value::missing(self.local(*local).ty),
            Action::Store { address, value } => {
                let (address, value) = (self.evaluate(address), self.evaluate(value));
                self.access().store(address, value)?;
            }
            Action::Copy { to, from, size } => {
                let (to, from, size) = (self.evaluate(to), self.evaluate(from), self.known(size)?);
                self.access().copy(to, from, size)?;
            }
            Action::Fill { to, byte, size } => {
                let (to, bits, size) = (self.evaluate(to), self.known(byte)?, self.known(size)?);
                let repeated = u64::from_le_bytes([bits as u8; 8]);
                let pattern = if byte.ty() == Type::LONG { bits } else { repeated };
                self.access().fill(to, pattern, size)?;
            }
            Action::Call(call) => self.call(call)?,
            Action::Check(condition, fault) => {
                if !self.holds(condition)? {
                    return Err(Stop::Crash(fault.clone()));
                }
            }
            Action::Assume(condition) => {
                if !self.holds(condition)? {
                    return Err(Stop::Excluded);
                }
                self.world.probe(&self.memory, Probe::Assumption(Site(&self.frames)));
            }
            Action::Input(local) => {
                self.effects += 1;
                let input = self.world.input(Site(&self.frames))?;
                *self.local(*local) = Value::number(Type::LONG, input as u64);
            }
            Action::Output(value) => {
                self.effects += 1;
                let value = self.known(value)? as i64;
                self.world.output(value, Site(&self.frames))?;
            }
            Action::Point(_) | Action::Remark(_) => {}
        }
        Ok(())
    }
}

/// Why control leaves a function.
enum Leave {
    Call,
    Return(Option<Value>),
}
