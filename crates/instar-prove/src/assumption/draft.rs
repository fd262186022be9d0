//! A function while assumptions are built into it.

use std::sync::Arc;

use instar_ir::{Action, BlockId, Both, Condition, Exit, Expr, Function, Global, Local, LocalId};
use instar_ir::{BinaryOp, Block, Name, Origin, Side, Statement, Terminator, Type};

use crate::callees::Callees;
use crate::site::Site;

/// Both versions as they were written.
pub(crate) type Versions<'a> = Both<&'a Callees<'a>>;

/// What one kind of assumption means.
pub(super) trait Meaning {
    /// What the reader is asked to confirm.
    fn words(&self) -> String;

    /// Whether it may edit this function.
    fn concerns(&self, _function: &Name) -> bool {
        true
    }

    /// Edits single sites. Each is still where it was written.
    fn edit(&self, _draft: &mut Draft<'_>) {}

    /// Edits the whole function, once all sites are edited.
    fn rewrite(&self, _draft: &mut Draft<'_>) {}

    /// Edits a global.
    fn rewrite_global(&self, _written: Versions<'_>, _side: Side, _global: &mut Arc<Global>) {}

    /// Why the edits do more than the words say, in this program.
    fn objection(&self, _written: Versions<'_>) -> Option<String> {
        None
    }
}

/// What a version is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The code is also simplified by what follows from the assumptions.
    Proof,
    /// The code stays as it was written, and the assumptions only say which runs count and what
    /// counts as the same.
    Audit,
}

pub(super) struct Draft<'a> {
    pub(super) written: Versions<'a>,
    pub(super) side: Side,
    pub(super) original: Arc<Function>,
    pub(super) function: Function,
    purpose: Purpose,
    /// What goes before each site, in order.
    inserted: Vec<(BlockId, usize, Statement)>,
    /// The sites that are skipped, each under its condition.
    skipped: Vec<(BlockId, usize, Expr)>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(
        written: Versions<'a>,
        side: Side,
        original: Arc<Function>,
        purpose: Purpose,
    ) -> Self {
        let function = Function::clone(&original);
        Draft {
            written,
            side,
            original,
            function,
            purpose,
            inserted: Vec::new(),
            skipped: Vec::new(),
        }
    }

    /// Whether what follows from an assumption is to be built in too.
    pub(super) fn simplifies(&self) -> bool {
        self.purpose == Purpose::Proof
    }

    /// Whether this is that function of that version.
    pub(super) fn is(&self, side: Side, function: &Name) -> bool {
        self.side == side && self.original.name == *function
    }

    pub(super) fn has(&self, site: &Site) -> bool {
        self.is(site.side, &site.function.name)
    }

    pub(super) fn sites(&self) -> Vec<Site> {
        Site::all(self.side, &self.original).collect()
    }

    /// Leaves out the executions that reach a site with a false condition.
    pub(super) fn assume(&mut self, site: &Site, condition: Expr) {
        self.insert(site, assume(condition));
    }

    pub(super) fn insert(&mut self, site: &Site, action: Action) {
        if self.has(site) {
            let statement = Statement::new(action, Origin(site.at().clone()));
            self.inserted.push((site.block, site.index, statement));
        }
    }

    pub(super) fn action(&mut self, site: &Site) -> Option<&mut Action> {
        let block = self.has(site).then(|| &mut self.function.blocks[site.block.0])?;
        Some(&mut block.statements.get_mut(site.index)?.action)
    }

    pub(super) fn exit(&mut self, site: &Site) -> Option<&mut Exit> {
        let is_here = self.has(site) && site.exit().is_some();
        is_here.then(|| &mut self.function.blocks[site.block.0].terminator.exit)
    }

    pub(super) fn set(&mut self, site: &Site, action: Action) {
        if let Some(written) = self.action(site) {
            *written = action;
        }
    }

    pub(super) fn delete(&mut self, site: &Site) {
        self.set(site, assume(Expr::int(Type::INT, 1)));
    }

    /// Leaves out the statement at a site whenever a condition holds there.
    pub(super) fn skip_if(&mut self, site: &Site, condition: Expr) {
        let is_here = |it: &&mut (BlockId, usize, Expr)| (it.0, it.1) == (site.block, site.index);
        let is_own = self.has(site) && site.action().is_some();
        match self.skipped.iter_mut().find(is_here).filter(|_| is_own) {
            Some((.., known)) => *known = known.clone().binary(BinaryOp::Or, condition),
            None => self.skipped.extend(is_own.then_some((site.block, site.index, condition))),
        }
    }

    /// Turns a check into the assumption that it passes.
    pub(super) fn trust(&mut self, site: &Site) {
        if let Some(action) = self.action(site)
            && let Action::Check(condition, _) = action
        {
            *action = Action::Assume(condition.clone());
        }
    }

    /// Replaces an expression in the statement or exit at a site.
    pub(super) fn replace(&mut self, site: &Site, from: &Expr, to: &Expr) {
        let operands = match site.exit() {
            Some(_) => self.exit(site).map(Exit::operands_mut),
            None => self.action(site).map(Action::operands_mut),
        };
        for operand in operands.into_iter().flatten() {
            operand.rewrite(&mut |part| {
                if part == from {
                    part.clone_from(to);
                }
            });
        }
    }

    pub(super) fn temporary(&mut self, ty: Type) -> LocalId {
        self.function.locals.push(Local::new(Name::default(), ty));
        LocalId(self.function.locals.len() - 1)
    }

    /// Puts in what was inserted. Sites mean nothing afterwards.
    pub(super) fn close_sites(&mut self) {
        for (block, index, _) in &mut self.skipped {
            *index += self.inserted.iter().filter(|it| it.0 == *block && it.1 <= *index).count();
        }
        self.inserted.sort_by_key(|&(_, index, _)| index);
        for (block, index, mut statement) in self.inserted.drain(..).rev() {
            let Block { statements, terminator } = &mut self.function.blocks[block.0];
            // What is assumed of a statement of the source is a part of that.
            if let Action::Assume(_) = statement.action {
                let next =
                    statements.get_mut(index).map_or(&mut terminator.words, |it| &mut it.words);
                statement.words.0.starts = next.0.starts.take();
            }
            statements.insert(index, statement);
        }
        self.skipped.sort_by_key(|&(_, index, _)| index);
        for (block, index, condition) in self.skipped.drain(..).rev() {
            branch_round(&mut self.function.blocks, block, index, condition);
        }
    }

    /// Makes these the first things that the function does.
    pub(super) fn begin_with(&mut self, actions: impl IntoIterator<Item = Action>) {
        let at = &self.original.at;
        let statements = actions.into_iter().map(|action| Statement::new(action, at.clone()));
        self.function.blocks[0].statements.splice(0..0, statements);
    }
}

/// Splits a block, so that its statement at `index` runs only if `skips` is false.
fn branch_round(blocks: &mut Vec<Block>, block: BlockId, index: usize, skips: Expr) {
    let (alone, rest) = (BlockId(blocks.len()), BlockId(blocks.len() + 1));
    let first = &mut blocks[block.0];
    let (after, skipped) =
        (first.statements.split_off(index + 1), first.statements.split_off(index));
    let at = skipped[0].at.clone();
    let test = Exit::Branch(Condition { value: skips, text: Origin::default() }, rest, alone);
    let terminator = std::mem::replace(&mut first.terminator, Terminator::new(test, at.clone()));
    blocks.push(Block { statements: skipped, terminator: Terminator::new(Exit::Jump(rest), at) });
    blocks.push(Block { statements: after, terminator });
}

pub(super) fn assume(value: Expr) -> Action {
    Action::Assume(Condition { value, text: Origin::default() })
}
