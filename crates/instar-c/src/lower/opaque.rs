//! Operations that are not modelled. Each is equal only to itself: its description pins down the
//! operation and the types, and all that it reads or writes is among its arguments.

use instar_ir::{Callee, Expr};
use rucc_types::TypeId;

use super::expression::NOTHING;
use super::state::{Lowering, Outcome};
use super::types::Class;

impl Lowering<'_> {
    pub(super) fn opaque(
        &mut self,
        operation: &str,
        operands: Vec<(Expr, TypeId)>,
        result: TypeId,
    ) -> Outcome<Expr> {
        let spell = |ty: TypeId| self.scope.spell(self.scope.types.canonical(ty));
        let types: Vec<_> = operands.iter().map(|&(_, ty)| spell(ty)).collect();
        let callee = Callee::Opaque(
            format!("{operation} ({}) -> {}", types.join(", "), spell(result)).into(),
        );
        let mut arguments: Vec<_> = operands.into_iter().map(|(value, _)| value).collect();
        let (returns, address) = match self.scope.class(result) {
            Class::Void => (None, None),
            Class::Scalar(scalar) => (Some(scalar), None),
            Class::Memory => (None, Some(self.temporary(result)?)),
        };
        arguments.splice(..0, address.clone());
        Ok(self.code.call(callee, arguments, returns).or(address).unwrap_or(NOTHING))
    }
}
