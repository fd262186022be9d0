//! The [`Words`](instar_ir::Words) of the code: where its sentences start, and how its operands
//! are written.

use std::sync::Arc;

use instar_ir::{Binding, Phrase, Sentence, Type};
use rucc_sema::{Conversion, DeclId, ExprId, ExprKind};

use super::state::{Home, Lowering};
use super::types::Class;

impl Lowering<'_> {
    /// Begins the sentence of a statement at the present place.
    pub(super) fn begin_statement(&mut self) {
        let is_first =
            std::mem::replace(&mut self.prose.line, self.code.at.line) != self.code.at.line;
        // A statement that made no code passes its lead on.
        let is_heir = self.code.words.starts.as_ref().is_some_and(|idle| idle.leads);
        self.begin_sentence(is_first || is_heir);
    }

    /// Begins the test or the step of a loop, before which no statement can be put.
    pub(super) fn begin_clause(&mut self) {
        self.begin_sentence(false);
    }

    fn begin_sentence(&mut self, leads: bool) {
        let (number, visible) = (self.prose.sentences, self.prose.visible.clone());
        self.prose.sentences += 1;
        let sentence = Sentence { number, at: self.code.at.clone(), leads, visible };
        self.code.words.starts = Some(Arc::new(sentence));
    }

    /// Gives a variable its home, and brings it into scope.
    pub(super) fn house(&mut self, decl: DeclId, home: Home) {
        let known_as = match &home {
            Home::Local(local) => self.code.read(*local),
            Home::Memory(address) => address.clone(),
        };
        self.prose.visible = self.prose.visible.with(self.scope.identifier(decl).into(), known_as);
        self.variables.insert(decl, home);
    }

    pub(super) fn phrase(&self, written: ExprId) -> Phrase {
        let (mut expr, mut is_tested) = (written, false);
        while let ExprKind::Convert { kind, operand } = self.tast[expr].kind {
            if matches!(kind, Conversion::ArrayDecay | Conversion::FunctionDecay) {
                break;
            }
            (expr, is_tested) = (operand, is_tested || kind == Conversion::Bool);
        }
        let mut phrase = self.scope.stream.phrase(self.tast.expr_span(expr));
        if let ExprKind::Binary { op, lhs, rhs } = self.tast[expr].kind
            && op.is_comparison()
            && phrase.binding == Binding::Comparison
        {
            phrase.operands = Some(Arc::new([self.phrase(lhs), self.phrase(rhs)]));
        }
        // Equal numbers may give unequal values if only one of them becomes a `bool`.
        let is_truth = matches!(phrase.binding, Binding::Comparison | Binding::And | Binding::Or)
            || matches!(&*phrase.text, "0" | "1" | "false" | "true");
        match self.scope.class(self.tast[expr].ty) {
            Class::Scalar(ty) if is_truth || !is_tested => Phrase { ty: Some(ty), ..phrase },
            _ => phrase,
        }
    }

    /// The phrases of `target operator= operand`, which computes in the type `ty`.
    pub(super) fn phrases_of_update(
        &self,
        target: ExprId,
        operator: &str,
        operand: Phrase,
        ty: Type,
    ) -> Box<[Phrase]> {
        let ty = Some(ty).filter(|_| !self.scope.is_bool(self.tast[target].ty));
        let target = self.phrase(target);
        let [a, b] = [&target, &operand].map(|part| part.at_least(Binding::Tight));
        let is_bitwise = matches!(operator, "&" | "|" | "^");
        let binding = if is_bitwise { Binding::Bitwise } else { Binding::Arithmetic };
        let value = Phrase::of(&[&target, &operand], format!("{a} {operator} {b}"), binding);
        [target, Phrase { ty, ..value }, operand].into()
    }

    /// `expr == constant`
    pub(super) fn equals(&self, expr: ExprId, constant: impl ToString) -> Phrase {
        self.phrase(expr).compared("==", &Phrase::plain(constant.to_string(), Binding::Tight, None))
    }

    /// That `index` is not from 0 to before `end`.
    pub(super) fn outside(&self, index: ExprId, end: u64) -> Phrase {
        let index = self.phrase(index);
        let text = index.at_least(Binding::Arithmetic);
        match index.ty {
            Some(Type::Unsigned(_)) => {
                Phrase::of(&[&index], format!("{text} >= {end}"), Binding::Comparison)
            }
            _ => Phrase::of(&[&index], format!("{text} < 0 || {text} >= {end}"), Binding::Or),
        }
    }
}
