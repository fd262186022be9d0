//! From the typed tree to the IR.
//!
//! Expressions stay trees. One is put in a temporary only if an effect comes between its place in
//! the order of evaluation and its use. That order is gcc's: operands from left to right,
//! arguments from right to left. A record, or a number wider than any scalar of the IR, is
//! represented by its address.

mod bits;
mod builder;
mod builtin;
mod call;
mod condition;
mod constant;
mod expression;
mod initialiser;
mod opaque;
mod operator;
mod place;
mod puns;
mod scope;
mod statement;
mod types;

use std::collections::BTreeMap;
use std::ops::Range;

use instar_ir::{
    Action, BlockId, Exit, Expr, Function, Global, LocalId, Name, Origin, Pun, Returns, Type,
};
use rucc_sema::{DeclId, DeclKind, ExprId, LabelId, Tast};
use rucc_types::{FunctionType, Qualifiers, TypeId};
use rustc_hash::FxHashMap;

use builder::Builder;
pub(crate) use constant::constant_key;
use place::{Home, Place};
pub(crate) use scope::Scope;
use statement::Switch;
use types::Class;

use crate::unit::Body;

/// A result, or what could not be modelled.
type Outcome<T> = Result<T, String>;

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
        let mut lowering = Lowering::new(self, decl, tokens.start);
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

/// The state of lowering one definition.
struct Lowering<'a> {
    scope: &'a Scope<'a>,
    tast: &'a Tast,
    code: Builder,
    /// What the names of its static variables start with.
    prefix: String,
    variables: FxHashMap<DeclId, Home>,
    /// Expressions that the tree holds twice, and that are evaluated once.
    pinned: FxHashMap<ExprId, Expr>,
    labels: FxHashMap<LabelId, BlockId>,
    /// The labels whose address is taken. The address of each is its position here, from 1.
    addressed_labels: Vec<LabelId>,
    /// The block that every computed `goto` goes through, and the address that it tests.
    dispatch: Option<(BlockId, LocalId)>,
    breaks: Vec<BlockId>,
    continues: Vec<BlockId>,
    switches: Vec<Switch>,
    /// The type that is returned through the first parameter, if one is.
    result: Option<TypeId>,
    /// How many expressions enclose the one being lowered.
    depth: usize,
    statics: Vec<Global>,
    /// How many of them have each name.
    static_names: FxHashMap<String, usize>,
    /// By the index of the expression that makes each.
    puns: BTreeMap<usize, Pun>,
    caveat: Option<String>,
}

impl<'a> Lowering<'a> {
    fn new(scope: &'a Scope<'a>, decl: DeclId, token: usize) -> Lowering<'a> {
        Lowering {
            scope,
            tast: scope.tast,
            code: Builder::new(scope.stream.location(token)),
            prefix: format!("{}:{}", scope.label, scope.identifier(decl)),
            variables: FxHashMap::default(),
            pinned: FxHashMap::default(),
            labels: FxHashMap::default(),
            addressed_labels: Vec::new(),
            dispatch: None,
            breaks: Vec::new(),
            continues: Vec::new(),
            switches: Vec::new(),
            result: None,
            depth: 0,
            statics: Vec::new(),
            static_names: FxHashMap::default(),
            puns: BTreeMap::new(),
            caveat: None,
        }
    }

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
        let name = self.scope.name_of(decl);
        let success = (&*name == "main" && returns == Returns::Scalar(Type::INT))
            .then(|| Expr::int(Type::INT, 0));
        self.code.leave(Exit::Return(success));
        self.finish_dispatch();
        let (locals, slots, blocks) = self.code.finish();
        let exported = Origin(!name.contains(':'));
        Ok(Function {
            name,
            parameters,
            variadic: signature.variadic,
            returns,
            locals,
            slots,
            blocks,
            exported,
            puns: Origin(self.puns.values().cloned().collect()),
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
                self.variables.insert(decl, Home::Local(local));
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
    fn allocate(&mut self, decl: DeclId) -> Outcome<Place> {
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
        self.variables.insert(decl, variable);
        self.variable(decl)
    }

    /// Defines a static local or a compound literal with static storage.
    fn define_static(&mut self, decl: DeclId) -> Outcome<Expr> {
        let identifier = Some(self.scope.identifier(decl)).filter(|name| !name.is_empty());
        let plain = format!("{}:{}", self.prefix, identifier.unwrap_or("literal"));
        let count =
            *self.static_names.entry(plain.clone()).and_modify(|count| *count += 1).or_insert(1);
        let name: Name = if count == 1 { plain } else { format!("{plain}#{count}") }.into();
        self.variables.insert(decl, Home::Memory(Expr::Global(name.clone())));
        let global = self.global(decl, name.clone())?;
        self.statics.push(global);
        Ok(Expr::Global(name))
    }

    /// Notes something that the IR cannot express.
    fn beyond(&mut self, what: &str) {
        self.caveat.get_or_insert_with(|| format!("{}: {what} is not modelled", self.code.at));
    }
}
