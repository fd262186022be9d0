//! From W to the IR.
//!
//! A scalar is a named local and an array is a named slot of 8-byte cells, both in the order of
//! their declarations. A label, even a prompt, is held as its position, so that two prompts with
//! one constant stay apart. Every crash of the semantics is a check before the operation, and a
//! [`Point`] stands before each input, after each output and at the head of each loop.

mod expression;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use instar_ir::{
    self as ir, Action, BinaryOp, Binding, Block, BlockId, Condition, Exit, Fault, Function,
    Language, Local, LocalId, Location, Module, NamedKind, Origin, Phrase, Point, PointKind,
    Returns, Sentence, Slot, SlotId, Terminator, Visible, Words,
};

use crate::descend;
use crate::syntax::{
    Enumeration, Expr, Place, Program, StatementId, StatementKind, Type, Variable, VariableId,
};

/// The bytes of an array's element, whatever its type.
const CELL: u64 = 8;

impl Program {
    /// The program as a module whose one function is [`Module::MAIN`].
    pub fn lower(&self) -> Module {
        let main = Lowering::new(self).finish();
        let mut constants = BTreeMap::new();
        for prompt in &self.declarations.prompts {
            constants.insert((NamedKind::Prompt, prompt.name.clone()), prompt.constant as u64);
        }
        for enumeration in &self.declarations.enumerations {
            let labels = enumeration.labels.iter().map(|label| (NamedKind::Label, label.clone()));
            constants.extend(labels.zip(1..));
        }
        let functions = [(main.name.clone(), Arc::new(main))].into();
        Module { language: Language::W, functions, globals: BTreeMap::new(), constants }
    }
}

impl From<Type> for ir::Type {
    fn from(ty: Type) -> ir::Type {
        if ty == Type::Long { ir::Type::LONG } else { ir::Type::INT }
    }
}

struct Lowering<'a> {
    program: &'a Program,
    main: Function,
    /// For each variable, the number of its local or of its slot.
    homes: Vec<usize>,
    /// The block that is being filled.
    block: BlockId,
    at: Location,
    /// The words of the statement or exit that comes next.
    words: Words,
    visible: Visible,
    /// The lines of the sentences so far.
    lines: Vec<u32>,
}

impl<'a> Lowering<'a> {
    fn new(program: &'a Program) -> Self {
        let at = Location { file: program.source.name().into(), line: 1 };
        let main = Function {
            name: Module::MAIN.into(),
            parameters: 0,
            variadic: false,
            returns: Returns::Nothing,
            locals: Vec::new(),
            slots: Vec::new(),
            blocks: Vec::new(),
            fine_print: Default::default(),
            exported: Origin(true),
            puns: Origin::default(),
            at: Origin(at.clone()),
        };
        let (homes, words, visible, lines) = Default::default();
        Lowering { program, main, homes, block: BlockId(0), at, words, visible, lines }
    }

    fn finish(mut self) -> Function {
        self.block = self.new_block();
        for variable in &self.program.declarations.variables {
            self.declare(variable);
        }
        self.sequence(&self.program.body);
        self.leave(Exit::Return(None));
        self.main
    }

    fn declare(&mut self, variable: &Variable) {
        self.at = self.program.source.location(variable.span);
        self.begin_sentence(false);
        let initial = variable.initial.map(|value| self.constant(variable.ty, value));
        if let Some(length) = variable.length {
            let to = ir::Expr::Slot(SlotId(self.main.slots.len()));
            let size = ir::Expr::Const(ir::Type::SIZE, u64::from(length) * CELL);
            self.homes.push(self.main.slots.len());
            self.visible = self.visible.with(variable.name.clone(), to.clone());
            self.main.slots.push(Slot { name: variable.name.clone(), size: size.clone() });
            let byte = match variable.initial {
                Some(value @ (0 | -1)) => Some(ir::Expr::int(ir::Type::BYTE, value.into())),
                _ => initial.map(|cell| cell.cast(ir::Type::LONG)),
            };
            if let Some(byte) = byte {
                self.emit(Action::Fill { to, byte, size });
            }
            return;
        }
        let local = self.local(&variable.name, variable.ty.into());
        self.homes.push(local.0);
        let home = ir::Expr::Local(variable.ty.into(), local);
        self.visible = self.visible.with(variable.name.clone(), home);
        let declarations = &self.program.declarations;
        let labels = (1..).map_while(|position| declarations.label(variable.ty, position).cloned());
        self.main.locals[local.0].labels = Origin(Some(labels.collect()));
        match initial {
            Some(value) => self.emit(Action::Assign(local, value)),
            None if variable.ty.is_integer() => {}
            None => {
                let value = ir::Expr::Local(ir::Type::INT, local);
                let (least, greatest) = self.program.declarations.range(variable.ty);
                let text = format_args!("{} holds a label", variable.name);
                self.emit(Action::Assume(condition(between(value, least, greatest), text)));
            }
        }
    }

    fn sequence(&mut self, sequence: &[StatementId]) {
        sequence.iter().for_each(|&statement| descend(|| self.statement(statement)));
    }

    fn statement(&mut self, id: StatementId) {
        let program = self.program;
        let point = |kind| Action::Point(Point { statement: id.0, kind });
        self.at = program.location(id);
        self.begin_sentence(true);
        match &program[id].kind {
            StatementKind::Skip => {}
            StatementKind::Assign(place, value) => self.assign(place, value),
            StatementKind::Input(variable) => {
                self.emit(point(PointKind::BeforeInput));
                self.input(*variable);
            }
            StatementKind::Output(value) => {
                let written = self.written(value);
                // A prompt is written as its constant, but compared as its label.
                let phrase =
                    Phrase { is_repeatable: value.ty != Type::Prompt, ..self.phrase(value) };
                self.emit_worded(Action::Output(written), [phrase]);
                self.emit(point(PointKind::AfterOutput));
            }
            StatementKind::Assert(test) => {
                let holds = condition(self.value(test), program.show_expr(test));
                self.emit_worded(
                    Action::Check(holds, Fault::Assertion),
                    [self.phrase(test).negated()],
                );
            }
            StatementKind::If(test, then, otherwise) => {
                let [if_true, if_false, join] = [(); 3].map(|()| self.new_block());
                self.branch(test, if_true, if_false);
                self.arm(if_true, then, join);
                self.arm(if_false, otherwise, join);
                self.block = join;
            }
            StatementKind::While(test, body) => {
                let [head, round, after] = [(); 3].map(|()| self.new_block());
                self.leave(Exit::Jump(head));
                self.block = head;
                self.begin_sentence(false);
                self.emit(point(PointKind::LoopHead));
                self.branch(test, round, after);
                self.arm(round, body, head);
                self.block = after;
            }
        }
    }

    fn arm(&mut self, start: BlockId, sequence: &[StatementId], next: BlockId) {
        self.block = start;
        self.sequence(sequence);
        self.leave(Exit::Jump(next));
    }

    fn assign(&mut self, place: &Place, source: &Expr) {
        let (program, variable) = (self.program, &self.program[place.base]);
        let index = place.index.as_deref().map(|index| (index, self.value(index)));
        let value = self.value(source);
        let address = index.map(|(index, value)| self.address(place.base, index, value));
        if program.narrows(place, source) {
            self.check_fit(place.base, value.clone(), program.show_expr(source));
        }
        let action = match address {
            Some(address) => Action::Store { address, value: value.cast(ir::Type::LONG) },
            None => Action::Assign(self.scalar(place.base), value.cast(variable.ty.into())),
        };
        let target = program.show_place(place).to_string();
        let target = Phrase::plain(target, Binding::Tight, Some(variable.ty.into()));
        self.emit_worded(action, [target, self.phrase(source)]);
    }

    fn input(&mut self, id: VariableId) {
        let (read, variable) = (self.local("", ir::Type::LONG), &self.program[id]);
        let value = ir::Expr::Local(ir::Type::LONG, read);
        self.emit(Action::Input(read));
        if variable.ty != Type::Long {
            self.check_fit(id, value.clone(), format_args!("the input for {}", variable.name));
        }
        self.emit(Action::Assign(self.scalar(id), value.cast(variable.ty.into())));
    }

    /// Checks that a `LONG`, described as `what`, is a value of the variable's type.
    fn check_fit(&mut self, id: VariableId, value: ir::Expr, what: impl Display) {
        let (declarations, variable) = (&self.program.declarations, &self.program[id]);
        let (least, greatest) = declarations.range(variable.ty);
        let fits = between(value, least, greatest);
        self.emit(match variable.ty {
            Type::Enum(enumeration) => {
                let Enumeration { name, labels } = declarations.enumerations[enumeration.0].clone();
                let fits = condition(fits, format_args!("{what} is a label of {name}"));
                Action::Check(fits, Fault::Label { enumeration: name, labels })
            }
            _ => {
                let fits = condition(fits, format_args!("{what} fits an Int"));
                Action::Check(fits, Fault::Range(variable.name.clone()))
            }
        });
    }

    fn scalar(&self, variable: VariableId) -> LocalId {
        LocalId(self.homes[variable.0])
    }

    fn local(&mut self, name: &str, ty: ir::Type) -> LocalId {
        self.main.locals.push(Local::new(name.into(), ty));
        LocalId(self.main.locals.len() - 1)
    }

    fn new_block(&mut self) -> BlockId {
        let terminator = Terminator::new(Exit::Unreachable, Origin(self.at.clone()));
        self.main.blocks.push(Block { statements: Vec::new(), terminator });
        BlockId(self.main.blocks.len() - 1)
    }

    /// Begins a statement, or else a declaration or the test of a loop.
    fn begin_sentence(&mut self, is_statement: bool) {
        let leads = is_statement && self.lines.last() != Some(&self.at.line);
        let (number, visible) = (self.lines.len() as u32, self.visible.clone());
        self.lines.push(self.at.line);
        self.words.starts =
            Some(Arc::new(Sentence { number, at: self.at.clone(), leads, visible }));
    }

    fn emit_worded<const N: usize>(&mut self, action: Action, phrases: [Phrase; N]) {
        self.words.phrases = phrases.into();
        self.emit(action);
    }

    fn emit(&mut self, action: Action) {
        let words = Origin(std::mem::take(&mut self.words));
        let statement = ir::Statement { action, at: Origin(self.at.clone()), words };
        self.main.blocks[self.block.0].statements.push(statement);
    }

    fn leave(&mut self, exit: Exit) {
        let words = Origin(std::mem::take(&mut self.words));
        self.main.blocks[self.block.0].terminator =
            Terminator { exit, at: Origin(self.at.clone()), words };
    }
}

fn condition(value: ir::Expr, text: impl Display) -> Condition {
    Condition { value, text: Origin(text.to_string().into()) }
}

/// `least <= value && value <= greatest`
fn between(value: ir::Expr, least: i64, greatest: i64) -> ir::Expr {
    let [least, greatest] = [least, greatest].map(|bound| ir::Expr::int(value.ty(), bound.into()));
    let above = least.binary(BinaryOp::Le, value.clone());
    above.binary(BinaryOp::And, value.binary(BinaryOp::Le, greatest))
}
