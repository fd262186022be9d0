//! When two pieces of code are "the same".
//!
//! Text is not enough: `a + b` wraps at another width if a type has changed, and `output ready`
//! writes another number if a constant has. So every name must be declared alike too.

use super::code::{Code, Stmt};
use super::declared::same_type;
use crate::descend;
use crate::syntax::{Expr, ExprKind, Place, StatementKind, Type, VariableId};

impl Code<'_> {
    /// The same simple statement, or two `if`s or two `while`s with the same condition.
    pub(super) fn same_head(&self, pair: [Stmt; 2]) -> bool {
        use StatementKind::*;
        match pair.map(|s| self.kind(s)) {
            [Skip, Skip] => true,
            [Assign(p, a), Assign(q, b)] => {
                self.same_place(pair, [p, q]) && self.same_expr(pair, [a, b])
            }
            [Input(a), Input(b)] => self.same_variable(pair, [*a, *b]),
            [Output(a), Output(b)]
            | [Assert(a), Assert(b)]
            | [If(a, ..), If(b, ..)]
            | [While(a, _), While(b, _)] => self.same_expr(pair, [a, b]),
            _ => false,
        }
    }

    /// Whether both statements read input into variables of one type.
    pub(super) fn same_input(&self, pair: [Stmt; 2]) -> bool {
        let programs = pair.map(|s| self.program(s));
        match pair.map(|s| self.kind(s)) {
            [StatementKind::Input(a), StatementKind::Input(b)] => {
                same_type(programs, [programs[0][*a].ty, programs[1][*b].ty])
            }
            _ => false,
        }
    }

    /// Compares an expression of the first statement with one of the second.
    pub(super) fn same_expr(&self, pair: [Stmt; 2], [a, b]: [&Expr; 2]) -> bool {
        descend(|| match (&a.kind, &b.kind) {
            (ExprKind::Constant(m), ExprKind::Constant(n)) => {
                let meaning = |s: Stmt, ty: Type, value: i64| {
                    let declarations = &self.program(s).declarations;
                    (declarations.label(ty, value), declarations.written(ty, value))
                };
                meaning(pair[0], a.ty, *m) == meaning(pair[1], b.ty, *n)
            }
            (ExprKind::Read(p), ExprKind::Read(q)) => self.same_place(pair, [p, q]),
            (ExprKind::Unary(op, a), ExprKind::Unary(other, b)) => {
                op == other && self.same_expr(pair, [a, b])
            }
            (ExprKind::Binary(op, a, c), ExprKind::Binary(other, b, d)) => {
                op == other && self.same_expr(pair, [c, d]) && self.same_expr(pair, [a, b])
            }
            _ => false,
        })
    }

    fn same_place(&self, pair: [Stmt; 2], [p, q]: [&Place; 2]) -> bool {
        let mut indices = p.index.iter().zip(&q.index);
        self.same_variable(pair, [p.base, q.base])
            && indices.all(|(i, j)| self.same_expr(pair, [i, j]))
    }

    fn same_variable(&self, [s, t]: [Stmt; 2], [a, b]: [VariableId; 2]) -> bool {
        let name = &*self.program(s)[a].name;
        name == &*self.program(t)[b].name && (s.side == t.side || self.alike.contains(name))
    }
}
