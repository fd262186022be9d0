//! Proves that a run can never leave a loop whose state takes too long to repeat, such as
//! `i != 7` with an even `i`, or `i >= 0` with an unsigned one.
//!
//! From the present state, every path is followed with only the low bits of each local that stay
//! the same. If no path returns, calls, does I/O or may fail, the run is trapped.

use std::collections::BTreeMap;

use super::{Kind, Value};
use crate::{Action, BinaryOp, Block, BlockId, Exit, Expr, Function, Language, Named};

/// How many blocks may be visited.
const VISITS: usize = 500;

/// A number of which only the lowest `known` bits are known; 64 if all are. The others are zero.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Residue {
    bits: u64,
    known: u32,
}

impl Residue {
    const ANY: Residue = Residue { bits: 0, known: 0 };

    fn new(bits: u64, known: u32) -> Residue {
        Residue { bits: bits & u64::MAX.checked_shr(64 - known).unwrap_or(0), known }
    }

    fn exact(self) -> Option<u64> {
        (self.known == 64).then_some(self.bits)
    }

    /// What both have in common.
    fn join(self, other: Residue) -> Residue {
        let alike = (self.bits ^ other.bits).trailing_zeros();
        Residue::new(self.bits, alike.min(self.known).min(other.known))
    }
}

struct Explorer {
    language: Language,
    locals: Vec<Residue>,
}

/// Whether a call that stands at the start of `block` with these locals runs on forever in silence.
pub(super) fn is_trapped(
    language: Language,
    function: &Function,
    block: BlockId,
    locals: &[Value],
) -> bool {
    let residue =
        |value: &Value| Residue::new(value.bits, if value.kind == Kind::Number { 64 } else { 0 });
    let mut entries = BTreeMap::from([(block, locals.iter().map(residue).collect::<Vec<_>>())]);
    let mut pending = vec![block];
    for _ in 0..VISITS {
        let Some(block) = pending.pop() else { return true };
        let mut explorer = Explorer { language, locals: entries[&block].clone() };
        let Some(targets) = explorer.pass(&function.blocks[block.0]) else { return false };
        for target in targets {
            let joined = match entries.get(&target) {
                Some(known) => {
                    known.iter().zip(&explorer.locals).map(|(a, b)| a.join(*b)).collect()
                }
                None => explorer.locals.clone(),
            };
            if entries.get(&target) != Some(&joined) {
                entries.insert(target, joined);
                pending.push(target);
            }
        }
    }
    false
}

impl Explorer {
    /// The blocks that may follow, unless something else may happen.
    fn pass(&mut self, block: &Block) -> Option<Vec<BlockId>> {
        for statement in &block.statements {
            match &statement.action {
                Action::Assign(local, value) => self.locals[local.0] = self.evaluate(value),
                Action::Forget(local) => self.locals[local.0] = Residue::ANY,
                Action::Check(condition, _) | Action::Assume(condition) => {
                    (self.evaluate(&condition.value).bits != 0).then_some(())?;
                }
                Action::Store { .. } | Action::Point(_) => {}
                _ => return None,
            }
        }
        match &block.terminator.exit {
            Exit::Return(_) | Exit::Unreachable => None,
            Exit::Branch(condition, then, otherwise) => {
                Some(match self.evaluate(&condition.value) {
                    Residue { bits: 1.., .. } => vec![*then],
                    Residue { known: 64, .. } => vec![*otherwise],
                    _ => vec![*then, *otherwise],
                })
            }
            exit => Some(exit.successors()),
        }
    }

    fn evaluate(&self, expr: &Expr) -> Residue {
        match expr {
            Expr::Const(_, bits) | Expr::Named(_, Named { value: bits, .. }) => {
                Residue::new(*bits, 64)
            }
            Expr::Local(_, local) => self.locals[local.0],
            Expr::Cast(ty, operand) if !ty.is_float() && !operand.ty().is_float() => {
                match self.evaluate(operand) {
                    Residue { bits, known: 64 } => {
                        Residue::new(operand.ty().convert(bits, *ty), 64)
                    }
                    Residue { bits, known } => {
                        Residue::new(bits, known.min(u32::from(ty.bits()) - 1))
                    }
                }
            }
            Expr::Binary(op, a, b) if !a.ty().is_float() => self.binary(*op, a, b),
            _ => Residue::ANY,
        }
    }

    fn binary(&self, op: BinaryOp, left: &Expr, right: &Expr) -> Residue {
        use BinaryOp::*;
        let (ty, a, b) = (left.ty(), self.evaluate(left), self.evaluate(right));
        if let (Some(a), Some(b)) = (a.exact(), b.exact()) {
            return Residue::new(op.apply(ty, a, b), 64);
        }
        // Such a loop lets a counter wrap, and a C compiler need not do that for a signed one.
        let may_wrap =
            matches!(op, Add | Sub | Mul) || op.is_comparison() && !matches!(left, Expr::Cast(..));
        if self.language == Language::C && ty.is_signed() && may_wrap {
            return Residue::ANY;
        }
        let known = a.known.min(b.known);
        match op {
            Add | Sub | Mul | And | Or | Xor => Residue::new(op.apply(ty, a.bits, b.bits), known),
            Eq | Ne if a.join(b).known < known => Residue::new((op == Ne).into(), 64),
            Lt | Le | Gt | Ge => {
                let ([a_least, a_greatest], [b_least, b_greatest]) =
                    (bounds(left, a), bounds(right, b));
                let holds = |a: i128, b: i128| op.apply(ty, ty.wrap(a as u64), ty.wrap(b as u64));
                let extreme = holds(a_least, b_greatest);
                Residue::new(extreme, if extreme == holds(a_greatest, b_least) { 64 } else { 0 })
            }
            _ => Residue::ANY,
        }
    }
}

/// The least and the greatest value of an integer.
fn bounds(expr: &Expr, value: Residue) -> [i128; 2] {
    let ty = expr.ty();
    let (least, greatest) = ty.range();
    match (value.exact(), expr) {
        (Some(bits), _) => [ty.number(bits); 2],
        (_, Expr::Cast(_, inner)) if !inner.ty().is_float() => {
            let inner = inner.ty().range();
            let is_kept = least <= inner.0 && inner.1 <= greatest;
            if is_kept { inner.into() } else { [least, greatest] }
        }
        _ => [least, greatest],
    }
}
