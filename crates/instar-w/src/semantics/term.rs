//! Expressions on their way to a value, and the rules that take them there.

use std::fmt::{self, Display};

use super::meaning::{Outcome, evaluate, within_bounds};
use super::{Cause, Rule, State};
use crate::descend;
use crate::syntax::{BinaryOp, Expr, ExprKind, Place, Program, Type, VariableId};

/// The rule that was applied and, if it sets the crash flag, why.
pub(super) type Applied = (Rule, Option<Cause>);

/// A partly evaluated expression, in the forms that the paper tells apart.
#[derive(Clone, Debug)]
pub(super) enum Term<'p> {
    /// `v`
    Value(Type, i64),
    /// `id`
    Variable(VariableId),
    /// `id[e]`
    Element(VariableId, Box<Term<'p>>),
    /// `id == l`, and any other equality of labels
    Equal(Box<[Term<'p>; 2]>),
    /// `other`
    Other(&'p Expr),
    /// `(v_err, v_of)`
    Pair(Type, Outcome),
}

impl<'p> Term<'p> {
    pub(super) fn new(expr: &'p Expr) -> Term<'p> {
        descend(|| match &expr.kind {
            ExprKind::Constant(value) => Term::Value(expr.ty, *value),
            ExprKind::Read(Place { base, index: None }) => Term::Variable(*base),
            ExprKind::Read(Place { base, index: Some(index) }) => {
                Term::Element(*base, Box::new(Term::new(index)))
            }
            ExprKind::Binary(BinaryOp::Eq, left, right) if !left.ty.is_integer() => {
                Term::Equal(Box::new([Term::new(left), Term::new(right)]))
            }
            _ => Term::Other(expr),
        })
    }

    pub(super) fn value(&self) -> Option<i64> {
        match self {
            Term::Value(_, value) => Some(*value),
            _ => None,
        }
    }

    /// Applies one rule in the leftmost evaluation context; `None` for a value.
    pub(super) fn step(&mut self, program: &Program, state: &mut State) -> Option<Applied> {
        let inner: &mut [Term<'_>] = match self {
            Term::Element(_, index) => std::slice::from_mut(index),
            Term::Equal(sides) => &mut **sides,
            _ => &mut [],
        };
        let within = inner.iter_mut().find_map(|term| descend(|| term.step(program, state)));
        within.or_else(|| self.reduce(program, state))
    }

    fn reduce(&mut self, program: &Program, state: &mut State) -> Option<Applied> {
        let (rule, next) = match *self {
            Term::Value(..) => return None,
            Term::Variable(id) => {
                (Rule::Var, Term::Value(program[id].ty, state.store.read(id, None)))
            }
            Term::Element(id, ref index) => match within_bounds(program, id, index.value()?) {
                Ok(index) => {
                    (Rule::Arr1, Term::Value(program[id].ty, state.store.read(id, Some(index))))
                }
                Err(cause) => return Some((Rule::Arr2, Some(cause))),
            },
            Term::Equal(ref sides) if sides[0].value() == sides[1].value() => {
                (Rule::EqT, Term::Value(Type::Int, 1))
            }
            Term::Equal(_) => (Rule::EqF, Term::Value(Type::Int, 0)),
            Term::Other(expr) => {
                (Rule::EEval, Term::Pair(expr.ty, evaluate(program, &mut state.store, expr)))
            }
            Term::Pair(ty, (Err(cause), _)) => {
                *self = Term::Value(ty, 0);
                return Some((Rule::ECrash, Some(cause)));
            }
            Term::Pair(ty, (Ok(value), overflowed)) if !state.overflowed => {
                state.overflowed = overflowed;
                (Rule::EOflow1, Term::Value(ty, value))
            }
            Term::Pair(ty, (Ok(value), _)) => (Rule::EOflow2, Term::Value(ty, value)),
        };
        *self = next;
        Some((rule, None))
    }

    pub(super) fn show(&self, program: &Program) -> impl Display {
        fmt::from_fn(move |f| {
            descend(|| match self {
                Term::Value(ty, value) => program.declarations.show_value(*ty, *value).fmt(f),
                Term::Variable(id) => program[*id].name.fmt(f),
                Term::Element(id, index) => {
                    write!(f, "{}[{}]", program[*id].name, index.show(program))
                }
                Term::Equal(sides) => {
                    write!(f, "{} == {}", sides[0].show(program), sides[1].show(program))
                }
                Term::Other(expr) => program.show_expr(expr).fmt(f),
                Term::Pair(_, (Ok(value), flag)) => write!(f, "({value}, {})", u8::from(*flag)),
                Term::Pair(_, (Err(_), flag)) => write!(f, "(error, {})", u8::from(*flag)),
            })
        })
    }
}
