//! Inline assembly, and the variables that are tied to a register for its sake.
//!
//! A statement is an operation that is equal only to itself. Its description has all its text, and
//! all that it may read or write is among its arguments.

use std::fmt::Write;

use instar_ir::{Callee, Case, Exit, Expr, Remark, Type};
use rucc_ast::AsmQuals;
use rucc_sema::{AsmId, Category, Conversion, DeclId, ExprId, ExprKind, LabelId};

use super::builder::condition;
use super::place::{Place, Purpose};
use super::state::{Lowering, Outcome};

impl Lowering<'_> {
    pub(super) fn assembly(&mut self, asm: AsmId) -> Outcome<()> {
        let (tast, asm) = (self.tast, &self.tast[asm]);
        let template = tast[asm.template].spell();
        let (mut description, mut held) = (format!("asm {template}"), Vec::new());
        for operand in tast[asm.outputs].iter().chain(&tast[asm.inputs]) {
            let node = tast[operand.value];
            let name = operand.name.map_or("", |name| self.scope.stream.name(name));
            let (constraint, bytes) = (tast[operand.constraint].spell(), self.scope.bytes(node.ty));
            let _ = write!(description, " [{name}]{constraint}{bytes:?}");
            description.extend(self.register_of(operand.value));
            let value = match node.category {
                Category::Lvalue => self.address(operand.value, Purpose::Access)?,
                Category::Bitfield => return Err("a bit-field as an operand of `asm`".into()),
                Category::Rvalue | Category::Function => self.value(operand.value)?,
            };
            held.push(self.code.hold(value));
        }
        description.extend(tast[asm.clobbers].iter().map(|&clobber| tast[clobber].spell()));
        // The text finds a label by its position or by its name.
        for &label in &tast[asm.labels] {
            let name = format!("[{}]", self.scope.stream.name(tast[label].name));
            let _ =
                write!(description, " goto{}", if template.contains(&name) { &name } else { "" });
        }
        let mut arguments: Vec<_> =
            held.into_iter().rev().map(|held| self.code.release(held)).collect();
        arguments.reverse();
        // Without outputs it is volatile, whatever it says.
        if !asm.quals.has(AsmQuals::VOLATILE) && !asm.outputs.is_empty() {
            self.code.remark(Remark::Directive("`asm` without `volatile`".into()));
        }
        let returns = (!asm.labels.is_empty()).then_some(Type::INT);
        match self.code.call(Callee::Opaque(description.into()), arguments, returns) {
            Some(choice) => self.jump_by(choice, &tast[asm.labels]),
            None => Ok(()),
        }
    }

    /// Goes to the label that `asm goto` chose, counted from 1, or else on.
    fn jump_by(&mut self, choice: Expr, labels: &[LabelId]) -> Outcome<()> {
        let (head, next, mut cases) = (self.code.current(), self.code.block(), Vec::new());
        for (number, &label) in (1..).zip(labels) {
            let target = self.code.block();
            self.code.resume(target);
            self.go_to(label)?;
            cases.push(Case { value: Expr::int(Type::INT, number), target });
        }
        let tested = condition(choice, "the label that `asm goto` jumps to");
        self.code.set_exit(head, Exit::Switch(tested, cases, next));
        self.code.resume(next);
        Ok(())
    }

    /// The register that an operand must be in, because it is a variable that is tied to one.
    fn register_of(&self, operand: ExprId) -> Option<String> {
        match self.tast[operand].kind {
            ExprKind::Convert { kind: Conversion::Lvalue, operand } => self.register_of(operand),
            ExprKind::Decl(decl) => Some(self.tast[self.tast[decl].register?].spell()),
            _ => None,
        }
    }

    /// Says which register a variable is, if it is one. Any instruction may use that, so every
    /// access to the variable is an event, as if it were volatile.
    pub(super) fn tie_to_register(&mut self, decl: DeclId, place: &Place) {
        if let Some(register) = self.tast[decl].register {
            let operation = format!("tie to the register {}", self.tast[register].spell());
            let address = Vec::from_iter(place.home.clone().address());
            self.code.call(Callee::Opaque(operation.into()), address, None);
        }
    }
}
