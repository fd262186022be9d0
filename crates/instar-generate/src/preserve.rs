//! Edits that keep a program's behaviour in every execution.

use crate::tree::{Expr, Program, Statement, Type};
use crate::{Edit, Generator};

/// Edits that only move, repeat or add statements: the kind that the paper's rules are made for.
const REARRANGEMENTS: [Edit; 6] = [reorder, reorder, duplicate, count_visits, sink, split_loop];

const REWRITES: [Edit; 6] = [rename, name_value, invert, restate, hoist, shift_counter];

impl Generator {
    /// A program that behaves as this one does.
    pub fn refactor(&mut self, program: &Program) -> Program {
        let count = 1 + self.below(3);
        self.edit(program, &[REARRANGEMENTS, REWRITES].concat(), count)
    }

    /// A program that behaves as this one does, and keeps its names and expressions.
    pub fn rearrange(&mut self, program: &Program) -> Program {
        self.edit(program, &REARRANGEMENTS, 1)
    }
}

fn reorder(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |generator, before, block, last| {
        let first = generator.below(last + 1);
        let passed = before.effects(&block[first..last]);
        let moves = first < last && passed.commute(&before.effects(&block[last..=last]));
        if moves {
            block[first..=last].rotate_right(1);
        }
        moves
    })
}

fn duplicate(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, before, block, index| {
        let effects = before.effects(&block[index..=index]);
        let repeats = matches!(block[index], Statement::Assign(..))
            && effects.reads.is_disjoint(&effects.writes);
        if repeats {
            block.insert(index, block[index].clone());
        }
        repeats
    })
}

fn count_visits(generator: &mut Generator, program: &mut Program) -> bool {
    let name = generator.fresh("visits");
    program.declare(&name, Type::Long, Some(Expr::Number(0)));
    let count =
        Statement::Assign(Expr::scalar(&name), Expr::scalar(&name).with("+", Expr::Number(1)));
    let (block, index) = program.site(generator.below(program.size()));
    block.insert(index, count);
    true
}

/// Moves a statement next to an `if` into both of its branches.
fn sink(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, before, block, index| {
        let (moved, at_end) = match &block[index..] {
            [Statement::If(..), _, ..] => (index + 1, true),
            [first, Statement::If(test, _), ..] => {
                let test = before.effects(&[Statement::If(test.clone(), Default::default())]);
                if !test.commute(&before.effects(std::slice::from_ref(first))) {
                    return false;
                }
                (index, false)
            }
            _ => return false,
        };
        let moved = block.remove(moved);
        for branch in block[index].blocks() {
            branch.insert(if at_end { branch.len() } else { 0 }, moved.clone());
        }
        true
    })
}

fn split_loop(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |generator, before, block, index| {
        let mut second = block[index].clone();
        let Statement::Count { bound, body, .. } = &mut block[index] else { return false };
        let cut = generator.below(body.len() + 1);
        let splits = (1..body.len()).contains(&cut)
            && before.effects(&body[..cut]).commute(&before.effects(&body[cut..]))
            && before.effects(body).writes.is_disjoint(&bound.reads());
        if splits {
            second.blocks()[0] = body.split_off(cut);
            block.insert(index + 1, second);
        }
        splits
    })
}

/// A missing value goes by its name, so only a variable that has an initial value is renamed.
fn rename(generator: &mut Generator, program: &mut Program) -> bool {
    let (chosen, new) = (generator.below(program.variables.len()), generator.fresh("renamed"));
    if program.variables[chosen].initial.is_none() {
        return false;
    }
    let old = std::mem::replace(&mut program.variables[chosen].name, new.clone());
    for statement in &mut program.body {
        statement.rewrite(&mut |expr| match expr {
            Expr::Read(name, _) if *name == old => name.clone_from(&new),
            _ => {}
        });
        statement.walk(&mut |inner| match inner {
            Statement::Input(name) | Statement::Count { counter: name, .. } if *name == old => {
                name.clone_from(&new);
            }
            _ => {}
        });
    }
    true
}

/// Computes a statement's value into a new variable first.
fn name_value(generator: &mut Generator, program: &mut Program) -> bool {
    let (name, mut ty) = (generator.fresh("value"), None);
    generator.somewhere(program, |_, before, block, index| {
        let loops = matches!(block[index], Statement::While(..) | Statement::Count { .. });
        let Some(expr) = block[index].expression().filter(|_| !loops) else { return false };
        ty = Some(before.type_of(expr));
        let value = std::mem::replace(expr, Expr::scalar(&name));
        block.insert(index, Statement::Assign(Expr::scalar(&name), value));
        true
    });
    ty.inspect(|&ty| program.declare(&name, ty, None)).is_some()
}

/// Computes a value that a loop does not change before the loop.
fn hoist(generator: &mut Generator, program: &mut Program) -> bool {
    let (name, mut ty) = (generator.fresh("hoisted"), None);
    generator.somewhere(program, |_, before, block, index| {
        if !matches!(block[index], Statement::While(..) | Statement::Count { .. }) {
            return false;
        }
        let (writes, mut value) = (before.effects(&block[index..=index]).writes, None);
        block[index].rewrite(&mut |expr| {
            let invariant = !expr.may_crash() && expr.reads().is_disjoint(&writes);
            if value.is_none() && invariant && matches!(expr, Expr::Operation(..)) {
                value = Some(std::mem::replace(expr, Expr::scalar(&name)));
            }
        });
        let Some(value) = value else { return false };
        ty = Some(before.type_of(&value));
        block.insert(index, Statement::Assign(Expr::scalar(&name), value));
        true
    });
    ty.inspect(|&ty| program.declare(&name, ty, None)).is_some()
}

fn invert(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, _, block, index| {
        let Statement::If(test, branches) = &mut block[index] else { return false };
        *test = Expr::Operation("!", vec![test.clone()]);
        branches.reverse();
        true
    })
}

/// Says one operation in another way.
fn restate(generator: &mut Generator, program: &mut Program) -> bool {
    generator.some_expression(program, |_, _, expr| {
        let Expr::Operation(operator, operands) = expr else { return false };
        let [a, b] = &operands[..] else { return false };
        let (a, b) = (a.clone(), b.clone());
        let not = |expr| Expr::Operation("!", vec![expr]);
        *expr = match *operator {
            "+" | "*" | "&" | "|" | "^" | "==" => b.with(operator, a),
            "<" => b.with(">", a),
            ">" => not(a.with("<=", b)),
            "!=" => not(a.with("==", b)),
            "-" => Expr::Operation("-", vec![b.with("-", a)]),
            "&&" => not(not(a).with("||", not(b))),
            _ => return false,
        };
        true
    })
}

/// Lets a loop count from one higher. No code outside a loop reads its counter.
fn shift_counter(generator: &mut Generator, program: &mut Program) -> bool {
    generator.somewhere(program, |_, _, block, index| {
        let Statement::Count { counter, start, bound, body } = &mut block[index] else {
            return false;
        };
        *start += 1;
        *bound = bound.clone().with("+", Expr::Number(1));
        let counter = Expr::scalar(counter);
        for statement in body {
            statement.rewrite(&mut |expr| {
                if *expr == counter {
                    *expr = counter.clone().with("-", Expr::Number(1));
                }
            });
        }
        true
    })
}
