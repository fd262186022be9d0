//! Operations that are not modelled. Each is equal only to itself: its description pins down the
//! operation and the types, and all that it reads or writes is among its arguments.

use std::fmt::Write;

use instar_ir::{Callee, Expr, Remark};
use rucc_ast::AsmQuals;
use rucc_sema::{AsmId, Category};
use rucc_types::TypeId;

use super::expression::NOTHING;
use super::place::Purpose;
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

    pub(super) fn assembly(&mut self, asm: AsmId) -> Outcome<()> {
        let (tast, asm) = (self.tast, &self.tast[asm]);
        if !asm.labels.is_empty() {
            return Err("`asm goto`".into());
        }
        let (mut description, mut held) =
            (format!("asm {}", tast[asm.template].spell()), Vec::new());
        for operand in tast[asm.outputs].iter().chain(&tast[asm.inputs]) {
            let node = tast[operand.value];
            let name = operand.name.map_or("", |name| self.scope.stream.name(name));
            let _ = write!(
                description,
                " [{name}]{}{:?}",
                tast[operand.constraint].spell(),
                self.scope.bytes(node.ty)
            );
            let value = match node.category {
                Category::Lvalue => self.address(operand.value, Purpose::Access)?,
                Category::Bitfield => return Err("a bit-field as an operand of `asm`".into()),
                Category::Rvalue | Category::Function => self.value(operand.value)?,
            };
            held.push(self.code.hold(value));
        }
        description.extend(tast[asm.clobbers].iter().map(|&clobber| tast[clobber].spell()));
        let mut arguments: Vec<_> =
            held.into_iter().rev().map(|held| self.code.release(held)).collect();
        arguments.reverse();
        // Without outputs it is volatile, whatever it says.
        if !asm.quals.has(AsmQuals::VOLATILE) && !asm.outputs.is_empty() {
            self.code.remark(Remark::Directive("`asm` without `volatile`".into()));
        }
        self.code.call(Callee::Opaque(description.into()), arguments, None);
        Ok(())
    }
}
