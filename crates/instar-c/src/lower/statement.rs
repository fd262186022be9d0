//! Statements.

use instar_ir::{Action, BinaryOp, BlockId, Case, Exit, Expr, LocalId, Remark, Type};
use rucc_sema::{
    CaseId, DeclId, DeclKind, ExprId, LabelId, Linkage, Stmt, StmtId, StorageDuration,
};

use super::builder::condition;
use super::fold::Fold;
use super::state::{Home, Lowering, Outcome, Switch};
use super::types::Class;

/// The widest `case low ... high` that is written out as single cases.
const LISTED_RANGE: i128 = 256;

impl Lowering<'_> {
    pub(super) fn statement(&mut self, statement: StmtId) -> Outcome<()> {
        let start = self.tast.stmt_span(statement).lo as usize;
        self.code.at = self.scope.stream.location(start);
        self.note_pragmas(start, Some(statement));
        // Selections and loops are blocks too, for what their heads declare.
        let is_block = matches!(
            self.tast[statement],
            Stmt::Block(_)
                | Stmt::If { .. }
                | Stmt::While { .. }
                | Stmt::DoWhile { .. }
                | Stmt::For { .. }
                | Stmt::Switch { .. }
        );
        let is_sentence = !matches!(
            self.tast[statement],
            Stmt::Block(_)
                | Stmt::Empty
                | Stmt::Case { .. }
                | Stmt::Default { .. }
                | Stmt::Label { .. }
        );
        if is_sentence {
            self.begin_statement();
        }
        if !is_block {
            return self.construct(statement, start);
        }
        let visible = self.prose.visible.clone();
        let end = self.tast.stmt_span(statement).hi as usize;
        self.in_block(end, |this| {
            this.construct(statement, start)?;
            this.prose.visible = visible;
            this.note_pragmas(end, None);
            Ok(())
        })
    }

    fn construct(&mut self, statement: StmtId, start: usize) -> Outcome<()> {
        match self.tast[statement] {
            Stmt::Error => return Err("a statement with an error".into()),
            Stmt::Empty => {}
            Stmt::Expr(expr) => self.effect(expr)?,
            Stmt::Block(body) => {
                self.tast[body].iter().try_for_each(|&inner| self.statement(inner))?
            }
            Stmt::Decls(decls) => {
                self.tast[decls].iter().try_for_each(|&decl| self.declaration(decl))?
            }
            Stmt::If { cond, then, otherwise } => self.selection(cond, then, otherwise)?,
            Stmt::While { cond, body } => self.iteration(Some(cond), body, None, true)?,
            Stmt::DoWhile { body, cond } => self.iteration(Some(cond), body, None, false)?,
            Stmt::For { init, cond, step, body } => {
                init.map_or(Ok(()), |init| self.statement(init))?;
                self.iteration(cond, body, step, true)?;
            }
            Stmt::Switch { cond, body, .. } => self.switch(cond, body)?,
            Stmt::Case { case, body } => {
                self.case(Some(case), start).and_then(|()| self.statement(body))?
            }
            Stmt::Default { body } => self.case(None, start).and_then(|()| self.statement(body))?,
            Stmt::Label { label, body } => {
                let block = self.label(label);
                self.code.enter(block);
                self.statement(body)?;
            }
            Stmt::Goto(label) => self.go_to(label)?,
            Stmt::IndirectGoto(address) => self.computed_goto(address)?,
            Stmt::Asm(asm) => self.assembly(asm)?,
            Stmt::Break => self.break_out()?,
            Stmt::Continue => self.go_round()?,
            Stmt::Return(value) => self.leave(value)?,
        }
        Ok(())
    }

    fn declaration(&mut self, decl: DeclId) -> Outcome<()> {
        let node = &self.tast[decl];
        if node.body.is_some() && node.linkage == Linkage::None {
            return Err("a nested function".into());
        } else if node.linkage != Linkage::None {
            return Ok(());
        }
        self.pin_lengths(node.ty)?;
        if node.kind != DeclKind::Object {
            return Ok(());
        } else if node.duration != StorageDuration::Automatic {
            return self.define_static(decl).map(drop);
        }
        let place = self.allocate(decl)?;
        self.tie_to_register(decl, &place);
        let address = place.home.clone().address();
        // Once there is a label, a `goto` can lead here a second time.
        let may_repeat = !self.continues.is_empty() || !self.labels.is_empty();
        match place.home {
            _ if node.init.is_some() => self.initialise(place, decl)?,
            Home::Local(local) if may_repeat => self.code.emit(Action::Forget(local)),
            Home::Memory(Expr::Slot(slot)) if may_repeat => self.code.remark(Remark::Renew(slot)),
            _ => {}
        }
        self.guard(decl, address)
    }

    fn selection(&mut self, test: ExprId, then: StmtId, otherwise: Option<StmtId>) -> Outcome<()> {
        let [first, second] = [(); 2].map(|()| self.code.block());
        self.branch(test, first, second)?;
        self.code.resume(first);
        self.statement(then)?;
        let Some(otherwise) = otherwise else {
            self.code.enter(second);
            return Ok(());
        };
        let done = self.code.block();
        self.code.end(Exit::Jump(done), second);
        self.statement(otherwise)?;
        self.code.enter(done);
        Ok(())
    }

    fn iteration(
        &mut self,
        test: Option<ExprId>,
        body: StmtId,
        step: Option<ExprId>,
        tests_first: bool,
    ) -> Outcome<()> {
        let [head, inside, done] = [(); 3].map(|()| self.code.block());
        let next = if step.is_some() { self.code.block() } else { head };
        self.code.end(Exit::Jump(if tests_first { head } else { inside }), head);
        self.begin_clause();
        match test {
            Some(test) => self.branch(test, inside, done)?,
            None => self.code.enter(inside),
        }
        self.code.resume(inside);
        self.breaks.push(done);
        self.continues.push(next);
        self.statement(body)?;
        self.breaks.pop();
        self.continues.pop();
        if let Some(step) = step {
            self.code.enter(next);
            self.code.at = self.scope.stream.location(self.tast.expr_span(step).lo as usize);
            self.begin_clause();
            self.effect(step)?;
        }
        self.code.end(Exit::Jump(head), done);
        Ok(())
    }

    fn switch(&mut self, tested: ExprId, body: StmtId) -> Outcome<()> {
        if self.scope.is_wide(self.tast[tested].ty) {
            return Err("a switch on more than 64 bits".into());
        }
        let (value, text) = (self.value(tested)?, self.quote(tested));
        let (head, at, done) = (self.code.current(), self.code.at.clone(), self.code.block());
        self.code.words.phrases = [self.phrase(tested)].into();
        self.code.leave(Exit::Unreachable);
        self.switches.push(Switch {
            ty: value.ty(),
            cases: Vec::new(),
            ranges: Vec::new(),
            default: None,
        });
        self.breaks.push(done);
        self.statement(body)?;
        self.breaks.pop();
        self.code.enter(done);
        let Switch { ty, cases, ranges, default } = self.switches.pop().ok_or("this `switch`")?;
        self.code.at = at;
        let mut otherwise = default.unwrap_or(done);
        for (low, high, target) in ranges {
            let inside = value
                .clone()
                .with(BinaryOp::Sub, low)
                .to(Type::Unsigned(ty.bits()))
                .with(BinaryOp::Le, high - low);
            let (test, inside) =
                (self.code.block(), condition(inside, format!("{low} <= {text} <= {high}")));
            self.code.set_exit(test, Exit::Branch(inside, target, otherwise));
            otherwise = test;
        }
        self.code.set_exit(head, Exit::Switch(condition(value, text), cases, otherwise));
        Ok(())
    }

    /// Enters a `case` or the `default` whose keyword is the token `start`.
    fn case(&mut self, case: Option<CaseId>, start: usize) -> Outcome<()> {
        let (mut switch, target) = (self.switches.pop().ok_or("this `case`")?, self.code.block());
        self.code.enter(target);
        match case.map(|case| (self.tast[case].low, self.tast[case].high)) {
            None => switch.default = Some(target),
            Some((low, high)) if low == high => {
                switch.cases.push(Case { value: self.case_value(start, switch.ty, low), target })
            }
            Some((low, high)) if high - low > LISTED_RANGE => {
                switch.ranges.push((low, high, target))
            }
            Some((low, high)) => switch.cases.extend(
                (low..=high).map(|value| Case { value: Expr::int(switch.ty, value), target }),
            ),
        }
        self.switches.push(switch);
        Ok(())
    }

    fn leave(&mut self, value: Option<ExprId>) -> Outcome<()> {
        let returned = match (value, self.result) {
            (None, _) => None,
            (Some(value), Some(ty)) => {
                let (from, size) = (self.value(value)?, self.size(ty)?);
                self.code.emit(Action::Copy { to: self.code.read(LocalId(0)), from, size });
                None
            }
            (Some(value), None) if self.scope.class(self.tast[value].ty) == Class::Void => {
                self.effect(value).map(|()| None)?
            }
            (Some(value), None) => Some(self.value(value)?),
        };
        let phrase = value.map(|value| self.phrase(value));
        self.return_with(returned, phrase);
        Ok(())
    }

    pub(super) fn label(&mut self, label: LabelId) -> BlockId {
        *self.labels.entry(label).or_insert_with(|| self.code.block())
    }

    pub(super) fn label_address(&mut self, label: LabelId) -> Expr {
        let position =
            self.addressed_labels.iter().position(|&known| known == label).unwrap_or_else(|| {
                self.addressed_labels.push(label);
                self.addressed_labels.len() - 1
            });
        Expr::Const(Type::Pointer, position as u64 + 1)
    }

    fn computed_goto(&mut self, address: ExprId) -> Outcome<()> {
        if !self.cleanups.is_empty() {
            self.beyond("a computed `goto` in the scope of a `cleanup` attribute");
        }
        let address = self.value(address)?;
        let (block, target) = *self
            .dispatch
            .get_or_insert_with(|| (self.code.block(), self.code.local("", Type::Pointer)));
        self.code.emit(Action::Assign(target, address));
        self.code.leave(Exit::Jump(block));
        Ok(())
    }

    /// Ends the block of the computed `goto`s, now that every label is known.
    pub(super) fn finish_dispatch(&mut self) {
        let Some((block, target)) = self.dispatch else { return };
        let labels = self.addressed_labels.clone().into_iter();
        let cases = labels
            .map(|label| Case { value: self.label_address(label), target: self.label(label) })
            .collect();
        let (tested, nowhere) =
            (condition(self.code.read(target), "the target of goto"), self.code.block());
        self.code.set_exit(block, Exit::Switch(tested, cases, nowhere));
    }
}
