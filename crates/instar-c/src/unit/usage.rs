//! What the code of a unit does with each global.

use instar_ir::{Action, BinaryOp, Expr, Name};
use rustc_hash::FxHashMap;

use super::{Body, Defined};

/// The most that is done with a global. Each includes the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Usage {
    #[default]
    Read,
    Written,
    /// Its address is used for something other than an access.
    Escaped,
}

pub(super) fn of<'a>(definitions: impl Iterator<Item = &'a Defined>) -> FxHashMap<Name, Usage> {
    let mut survey = Survey::default();
    for body in definitions.filter_map(|defined| defined.body.as_ref()) {
        match body {
            Body::Data(global) => global.initial.iter().for_each(|part| survey.value(&part.value)),
            Body::Function(function) => {
                function.statements().for_each(|statement| survey.action(&statement.action));
                let exits =
                    function.blocks.iter().flat_map(|block| block.terminator.exit.operands());
                exits.for_each(|operand| survey.value(operand));
            }
        }
    }
    survey.0
}

#[derive(Default)]
struct Survey(FxHashMap<Name, Usage>);

impl Survey {
    fn action(&mut self, action: &Action) {
        let uses: &[Usage] = match action {
            Action::Store { .. } | Action::Fill { .. } => &[Usage::Written],
            Action::Copy { .. } => &[Usage::Written, Usage::Read],
            _ => &[],
        };
        for (index, operand) in action.operands().into_iter().enumerate() {
            self.address(operand, uses.get(index).copied().unwrap_or(Usage::Escaped));
        }
    }

    fn value(&mut self, expr: &Expr) {
        self.address(expr, Usage::Escaped);
    }

    /// Notes that `usage` is made of whatever `expr` points into.
    fn address(&mut self, expr: &Expr, usage: Usage) {
        match expr {
            Expr::Global(name) => {
                let most = self.0.entry(name.clone()).or_default();
                *most = usage.max(*most);
            }
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub, base, offset) => {
                self.address(base, usage);
                self.value(offset);
            }
            Expr::Load(_, address) | Expr::Accessible(address, _) => {
                self.address(address, Usage::Read)
            }
            _ => expr.operands().for_each(|operand| self.value(operand)),
        }
    }
}
