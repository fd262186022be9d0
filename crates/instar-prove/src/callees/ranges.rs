//! The least and the greatest number that a call may give, so that `== -1` can meet `< 0`.
//!
//! Invariant: no call that comes back gives a number outside its range.

use std::sync::Arc;

use instar_ir::libc::{Fact, Failure, Gives, Row};
use instar_ir::{
    Action, Call, Callee, Definition, Exit, Expr, Function, Name, Returns, Side, Type,
};

use super::{Callees, DEPTH};
use crate::site::Site;

/// Through how many assignments, in all, the results of one function are traced.
const MOST_STEPS: u32 = 64;

/// The least and the greatest.
pub(crate) type Range = (i128, i128);

/// The least range that has both.
pub(crate) fn hull(a: Range, b: Range) -> Range {
    (a.0.min(b.0), a.1.max(b.1))
}

impl Callees<'_> {
    /// The range of a function's result, when that is taken as a `ty`.
    pub(crate) fn range(&self, name: &Name, ty: Type) -> Option<Range> {
        self.range_within(name, ty, DEPTH / 2)
    }

    fn range_within(&self, name: &Name, ty: Type, depth: u8) -> Option<Range> {
        match self.callee(name) {
            _ if !matches!(ty, Type::Signed(_) | Type::Unsigned(_)) => None,
            Definition::Absent => of_library(self.row(name)?, ty),
            Definition::Known(function) if depth > 0 && function.returns == Returns::Scalar(ty) => {
                self.ranges.get(name, depth, || {
                    Trace { version: self, depth: depth - 1, steps_left: MOST_STEPS }.all(&function)
                })
            }
            _ => None,
        }
    }
}

fn of_library(row: &Row, ty: Type) -> Option<Range> {
    let is_natural = [Gives::FD, Gives::PID, Gives::Count, Gives::Ready].contains(&row.gives)
        || [Fact::Sends, Fact::Receives, Fact::Natural].into_iter().any(|it| row.has(it));
    match row.gives {
        _ if row.failure != Failure::MinusOne || !ty.is_signed() => None,
        gives if gives == Gives::ZERO => Some((-1, 0)),
        _ => is_natural.then_some((-1, ty.range().1)),
    }
}

/// A search backwards from the returns of one function.
struct Trace<'a> {
    version: &'a Callees<'a>,
    depth: u8,
    steps_left: u32,
}

impl Trace<'_> {
    fn all(&mut self, function: &Arc<Function>) -> Option<Range> {
        let mut returns = Site::reach(vec![Site::start(Side::Old, function)], |_| false);
        returns.retain(|site| matches!(site.exit(), Some(Exit::Return(_))));
        let ranges = returns.iter().map(|site| self.value(site, site.operands().first()?));
        ranges.collect::<Option<Vec<_>>>()?.into_iter().reduce(hull)
    }

    fn value(&mut self, site: &Site, value: &Expr) -> Option<Range> {
        let (ty, function) = (value.ty(), &site.function);
        match value {
            _ if !matches!(ty, Type::Signed(_) | Type::Unsigned(_)) => None,
            _ if let Some(bits) = value.constant() => Some((ty.number(bits), ty.number(bits))),
            Expr::Binary(op, ..) if op.is_comparison() => Some((0, 1)),
            Expr::Cast(_, inner) => {
                self.value(site, inner).filter(|&it| hull(it, ty.range()) == ty.range())
            }
            &Expr::Local(_, local) => {
                let arrives = |starts| Site::reach(starts, |it| it.writes(local)).contains(site);
                if arrives(vec![Site::start(site.side, function)]) {
                    return None;
                }
                let mut ranges = Vec::new();
                for writer in Site::all(site.side, function).filter(|it| it.writes(local)) {
                    self.steps_left = self.steps_left.checked_sub(1)?;
                    if arrives(writer.next()) {
                        ranges.push(self.written(&writer, ty)?);
                    }
                }
                ranges.into_iter().reduce(hull)
            }
            _ => None,
        }
    }

    fn written(&mut self, writer: &Site, ty: Type) -> Option<Range> {
        match writer.action()? {
            Action::Assign(_, value) => self.value(writer, value),
            Action::Call(Call { callee: Callee::Direct(name), .. }) => {
                self.version.range_within(name, ty, self.depth)
            }
            _ => None,
        }
    }
}
