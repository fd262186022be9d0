//! Conditions. `&&`, `||`, `!` and `?:` become branches, so that each branch tests one atom.

use instar_ir::{Action, BlockId, Exit, Expr, Named, NamedKind, Phrase, Type};
use rucc_ast::{BinaryOp as Written, UnaryOp as Prefix};
use rucc_sema::{Conversion, ExprId, ExprKind};
use rucc_types::TypeId;

use super::builder::condition;
use super::expression::NOTHING;
use super::fold::Fold;
use super::state::{Lowering, Outcome};
use super::types::Class;

impl Lowering<'_> {
    /// `expr` without the conversions and hints around it that keep its truth.
    fn bare(&self, expr: ExprId) -> ExprId {
        let is_truth = |inner: ExprId| match self.tast[inner].kind {
            ExprKind::Binary { op, .. } => op.is_short_circuit() || op.is_comparison(),
            ExprKind::Unary { op, .. } => op == Prefix::Not,
            _ => false,
        };
        match self.tast[expr].kind {
            _ if self.pinned.contains_key(&expr) => expr,
            ExprKind::Convert { kind: Conversion::Bool, operand }
                if !self.scope.is_wide(self.tast[operand].ty) =>
            {
                self.bare(operand)
            }
            ExprKind::Convert { kind: Conversion::Arithmetic, operand } if is_truth(operand) => {
                operand
            }
            ExprKind::Expect { value, hint, .. } if self.is_constant(hint) => self.bare(value),
            _ => expr,
        }
    }

    /// An integer or address that is zero just if `expr` is false.
    pub(super) fn tested(&mut self, expr: ExprId) -> Outcome<Expr> {
        let value = self.value(self.bare(expr))?;
        Ok(if value.ty().is_float() { value.truth() } else { value })
    }

    /// Ends the current block with a test of `expr`.
    pub(super) fn branch(
        &mut self,
        expr: ExprId,
        then: BlockId,
        otherwise: BlockId,
    ) -> Outcome<()> {
        let expr = self.bare(expr);
        match self.tast[expr].kind {
            _ if self.pinned.contains_key(&expr) => {}
            ExprKind::Unary { op: Prefix::Not, operand } => {
                return self.branch(operand, otherwise, then);
            }
            ExprKind::Binary { op: op @ (Written::LogAnd | Written::LogOr), lhs, rhs } => {
                let second = self.code.block();
                match op {
                    Written::LogAnd => self.branch(lhs, second, otherwise)?,
                    _ => self.branch(lhs, then, second)?,
                }
                self.code.resume(second);
                return self.branch(rhs, then, otherwise);
            }
            ExprKind::Cond { cond, then: first, otherwise: second }
                if self.shared_test(cond, first).is_none() =>
            {
                let blocks = [self.code.block(), self.code.block()];
                self.branch(cond, blocks[0], blocks[1])?;
                return blocks.into_iter().zip([first, second]).try_for_each(|(block, arm)| {
                    self.code.resume(block);
                    self.branch(arm, then, otherwise)
                });
            }
            ExprKind::Comma { lhs, rhs } => {
                return self.effect(lhs).and_then(|()| self.branch(rhs, then, otherwise));
            }
            _ => {}
        }
        self.code.at = self.scope.stream.location(self.tast.expr_span(expr).lo as usize);
        let value = self.tested(expr)?;
        if settled(&value).is_none() {
            self.code.words.phrases = [self.phrase(expr)].into();
        }
        let exit = match settled(&value) {
            Some(holds) => Exit::Jump(if holds { then } else { otherwise }),
            None => Exit::Branch(condition(value, self.quote(expr)), then, otherwise),
        };
        self.code.end(exit, then);
        Ok(())
    }

    /// The value that `arm` gives for the truth of `test`.
    pub(super) fn choose(
        &mut self,
        test: ExprId,
        ty: Type,
        mut arm: impl FnMut(&mut Self, bool) -> Outcome<Expr>,
    ) -> Outcome<Expr> {
        if let Some(holds) = self.known_truth(test) {
            return arm(self, holds).inspect(|_| self.code.words.phrases = Box::default());
        }
        let (result, at) = (self.code.local("", ty), self.code.at.clone());
        let [then, otherwise, done] = [(); 3].map(|()| self.code.block());
        self.branch(test, then, otherwise)?;
        for (block, holds) in [(then, true), (otherwise, false)] {
            self.code.resume(block);
            let value = arm(self, holds)?;
            let phrases = std::mem::take(&mut self.code.words.phrases);
            self.code.emit(Action::Assign(result, value));
            self.code.word(phrases);
            self.code.end(Exit::Jump(done), done);
        }
        self.code.at = at;
        Ok(self.code.read(result))
    }

    /// `test ? arms[1] : arms[0]`
    pub(super) fn conditional(
        &mut self,
        test: ExprId,
        arms: [ExprId; 2],
        ty: TypeId,
    ) -> Outcome<Expr> {
        if let Some(shared) = self.shared_test(test, arms[1]) {
            self.pin(shared)?;
        }
        match self.scope.class(ty) {
            Class::Void => self.choose(test, Type::INT, |this, holds| {
                this.effect(arms[usize::from(holds)]).map(|()| NOTHING)
            }),
            _ => self.choose(test, self.scope.passed_as(ty), |this, holds| {
                let arm = arms[usize::from(holds)];
                let value = this.value(arm)?;
                this.code.words.phrases = [Phrase::default(), this.phrase(arm)].into();
                Ok(value)
            }),
        }
    }

    /// The `a` of GNU's `a ?: b`, which is both the test and the first arm.
    fn shared_test(&self, test: ExprId, arm: ExprId) -> Option<ExprId> {
        let layers = |outer| {
            std::iter::successors(Some(outer), |&layer: &ExprId| match self.tast[layer].kind {
                ExprKind::Convert { operand, .. } => Some(operand),
                _ => None,
            })
        };
        layers(test).find(|&shared| layers(arm).any(|layer| layer == shared))
    }
}

/// The truth of a value that no other version can make differ without changing its own text.
fn settled(value: &Expr) -> Option<bool> {
    let follows_type = |part: &Expr| matches!(part, Expr::Named(_, Named { kind, .. }) if *kind != NamedKind::Macro);
    value.constant().filter(|_| !value.contains(&follows_type)).map(|value| value != 0)
}
