//! What it looks like when a function returns a failure: a negative or null result, a code that
//! calls itself an error, or a status that it passes on.

use std::collections::BTreeMap;

use instar_ir::bare;
use instar_ir::{Action, BlockId, Exit, Expr, Function, LocalId, Named, Statement, Type, UnaryOp};
use instar_prove::Site;

use crate::roles::Version;

/// How many blocks may lie between a check and the way out.
pub(super) const LONGEST_PATH: u32 = 64;

/// The values of a local that a test against 0 or -1 singles out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signs {
    Negative,
    Zero,
    Nonzero,
    Others,
}

impl Signs {
    /// For a test of one local, that local and the values with which the test has this truth.
    pub(super) fn of(test: &Expr, truth: bool) -> Option<(LocalId, Type, Signs)> {
        let subject = match test {
            Expr::Binary(op, subject, limit) if op.is_comparison() => {
                let limit = limit.constant().map(|bits| limit.ty().number(bits));
                matches!(limit, Some(-1 | 0)).then_some(&**subject)?
            }
            _ => test,
        };
        let &Expr::Local(ty @ (Type::Signed(_) | Type::Pointer), local) = subject else {
            return None;
        };
        let takes = |value: i64| {
            test.evaluate(&mut |_| Some(ty.wrap(value as u64))).is_some_and(|it| (it != 0) == truth)
        };
        let signs = match (takes(-1), takes(0), takes(1)) {
            (true, false, false) => Signs::Negative,
            (false, true, false) => Signs::Zero,
            (true, false, true) => Signs::Nonzero,
            _ => Signs::Others,
        };
        Some((local, ty, signs))
    }
}

/// Whether every path from a site returns a failure, given a local that holds one.
pub(super) fn returns_failure(version: &Version<'_>, from: &Site, failed: Option<LocalId>) -> bool {
    let path = Path { version, function: &from.function, constants: BTreeMap::new(), failed };
    path.returns_failure(from.block, &mut { LONGEST_PATH })
}

/// What the last `return` in the text of a function gives, if that is a constant.
pub(super) fn final_result(function: &Function) -> Option<u64> {
    let results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
        Exit::Return(Some(result)) => Some((block.terminator.at.line, result.constant())),
        _ => None,
    });
    results.max_by_key(|(line, _)| *line)?.1
}

/// What is known on the way from a check to the returns.
#[derive(Clone)]
struct Path<'p, 'a> {
    version: &'p Version<'a>,
    function: &'p Function,
    constants: BTreeMap<LocalId, u64>,
    /// The local that holds a failure.
    failed: Option<LocalId>,
}

impl Path<'_, '_> {
    /// Whether every path from `block` returns a failure.
    fn returns_failure(mut self, block: BlockId, blocks_left: &mut u32) -> bool {
        let code = &self.function.blocks[block.0];
        for Statement { action, .. } in &code.statements {
            let Some(local) = action.target() else { continue };
            self.failed.take_if(|failed| *failed == local);
            match action {
                Action::Assign(_, value) if let Some(value) = self.value(value) => {
                    self.constants.insert(local, value)
                }
                _ => self.constants.remove(&local),
            };
        }
        let successors = match &code.terminator.exit {
            Exit::Return(Some(result)) => return self.is_failure(result),
            Exit::Branch(condition, then, otherwise)
                if let Some(truth) = self.value(&condition.value) =>
            {
                vec![if truth == 0 { *otherwise } else { *then }]
            }
            exit => exit.successors(),
        };
        !successors.is_empty()
            && successors.into_iter().all(|next| {
                *blocks_left = blocks_left.saturating_sub(1);
                *blocks_left > 0 && self.clone().returns_failure(next, blocks_left)
            })
    }

    fn value(&self, expr: &Expr) -> Option<u64> {
        expr.evaluate(&mut |leaf| match leaf {
            Expr::Local(_, id) => self.constants.get(id).copied(),
            _ => None,
        })
    }

    fn is_failure(&self, result: &Expr) -> bool {
        let (version, function) = (self.version, self.function);
        let is_known = match result {
            Expr::Local(_, id) => self.failed == Some(*id),
            Expr::Unary(UnaryOp::Negate, code) => {
                matches!(&**code, Expr::Load(_, at) if version.is_errno(function, at))
            }
            // A function with no effects has only answers, whatever they are called.
            _ if let Expr::Named(_, Named { name, value: 1.., .. }) = bare(result) => {
                names_error(name)
                    && final_result(function) == Some(0)
                    && !version.model(&function.name).is_silent()
            }
            _ => false,
        };
        is_known || self.value(result).is_some_and(|value| is_failure(result.ty(), value))
    }
}

/// Whether a code calls itself an error, as `ERR_RANGE` does.
pub(super) fn names_error(name: &str) -> bool {
    let name = name.to_uppercase();
    let says = |words: &[&str]| name.split('_').any(|word| words.contains(&word));
    says(&["ERR", "ERROR", "FAILED", "FAILURE", "INVALID"])
        && !says(&["NO", "NONE", "OK", "MAX", "LEVEL"])
}

fn is_failure(ty: Type, value: u64) -> bool {
    match ty {
        Type::Pointer => value == 0,
        Type::Signed(_) => ty.number(value) < 0,
        Type::Unsigned(bits) => bits >= 32 && value == ty.wrap(u64::MAX),
        Type::Float(_) => false,
    }
}
