//! A private recursive function that gains parameters cannot be followed into its callers. Where
//! the new parameters have one value in all calls, or only count towards a check, they are taken
//! out of it and of every call. It then answers for itself, for every value that it can be given.

use std::collections::BTreeSet;

use instar_ir::{
    Action, Call, Callee, Exit, Exposure, Expr, Function, LocalId, Name, address_root, bare,
    identifier,
};

use super::draft::Versions;

/// The new parameters of a function in order, each with the one value that it has, if so.
pub struct Threaded {
    function: Name,
    parameters: Vec<(usize, Option<Expr>)>,
}

impl Threaded {
    /// The functions of this kind that a function of the new version calls.
    pub(super) fn called_by(written: Versions<'_>, caller: &Function) -> Vec<Threaded> {
        // Only a name with no linkage is qualified, and its unit has been read already.
        let private = BTreeSet::from_iter(caller.callees().filter(|it| identifier(it) != &***it));
        private.into_iter().filter_map(|name| Threaded::of(written, name)).collect()
    }

    /// The new parameters of a function, if it is of this kind.
    pub fn of(written: Versions<'_>, name: &Name) -> Option<Threaded> {
        let program = written.new.program;
        let new = program.function(name).known().filter(|it| it.callees().any(|it| it == name))?;
        let old = written.old.program.function(name).known()?;
        let is_new = |&index: &usize| {
            old.locals[..old.parameters].iter().all(|it| it.name != new.locals[index].name)
        };
        let added = Vec::from_iter((0..new.parameters).filter(is_new));
        if added.is_empty()
            || old.parameters + added.len() != new.parameters
            || program.exposure(name) != Exposure::Private
        {
            return None;
        }
        let users = program.users(name).into_iter().map(|user| program.function(&user).known());
        let users: Vec<_> = users.collect::<Option<_>>()?;
        let mut is_taken = false;
        for user in &users {
            user.visit(|expr, _| is_taken |= matches!(expr, Expr::Function(it) if it == name));
        }
        let value = |index: usize| {
            let mut passed = Vec::new();
            for user in &users {
                let is_own = |it: &&Expr| {
                    user.name == *name && matches!(it, Expr::Local(_, id) if id.0 == index)
                };
                let arguments = calls_of(user, name).map(|call| call.arguments.get(index));
                passed.extend(
                    arguments.collect::<Option<Vec<_>>>()?.into_iter().filter(|it| !is_own(it)),
                );
            }
            passed.dedup();
            let is_kept = new.statements().all(|it| it.action.target() != Some(LocalId(index)));
            match passed[..] {
                [value] if is_kept && is_static(value) && value.ty() == new.locals[index].ty => {
                    Some((index, Some(value.clone())))
                }
                _ => only_counts(&new, index).then_some((index, None)),
            }
        };
        let parameters =
            added.into_iter().map(value).collect::<Option<_>>().filter(|_| !is_taken)?;
        Some(Threaded { function: name.clone(), parameters })
    }

    /// Edits the function itself, unless an assumption has taken parameters from it, or a caller.
    pub(super) fn apply(&self, written: &Function, function: &mut Function) {
        if function.name == self.function && function.parameters != written.parameters {
            return;
        }
        for statement in function.blocks.iter_mut().flat_map(|block| &mut block.statements) {
            if let Action::Call(Call { callee: Callee::Direct(name), arguments, .. }) =
                &mut statement.action
                && *name == self.function
            {
                self.parameters.iter().rev().for_each(|(index, _)| drop(arguments.remove(*index)));
            }
        }
        if function.name != self.function {
            return;
        }
        for (index, value) in self.parameters.iter().rev() {
            let local = super::setting::demote(function, LocalId(*index));
            // With no value it has any, and with this name not that of an old local.
            function.locals[local.0].name = format!("{}'", function.locals[local.0].name).into();
            let start = value.iter().map(|it| {
                instar_ir::Statement::new(Action::Assign(local, it.clone()), function.at.clone())
            });
            function.blocks[0].statements.splice(0..0, Vec::from_iter(start));
        }
    }
}

fn calls_of<'f>(function: &'f Function, name: &Name) -> impl Iterator<Item = &'f Call> {
    function
        .calls()
        .map(|(call, _)| call)
        .filter(move |it| matches!(&it.callee, Callee::Direct(it) if it == name))
}

/// Whether a value is the same wherever it is written.
fn is_static(value: &Expr) -> bool {
    let is_address =
        matches!(address_root(bare(value)), Expr::Global(_) | Expr::Function(_) | Expr::Text(_));
    value.constant().is_some()
        || is_address && !value.contains(&|it| matches!(it, Expr::Local(..) | Expr::Load(..)))
}

/// Whether a parameter goes only into its own place in inner calls, and into tests against a constant
/// that lead straight out of the function.
fn only_counts(function: &Function, index: usize) -> bool {
    let reads =
        |expr: &Expr| expr.contains(&|it| matches!(it, Expr::Local(_, id) if id.0 == index));
    let is_idle = |action: &Action| match action {
        Action::Call(call) if call.callee == Callee::Direct(function.name.clone()) => {
            call.arguments.iter().enumerate().all(|(position, it)| position == index || !reads(it))
        }
        Action::Assign(local, _) if local.0 == index => true,
        _ => !action.operands().into_iter().any(reads),
    };
    let is_limit = |exit: &Exit| match exit {
        Exit::Branch(test, then, _) => {
            matches!(bare(&test.value), Expr::Binary(op, _, limit) if op.is_comparison() && limit.constant().is_some_and(|it| it > 1))
                && function.blocks[then.0].terminator.exit.successors().is_empty()
        }
        _ => false,
    };
    let mut exits = function.blocks.iter().map(|block| &block.terminator.exit);
    function.statements().all(|it| is_idle(&it.action))
        && exits.all(|exit| !exit.operands().into_iter().any(reads) || is_limit(exit))
}
