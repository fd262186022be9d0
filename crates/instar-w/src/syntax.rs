//! The abstract syntax of a well-typed program.
//!
//! Names are resolved and every expression carries its type. Statements live in one table, in the
//! order of the source, so a [`StatementId`] also serves as the paper's label of a loop.

use std::ops::Index;
use std::sync::Arc;

use instar_ir::{Location, Name};

use crate::{Source, Span};

/// A whole program: `Pmpt; EN; V; S`.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) source: Arc<Source>,
    pub(crate) declarations: Declarations,
    pub(crate) statements: Vec<Statement>,
    pub(crate) body: Vec<StatementId>,
}

/// The type environment Γ, with the initial values.
#[derive(Clone, Debug, Default)]
pub struct Declarations {
    /// The labels of the type `pmpt`.
    pub prompts: Vec<Prompt>,
    /// The enumerations.
    pub enumerations: Vec<Enumeration>,
    /// The variables.
    pub variables: Vec<Variable>,
}

/// A label that is written as a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prompt {
    /// The label.
    pub name: Name,
    /// What is written for it.
    pub constant: i64,
}

/// A type whose labels are read and written as their position, from 1.
#[derive(Clone, Debug)]
pub struct Enumeration {
    /// Its name.
    pub name: Name,
    /// Its labels; at least one.
    pub labels: Arc<[Name]>,
}

/// A scalar or an array.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name.
    pub name: Name,
    /// Its type, or that of its elements.
    pub ty: Type,
    /// The number of elements, if it is an array.
    pub length: Option<u32>,
    /// The value that it, or each element, starts with.
    pub initial: Option<i64>,
    /// Its name in the declaration.
    pub span: Span,
}

/// An index into [`Declarations::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

/// An index into [`Declarations::enumerations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EnumerationId(pub usize);

/// The number of a statement in its program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StatementId(pub u32);

/// A base type. Every value is held as an `i64`; that of a label is its position, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// A 32-bit integer.
    Int,
    /// A 64-bit integer.
    Long,
    /// A prompt.
    Prompt,
    /// A label of an enumeration.
    Enum(EnumerationId),
}

impl Type {
    /// Whether it is `Int` or `Long`.
    pub fn is_integer(self) -> bool {
        matches!(self, Type::Int | Type::Long)
    }
}

/// A statement and its place.
#[derive(Clone, Debug)]
pub struct Statement {
    /// What it does.
    pub kind: StatementKind,
    /// Its text; for `if` and `while`, up to the end of the condition.
    pub span: Span,
}

/// What a statement does. A block may be empty, which means `skip`.
#[derive(Clone, Debug)]
pub enum StatementKind {
    /// `skip`
    Skip,
    /// `lval := e`
    Assign(Place, Expr),
    /// `input id`
    Input(VariableId),
    /// `output e`
    Output(Expr),
    /// `assert e`, which crashes if `e` is 0.
    Assert(Expr),
    /// `if (e) then {S} else {S}`
    If(Expr, Vec<StatementId>, Vec<StatementId>),
    /// `while (e) {S}`
    While(Expr, Vec<StatementId>),
}

/// A left value: a scalar variable or an element of an array.
#[derive(Clone, Debug)]
pub struct Place {
    /// The variable: the paper's `Base`.
    pub base: VariableId,
    /// The index, if the variable is an array.
    pub index: Option<Box<Expr>>,
}

/// An expression with its type and place.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it computes.
    pub kind: ExprKind,
    /// Its type.
    pub ty: Type,
    /// Its text, without brackets around the whole.
    pub span: Span,
}

/// What an expression computes.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A literal or a label.
    Constant(i64),
    /// The value of a variable or element.
    Read(Place),
    /// An operation on one integer.
    Unary(UnaryOp, Box<Expr>),
    /// An operation on two integers, or a comparison of two labels.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
}

/// An operation on one integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// `-`
    Negate,
    /// `!`
    Not,
    /// `~`
    Complement,
}

/// An operation on two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    /// `||`
    Or,
    /// `&&`
    And,
    /// `|`
    BitOr,
    /// `^`
    BitXor,
    /// `&`
    BitAnd,
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `*`
    Mul,
    /// `/`
    Div,
    /// `%`
    Rem,
}

impl BinaryOp {
    /// How tightly it binds; the loosest is 1.
    pub(crate) fn precedence(self) -> u8 {
        use BinaryOp::*;
        match self {
            Or => 1,
            And => 2,
            BitOr => 3,
            BitXor => 4,
            BitAnd => 5,
            Eq | Ne => 6,
            Lt | Le | Gt | Ge => 7,
            Add | Sub => 8,
            Mul | Div | Rem => 9,
        }
    }

    /// Whether its result is the `Int` 0 or 1.
    pub fn gives_truth(self) -> bool {
        use BinaryOp::*;
        matches!(self, Or | And | Eq | Ne | Lt | Le | Gt | Ge)
    }
}

impl Statement {
    /// The two branches of an `if`, or the body of a loop.
    pub fn blocks(&self) -> impl Iterator<Item = &[StatementId]> {
        let blocks = match &self.kind {
            StatementKind::If(_, then, otherwise) => [Some(then), Some(otherwise)],
            StatementKind::While(_, body) => [Some(body), None],
            _ => [None, None],
        };
        blocks.into_iter().flatten().map(Vec::as_slice)
    }
}

impl Expr {
    /// The value of a label, or of a number with or without a sign.
    pub fn literal(&self) -> Option<i64> {
        match &self.kind {
            ExprKind::Constant(value) => Some(*value),
            ExprKind::Unary(UnaryOp::Negate, operand) => match operand.kind {
                ExprKind::Constant(value) => value.checked_neg(),
                _ => None,
            },
            _ => None,
        }
    }

    /// The immediate subexpressions.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let operands = match &self.kind {
            ExprKind::Constant(_) => [None, None],
            ExprKind::Read(place) => [place.index.as_deref(), None],
            ExprKind::Unary(_, operand) => [Some(&**operand), None],
            ExprKind::Binary(_, left, right) => [Some(&**left), Some(&**right)],
        };
        operands.into_iter().flatten()
    }

    /// This expression and everything in it.
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|part| pending.extend(part.operands())))
    }
}

impl Declarations {
    /// The variable of this name.
    pub fn variable(&self, name: &str) -> Option<VariableId> {
        self.variables.iter().position(|variable| &*variable.name == name).map(VariableId)
    }

    /// The least and the greatest value of a type.
    pub fn range(&self, ty: Type) -> (i64, i64) {
        match ty {
            Type::Int => (i32::MIN.into(), i32::MAX.into()),
            Type::Long => (i64::MIN, i64::MAX),
            Type::Prompt => (1, self.prompts.len() as i64),
            Type::Enum(id) => (1, self.enumerations[id.0].labels.len() as i64),
        }
    }

    /// Whether a type has this value.
    pub fn holds(&self, ty: Type, value: i64) -> bool {
        let (least, greatest) = self.range(ty);
        (least..=greatest).contains(&value)
    }

    /// What `output` writes for a value of this type.
    pub fn written(&self, ty: Type, value: i64) -> i64 {
        if ty == Type::Prompt { self.prompts[value as usize - 1].constant } else { value }
    }

    /// The label that a value of this type stands for, unless it is an integer.
    pub fn label(&self, ty: Type, value: i64) -> Option<&Name> {
        let index = usize::try_from(value).ok()?.checked_sub(1)?;
        match ty {
            Type::Int | Type::Long => None,
            Type::Prompt => self.prompts.get(index).map(|prompt| &prompt.name),
            Type::Enum(id) => self.enumerations[id.0].labels.get(index),
        }
    }
}

impl Program {
    /// The text that it was read from.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// What it declares.
    pub fn declarations(&self) -> &Declarations {
        &self.declarations
    }

    /// Declares a variable with this initial value, or with none. A value that its type lacks
    /// counts as none.
    pub fn set_initial(&mut self, variable: VariableId, initial: Option<i64>) {
        let ty = self[variable].ty;
        let initial = initial.filter(|&value| self.declarations.holds(ty, value));
        self.declarations.variables[variable.0].initial = initial;
    }

    /// The statements at the top level.
    pub fn body(&self) -> &[StatementId] {
        &self.body
    }

    /// All statements in the order of the source, each before those inside it.
    pub fn statements(&self) -> impl DoubleEndedIterator<Item = StatementId> + ExactSizeIterator {
        (0..self.statements.len() as u32).map(StatementId)
    }

    /// All variables in the order of their declarations.
    pub fn variables(&self) -> impl Iterator<Item = (VariableId, &Variable)> {
        (0..).map(VariableId).zip(&self.declarations.variables)
    }

    /// The line on which a statement starts.
    pub fn line(&self, statement: StatementId) -> u32 {
        self.source.line(self[statement].span)
    }

    /// The file and line on which a statement starts.
    pub fn location(&self, statement: StatementId) -> Location {
        self.source.location(self[statement].span)
    }
}

impl Index<StatementId> for Program {
    type Output = Statement;

    fn index(&self, id: StatementId) -> &Statement {
        &self.statements[id.0 as usize]
    }
}

impl Index<VariableId> for Program {
    type Output = Variable;

    fn index(&self, id: VariableId) -> &Variable {
        &self.declarations.variables[id.0]
    }
}
