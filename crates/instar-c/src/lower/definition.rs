//! A function or variable as a whole: its parameters, and room for what it declares.

use std::ops::Range;

use instar_ir::{Action, Exit, Expr, FinePrint, Function, Global, Name, Origin, Returns, Type};
use rucc_sema::{DeclId, DeclKind};
use rucc_types::{FunctionType, Qualifiers};

use super::builder::Built;
use super::place::Place;
use super::scope::Scope;
use super::state::{Home, Lowering, Outcome};
use super::types::Class;
use crate::unit::Body;

/// A definition in the IR.
pub(crate) struct Lowered {
    pub body: Body,
    /// The variables with static storage that it defines within itself.
    pub statics: Vec<Global>,
    /// What it does that its body does not say. The body then serves only to notice a change.
    pub caveat: Option<String>,
}

impl Scope<'_> {
    /// Lowers the function or variable that `tokens` define.
    pub(crate) fn lower(&self, decl: DeclId, tokens: Range<usize>) -> Outcome<Lowered> {
        let mut lowering = Lowering::new(self, decl, tokens.clone());
        let body = match self.tast[decl].kind {
            DeclKind::Function => lowering.function(decl, tokens.end - 1).map(Body::Function),
            _ => lowering.global(decl, self.name_of(decl)).map(Body::Data),
        };
        let describe = |what| format!("{}: {what} is not modelled", lowering.code.at);
        Ok(Lowered {
            body: body.map_err(describe)?,
            statics: lowering.statics,
            caveat: lowering.caveat,
        })
    }
}

impl Lowering<'_> {
    fn function(&mut self, decl: DeclId, last_token: usize) -> Outcome<Function> {
        let (node, at) = (&self.tast[decl], self.code.at.clone());
        let signature = self.scope.signature(node.ty).ok_or("a function without a type")?;
        let returns = match self.scope.class(signature.ret) {
            Class::Void => Returns::Nothing,
            Class::Scalar(ty) => Returns::Scalar(ty),
            Class::Memory => {
                self.result = Some(signature.ret);
                let (result, size) =
                    (self.code.local("", Type::Pointer), self.size(signature.ret)?);
                self.code.locals[result.0].pointee = Origin(size.constant());
                Returns::Record(size)
            }
        };
        let parameters = self.parameters(&self.tast[node.params], signature)?;
        self.statement(node.body.ok_or("a function without a body")?)?;
        self.code.at = self.scope.stream.location(last_token);
        self.begin_statement();
        let name = self.scope.name_of(decl);
        let success = (&*name == "main" && returns == Returns::Scalar(Type::INT))
            .then(|| Expr::int(Type::INT, 0));
        self.code.leave(Exit::Return(success));
        self.finish_dispatch();
        let Built { locals, slots, blocks, variables } = self.code.finish();
        let exported = Origin(!name.contains(':'));
        Ok(Function {
            name,
            parameters,
            variadic: signature.variadic,
            returns,
            locals,
            slots,
            blocks,
            fine_print: FinePrint { variables, ..std::mem::take(&mut self.fine_print) },
            exported,
            puns: Origin(self.puns.values().flatten().cloned().collect()),
            at: Origin(at),
        })
    }

    /// Declares the parameters and says how many locals they take.
    fn parameters(&mut self, parameters: &[DeclId], signature: &FunctionType) -> Outcome<usize> {
        let mut received = Vec::new();
        for (index, &decl) in parameters.iter().enumerate() {
            // An old-style definition is passed a promoted value.
            let passed = signature.params.get(index).copied().unwrap_or(self.tast[decl].ty);
            if self.scope.is_transparent(passed) {
                return Err("a transparent union as a parameter".into());
            }
            let local = self.code.local(self.scope.identifier(decl), self.scope.passed_as(passed));
            let by_value = self.scope.class(passed) == Class::Memory;
            let object =
                if by_value { Some(passed) } else { rucc_types::pointee(self.scope.types, passed) };
            self.code.locals[local.0].pointee = Origin(object.and_then(|ty| self.scope.bytes(ty)));
            self.code.locals[local.0].record =
                Origin(by_value.then(|| self.scope.spell_record(passed).into()));
            let qualifiers =
                self.scope.types.object_quals(self.scope.types.canonical(self.tast[decl].ty));
            self.code.locals[local.0].restricted = Origin(qualifiers.has(Qualifiers::RESTRICT));
            received.push((decl, local, passed));
        }
        let count = self.code.locals.len();
        for (decl, local, passed) in received {
            let (ty, value) = (self.tast[decl].ty, self.code.read(local));
            self.pin_lengths(ty)?;
            if self.scope.class(ty) == Class::Memory {
                // In a slot of its own, no pointer from outside can reach it.
                let place = self.allocate(decl)?;
                self.write(&place, value)?;
            } else if self.scope.is_register(decl)
                && self.scope.class(ty) == self.scope.class(passed)
            {
                self.house(decl, Home::Local(local));
                if self.scope.is_bool(ty) {
                    self.code.emit(Action::Assign(local, self.scope.normalise(value, ty)));
                }
            } else {
                let (place, value) = (self.allocate(decl)?, self.convert(value, passed, ty)?);
                self.write(&place, value)?;
            }
        }
        Ok(count)
    }

    /// Makes room for an automatic variable.
    pub(super) fn allocate(&mut self, decl: DeclId) -> Outcome<Place> {
        let (ty, name) = (self.tast[decl].ty, self.scope.identifier(decl));
        let variable = match self.scope.class(ty) {
            Class::Scalar(scalar) if self.scope.is_register(decl) => {
                Home::Local(self.code.local(name, scalar))
            }
            _ => match self.size(ty)? {
                size if size.constant().is_some() => Home::Memory(self.code.slot(name, size)),
                size => Home::Memory(self.code.call_named("alloca", vec![size], Type::Pointer)),
            },
        };
        if let Home::Memory(address) = &variable {
            self.note_variable(decl, address);
        }
        self.house(decl, variable);
        self.variable(decl)
    }

    /// Defines a static local or a compound literal with static storage.
    pub(super) fn define_static(&mut self, decl: DeclId) -> Outcome<Expr> {
        let identifier = Some(self.scope.identifier(decl)).filter(|name| !name.is_empty());
        let plain = format!("{}:{}", self.prefix, identifier.unwrap_or("literal"));
        let count =
            *self.static_names.entry(plain.clone()).and_modify(|count| *count += 1).or_insert(1);
        let name: Name = if count == 1 { plain } else { format!("{plain}#{count}") }.into();
        self.house(decl, Home::Memory(Expr::Global(name.clone())));
        let global = self.global(decl, name.clone())?;
        self.statics.push(global);
        Ok(Expr::Global(name))
    }
}
