//! `crash-fix` for a local pointer that is used after `free`. To the prover freed memory may be
//! usable, as it often is in practice; here the old version is assumed never to have tried.

use instar_ir::{Action, BinaryOp, BlockId, Both, Callee, Condition, Definition, Expr, Function};
use instar_ir::{LocalId, Side, Statement, Type, bare};
use rustc_hash::FxHashSet;

use super::layout::temporary;
use super::scope::{Scope, Site, statements};
use super::view::{Edit, assume};
use super::{Class, Proposal};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |Both { old, new }: Both<&Function>| {
        let (site, pointer) = dangling(Side::Old, old)?;
        let is_library = scope.program(Side::Old).function("free") == Definition::Absent;
        (is_library && dangling(Side::New, new).is_none()).then(|| {
            let (owner, name) = (old.name.clone(), &old.locals[pointer.0].name);
            let assumption = format!("the old version never used `{name}` after freeing it");
            let edit = Edit::functions(Side::Old, move |function| {
                if function.name == owner {
                    forbid_uses(function, pointer);
                }
            });
            Proposal::new(Class::CrashFix, assumption).at(Side::Old, &site.at).with([edit])
        })
    };
    scope.pairs().filter_map(propose).collect()
}

fn freed(action: &Action) -> Option<LocalId> {
    let Action::Call(call) = action else { return None };
    match (&call.callee, call.arguments.first().map(bare)) {
        (Callee::Direct(name), Some(&Expr::Local(_, pointer))) if &**name == "free" => {
            Some(pointer)
        }
        _ => None,
    }
}

fn uses(action: &Action, pointer: LocalId) -> bool {
    match action {
        Action::Check(Condition { value: Expr::Accessible(address, _), .. }, _) => {
            matches!(bare(address), Expr::Local(_, id) if *id == pointer)
        }
        _ => freed(action) == Some(pointer),
    }
}

/// A `free` from which a path leads to a use of the same value.
fn dangling(side: Side, function: &Function) -> Option<(Site, LocalId)> {
    let is_used_after = |site: &Site, pointer| {
        let mut seen = FxHashSet::default();
        let mut pending = vec![(BlockId(site.block), site.index + 1)];
        while let Some((block, start)) = pending.pop() {
            let code = &function.blocks[block.0];
            let mut actions = code.statements[start..].iter().map(|it| &it.action);
            match actions.find(|it| uses(it, pointer) || it.target() == Some(pointer)) {
                Some(action) if uses(action, pointer) => return true,
                Some(_) => {}
                None => {
                    let successors = code.terminator.exit.successors().into_iter();
                    pending.extend(successors.filter(|&it| seen.insert(it)).map(|it| (it, 0)));
                }
            }
        }
        false
    };
    statements(side, function)
        .filter_map(|(site, action)| Some((site, freed(action)?)))
        .find(|(site, pointer)| is_used_after(site, *pointer))
}

/// Keeps a flag of whether `pointer` is freed, and assumes at each use that it is not.
fn forbid_uses(function: &mut Function, pointer: LocalId) {
    function.locals.push(temporary(Type::INT));
    let (flag, ty) = (LocalId(function.locals.len() - 1), function.locals[pointer.0].ty);
    let clear = Action::Assign(flag, Expr::int(Type::INT, 0));
    let set = Action::Assign(flag, Expr::Local(ty, pointer).binary(BinaryOp::Ne, Expr::int(ty, 0)));
    let is_clear = Expr::Local(Type::INT, flag).binary(BinaryOp::Eq, Expr::int(Type::INT, 0));
    for block in &mut function.blocks {
        let watched = block.statements.drain(..).flat_map(|Statement { action, at }| {
            let actions = [
                uses(&action, pointer).then(|| assume(is_clear.clone())),
                (freed(&action) == Some(pointer)).then(|| set.clone()),
                (action.target() == Some(pointer)).then(|| clear.clone()),
                Some(action),
            ];
            actions.into_iter().flatten().map(move |action| Statement { action, at: at.clone() })
        });
        block.statements = watched.collect();
    }
    function.blocks[0].statements.insert(0, Statement { action: clear, at: function.at.clone() });
}
