//! The paper's type system: each method checks the premises of a rule and builds its conclusion.
//!
//! Two premises are left to run time, where the semantics has a crash for them: that a `Long`
//! stored in an `Int` fits, and that a constant index is within bounds.

use rustc_hash::FxHashMap;

use super::token::{Parsed, Word};
use crate::error::Problem;
use crate::syntax::{
    BinaryOp, Declarations, Enumeration, EnumerationId, Expr, ExprKind, Place, Prompt,
    StatementKind, Type, UnaryOp, Variable, VariableId,
};
use crate::{Span, limits};

/// What a name stands for. Names are unique across all kinds.
#[derive(Clone, Copy)]
enum Meaning {
    Variable(VariableId),
    Enumeration(EnumerationId),
    Label(Type, i64),
}

/// Γ, as far as it has been declared.
#[derive(Default)]
pub(super) struct Environment<'a> {
    pub(super) declarations: Declarations,
    meanings: FxHashMap<&'a str, Meaning>,
    elements: u64,
}

impl<'a> Environment<'a> {
    pub(super) fn declares(&self, name: &str) -> bool {
        self.meanings.contains_key(name)
    }

    fn declare(&mut self, (name, span): Word<'a>, meaning: Meaning) -> Parsed<()> {
        match self.meanings.insert(name, meaning) {
            None => Ok(()),
            Some(_) => Err(Problem::at(span, format!("`{name}` is declared twice"))
                .help("variables, enumerations, labels and prompts all need names of their own")),
        }
    }

    /// Tprompt
    pub(super) fn declare_prompt(&mut self, label: Word<'a>, constant: i64) -> Parsed<()> {
        self.declarations.prompts.push(Prompt { name: label.0.into(), constant });
        self.declare(label, Meaning::Label(Type::Prompt, self.declarations.prompts.len() as i64))
    }

    /// Tlabels
    pub(super) fn declare_enumeration(
        &mut self,
        name: Word<'a>,
        labels: &[Word<'a>],
    ) -> Parsed<()> {
        if labels.is_empty() {
            return Err(Problem::at(name.1, "an enumeration needs at least one label"));
        }
        let id = EnumerationId(self.declarations.enumerations.len());
        self.declare(name, Meaning::Enumeration(id))?;
        for (&label, position) in labels.iter().zip(1..) {
            self.declare(label, Meaning::Label(Type::Enum(id), position))?;
        }
        let labels = labels.iter().map(|&(label, _)| label.into()).collect();
        self.declarations.enumerations.push(Enumeration { name: name.0.into(), labels });
        Ok(())
    }

    /// Tvar1 and Tvar2
    pub(super) fn declare_variable(
        &mut self,
        name: Word<'a>,
        ty: Type,
        length: Option<i64>,
        initial: Option<Expr>,
    ) -> Parsed<()> {
        self.declare(name, Meaning::Variable(VariableId(self.declarations.variables.len())))?;
        let length = length.map(|length| self.reserve(name.1, length)).transpose()?;
        let mut variable =
            Variable { name: name.0.into(), ty, length, initial: None, span: name.1 };
        if let Some(value @ Expr { kind: ExprKind::Constant(constant), .. }) = &initial {
            self.storable(&variable, value)?;
            if !self.declarations.holds(ty, *constant) {
                return Err(Problem::at(value.span, format!("{constant} does not fit an Int"))
                    .help(format!("declare `{}` as a Long", name.0)));
            }
            variable.initial = Some(*constant);
        }
        self.declarations.variables.push(variable);
        Ok(())
    }

    fn reserve(&mut self, span: Span, length: i64) -> Parsed<u32> {
        if length < 1 {
            return Err(Problem::at(span, "an array needs at least one element"));
        }
        self.elements += length as u64;
        if self.elements > limits::ELEMENTS {
            let message = format!("the arrays exceed the limit of {} elements", limits::ELEMENTS);
            return Err(Problem::at(span, message));
        }
        Ok(length as u32)
    }

    /// Tenum
    pub(super) fn enumeration_type(&self, (name, span): Word<'_>) -> Parsed<Type> {
        match self.meanings.get(name) {
            Some(&Meaning::Enumeration(id)) => Ok(Type::Enum(id)),
            _ => Err(Problem::at(span, format!("there is no enumeration `{name}`"))
                .help(format!("declare it first, as in `enum {name} {{ First, Second }}`"))),
        }
    }

    pub(super) fn prompt_type(&self, span: Span) -> Parsed<Type> {
        if self.declarations.prompts.is_empty() {
            return Err(Problem::at(span, "a `pmpt` variable needs prompts to hold")
                .help("declare them first, as in `prompts { ready: 220 }`"));
        }
        Ok(Type::Prompt)
    }

    pub(super) fn label(&self, (name, span): Word<'_>) -> Option<Expr> {
        let &Meaning::Label(ty, position) = self.meanings.get(name)? else { return None };
        Some(Expr { kind: ExprKind::Constant(position), ty, span })
    }

    fn variable(&self, (name, span): Word<'_>) -> Parsed<(VariableId, &Variable)> {
        let refuse = |what: &str| Problem::at(span, format!("`{name}` is {what}"));
        match self.meanings.get(name) {
            Some(&Meaning::Variable(id)) => Ok((id, &self.declarations.variables[id.0])),
            Some(Meaning::Label(..)) => Err(refuse("a label, not a variable")),
            Some(Meaning::Enumeration(_)) => Err(refuse("an enumeration, not a variable")
                .help(format!("a variable of this type is declared as `enum {name} x;`"))),
            None if ["int", "long"].contains(&name) => {
                Err(refuse("not declared").help("the integer types are `Int` and `Long`"))
            }
            None => Err(refuse("not declared")
                .help(format!("declare it above the first statement, as in `Int {name};`"))),
        }
    }

    /// Topnd, Tarray1 and Tarray2
    pub(super) fn place(
        &self,
        word @ (name, span): Word<'_>,
        index: Option<Expr>,
    ) -> Parsed<Place> {
        let (base, variable) = self.variable(word)?;
        match (variable.length, index) {
            (None, None) => Ok(Place { base, index: None }),
            (Some(_), Some(index)) => {
                Ok(Place { base, index: Some(Box::new(self.integer(index, "an index")?)) })
            }
            (None, Some(_)) => Err(Problem::at(span, format!("`{name}` is not an array"))),
            (Some(_), None) => Err(Problem::at(span, format!("the array `{name}` needs an index"))
                .help(format!("its first element is `{name}[1]`"))),
        }
    }

    pub(super) fn read(&self, place: Place, span: Span) -> Expr {
        Expr { ty: self.declarations.variables[place.base.0].ty, kind: ExprKind::Read(place), span }
    }

    /// TSub, where Tif, Twhile, Tarray1 and the operators ask for a `Long`.
    pub(super) fn integer(&self, expr: Expr, role: &str) -> Parsed<Expr> {
        if expr.ty.is_integer() {
            return Ok(expr);
        }
        let ty = self.declarations.show_type(expr.ty);
        Err(Problem::at(expr.span, format!("{role} must be an integer, but this has type `{ty}`"))
            .help("labels can only be assigned, compared with `==` and `!=`, and output"))
    }

    pub(super) fn unary(&self, op: UnaryOp, operand: Expr, span: Span) -> Parsed<Expr> {
        let operand = self.integer(operand, "an operand")?;
        let ty = if op == UnaryOp::Not { Type::Int } else { operand.ty };
        Ok(Expr { kind: ExprKind::Unary(op, Box::new(operand)), ty, span })
    }

    /// Tequiv, and the operators that the paper leaves open.
    pub(super) fn binary(&self, op: BinaryOp, left: Expr, right: Expr, span: Span) -> Parsed<Expr> {
        let (left, right) = match op {
            BinaryOp::Eq | BinaryOp::Ne if alike(left.ty, right.ty) => (left, right),
            BinaryOp::Eq | BinaryOp::Ne => {
                let [left, right] = [left.ty, right.ty].map(|ty| self.declarations.show_type(ty));
                return Err(Problem::at(span, format!("cannot compare `{left}` with `{right}`")));
            }
            _ => (self.integer(left, "an operand")?, self.integer(right, "an operand")?),
        };
        let long = !op.gives_truth() && [left.ty, right.ty].contains(&Type::Long);
        let ty = if long { Type::Long } else { Type::Int };
        Ok(Expr { kind: ExprKind::Binary(op, Box::new(left), Box::new(right)), ty, span })
    }

    /// Tassign
    pub(super) fn assignment(&self, place: Place, value: Expr) -> Parsed<StatementKind> {
        self.storable(&self.declarations.variables[place.base.0], &value)?;
        Ok(StatementKind::Assign(place, value))
    }

    fn storable(&self, Variable { name, ty, .. }: &Variable, value: &Expr) -> Parsed<()> {
        if alike(*ty, value.ty) {
            return Ok(());
        }
        let [wanted, found] = [*ty, value.ty].map(|ty| self.declarations.show_type(ty));
        let message = format!("`{name}` has type `{wanted}`, but this has type `{found}`");
        Err(Problem::at(value.span, message))
    }

    /// Tinput
    pub(super) fn input(&self, word @ (name, span): Word<'_>) -> Parsed<StatementKind> {
        match self.variable(word)? {
            (_, Variable { length: Some(_), .. }) => {
                Err(Problem::at(span, format!("cannot read input into the array `{name}`"))
                    .help("read it into a scalar variable, then assign that to the element"))
            }
            (_, Variable { ty: Type::Prompt, .. }) => {
                Err(Problem::at(span, format!("cannot read input into the prompt `{name}`"))
                    .help("prompts are only written"))
            }
            (id, _) => Ok(StatementKind::Input(id)),
        }
    }
}

fn alike(left: Type, right: Type) -> bool {
    left == right || left.is_integer() && right.is_integer()
}
