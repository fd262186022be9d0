//! Programs as trees that are easy to edit, and their text.

use std::collections::BTreeSet;
use std::fmt::{self, Display};

/// Stands for the I/O sequence among the variables that a statement reads and writes.
pub(crate) const IO: &str = "(io)";

/// A W program with one enumeration, `Command`. It displays as its source.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub(crate) prompts: Vec<(String, i64)>,
    pub(crate) labels: Vec<String>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) body: Vec<Statement>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) ty: Type,
    pub(crate) length: Option<i64>,
    pub(crate) initial: Option<Expr>,
    /// Whether newly grown code may assign it; a loop's counter is left to its loop.
    pub(crate) free: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Type {
    Int,
    Long,
    Command,
    Prompt,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Number(i64),
    Label(String),
    /// A variable, with its index if it is an array.
    Read(String, Vec<Expr>),
    Operation(&'static str, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statement {
    Skip,
    /// The left side is an [`Expr::Read`].
    Assign(Expr, Expr),
    Input(String),
    Output(Expr),
    Assert(Expr),
    If(Expr, [Vec<Statement>; 2]),
    While(Expr, Vec<Statement>),
    /// Runs the body with the counter at `start`, `start + 1`, ... while it is below the bound.
    Count {
        counter: String,
        start: i64,
        bound: Expr,
        body: Vec<Statement>,
    },
}

impl Expr {
    pub(crate) fn scalar(name: &str) -> Expr {
        Expr::Read(name.into(), Vec::new())
    }

    pub(crate) fn with(self, operator: &'static str, right: Expr) -> Expr {
        Expr::Operation(operator, vec![self, right])
    }

    pub(crate) fn operands(&mut self) -> &mut [Expr] {
        match self {
            Expr::Read(_, operands) | Expr::Operation(_, operands) => operands,
            _ => &mut [],
        }
    }

    /// Lets `edit` change everything in this expression and then the expression itself.
    pub(crate) fn rewrite(&mut self, edit: &mut impl FnMut(&mut Expr)) {
        self.operands().iter_mut().for_each(|operand| operand.rewrite(edit));
        edit(self);
    }

    pub(crate) fn reads(&self) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        self.clone().rewrite(&mut |expr| {
            if let Expr::Read(name, _) = expr {
                names.insert(name.clone());
            }
        });
        names
    }

    pub(crate) fn may_crash(&self) -> bool {
        match self {
            Expr::Number(_) | Expr::Label(_) => false,
            Expr::Read(_, index) => !index.is_empty(),
            Expr::Operation(operator, operands) => {
                ["/", "%"].contains(operator) || operands.iter().any(Expr::may_crash)
            }
        }
    }
}

impl Statement {
    /// Its condition, bound or value.
    pub(crate) fn expression(&mut self) -> Option<&mut Expr> {
        match self {
            Statement::Skip | Statement::Input(_) => None,
            Statement::Assign(_, expr)
            | Statement::Output(expr)
            | Statement::Assert(expr)
            | Statement::If(expr, _)
            | Statement::While(expr, _)
            | Statement::Count { bound: expr, .. } => Some(expr),
        }
    }

    pub(crate) fn blocks(&mut self) -> &mut [Vec<Statement>] {
        match self {
            Statement::If(_, branches) => branches,
            Statement::While(_, body) | Statement::Count { body, .. } => std::slice::from_mut(body),
            _ => &mut [],
        }
    }

    /// Lets `edit` change this statement and then everything in it.
    pub(crate) fn walk(&mut self, edit: &mut impl FnMut(&mut Statement)) {
        edit(self);
        self.blocks().iter_mut().flatten().for_each(|inner| inner.walk(edit));
    }

    /// Lets `edit` change every expression and left side in it.
    pub(crate) fn rewrite(&mut self, edit: &mut impl FnMut(&mut Expr)) {
        self.walk(&mut |statement| {
            if let Statement::Assign(place, _) = statement {
                place.rewrite(edit);
            }
            statement.expression().into_iter().for_each(|expr| expr.rewrite(edit));
        });
    }
}

/// What some statements may do.
#[derive(Default)]
pub(crate) struct Effects {
    pub(crate) reads: BTreeSet<String>,
    pub(crate) writes: BTreeSet<String>,
    /// Whether they may crash or hang.
    pub(crate) may_stop: bool,
}

impl Effects {
    /// Whether two pieces of code may run in either order.
    pub(crate) fn commute(&self, other: &Effects) -> bool {
        let disturbs = |a: &Effects, b: &Effects| {
            a.writes.iter().any(|name| b.reads.contains(name) || b.writes.contains(name))
                || a.may_stop && b.writes.contains(IO)
        };
        !disturbs(self, other) && !disturbs(other, self)
    }
}

impl Program {
    /// This program with the prompts' constants of another, which undoes a change of messages.
    pub fn with_prompts_of(self, other: &Program) -> Program {
        Program { prompts: other.prompts.clone(), ..self }
    }

    pub(crate) fn variable(&self, name: &str) -> &Variable {
        self.variables.iter().find(|variable| variable.name == name).expect("it is declared")
    }

    /// Declares a scalar that grown code leaves alone.
    pub(crate) fn declare(&mut self, name: &str, ty: Type, initial: Option<Expr>) {
        self.variables.push(Variable { name: name.into(), ty, length: None, initial, free: false });
    }

    pub(crate) fn type_of(&self, expr: &Expr) -> Type {
        match expr {
            Expr::Number(value) if value.unsigned_abs() <= i32::MAX as u64 => Type::Int,
            Expr::Number(_) => Type::Long,
            Expr::Label(label) if self.labels.contains(label) => Type::Command,
            Expr::Label(_) => Type::Prompt,
            Expr::Read(name, _) => self.variable(name).ty,
            Expr::Operation(operator, operands) => {
                let arithmetic = ["+", "-", "*", "/", "%", "&", "|", "^", "~"].contains(operator);
                let long = operands.iter().any(|operand| self.type_of(operand) == Type::Long);
                if arithmetic && long { Type::Long } else { Type::Int }
            }
        }
    }

    pub(crate) fn is_integer(&self, expr: &Expr) -> bool {
        matches!(self.type_of(expr), Type::Int | Type::Long)
    }

    pub(crate) fn effects(&self, statements: &[Statement]) -> Effects {
        let mut effects = Effects::default();
        let mut note = |statement: &mut Statement| {
            if let Some(expr) = statement.expression() {
                effects.reads.extend(expr.reads());
                effects.may_stop |= expr.may_crash();
            }
            match statement {
                Statement::Assign(place @ Expr::Read(..), value) => {
                    let narrows =
                        self.type_of(place) == Type::Int && self.type_of(value) == Type::Long;
                    effects.may_stop |= narrows || place.may_crash();
                    effects.reads.extend(place.operands().iter().flat_map(Expr::reads));
                    effects.writes.extend(place.reads());
                }
                Statement::Input(name) => effects.writes.extend([name.clone(), IO.into()]),
                Statement::Output(_) => _ = effects.writes.insert(IO.into()),
                Statement::Count { counter, .. } => _ = effects.writes.insert(counter.clone()),
                Statement::Assert(_) | Statement::While(..) => effects.may_stop = true,
                _ => {}
            }
        };
        statements.iter().for_each(|statement| statement.clone().walk(&mut note));
        effects
    }

    /// The number of statements, at all depths.
    pub(crate) fn size(&self) -> usize {
        let mut size = 0;
        self.body.clone().iter_mut().for_each(|statement| statement.walk(&mut |_| size += 1));
        size
    }

    /// The block and index of the statement with this number.
    pub(crate) fn site(&mut self, number: usize) -> (&mut Vec<Statement>, usize) {
        fn find<'a>(
            block: &'a mut Vec<Statement>,
            number: &mut usize,
        ) -> Option<(&'a mut Vec<Statement>, usize)> {
            if *number < block.len() {
                return Some((block, *number));
            }
            *number -= block.len();
            block.iter_mut().flat_map(Statement::blocks).find_map(|inner| find(inner, number))
        }
        find(&mut self.body, &mut { number }).expect("the number is below the size")
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Number(value) => value.fmt(f),
            Expr::Label(label) => label.fmt(f),
            Expr::Read(name, index) => {
                name.fmt(f)?;
                index.iter().try_for_each(|index| write!(f, "[{index}]"))
            }
            Expr::Operation(operator, operands) => match &operands[..] {
                [left, right] => write!(f, "({left} {operator} {right})"),
                _ => write!(f, "{operator}({})", operands[0]),
            },
        }
    }
}

fn write_block(f: &mut fmt::Formatter<'_>, block: &[Statement], depth: usize) -> fmt::Result {
    let indent = "  ".repeat(depth);
    for statement in block {
        f.write_str(&indent)?;
        match statement {
            Statement::Skip => f.write_str("skip;")?,
            Statement::Assign(place, value) => write!(f, "{place} := {value};")?,
            Statement::Input(name) => write!(f, "input {name};")?,
            Statement::Output(value) => write!(f, "output {value};")?,
            Statement::Assert(test) => write!(f, "assert {test};")?,
            Statement::If(test, [then, otherwise]) => {
                writeln!(f, "if ({test}) {{")?;
                write_block(f, then, depth + 1)?;
                if !otherwise.is_empty() {
                    writeln!(f, "{indent}}} else {{")?;
                    write_block(f, otherwise, depth + 1)?;
                }
                write!(f, "{indent}}}")?;
            }
            Statement::While(test, body) => {
                writeln!(f, "while ({test}) {{")?;
                write_block(f, body, depth + 1)?;
                write!(f, "{indent}}}")?;
            }
            Statement::Count { counter, start, bound, body } => {
                writeln!(f, "{counter} := {start}; while ({counter} < {bound}) {{")?;
                write_block(f, body, depth + 1)?;
                write!(f, "{indent}  {counter} := {counter} + 1;\n{indent}}}")?;
            }
        }
        writeln!(f)?;
    }
    Ok(())
}

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prompts: Vec<_> = self.prompts.iter().map(|(name, n)| format!("{name}: {n}")).collect();
        writeln!(f, "prompts {{ {} }}", prompts.join(", "))?;
        writeln!(f, "enum Command {{ {} }}", self.labels.join(", "))?;
        for Variable { name, ty, length, initial, .. } in &self.variables {
            let ty = match ty {
                Type::Int => "Int",
                Type::Long => "Long",
                Type::Command => "enum Command",
                Type::Prompt => "pmpt",
            };
            write!(f, "{ty} {name}")?;
            length.iter().try_for_each(|length| write!(f, "[{length}]"))?;
            initial.iter().try_for_each(|initial| write!(f, " = {initial}"))?;
            f.write_str("; ")?;
        }
        writeln!(f)?;
        write_block(f, &self.body, 0)
    }
}
