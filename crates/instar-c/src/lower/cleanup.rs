//! The `cleanup` attribute: a call on every way out of a variable's scope.
//!
//! Each way out gets its own copy of the calls, the latest variable's first.

use instar_ir::{Callee, Exit, Expr, Phrase};
use rucc_sema::{DeclId, LabelId};

use super::state::{Cleanup, Lowering, Outcome};
use super::types::Class;

impl Lowering<'_> {
    /// Lowers the statements of a block that ends at the token `end`, and then leaves that block.
    pub(super) fn in_block<T>(
        &mut self,
        end: usize,
        lower: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let (outer, outer_end) = (self.cleanups.len(), std::mem::replace(&mut self.block_end, end));
        self.code.open_scope();
        let result = lower(self)?;
        let own = self.cleanups.split_off(outer);
        own.iter().rev().for_each(|cleanup| self.clean_up(cleanup));
        self.code.close_scope();
        self.block_end = outer_end;
        Ok(result)
    }

    /// Notes that the variable at `address` has come into scope.
    pub(super) fn guard(&mut self, decl: DeclId, address: Option<Expr>) -> Outcome<()> {
        let Some(function) = self.tast[decl].cleanup else { return Ok(()) };
        let signature = self.scope.signature(self.tast[function].ty);
        let is_plain = signature.is_some_and(|it| self.scope.class(it.ret) != Class::Memory);
        self.cleanups.push(Cleanup {
            function,
            address: address.filter(|_| is_plain).ok_or("this `cleanup` attribute")?,
            reach: self.tast.decl_span(decl).lo as usize..self.block_end,
            breaks: self.breaks.len(),
            continues: self.continues.len(),
        });
        Ok(())
    }

    fn clean_up(&mut self, cleanup: &Cleanup) {
        let callee = Callee::Direct(self.scope.name_of(cleanup.function));
        self.code.call(callee, vec![cleanup.address.clone()], None);
        self.after_call(cleanup.function);
    }

    /// Takes an exit, after cleaning up the variables that it `leaves`.
    fn depart(&mut self, exit: Exit, phrase: Option<Phrase>, leaves: impl Fn(&Cleanup) -> bool) {
        let left: Vec<_> = self.cleanups.iter().rev().filter(|it| leaves(it)).cloned().collect();
        left.iter().for_each(|cleanup| self.clean_up(cleanup));
        self.code.words.phrases = phrase.into_iter().collect();
        self.code.leave(exit);
    }

    pub(super) fn break_out(&mut self) -> Outcome<()> {
        let (target, depth) = (*self.breaks.last().ok_or("this `break`")?, self.breaks.len());
        self.depart(Exit::Jump(target), keyword("break"), |cleanup| cleanup.breaks >= depth);
        Ok(())
    }

    pub(super) fn go_round(&mut self) -> Outcome<()> {
        let target = *self.continues.last().ok_or("this `continue`")?;
        let depth = self.continues.len();
        self.depart(Exit::Jump(target), keyword("continue"), |cleanup| cleanup.continues >= depth);
        Ok(())
    }

    pub(super) fn go_to(&mut self, label: LabelId) -> Outcome<()> {
        let labelled = self.tast[label].stmt.ok_or("a jump to a label that is not defined")?;
        let (target, token) = (self.label(label), self.tast.stmt_span(labelled).lo as usize);
        let words = format!("goto {}", self.scope.stream.interner().resolve(self.tast[label].name));
        self.depart(Exit::Jump(target), keyword(&words), |cleanup| !cleanup.reach.contains(&token));
        Ok(())
    }

    /// Returns a value, which is taken before anything is cleaned up.
    pub(super) fn return_with(&mut self, value: Option<Expr>, phrase: Option<Phrase>) {
        let is_final = self.cleanups.is_empty();
        let value = value.map(|value| if is_final { value } else { self.code.save(value) });
        self.depart(Exit::Return(value), phrase, |_| true);
    }
}

fn keyword(text: &str) -> Option<Phrase> {
    Some(Phrase { text: text.into(), ..Phrase::default() })
}
