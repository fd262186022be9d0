//! Where a tested value comes from: a call just before, or the constants that callers pass.

use instar_ir::{Action, Call, Exit, Expr, LocalId, Side, bare};
use instar_prove::Site;

use super::scope::Scope;

/// A call in code that both versions have, whose arguments make `holds` false at `site`.
pub(super) fn broken_by_caller(scope: &Scope<'_>, site: &Site, holds: &Expr) -> Option<Site> {
    let function = &site.function;
    let is_kept = |local: LocalId| {
        local.0 < function.parameters
            && function.statements().all(|it| it.action.target() != Some(local))
    };
    holds.evaluate(&mut |leaf| matches!(*leaf, Expr::Local(_, id) if is_kept(id)).then_some(1))?;
    let breaks = |call: &Site| {
        let arguments = call.call().map_or(&[][..], |call| &call.arguments);
        let truth = |test: &Expr| {
            let value = test.evaluate(&mut |leaf| match *leaf {
                Expr::Local(ty, id) if is_kept(id) => {
                    Some(ty.wrap(arguments.get(id.0)?.constant()?))
                }
                _ => None,
            });
            value.map(|value| value != 0)
        };
        truth(holds) == Some(false) && is_reached(site, truth)
    };
    let callers = scope.users(Side::New, &function.name);
    let mut callers =
        callers.filter(|it| scope.program(Side::Old).function(&it.name).known().is_some());
    callers.find_map(|caller| {
        Site::all(Side::New, &caller).find(|it| it.callee() == Some(&function.name) && breaks(it))
    })
}

/// Whether a path leads to a site on which no test goes against its known `truth`.
fn is_reached(goal: &Site, truth: impl Fn(&Expr) -> Option<bool>) -> bool {
    let blocks = &goal.function.blocks;
    let (mut seen, mut pending) = (vec![false; blocks.len()], vec![0]);
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut seen[block], true) {
            match &blocks[block].terminator.exit {
                Exit::Branch(test, then, otherwise) if let Some(holds) = truth(&test.value) => {
                    pending.push(if holds { then.0 } else { otherwise.0 });
                }
                exit => pending.extend(exit.successors().into_iter().map(|next| next.0)),
            }
        }
    }
    seen[goal.block.0]
}

/// The call whose result a site tests, and the local that holds that.
pub(super) fn tested_call(site: &Site) -> Option<(&Call, LocalId)> {
    let statements = &site.function.blocks[site.block.0].statements[..site.index];
    let mut actions = statements.iter().map(|statement| &statement.action).rev();
    let last = actions.find(|action| action.target().is_some_and(|local| site.reads(local)))?;
    let source = match last {
        Action::Assign(_, value) if let Expr::Local(_, copied) = bare(value) => {
            actions.find(|action| action.target() == Some(*copied))?
        }
        _ => last,
    };
    if let Action::Call(call) = source { Some((call, last.target()?)) } else { None }
}
