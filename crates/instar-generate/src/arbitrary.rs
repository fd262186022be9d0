//! Edits that promise nothing about behaviour.

use crate::grow::{ARITHMETIC, COMPARISONS};
use crate::tree::{Expr, Program, Type};
use crate::{Edit, Generator};

const EDITS: [Edit; 8] = [nudge, nudge, replace, delete, insert, swap, change_start, shrink_type];

impl Generator {
    /// This program with one slip in it, which may or may not show.
    pub fn mutate(&mut self, program: &Program) -> Program {
        self.edit(program, &EDITS, 1)
    }

    /// These bytes with a few of them changed, dropped or repeated elsewhere, for fuzzing a reader.
    pub fn garble(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut garbled = bytes.to_vec();
        for _ in 0..=self.below(3) {
            let (at, from) = (self.below(garbled.len() + 1), self.below(bytes.len()));
            let end = garbled.len().min(at + self.below(4));
            let replacement = match self.below(4) {
                0 => Vec::new(),
                1 => vec![self.rng.u8(..)],
                _ => bytes[from..].iter().copied().take(1 + self.below(12)).collect(),
            };
            garbled.splice(at..end, replacement);
        }
        garbled
    }
}

fn nudge(generator: &mut Generator, program: &mut Program) -> bool {
    generator.some_expression(program, |generator, before, expr| {
        match expr {
            Expr::Number(value) => *value = value.wrapping_add(generator.pick(&[1, -1])),
            Expr::Label(_) => *expr = generator.constant(before, before.type_of(expr)),
            Expr::Operation(operator, operands) if before.is_integer(&operands[0]) => {
                *operator = match operands.len() {
                    1 => generator.pick(&["-", "~", "!"]),
                    _ if COMPARISONS.contains(operator) => generator.pick(&COMPARISONS),
                    _ => generator.pick(&ARITHMETIC),
                }
            }
            _ => return false,
        }
        true
    })
}

fn replace(generator: &mut Generator, program: &mut Program) -> bool {
    generator.some_expression(program, |generator, before, expr| {
        let replaces = before.is_integer(expr);
        if replaces {
            *expr = generator.integer(before, 1);
        }
        replaces
    })
}

fn delete(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, _, block, index| {
        let others = block.len() > 1;
        if others {
            block.remove(index);
        }
        others
    })
}

fn insert(generator: &mut Generator, program: &mut Program) -> bool {
    let statement = generator.statement(program, 1);
    let (block, index) = program.site(generator.below(program.size()));
    block.insert(index, statement);
    true
}

fn swap(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, _, block, index| {
        block.swap(index, index.saturating_sub(1));
        index > 0
    })
}

fn change_start(generator: &mut Generator, program: &mut Program) -> bool {
    let chosen = generator.below(program.variables.len());
    let initial = generator.constant(program, program.variables[chosen].ty);
    program.variables[chosen].initial = Some(initial);
    true
}

fn shrink_type(generator: &mut Generator, program: &mut Program) -> bool {
    let chosen = generator.below(program.variables.len());
    let variable = &mut program.variables[chosen];
    match (&mut variable.length, variable.ty, &variable.initial) {
        (Some(length @ 2..), ..) => *length -= 1,
        (_, Type::Long, Some(Expr::Number(-9..=9))) => variable.ty = Type::Int,
        _ => return false,
    }
    true
}
