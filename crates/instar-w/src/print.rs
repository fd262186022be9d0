//! Pieces of a program as one line of W, with no more brackets than they need.

use std::fmt::{self, Display};

use crate::descend;
use crate::syntax::{
    BinaryOp, Declarations, Expr, ExprKind, Place, Program, StatementId, StatementKind, Type,
    UnaryOp,
};

impl Display for UnaryOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            UnaryOp::Negate => "-",
            UnaryOp::Not => "!",
            UnaryOp::Complement => "~",
        })
    }
}

impl Display for BinaryOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            BinaryOp::Or => "||",
            BinaryOp::And => "&&",
            BinaryOp::BitOr => "|",
            BinaryOp::BitXor => "^",
            BinaryOp::BitAnd => "&",
            BinaryOp::Eq => "==",
            BinaryOp::Ne => "!=",
            BinaryOp::Lt => "<",
            BinaryOp::Le => "<=",
            BinaryOp::Gt => ">",
            BinaryOp::Ge => ">=",
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Mul => "*",
            BinaryOp::Div => "/",
            BinaryOp::Rem => "%",
        })
    }
}

impl Declarations {
    /// A type as it is declared.
    pub fn show_type(&self, ty: Type) -> impl Display {
        fmt::from_fn(move |f| match ty {
            Type::Int => f.write_str("Int"),
            Type::Long => f.write_str("Long"),
            Type::Prompt => f.write_str("pmpt"),
            Type::Enum(id) => write!(f, "enum {}", self.enumerations[id.0].name),
        })
    }

    /// A value of a type: a number or a label.
    pub fn show_value(&self, ty: Type, value: i64) -> impl Display {
        fmt::from_fn(move |f| match self.label(ty, value) {
            Some(label) => label.fmt(f),
            None => value.fmt(f),
        })
    }
}

impl Program {
    /// An expression.
    pub fn show_expr(&self, expr: &Expr) -> impl Display {
        fmt::from_fn(move |f| self.write_expr(f, expr, 0))
    }

    /// An expression as the left operand of `op`.
    pub(crate) fn show_operand(&self, expr: &Expr, op: BinaryOp) -> impl Display {
        fmt::from_fn(move |f| self.write_expr(f, expr, op.precedence()))
    }

    /// A left value.
    pub fn show_place(&self, place: &Place) -> impl Display {
        fmt::from_fn(move |f| {
            f.write_str(&self[place.base].name)?;
            place.index.iter().try_for_each(|index| write!(f, "[{}]", self.show_expr(index)))
        })
    }

    /// A statement without its blocks.
    pub fn show_statement(&self, statement: StatementId) -> impl Display {
        fmt::from_fn(move |f| match &self[statement].kind {
            StatementKind::Skip => f.write_str("skip"),
            StatementKind::Assign(place, value) => {
                write!(f, "{} := {}", self.show_place(place), self.show_expr(value))
            }
            StatementKind::Input(variable) => write!(f, "input {}", self[*variable].name),
            StatementKind::Output(value) => write!(f, "output {}", self.show_expr(value)),
            StatementKind::Assert(test) => write!(f, "assert {}", self.show_expr(test)),
            StatementKind::If(test, ..) => write!(f, "if ({})", self.show_expr(test)),
            StatementKind::While(test, _) => write!(f, "while ({})", self.show_expr(test)),
        })
    }

    /// Brackets the expression if it binds more loosely than `least`.
    fn write_expr(&self, f: &mut fmt::Formatter<'_>, expr: &Expr, least: u8) -> fmt::Result {
        descend(|| match &expr.kind {
            ExprKind::Constant(value) => self.declarations.show_value(expr.ty, *value).fmt(f),
            ExprKind::Read(place) => self.show_place(place).fmt(f),
            ExprKind::Unary(op, operand) => {
                op.fmt(f)?;
                self.write_expr(f, operand, u8::MAX)
            }
            ExprKind::Binary(op, ..) if op.precedence() < least => {
                write!(f, "({})", self.show_expr(expr))
            }
            ExprKind::Binary(op, left, right) => {
                self.write_expr(f, left, op.precedence())?;
                write!(f, " {op} ")?;
                self.write_expr(f, right, op.precedence() + 1)
            }
        })
    }
}
