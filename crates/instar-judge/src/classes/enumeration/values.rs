//! New values that are told apart one by one: cases, constants and flag bits.

use std::collections::BTreeSet;

use instar_ir::{Action, BinaryOp, Both, Callee, Condition, Exit, Expr, Function, LocalId, Named};
use instar_ir::{NamedKind, Side, bare};
use instar_prove::Site;
use instar_prove::assumption::{Unsent, relayout};

use super::words::is_getopt;
use crate::classes::scope::Scope;
use crate::classes::shape::exact_shape;

/// A switch has a new case.
pub(super) fn cases(scope: &Scope<'_>) -> Vec<Unsent> {
    let known = known_values(scope);
    let switches = |side| scope.exits(side).filter(|(_, exit)| matches!(exit, Exit::Switch(..)));
    let count = |side| switches(side).map(|(_, exit)| exit.successors().len()).sum::<usize>();
    let gains_cases = switches(Side::Old).count() == switches(Side::New).count()
        && count(Side::Old) < count(Side::New);
    let mut found = Vec::new();
    for (site, exit) in switches(Side::New) {
        let Exit::Switch(Condition { value: subject, .. }, cases, _) = exit else { continue };
        let is_new = |label: &Expr| {
            let Some(number) = label.constant().map(|it| label.ty().number(it)) else {
                return false;
            };
            let is_unheard_of = || match bare(label) {
                Expr::Named(..) => new_name(scope, label).is_some(),
                _ => gains_cases && !is_computed_with(scope, subject),
            };
            !known.contains(&number)
                && is_unheard_of()
                && !arises_within(scope, &site.function, subject, number)
        };
        let added = (0..cases.len()).filter(|&index| is_new(&cases[index].value));
        found.extend(added.map(|index| Unsent::Case(site.clone(), index)));
    }
    found
}

/// A value is compared with a new constant, or masked with a new flag.
pub(super) fn tests(scope: &Scope<'_>) -> Vec<Unsent> {
    let known = known_values(scope);
    let masks = scope.expressions(Side::Old).into_iter().filter_map(|(expr, _)| match expr {
        Expr::Binary(BinaryOp::And, a, b) => {
            a.constant().or(b.constant()).filter(|mask| mask.count_ones() < 16)
        }
        _ => None,
    });
    let known_bits = masks.fold(0, |all, mask| all | mask);
    let mut found = Vec::new();
    let mut note = |site: &Site, test: &Expr| {
        let Expr::Binary(op, a, b) = test else { return };
        let (subject, constant) = match (a.constant(), b.constant()) {
            (Some(_), None) => (b, a),
            (None, Some(_)) => (a, b),
            _ => return,
        };
        let is_new = |named: &Named| match op {
            BinaryOp::And => named.value.is_power_of_two() && named.value & known_bits == 0,
            BinaryOp::Eq | BinaryOp::Ne => {
                constant.constant() == Some(subject.ty().wrap(named.value))
                    && !known.contains(&subject.ty().number(named.value))
                    && (named.kind == NamedKind::Label || is_dispatched_on(scope, subject))
            }
            _ => false,
        };
        constant.visit(&mut |part| {
            if let Expr::Named(_, named) = part
                && is_new(named)
                && new_name(scope, part).is_some()
            {
                let (site, test, named) = (site.clone(), test.clone(), named.clone());
                found.push(Unsent::Name { site, test, named });
            }
        });
    };
    for site in scope.sites(Side::New) {
        site.operands().into_iter().for_each(|operand| operand.visit(&mut |it| note(site, it)));
    }
    found
}

/// A chain of tests of a parameter against literals gains one, as a switch may.
pub(super) fn numbers(scope: &Scope<'_>) -> Vec<Unsent> {
    let tests = Both::from_fn(|side| {
        let tests =
            scope.sites_of(side, &scope.root(side).name).filter_map(|site| match site.exit()? {
                Exit::Branch(
                    Condition { value: Expr::Binary(BinaryOp::Eq, subject, literal), .. },
                    ..,
                ) if let (&Expr::Local(_, id), Expr::Const(ty, bits)) =
                    (bare(subject), bare(literal))
                    && id.0 < site.function.parameters =>
                {
                    Some((site, id, ty.number(*bits), &**subject))
                }
                _ => None,
            });
        Vec::from_iter(tests)
    });
    let [old, new] =
        Side::BOTH.map(|side| BTreeSet::from_iter(tests[side].iter().map(|it| (it.1, it.2))));
    let only_grew = |id| {
        let (chain, mut mentions) = (tests.old.iter().filter(|it| it.1 == id), 0);
        scope.root(Side::Old).visit(|expr, _| {
            mentions += usize::from(matches!(expr, Expr::Local(_, it) if *it == id))
        });
        mentions > 1
            && mentions == chain.clone().count()
            && chain.clone().all(|it| new.contains(&(id, it.2)))
    };
    let propose = |&(site, id, number, subject): &(&Site, LocalId, i128, &Expr)| {
        let is_new = !old.contains(&(id, number))
            && only_grew(id)
            && !arises_within(scope, &site.function, subject, number);
        is_new.then(|| Unsent::Number(site.clone()))
    };
    tests.new.iter().filter_map(propose).collect()
}

/// The values that the old version tells apart, with labels as they are numbered now.
fn known_values(scope: &Scope<'_>) -> Vec<i128> {
    let tested = scope.expressions(Side::Old).into_iter().flat_map(|(expr, _)| match expr {
        Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) => vec![&**a, &**b],
        _ => Vec::new(),
    });
    let labels = scope.exits(Side::Old).flat_map(|(_, exit)| match exit {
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
    let is_stored = scope.statements(Side::New).any(|(_, action)| {
        matches!(action, Action::Assign(_, value) | Action::Store { value, .. } if is_it(value))
    });
    let mut exits = scope.exits(Side::New);
    let is_returned =
        exits.any(|(_, exit)| matches!(exit, Exit::Return(Some(value)) if is_it(value)));
    (!is_old && !is_stored && !is_returned && !has_old_number(scope, named)).then_some(named)
}

/// Whether a new name is for a number that a fellow had, and still has: old clients do send that.
fn has_old_number(scope: &Scope<'_>, named: &Named) -> bool {
    let family = |name: &str| name.rsplit_once('_').map(|(family, _)| family.to_owned());
    let is_kept = |name: &str| scope.constant(Side::New, named.kind, name) == Some(named.value);
    let is_fellow = |other: &str| family(other).is_some_and(|it| Some(it) == family(&named.name));
    let mut enumerations =
        scope.functions.new.iter().flat_map(|it| it.fine_print.enumerated.values());
    let is_declared_twice = enumerations.any(|labels| {
        let mut synonyms = labels.iter().filter(|(_, value)| *value as u64 == named.value);
        labels.iter().any(|(label, _)| *label == named.name)
            && synonyms
                .any(|(it, _)| scope.constant(Side::Old, named.kind, it) == Some(named.value))
    });
    is_declared_twice || scope.versions.old.synonyms(named).any(|it| is_fellow(it) && is_kept(it))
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
    scope.exits(Side::Old).any(|(_, exit)| match exit {
        Exit::Switch(condition, ..) => is_subject(&condition.value),
        Exit::Branch(condition, ..) => matches!(bare(&condition.value), Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) if is_subject(a) && matches!(bare(b), Expr::Named(..))),
        _ => false,
    })
}
