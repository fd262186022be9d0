//! Calls and variadic arguments.

use instar_ir::{Callee, Exit, Expr, Holder, Passing, Phrase, Remark, Type};
use rucc_ast::UnaryOp;
use rucc_sema::{Conversion, DeclFlags, DeclId, DeclKind, ExprId, ExprKind, ExprList, Linkage};
use rucc_types::TypeId;

use super::expression::NOTHING;
use super::fold::{Fold, size};
use super::state::{Lowering, Outcome};
use super::types::Class;

/// Functions that return twice, whether or not their header says so.
const RETURN_TWICE: [&str; 5] = ["setjmp", "sigsetjmp", "savectx", "vfork", "getcontext"];

impl Lowering<'_> {
    pub(super) fn call(
        &mut self,
        expr: ExprId,
        callee: ExprId,
        arguments: ExprList,
        is_used: bool,
    ) -> Outcome<Expr> {
        let (ty, function) = (self.tast[expr].ty, self.named_function(callee));
        let target = match function {
            Some(function) => Expr::Function(self.scope.name_of(function)),
            None => self.value(callee)?,
        };
        let target = self.code.hold(target);
        let written = &self.tast[arguments];
        let mut arguments = self.arguments(written)?;
        let callee = match self.code.release(target) {
            Expr::Function(name) => Callee::Direct(name),
            address => Callee::Indirect(address),
        };
        self.note_call(&callee, written, &arguments);
        let mut phrases: Vec<_> =
            written.iter().chain([&expr]).map(|&it| self.phrase(it)).collect();
        let callee = self.scope.fit_to_library(callee, &mut arguments, (written, ty));
        phrases.splice(..0, (written.len()..arguments.len()).map(|_| Phrase::default()));
        let result = match self.scope.class(ty) {
            Class::Memory => {
                let result = self.temporary(ty)?;
                arguments.insert(0, result.clone());
                phrases.insert(0, Phrase::default());
                self.code.call(callee, arguments, None);
                result
            }
            class => {
                let returns = if let (Class::Scalar(scalar), true) = (class, is_used) {
                    Some(scalar)
                } else {
                    None
                };
                let result = self.code.call(callee, arguments, returns);
                result
                    .inspect(|result| self.note_pointee(result, ty))
                    .map_or(NOTHING, |result| self.scope.normalise(result, ty))
            }
        };
        self.code.word(phrases);
        let called = function.map(|function| self.scope.identifier(function));
        self.note_holder(ty, || Some(Holder::Result(called?.into())));
        function.inspect(|&function| self.after_call(function));
        Ok(result)
    }

    pub(super) fn after_call(&mut self, function: DeclId) {
        let (flags, name) =
            (self.tast[function].flags, self.scope.identifier(function).trim_start_matches('_'));
        if flags.contains(DeclFlags::RETURNS_TWICE) || RETURN_TWICE.contains(&name) {
            self.beyond(&format!("`{name}`, which returns twice,"));
        }
        // A call of an undeclared function has a meaning, but a macro may do anything to its arguments.
        let declared_at = self.tast.decl_span(function).lo as usize;
        let is_implicit = self.scope.is_in_body(declared_at)
            && self.scope.signature(self.tast[function].ty).is_some_and(|s| !s.prototyped);
        if is_implicit && name.len() > 2 && !name.contains(char::is_lowercase) {
            self.beyond(&format!("`{name}`, which is not declared and looks like a macro,"));
        }
        if flags.contains(DeclFlags::NORETURN) {
            self.code.leave(Exit::Unreachable);
        }
    }

    /// Whether this is the address of `errno`, which always exists.
    pub(super) fn is_errno(&self, pointer: ExprId) -> bool {
        let ExprKind::Call { callee, .. } = self.tast[pointer].kind else { return false };
        self.named_function(callee)
            .is_some_and(|function| self.scope.identifier(function) == "__errno_location")
    }

    /// The function that a callee names, through any `*` and `&`.
    fn named_function(&self, callee: ExprId) -> Option<DeclId> {
        match self.tast[callee].kind {
            ExprKind::Convert { kind: Conversion::FunctionDecay, operand }
            | ExprKind::Unary { op: UnaryOp::Deref | UnaryOp::AddrOf, operand } => {
                self.named_function(operand)
            }
            ExprKind::Decl(decl) => Some(decl).filter(|&decl| {
                self.tast[decl].kind == DeclKind::Function
                    && self.tast[decl].linkage != Linkage::None
            }),
            _ => None,
        }
    }

    /// Evaluates arguments from the last to the first, and gives them in order.
    pub(super) fn arguments(&mut self, arguments: &[ExprId]) -> Outcome<Vec<Expr>> {
        let (mut held, mut operands) = (Vec::new(), self.unordered());
        for &argument in arguments.iter().rev() {
            let value = self.argument(argument)?;
            self.end_operand(&mut operands, &value);
            held.push(self.code.hold(value));
        }
        self.note_order(&operands);
        Ok(held.into_iter().rev().map(|held| self.code.release(held)).collect())
    }

    fn argument(&mut self, argument: ExprId) -> Outcome<Expr> {
        let ty = self.tast[argument].ty;
        // A transparent union is passed as the member that it was made of.
        if let ExprKind::CompoundLiteral(literal) = self.tast[argument].kind
            && self.scope.is_transparent(ty)
            && let Some([member]) = self.tast[literal].init.map(|entries| &self.tast[entries])
        {
            return self.value(member.value);
        }
        let value = self.value(argument)?;
        if self.scope.class(ty) == Class::Memory { self.keep(value, ty) } else { Ok(value) }
    }

    /// `va_start` and `va_copy`: the first word of a list points at the next argument.
    pub(super) fn start_list(&mut self, list: ExprId, from: Option<ExprId>) -> Outcome<Expr> {
        let values = self.arguments(&Vec::from_iter([list].into_iter().chain(from)))?;
        let value = values.get(1).map(|from| self.load(from.clone(), Type::Pointer, false));
        self.store(values[0].clone(), value.unwrap_or(Expr::Variadic), false);
        Ok(NOTHING)
    }

    /// `va_arg`
    pub(super) fn next_argument(&mut self, list: ExprId, ty: TypeId) -> Outcome<Expr> {
        let address = self.value(list)?;
        let cell = self.load(address.clone(), Type::Pointer, false);
        let cell = self.code.save(cell);
        let passing = match self.scope.class(ty) {
            Class::Scalar(Type::Float(_)) => Passing::Float,
            Class::Memory => Passing::Bytes(self.scope.bytes(ty).unwrap_or_default()),
            Class::Scalar(_) | Class::Void => Passing::Word,
        };
        self.code.remark(Remark::Takes(cell.clone(), passing));
        self.store(address, cell.clone().plus(size(8)), false);
        Ok(self.code.save(cell.load(self.scope.passed_as(ty))))
    }
}
