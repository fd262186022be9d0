//! Expressions. They have no effects and always have a value: a front end puts an
//! [`Action::Check`](crate::Action::Check) before any operation that its language lets fail.

use std::sync::Arc;

use crate::{LocalId, Name, SlotId, Type};

/// A pure, total expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A bit pattern.
    Const(Type, u64),
    /// An integer constant that the source refers to by name.
    Named(Type, Named),
    /// The value of a local.
    Local(Type, LocalId),
    /// The address of a slot of this call.
    Slot(SlotId),
    /// The address of a global.
    Global(Name),
    /// The address of a function.
    Function(Name),
    /// The address of read-only bytes: a string literal with its terminator.
    Text(Arc<[u8]>),
    /// The address of this call's variadic arguments, one in each 8-byte cell.
    Variadic,
    /// The value in memory at an address.
    Load(Type, Box<Expr>),
    /// An operation on one value.
    Unary(UnaryOp, Box<Expr>),
    /// An operation on two values of one width, read with the type of the left one.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// A conversion of a value, as in C.
    Cast(Type, Box<Expr>),
    /// The `INT` 1 if this many bytes at an address belong to a live object, else 0.
    Accessible(Box<Expr>, Box<Expr>),
}

/// A constant whose name lets two versions be compared although its value changed.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Named {
    /// What the constant is.
    pub kind: NamedKind,
    /// `session.fd` for a field, `session` for a size, else the identifier.
    pub name: Name,
    /// The bit pattern in this version.
    pub value: u64,
}

/// What a [`Named`] constant stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NamedKind {
    /// The byte offset of a field in its record.
    Field,
    /// The size of a record in bytes.
    Size,
    /// An enumeration label.
    Label,
    /// A name for a number: an object-like macro, or an enumerator that is used as one.
    Macro,
    /// The size of a text that may hold a version number. Its name is that text.
    Length,
    /// A prompt of W.
    Prompt,
}

/// The name that the size of an array in a record goes by. The field's own name is not free, since
/// a record with no tag is called after the field that has it for a type.
pub fn array_name(field: &str) -> String {
    format!("{field}[]")
}

/// An operation on one value, with the type of that value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// `-x`
    Negate,
    /// `~x`
    Complement,
}

/// An operation on two values. Integers wrap. Comparisons give the `INT` 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BinaryOp {
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
    /// `a / b`, truncating
    Div,
    /// `a % b`, with the sign of `a`
    Rem,
    /// `a & b`
    And,
    /// `a | b`
    Or,
    /// `a ^ b`
    Xor,
    /// `a << b`
    Shl,
    /// `a >> b`, arithmetic for a signed `a`
    Shr,
    /// `a == b`
    Eq,
    /// `a != b`
    Ne,
    /// `a < b`
    Lt,
    /// `a <= b`
    Le,
    /// `a > b`
    Gt,
    /// `a >= b`
    Ge,
}

impl BinaryOp {
    /// Whether the result is a truth value.
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Eq | Ne | Lt | Le | Gt | Ge)
    }
}

impl Expr {
    /// The integer `value`, wrapped to `ty`.
    pub fn int(ty: Type, value: i128) -> Expr {
        Expr::Const(ty, ty.wrap(value as u64))
    }

    /// `self op right`
    pub fn binary(self, op: BinaryOp, right: Expr) -> Expr {
        Expr::Binary(op, Box::new(self), Box::new(right))
    }

    /// `self` converted to `ty`.
    pub fn cast(self, ty: Type) -> Expr {
        if self.ty() == ty { self } else { Expr::Cast(ty, Box::new(self)) }
    }

    /// The value of type `ty` at the address `self`.
    pub fn load(self, ty: Type) -> Expr {
        Expr::Load(ty, Box::new(self))
    }

    /// The type of the value.
    pub fn ty(&self) -> Type {
        match self {
            Expr::Const(ty, _)
            | Expr::Named(ty, _)
            | Expr::Local(ty, _)
            | Expr::Load(ty, _)
            | Expr::Cast(ty, _) => *ty,
            Expr::Slot(_)
            | Expr::Global(_)
            | Expr::Function(_)
            | Expr::Text(_)
            | Expr::Variadic => Type::Pointer,
            Expr::Accessible(..) => Type::INT,
            Expr::Binary(op, ..) if op.is_comparison() => Type::INT,
            Expr::Unary(_, operand) | Expr::Binary(_, operand, _) => operand.ty(),
        }
    }

    /// The value, if it is a number known before the program runs.
    pub fn constant(&self) -> Option<u64> {
        self.evaluate(&mut |_| None)
    }

    /// The value, given the values of locals, addresses and loads by `leaf`.
    pub fn evaluate(&self, leaf: &mut impl FnMut(&Expr) -> Option<u64>) -> Option<u64> {
        Some(match self {
            Expr::Const(_, value) | Expr::Named(_, Named { value, .. }) => *value,
            Expr::Unary(op, a) => op.apply(a.ty(), a.evaluate(leaf)?),
            Expr::Binary(op, a, b) => op.apply(a.ty(), a.evaluate(leaf)?, b.evaluate(leaf)?),
            Expr::Cast(ty, a) => a.ty().convert(a.evaluate(leaf)?, *ty),
            _ => leaf(self)?,
        })
    }

    /// The immediate subexpressions.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let operands = match self {
            Expr::Load(_, a) | Expr::Unary(_, a) | Expr::Cast(_, a) => [Some(&**a), None],
            Expr::Binary(_, a, b) | Expr::Accessible(a, b) => [Some(&**a), Some(&**b)],
            _ => [None, None],
        };
        operands.into_iter().flatten()
    }

    /// Shows `visitor` this expression and then everything in it.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        for operand in self.operands() {
            operand.visit(visitor);
        }
    }

    /// Whether `test` holds of this expression or of anything in it.
    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.operands().any(|operand| operand.contains(test))
    }

    /// Lets `edit` change everything in this expression and then the expression itself.
    pub fn rewrite(&mut self, edit: &mut impl FnMut(&mut Expr)) {
        match self {
            Expr::Load(_, a) | Expr::Unary(_, a) | Expr::Cast(_, a) => a.rewrite(edit),
            Expr::Binary(_, a, b) | Expr::Accessible(a, b) => {
                a.rewrite(edit);
                b.rewrite(edit);
            }
            _ => {}
        }
        edit(self);
    }
}

/// An expression without the conversions around it.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Cast(_, inner) => bare(inner),
        _ => expr,
    }
}

/// The variable that an address is computed from, or else the pointer.
pub fn address_root(address: &Expr) -> &Expr {
    match address {
        Expr::Binary(BinaryOp::Add, base, _) => address_root(base),
        _ => address,
    }
}
