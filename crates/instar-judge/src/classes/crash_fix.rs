//! `crash-fix`: the versions differ only where the old one crashes or has undefined behaviour.

use instar_ir::{Action, BinaryOp, Block, Callee, Expr, Fault, Function, Language, Side};
use instar_ir::{Statement, Type, identifier};
use instar_prove::callees::Model;

use super::scope::{Scope, Site};
use super::view::{Edit, assume, trust};
use super::widening::exactness;
use super::{Class, Proposal};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut proposals = Vec::new();
    for (site, _, action) in scope.statements(Side::Old) {
        let proposal = |what: String| {
            Proposal::new(
                Class::CrashFix,
                format!("{what} at {} of the old version, which crashed otherwise", site.at),
            )
            .at(Side::Old, &site.at)
        };
        match action {
            // What an input may be is a matter for `enum` and `widening`.
            Action::Check(_, Fault::Label { .. } | Fault::Range(_))
                if follows_input(scope, &site) => {}
            Action::Check(condition, _) => proposals
                .push(proposal(condition.text.to_string()).with([Edit::amend(&site, trust)])),
            Action::Call(call) => {
                let Callee::Direct(name) = &call.callee else { continue };
                let model = scope.versions.old.model(name);
                let size = call
                    .arguments
                    .get(2)
                    .filter(|_| matches!(model, Model::Copy { .. } | Model::Fill));
                let size = size.cloned().unwrap_or(Expr::int(Type::SIZE, 1));
                let count = call.arguments.last().filter(|_| Model::is_counted(name));
                let reads_nothing =
                    count.map(|it| it.clone().binary(BinaryOp::Eq, Expr::int(it.ty(), 0)));
                let used = scope.versions.old.dereferences(name).into_iter();
                for (index, pointer) in
                    used.filter_map(|index| Some((index, call.arguments.get(index)?)))
                {
                    let valid = Expr::Accessible(Box::new(pointer.clone()), Box::new(size.clone()));
                    let valid = assume(
                        reads_nothing.iter().fold(valid, |a, b| a.binary(BinaryOp::Or, b.clone())),
                    );
                    let what = format!(
                        "argument {} of `{}` is a valid pointer",
                        index + 1,
                        identifier(name)
                    );
                    proposals.push(proposal(what).with([Edit::insert(&site, valid)]));
                }
            }
            _ => {}
        }
    }
    proposals
}

fn follows_input(scope: &Scope<'_>, site: &Site) -> bool {
    let before = &scope.root(Side::Old).blocks[site.block].statements[..site.index];
    matches!(before.last().map(|statement| &statement.action), Some(Action::Input(_)))
}

/// Signed overflow wraps here, but C leaves it undefined; so as a last resort it counts as a crash.
pub(crate) fn propose_no_overflow<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    if scope.language() == Language::W || !scope.options.allowed.contains(&Class::CrashFix) {
        return Vec::new();
    }
    let propose = |(site, _, operands): (Site, _, Vec<&Expr>)| {
        let conditions = exactness(&operands, |expr| {
            expr.ty().is_signed()
                && !matches!(expr, Expr::Cast(..) | Expr::Binary(BinaryOp::Shl, ..))
        });
        let assumption =
            format!("no signed overflow at {} of the old version, where it is undefined", site.at);
        let edits: Vec<_> =
            conditions.into_iter().map(|exact| Edit::insert(&site, assume(exact))).collect();
        (!edits.is_empty())
            .then(|| Proposal::new(Class::CrashFix, assumption).at(Side::Old, &site.at).with(edits))
    };
    let operands =
        scope.operands(Side::Old).filter(|(site, function, _)| !is_unused(site, function));
    operands.filter_map(propose).collect()
}

/// Whether a statement computes a local just before a return that has no use for it. An overflow
/// there harmed nobody, and to assume it away would excuse any change on the way to it.
fn is_unused(site: &Site, function: &Function) -> bool {
    let Block { statements, terminator } = &function.blocks[site.block];
    let Some((Statement { action: Action::Assign(local, _), .. }, later)) =
        statements[site.index..].split_first()
    else {
        return false;
    };
    let mut uses =
        later.iter().flat_map(|it| it.action.operands()).chain(terminator.exit.operands());
    terminator.exit.successors().is_empty()
        && !uses.any(|operand| {
            operand.contains(&|part| matches!(part, Expr::Local(_, id) if id == local))
        })
}
