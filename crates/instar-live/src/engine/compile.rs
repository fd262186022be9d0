//! From statements to instructions.
//!
//! At a point no temporary is live, so a machine's whole state there is its variables. That is
//! what lets another version take over.

use std::collections::BTreeMap;

use instar_ir::{Point, PointKind};
use instar_w::syntax::{
    BinaryOp, Expr, ExprKind, Place, StatementId, StatementKind, Type, UnaryOp, VariableId,
};
use instar_w::{Program, descend};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Code, Instruction, Register, When};

/// Only variables that may be read too early pay for being watched. A first pass finds them.
pub(super) fn compile(program: &Program) -> Code {
    let code = Compiler::new(program, vec![false; program.variables().count()]).finish();
    if code.watched.contains(&true) { Compiler::new(program, code.watched).finish() } else { code }
}

/// The jumps that are to go to one place.
type Label = Vec<usize>;

struct Compiler<'p> {
    program: &'p Program,
    code: Code,
    statement: StatementId,
    constants: FxHashMap<i64, Register>,
    /// The temporaries, of which the present statement has taken the first `taken`.
    temporaries: Vec<Register>,
    taken: usize,
    /// The variables that are assigned on every path to here, and the order in which they were.
    assigned: FxHashSet<VariableId>,
    trail: Vec<VariableId>,
}

impl<'p> Compiler<'p> {
    fn new(program: &'p Program, watched: Vec<bool>) -> Self {
        let (registers, entries) = (vec![0; watched.len()], BTreeMap::new());
        let declared = program.variables().filter(|(_, variable)| variable.initial.is_some());
        let declarations = program.declarations();
        let ranges = declarations.variables.iter().map(|variable| declarations.range(variable.ty));
        Compiler {
            program,
            code: Code {
                instructions: Vec::new(),
                statements: Vec::new(),
                entries,
                registers,
                ranges: ranges.map(|(least, greatest)| least..=greatest).collect(),
                prompts: declarations.prompts.iter().map(|prompt| prompt.constant).collect(),
                watched,
            },
            statement: StatementId(0),
            constants: FxHashMap::default(),
            temporaries: Vec::new(),
            taken: 0,
            assigned: declared.map(|(id, _)| id).collect(),
            trail: Vec::new(),
        }
    }

    fn finish(mut self) -> Code {
        self.block(self.program.body());
        self.emit(Instruction::End);
        let Code { instructions, registers, .. } = &mut self.code;
        instructions.resize(instructions.len().next_power_of_two(), Instruction::End);
        registers.resize(registers.len().next_power_of_two(), 0);
        self.code
    }

    /// Compiles code that may not run, and gives the variables that it is the first to assign.
    fn block(&mut self, block: &[StatementId]) -> FxHashSet<VariableId> {
        let (outer, before) = (self.statement, self.trail.len());
        block.iter().for_each(|&id| descend(|| self.statement(id)));
        (self.statement, self.taken) = (outer, 0);
        self.trail.drain(before..).inspect(|id| _ = self.assigned.remove(id)).collect()
    }

    fn statement(&mut self, id: StatementId) {
        (self.statement, self.taken) = (id, 0);
        match &self.program[id].kind {
            StatementKind::Skip => {}
            StatementKind::Assign(place, value) => self.assign(place, value),
            StatementKind::Input(variable) => {
                self.point(PointKind::BeforeInput);
                self.emit(Instruction::Input(home(*variable)));
                self.define(*variable);
            }
            StatementKind::Output(value) => {
                let from = self.operand(value);
                self.emit(Instruction::Output { from, is_prompt: value.ty == Type::Prompt });
                self.point(PointKind::AfterOutput);
            }
            StatementKind::Assert(test) => {
                let test = self.operand(test);
                self.emit(Instruction::Assert(test));
            }
            StatementKind::If(test, then, otherwise) => self.conditional(test, then, otherwise),
            StatementKind::While(test, body) => self.repetition(test, body),
        }
    }

    fn assign(&mut self, place: &Place, value: &Expr) {
        let (to, narrows) = (home(place.base), self.program.narrows(place, value));
        if let Some(index) = &place.index {
            let (index, from) = (self.operand(index), self.operand(value));
            return self.emit(Instruction::Store { array: to, index, from, narrows });
        }
        match self.value(value, Some(to).filter(|_| !narrows)) {
            from if narrows => self.emit(Instruction::Narrow(to, from)),
            from if from != to => self.emit(Instruction::Move(to, from)),
            _ => {}
        }
        self.define(place.base);
    }

    fn conditional(&mut self, test: &Expr, then: &[StatementId], otherwise: &[StatementId]) {
        let mut after = self.jump_if(test, false);
        let assigned = self.block(then);
        if !otherwise.is_empty() {
            let over = self.jump(When::ALWAYS, 0, 0);
            self.land(std::mem::replace(&mut after, over));
            for &variable in self.block(otherwise).intersection(&assigned) {
                self.assigned.insert(variable);
                self.trail.push(variable);
            }
        }
        self.land(after);
    }

    /// The test stands after the body, so that a round takes one jump.
    fn repetition(&mut self, test: &Expr, body: &[StatementId]) {
        let enter = self.jump(When::ALWAYS, 0, 0);
        let round = self.here();
        self.block(body);
        self.land(enter);
        self.point(PointKind::LoopHead);
        let head = self.here();
        self.emit(Instruction::Repeat(When::NEVER, 0, 0, 0));
        let again = self.jump_if(test, true);
        self.aim(again, round);
        if let [_, Instruction::Jump(when, left, right, target)] = self.code.instructions[head..] {
            self.code.instructions.splice(head.., [Instruction::Repeat(when, left, right, target)]);
            self.code.statements.pop();
        }
        let last = &mut self.code.instructions[head - 1];
        *last = match *last {
            Instruction::AddInt(to, a, b) => Instruction::StepInt(to, a, b),
            Instruction::AddLong(to, a, b) => Instruction::StepLong(to, a, b),
            other => other,
        };
    }

    /// Jumps if the test gives `truth`, and else falls through.
    fn jump_if(&mut self, test: &Expr, truth: bool) -> Label {
        descend(|| match &test.kind {
            ExprKind::Unary(UnaryOp::Not, operand) => self.jump_if(operand, !truth),
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let decisive = *op == BinaryOp::Or;
                let (mut early, late) = (self.jump_if(left, decisive), self.jump_if(right, truth));
                if decisive != truth {
                    self.land(std::mem::take(&mut early));
                }
                early.extend(late);
                early
            }
            ExprKind::Binary(op, left, right) if let Some(when) = When::of(*op) => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.jump(when.giving(truth), left, right)
            }
            _ => {
                let (value, zero) = (self.operand(test), self.constant(0));
                self.jump(When::EQUAL.giving(!truth), value, zero)
            }
        })
    }

    fn operand(&mut self, expr: &Expr) -> Register {
        descend(|| self.value(expr, None))
    }

    /// The register that holds a value. What must be computed is written to `to` last of all.
    fn value(&mut self, expr: &Expr, to: Option<Register>) -> Register {
        let (op, left, right) = match &expr.kind {
            _ if let Some(value) = expr.literal() => return self.constant(value),
            ExprKind::Constant(value) => return self.constant(*value),
            ExprKind::Read(Place { base, index: None }) => return self.read(*base),
            ExprKind::Read(Place { base, index: Some(index) }) => {
                let (index, to) = (self.operand(index), self.or_temporary(to));
                self.emit(Instruction::Load { to, array: home(*base), index });
                return to;
            }
            ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) => return self.truth(expr, to),
            ExprKind::Unary(UnaryOp::Negate, a) => {
                (BinaryOp::Sub, self.constant(0), self.operand(a))
            }
            ExprKind::Unary(UnaryOp::Not, a) => (BinaryOp::Eq, self.constant(0), self.operand(a)),
            ExprKind::Unary(UnaryOp::Complement, a) => {
                (BinaryOp::BitXor, self.constant(-1), self.operand(a))
            }
            ExprKind::Binary(BinaryOp::Add, a, b) if let Some([x, y]) = factors(a, expr.ty) => {
                let operands = [x, y, b].map(|operand| self.operand(operand));
                return self.multiply_and_add(expr.ty, to, operands);
            }
            ExprKind::Binary(BinaryOp::Add, a, b) if let Some([x, y]) = factors(b, expr.ty) => {
                let [a, x, y] = [a, x, y].map(|operand| self.operand(operand));
                return self.multiply_and_add(expr.ty, to, [x, y, a]);
            }
            ExprKind::Binary(op, a, b) => (*op, self.operand(a), self.operand(b)),
        };
        let to = self.or_temporary(to);
        self.emit(operation(op, expr.ty, to, left, right));
        to
    }

    fn multiply_and_add(
        &mut self,
        ty: Type,
        to: Option<Register>,
        [a, b, c]: [Register; 3],
    ) -> Register {
        let to = self.or_temporary(to);
        let fused = if ty == Type::Int { Instruction::MulAddInt } else { Instruction::MulAddLong };
        self.emit(fused(to, a, b, c));
        to
    }

    fn truth(&mut self, test: &Expr, to: Option<Register>) -> Register {
        let (fails, to) = (self.jump_if(test, false), self.or_temporary(to));
        let [zero, one] = [0, 1].map(|value| self.constant(value));
        self.emit(Instruction::Move(to, one));
        let after = self.jump(When::ALWAYS, 0, 0);
        self.land(fails);
        self.emit(Instruction::Move(to, zero));
        self.land(after);
        to
    }

    fn read(&mut self, variable: VariableId) -> Register {
        if !self.assigned.contains(&variable) {
            self.code.watched[variable.0] = true;
            self.emit(Instruction::Observe(home(variable)));
        }
        home(variable)
    }

    fn define(&mut self, variable: VariableId) {
        if self.assigned.insert(variable) {
            self.trail.push(variable);
            if self.code.watched[variable.0] {
                self.emit(Instruction::Define(home(variable)));
            }
        }
    }

    fn constant(&mut self, value: i64) -> Register {
        *self.constants.entry(value).or_insert_with(|| allocate(&mut self.code.registers, value))
    }

    fn or_temporary(&mut self, register: Option<Register>) -> Register {
        register.unwrap_or_else(|| {
            if self.taken == self.temporaries.len() {
                self.temporaries.push(allocate(&mut self.code.registers, 0));
            }
            self.taken += 1;
            self.temporaries[self.taken - 1]
        })
    }

    fn point(&mut self, kind: PointKind) {
        self.code.entries.insert(Point { statement: self.statement.0, kind }, self.here());
    }

    fn jump(&mut self, when: When, left: Register, right: Register) -> Label {
        self.emit(Instruction::Jump(when, left, right, 0));
        vec![self.here() - 1]
    }

    fn land(&mut self, label: Label) {
        self.aim(label, self.here());
    }

    fn aim(&mut self, label: Label, place: usize) {
        for jump in label {
            if let Instruction::Jump(.., target) = &mut self.code.instructions[jump] {
                *target = place as u32;
            }
        }
    }

    fn here(&self) -> usize {
        self.code.instructions.len()
    }

    fn emit(&mut self, instruction: Instruction) {
        self.code.instructions.push(instruction);
        self.code.statements.push(self.statement);
    }
}

/// The operands of a product of this type.
fn factors(expr: &Expr, ty: Type) -> Option<[&Expr; 2]> {
    match &expr.kind {
        ExprKind::Binary(BinaryOp::Mul, a, b) if expr.ty == ty => Some([a, b]),
        _ => None,
    }
}

fn home(variable: VariableId) -> Register {
    variable.0 as Register
}

fn allocate(registers: &mut Vec<i64>, value: i64) -> Register {
    registers.push(value);
    registers.len() as Register - 1
}

/// The instruction for an operator that evaluates both operands.
fn operation(op: BinaryOp, ty: Type, to: Register, left: Register, right: Register) -> Instruction {
    use Instruction::*;
    let operation = match (op, ty) {
        _ if let Some(when) = When::of(op) => return Compare(when, to, left, right),
        (BinaryOp::Add, Type::Int) => AddInt,
        (BinaryOp::Sub, Type::Int) => SubInt,
        (BinaryOp::Mul, Type::Int) => MulInt,
        (BinaryOp::Div, Type::Int) => DivInt,
        (BinaryOp::Rem, Type::Int) => RemInt,
        (BinaryOp::Add, _) => AddLong,
        (BinaryOp::Sub, _) => SubLong,
        (BinaryOp::Mul, _) => MulLong,
        (BinaryOp::Div, _) => DivLong,
        (BinaryOp::Rem, _) => RemLong,
        (BinaryOp::BitAnd, _) => And,
        (BinaryOp::BitOr, _) => Or,
        _ => Xor,
    };
    operation(to, left, right)
}
