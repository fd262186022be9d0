//! New values that are told apart one by one: cases, constants and flag bits.

use instar_ir::{Action, BinaryOp, Both, Callee, Condition, Exit, Expr, Function, LocalId, Named};
use instar_ir::{NamedKind, Side, bare};

use super::words::is_getopt;
use super::{replace, unsent};
use crate::classes::scope::{Scope, Site, exact_shape};
use crate::classes::view::{Edit, assume};
use crate::classes::{Proposal, relayout};

/// A switch has a new case.
pub(super) fn cases<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let known = known_values(scope);
    let switches = |side| scope.exits(side).filter(|(.., exit)| matches!(exit, Exit::Switch(..)));
    let count = |side| switches(side).map(|(.., exit)| exit.successors().len()).sum::<usize>();
    let gains_cases = switches(Side::Old).count() == switches(Side::New).count()
        && count(Side::Old) < count(Side::New);
    let mut proposals = Vec::new();
    for (site, function, exit) in switches(Side::New) {
        let Exit::Switch(subject, cases, _) = exit else { continue };
        for case in cases {
            let Some(number) = case.value.constant().map(|value| case.value.ty().number(value))
            else {
                continue;
            };
            let what = match (new_name(scope, &case.value), bare(&case.value)) {
                _ if known.contains(&number) => continue,
                (Some(named), _) => format!("`{}`", named.name),
                (None, Expr::Named(..)) => continue,
                (None, _) if gains_cases && !is_computed_with(scope, &subject.value) => {
                    format!("{} == {number}", &**subject.text)
                }
                (None, _) => continue,
            };
            if arises_within(scope, function, &subject.value, number) {
                continue;
            }
            let label = case.value.clone();
            let other = subject.value.clone().binary(BinaryOp::Ne, label.clone());
            let remove = Edit::redirect(&site, move |exit| {
                if let Exit::Switch(_, cases, _) = exit {
                    cases.retain(|case| case.value != label);
                }
            });
            let is_errno = matches!(bare(&subject.value), Expr::Load(_, at) if scope.versions.new.is_errno(function, at));
            let doubt =
                is_errno.then(|| format!("it tells apart another value of `errno`, {number}"));
            let proposal = Proposal { doubt, ..unsent(&what, &site) };
            proposals.push(proposal.with([Edit::insert(&site, assume(other)), remove]));
        }
    }
    proposals
}

/// A value is compared with a new constant, or masked with a new flag.
pub(super) fn tests<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let known = known_values(scope);
    let masks = scope.expressions(Side::Old).into_iter().filter_map(|(expr, _)| match expr {
        Expr::Binary(BinaryOp::And, a, b) => {
            a.constant().or(b.constant()).filter(|mask| mask.count_ones() < 16)
        }
        _ => None,
    });
    let known_bits = masks.fold(0, |all, mask| all | mask);
    let mut proposals = Vec::new();
    for (site, _, operands) in scope.operands(Side::New) {
        let mut parts = Vec::new();
        operands.into_iter().for_each(|operand| operand.visit(&mut |part| parts.push(part)));
        for part in parts {
            let Expr::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne | BinaryOp::And), a, b) = part
            else {
                continue;
            };
            let (subject, constant) = if a.constant().is_some() { (b, a) } else { (a, b) };
            let mut names = Vec::new();
            constant.visit(&mut |expr| {
                names.extend(new_name(scope, expr).filter(|_| matches!(expr, Expr::Named(..))))
            });
            for named in names
                .into_iter()
                .filter(|_| subject.constant().is_none() && constant.constant().is_some())
            {
                let (ty, is_whole) =
                    (subject.ty(), constant.constant() == Some(subject.ty().wrap(named.value)));
                let value = Expr::Const(ty, ty.wrap(named.value));
                let absent = match op {
                    BinaryOp::And
                        if named.value.is_power_of_two() && named.value & known_bits == 0 =>
                    {
                        subject
                            .clone()
                            .binary(BinaryOp::And, value)
                            .binary(BinaryOp::Eq, Expr::Const(ty, 0))
                    }
                    BinaryOp::Eq | BinaryOp::Ne
                        if is_whole
                            && !known.contains(&ty.number(named.value))
                            && (named.kind == NamedKind::Label
                                || is_dispatched_on(scope, subject)) =>
                    {
                        subject.clone().binary(BinaryOp::Ne, value)
                    }
                    _ => continue,
                };
                let outcome =
                    is_whole.then(|| Expr::Const(part.ty(), u64::from(*op == BinaryOp::Ne)));
                let settle = outcome.map(|outcome| replace(&site, part.clone(), outcome));
                proposals.push(
                    unsent(&format!("`{}`", named.name), &site)
                        .with([Edit::insert(&site, assume(absent))])
                        .with(settle),
                );
            }
        }
    }
    proposals
}

/// A chain of tests of a parameter against literals gains one, as a switch may.
pub(super) fn numbers<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let tests = Both::from_fn(|side| {
        let test = |(site, function, exit): (Site, &Function, &Exit)| match exit {
            Exit::Branch(
                Condition { value: Expr::Binary(BinaryOp::Eq, subject, literal), text },
                ..,
            ) if let (Expr::Local(_, id), Expr::Const(ty, bits)) =
                (bare(subject), bare(literal))
                && id.0 < function.parameters =>
            {
                Some((site, *id, ty.number(*bits), Expr::clone(subject), text.to_string()))
            }
            _ => None,
        };
        scope
            .exits(side)
            .filter(|(site, ..)| site.function == scope.root(side).name)
            .filter_map(test)
            .collect::<Vec<_>>()
    });
    let chain = |side, subject| tests[side].iter().filter(move |it| it.1 == subject).map(|it| it.2);
    let propose = |(site, id, number, subject, text): &(Site, LocalId, i128, Expr, String)| {
        let (old, mut mentions): (Vec<_>, _) = (chain(Side::Old, *id).collect(), 0);
        scope.root(Side::Old).visit(|expr, _| {
            mentions += usize::from(matches!(expr, Expr::Local(_, it) if it == id))
        });
        let is_new = old.len() > 1
            && mentions == old.len()
            && !old.contains(number)
            && old.iter().all(|known| chain(Side::New, *id).any(|kept| kept == *known))
            && !arises_within(scope, scope.root(Side::New), subject, *number);
        let other = subject.clone().binary(BinaryOp::Ne, Expr::int(subject.ty(), *number));
        is_new.then(|| unsent(text, site).with([Edit::insert(site, assume(other))]))
    };
    tests.new.iter().filter_map(propose).collect()
}

/// The values that the old version tells apart, with labels as they are numbered now.
fn known_values(scope: &Scope<'_>) -> Vec<i128> {
    let tested = scope.expressions(Side::Old).into_iter().flat_map(|(expr, _)| match expr {
        Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) => vec![&**a, &**b],
        _ => Vec::new(),
    });
    let labels = scope.exits(Side::Old).flat_map(|(.., exit)| match exit {
        Exit::Switch(_, cases, _) => cases.iter().map(|case| &case.value).collect(),
        _ => Vec::new(),
    });
    let value = |expr: &Expr| {
        let mut expr = expr.clone();
        expr.rewrite(&mut |part| {
            relayout(scope.program(Side::New), &[&scope.root(Side::New).name], part)
        });
        Some(expr.ty().number(expr.constant()?))
    };
    tested.chain(labels).filter_map(value).collect()
}

/// The label or macro that `expr` is, if only the new version has it and only tests for it.
fn new_name<'e>(scope: &Scope<'_>, expr: &'e Expr) -> Option<&'e Named> {
    let Expr::Named(_, named @ Named { kind: NamedKind::Label | NamedKind::Macro, name, .. }) =
        bare(expr)
    else {
        return None;
    };
    let is_old = [NamedKind::Label, NamedKind::Macro]
        .iter()
        .any(|&kind| scope.constant(Side::Old, kind, name).is_some());
    let is_it = |value: &Expr| matches!(bare(value), Expr::Named(_, other) if other == named);
    let is_stored = scope.statements(Side::New).any(|(.., action)| {
        matches!(action, Action::Assign(_, value) | Action::Store { value, .. } if is_it(value))
    });
    let mut exits = scope.exits(Side::New);
    let is_returned =
        exits.any(|(.., exit)| matches!(exit, Exit::Return(Some(value)) if is_it(value)));
    (!is_old && !is_stored && !is_returned).then_some(named)
}

/// Whether no client has a say in `subject` being `number`: it is a remainder, or a
/// parameter for which a caller of the old version passes just that.
fn arises_within(scope: &Scope<'_>, function: &Function, subject: &Expr, number: i128) -> bool {
    let program = scope.program(Side::Old);
    let reads_options = || {
        function
            .calls()
            .any(|(call, _)| matches!(&call.callee, Callee::Direct(name) if is_getopt(name)))
    };
    match bare(subject) {
        _ if b"?:".map(i128::from).contains(&number) && reads_options() => true,
        Expr::Binary(BinaryOp::Rem, ..) => true,
        &Expr::Local(_, LocalId(index)) if index < function.parameters => {
            let is_passed = |value: &Expr| matches!(bare(value), Expr::Const(ty, bits) if ty.number(*bits) == number);
            let mut callers = program
                .users(&function.name)
                .into_iter()
                .filter_map(|user| program.function(&user).known());
            callers.any(|caller| {
                caller.calls().any(|(call, _)| {
                    call.callee == Callee::Direct(function.name.clone())
                        && call.arguments.get(index).is_some_and(is_passed)
                })
            })
        }
        _ => false,
    }
}

/// Whether the old version does arithmetic on a local, which is then a quantity and no code.
fn is_computed_with(scope: &Scope<'_>, subject: &Expr) -> bool {
    let (mut found, subject) = (false, bare(subject));
    scope.root(Side::Old).visit(|expr, _| {
        found |= matches!(
            expr,
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div, ..)
        ) && expr.ty().bits() < 64
            && expr.operands().any(|operand| bare(operand) == subject);
    });
    found && matches!(subject, Expr::Local(..))
}

/// Whether the old version already chooses what to do by which constant `subject` is.
fn is_dispatched_on(scope: &Scope<'_>, subject: &Expr) -> bool {
    let is_subject = |expr: &Expr| exact_shape(expr) == exact_shape(subject);
    scope.exits(Side::Old).any(|(.., exit)| match exit {
        Exit::Switch(condition, ..) => is_subject(&condition.value),
        Exit::Branch(condition, ..) => matches!(bare(&condition.value), Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) if is_subject(a) && matches!(bare(b), Expr::Named(..))),
        _ => false,
    })
}
