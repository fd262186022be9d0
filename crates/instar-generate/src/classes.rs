//! Edits of the update classes: each changes behaviour only where its class's assumption fails.

use crate::tree::{Expr, Program, Statement, Type};
use crate::{Edit, Generator};

const EDITS: [Edit; 7] = [config, enumeration, widening, exit_on_error, message, init, crash_fix];

impl Generator {
    /// This program with one or two classified changes.
    pub fn upgrade(&mut self, program: &Program) -> Program {
        let count = self.pick(&[1, 1, 2]);
        self.edit(program, &EDITS, count)
    }
}

fn config(generator: &mut Generator, program: &mut Program) -> bool {
    let (setting, feature) = (generator.fresh("option"), generator.statement(program, 0));
    program.declare(&setting, Type::Int, None);
    let (block, index) = program.site(generator.below(program.size()));
    let usual = block.drain(index..index + generator.below(2)).collect();
    block.insert(index, Statement::If(Expr::scalar(&setting), [vec![feature], usual]));
    true
}

/// Adds a command. Half of them show a new counter, which only the history of a run determines.
fn enumeration(generator: &mut Generator, program: &mut Program) -> bool {
    let (label, counter) = (generator.fresh("Extra"), generator.fresh("served"));
    let (counts, other) = (generator.chance(50), generator.statement(program, 0));
    let added = generator.somewhere(program, |_, before, block, index| {
        let Statement::Input(name) = &block[index] else { return false };
        if before.variable(name).ty != Type::Command {
            return false;
        }
        let asked = Expr::scalar(name).with("==", Expr::Label(label.clone()));
        let served = Expr::scalar(&counter);
        let answer = if counts { Statement::Output(served.clone()) } else { other.clone() };
        block.insert(index + 1, Statement::If(asked, [vec![answer], Vec::new()]));
        if counts {
            block.insert(
                index + 1,
                Statement::Assign(served.clone(), served.with("+", Expr::Number(1))),
            );
        }
        true
    });
    if added {
        program.labels.push(label);
        program.declare(&counter, Type::Long, Some(Expr::Number(0)));
    }
    added
}

fn widening(generator: &mut Generator, program: &mut Program) -> bool {
    let chosen = generator.below(program.variables.len());
    let variable = &mut program.variables[chosen];
    match (&mut variable.length, variable.ty) {
        (Some(length), _) if generator.chance(70) => *length *= 2,
        (_, Type::Int) => variable.ty = Type::Long,
        _ => return false,
    }
    true
}

fn exit_on_error(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |generator, before, block, index| {
        let Statement::Input(name) = &block[index] else { return false };
        let (read, bad) = (Expr::scalar(name), Expr::Number(generator.pick(&[0, 3, 5])));
        if !before.is_integer(&read) {
            return false;
        }
        let check = match generator.chance(50) {
            true => Statement::Assert(read.with("!=", bad)),
            false => {
                Statement::If(Expr::Number(1).with("/", read.with("-", bad)), Default::default())
            }
        };
        block.insert(index + 1, check);
        true
    })
}

fn message(generator: &mut Generator, program: &mut Program) -> bool {
    let chosen = generator.below(program.prompts.len());
    program.prompts[chosen].1 += 1;
    true
}

fn init(generator: &mut Generator, program: &mut Program) -> bool {
    let chosen = generator.below(program.variables.len());
    let value = generator.constant(program, program.variables[chosen].ty);
    let variable = &mut program.variables[chosen];
    match (&variable.initial, variable.length) {
        (Some(_), _) => return false,
        (None, None) if generator.chance(50) => {
            program.body.insert(0, Statement::Assign(Expr::scalar(&variable.name), value));
        }
        (None, _) => variable.initial = Some(value),
    }
    true
}

/// Guards a statement against a divisor of zero.
fn crash_fix(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, _, block, index| {
        let (Statement::Output(value) | Statement::Assign(_, value)) = &block[index] else {
            return false;
        };
        let Expr::Operation("/" | "%", operands) = value else { return false };
        let zero = operands[1].clone().with("==", Expr::Number(0));
        let branches = [vec![Statement::Output(Expr::Number(-1))], vec![block[index].clone()]];
        block[index] = Statement::If(zero, branches);
        true
    })
}
