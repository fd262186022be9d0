//! `enum`: new code is reached only by a new label, constant, flag or command word, which old
//! clients are assumed never to send.

use std::sync::Arc;

use instar_ir::{
    Action, BinaryOp, Call, Callee, Condition, Exit, Expr, Fault, Function, Global, LocalId, Named,
    NamedKind, Type,
};

use super::layout::temporary;
use super::scope::{Scope, Site, exact_shape, quoted};
use super::view::{Edit, assume, trust};
use super::{Class, Proposal};
use crate::callees::{bare, identifier};
use crate::sides::{Both, Side};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    match scope.language() {
        instar_ir::Language::W => inputs(scope),
        instar_ir::Language::C => [cases, tests, ranges, numbers, words, options, tables]
            .iter()
            .flat_map(|propose| propose(scope))
            .collect(),
    }
}

fn unsent<'a>(what: &str, site: &Site) -> Proposal<'a> {
    Proposal::new(Class::Enum, format!("old clients never send {what}")).at(site.side, &site.at)
}

/// An enumeration of W that is input has more labels.
fn inputs<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let reads = |side| {
        scope.statements(side).filter_map(|(site, _, action)| match action {
            Action::Check(_, Fault::Label { enumeration, labels }) => {
                Some((site, enumeration, labels))
            }
            _ => None,
        })
    };
    let mut proposals: Vec<Proposal<'a>> = Vec::new();
    for (new_site, name, labels) in reads(Side::New) {
        let grown = |(_, old_name, old): &(Site, &instar_ir::Name, &Arc<[instar_ir::Name]>)| {
            old.len() < labels.len() && (*old_name == name || labels.starts_with(old))
        };
        let sites: Vec<_> = reads(Side::Old).filter(grown).collect();
        let Some((_, old_name, old)) = sites.first() else { continue };
        if proposals.iter().all(|known| known.change.subject.as_ref() != Some(old_name)) {
            let added = labels
                .iter()
                .enumerate()
                .skip(old.len())
                .map(|(index, label)| format!("{} (`{label}`)", index + 1));
            let what = format!("{} as a `{name}`", added.collect::<Vec<_>>().join(" or "));
            proposals.push(
                unsent(&what, &new_site)
                    .about(old_name)
                    .with(sites.iter().map(|(site, ..)| Edit::amend(site, trust))),
            );
        }
    }
    proposals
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
            super::relayout(scope.program(Side::New), &[&scope.root(Side::New).name], part)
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

/// A switch has a new case.
fn cases<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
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
fn tests<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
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
fn numbers<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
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

/// A value is checked against a count that has grown.
fn ranges<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |(site, function, exit): (Site, _, &Exit)| {
        let Exit::Branch(condition, ..) = exit else { return None };
        let Expr::Binary(BinaryOp::Lt | BinaryOp::Ge, subject, limit) = bare(&condition.value)
        else {
            return None;
        };
        let (before, added) = counted_labels(scope, limit)
            .or_else(|| counted_rows(scope, function, subject, limit))?;
        let before = Expr::Const(subject.ty(), before);
        let known = subject
            .clone()
            .binary(BinaryOp::Lt, before.clone())
            .binary(BinaryOp::Or, subject.clone().binary(BinaryOp::Ge, Expr::clone(limit)));
        let edits =
            [Edit::insert(&site, assume(known)), replace(&site, Expr::clone(limit), before)];
        Some(unsent(&added, &site).with(edits))
    };
    scope.exits(Side::New).filter_map(propose).collect()
}

/// For the label that counts the others: its old value, and in words what it gained.
fn counted_labels(scope: &Scope<'_>, limit: &Expr) -> Option<(u64, String)> {
    let Expr::Named(_, Named { kind: kind @ NamedKind::Label, name, value }) = bare(limit) else {
        return None;
    };
    let words = ["MAX", "COUNT", "LAST", "NUM", "END"];
    let counts = words.iter().any(|word| name.to_uppercase().contains(word));
    let before =
        scope.constant(Side::Old, *kind, name).filter(|before| counts && before < value)?;
    Some((before, format!("the labels that `{name}` now counts too")))
}

/// Likewise for the length of a constant table that gains rows at its end, and of which `index`
/// is a parameter that picks one.
fn counted_rows(
    scope: &Scope<'_>,
    function: &Function,
    index: &Expr,
    limit: &Expr,
) -> Option<(u64, String)> {
    let count = limit.constant()?;
    let is_given = matches!(bare(index), Expr::Local(_, id) if function.statements().all(|s| s.action.target() != Some(*id)));
    scope.globals(Side::New).into_iter().filter(|_| is_given).find_map(|(Both { old, new }, _)| {
        let (before, after) = (rows(&old)?, rows(&new)?);
        let has_grown = new.read_only && before.len() < after.len() && after.starts_with(&before);
        let (name, table, mut picks) = (identifier(&new.name), Expr::Global(new.name.clone()), false);
        function.visit(|expr, _| {
            picks |= matches!(expr, Expr::Binary(BinaryOp::Add, start, offset) if **start == table && offset.contains(&|part| part == bare(index)));
        });
        (has_grown && picks && after.len() as u64 == count)
            .then(|| (before.len() as u64, format!("the number of a new row of `{name}`")))
    })
}

/// Replaces an expression in the statement or exit at a site.
fn replace<'a>(site: &Site, from: Expr, to: Expr) -> Edit<'a> {
    let rewrite = move |operands: Vec<&mut Expr>| {
        for operand in operands {
            operand.rewrite(&mut |part| {
                if *part == from {
                    *part = to.clone()
                }
            });
        }
    };
    match site.is_exit {
        true => Edit::redirect(site, move |exit| rewrite(exit.operands_mut())),
        false => Edit::amend(site, move |action| rewrite(action.operands_mut())),
    }
}

/// A chain of comparisons with words keeps all its words and gains another.
fn words<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let with_word = |side| {
        scope.calls(side).filter_map(|(site, function, call)| {
            let word = call
                .arguments
                .iter()
                .find_map(|a| if let Expr::Text(word) = bare(a) { Some(word) } else { None })?;
            Some((site, call, word, function.locals[call.result?.0].ty))
        })
    };
    let calls = Both::from_fn(|side| with_word(side).collect::<Vec<_>>());
    let has = |side, word: &Arc<[u8]>| calls[side].iter().any(|(_, _, other, _)| *other == word);
    let propose = |(site, call, word, ty): &(Site, &Call, &Arc<[u8]>, Type)| {
        let mut chain =
            calls.old.iter().filter(|(_, old, ..)| old.callee == call.callee).peekable();
        let takes_over = |(_, _, old, _): &(_, _, &Arc<[u8]>, _)| {
            scope.versions.new.may_capture(call, word, old)
        };
        if has(Side::Old, word)
            || calls.old.iter().any(takes_over)
            || chain.peek().is_none()
            || !chain.all(|(_, _, old, _)| has(Side::New, old))
        {
            return None;
        }
        let (mismatch, result) = (scope.versions.new.mismatch(call)?, call.result?);
        let outcome = Action::Assign(result, Expr::Const(*ty, mismatch));
        is_only_tested(scope, site, result).then(|| {
            unsent(&quoted(word), site)
                .with([Edit::amend(site, move |action| *action = outcome.clone())])
        })
    };
    calls.new.iter().filter_map(propose).collect()
}

/// Whether this is `getopt`, perhaps under the prefix that a program gives its own copy.
fn is_getopt(name: &str) -> bool {
    name.ends_with("getopt") || name.ends_with("getopt_long")
}

/// `getopt` is given more letters, and the old ones keep their meaning.
fn options<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let Some(Both { old: (_, old), new: (site, new) }) = Both::from_fn(|side| {
        scope.calls(side).find_map(|(site, _, call)| match (&call.callee, &call.arguments[..]) {
            (Callee::Direct(name), [_, _, Expr::Text(letters), ..]) if is_getopt(name) => {
                Some((site, letters.clone()))
            }
            _ => None,
        })
    })
    .both() else {
        return Vec::new();
    };
    let split = |letters: &[u8]| -> Vec<Vec<u8>> {
        letters.chunk_by(|_, &next| next == b':').map(<[u8]>::to_vec).collect()
    };
    let (before, mut added) = (split(&old), split(&new));
    let keeps_all = before.iter().all(|option| added.contains(option))
        && (before.first() == added.first()
            || [&old, &new].iter().all(|it| it[0].is_ascii_alphanumeric()));
    added.retain(|option| !before.contains(option));
    let keeps_all = keeps_all && added.iter().all(|new| before.iter().all(|old| old[0] != new[0]));
    if !keeps_all || added.is_empty() || !added.iter().all(|it| it[0].is_ascii_alphanumeric()) {
        return Vec::new();
    }
    let names: Vec<_> = added.iter().map(|option| format!("-{}", char::from(option[0]))).collect();
    let restore = replace(&site, Expr::Text(new), Expr::Text(old));
    vec![unsent(&format!("the option {}", names.join(" or ")), &site).with([restore])]
}

/// Whether a result is only asked whether it is zero.
fn is_only_tested(scope: &Scope<'_>, site: &Site, result: LocalId) -> bool {
    let is_result = |expr: &Expr| matches!(bare(expr), Expr::Local(_, id) if *id == result);
    let is_tested = |expr: &Expr| {
        is_result(expr)
            || matches!(bare(expr), Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) if is_result(a) && b.constant() == Some(0))
    };
    let uses = scope
        .operands(Side::New)
        .filter(|(other, ..)| other.function == site.function)
        .flat_map(|(.., operands)| operands);
    uses.filter(|operand| operand.contains(&is_result)).all(is_tested)
}

/// A constant table of words gains rows. Each comparison with an entry is assumed to fail for
/// the new words.
fn tables<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut proposals = Vec::new();
    for (tables, _) in
        scope.globals(Side::New).into_iter().filter(|(tables, _)| tables.new.read_only)
    {
        let rows = added_rows(&tables.old, &tables.new).unwrap_or_default();
        let table = Expr::Global(tables.new.name.clone());
        let is_entry = |argument: &Expr| {
            matches!(bare(argument), Expr::Load(..)) && argument.contains(&|part| *part == table)
        };
        for word in
            rows.iter().filter_map(|row| row.iter().find(|value| matches!(value, Expr::Text(_))))
        {
            let Expr::Text(text) = word else { continue };
            let comparisons = scope.calls(Side::New).filter_map(|(site, function, call)| {
                let is_read =
                    |argument: &Expr| matches!(bare(argument), Expr::Load(Type::Pointer, _));
                let entry = call
                    .arguments
                    .iter()
                    .position(is_entry)
                    .or_else(|| call.arguments.iter().rposition(is_read))?;
                let (mismatch, ty) =
                    (scope.versions.new.mismatch(call)?, function.locals[call.result?.0].ty);
                let mut words = tables.old.initial.iter().map(|initial| bare(&initial.value));
                if words.any(|old| matches!(old, Expr::Text(old) if scope.versions.new.may_capture(call, text, old))) {
                    return None;
                }
                let mut call = call.clone();
                call.arguments[entry] = word.clone();
                Some((
                    site.clone(),
                    Edit::insert_with(&site, move |function| {
                        function.locals.push(temporary(ty));
                        let result = LocalId(function.locals.len() - 1);
                        let op = if mismatch == 0 { BinaryOp::Eq } else { BinaryOp::Ne };
                        let differs = Expr::Local(ty, result).binary(op, Expr::Const(ty, 0));
                        vec![
                            Action::Call(Call { result: Some(result), ..call.clone() }),
                            assume(differs),
                        ]
                    }),
                ))
            });
            let (sites, edits): (Vec<_>, Vec<_>) = comparisons.unzip();
            let proposal = sites
                .first()
                .map(|site| unsent(&quoted(text), site).about(identifier(&tables.new.name)));
            proposals.extend(
                proposal.map(|proposal| Proposal { needs_unrolling: true, ..proposal.with(edits) }),
            );
        }
    }
    proposals
}

/// The rows that a table gains, if it keeps all its old rows in order.
pub(crate) fn added_rows(old: &Global, new: &Global) -> Option<Vec<Vec<Expr>>> {
    let (old, new) = (rows(old)?, rows(new)?);
    let mut kept = old.iter().peekable();
    let added = new.into_iter().filter(|row| kept.next_if_eq(&row).is_none());
    let added: Vec<Vec<_>> =
        added.map(|row| row.into_iter().map(|(_, value)| value).collect()).collect();
    (kept.next().is_none() && !added.is_empty()).then_some(added)
}

/// The values of each element of an array that are not zero, with their offsets in it.
fn rows(table: &Global) -> Option<Vec<Vec<(u64, Expr)>>> {
    let size = table.element.as_ref()?.constant().filter(|&size| size >= 8)?;
    let mut rows =
        vec![
            Vec::new();
            usize::try_from(table.size.constant()? / size).ok().filter(|&count| count < 1 << 16)?
        ];
    for initial in table.initial.iter().filter(|initial| initial.value.constant() != Some(0)) {
        let offset = initial.offset.constant()?;
        rows.get_mut((offset / size) as usize)?.push((offset % size, bare(&initial.value).clone()));
    }
    Some(rows)
}
