//! The rule for assumed conditions: one that speaks only of variables, and of what they point to,
//! is tested in the process. A new check that would fire on the state that is there is refused.

use std::collections::BTreeMap;
use std::sync::Arc;

use instar_ir::{Action, Exit, Expr, Function, NamedKind, Side, address_root, identifier};
use instar_prove::Site;
use instar_prove::assumption::Holds;

use super::findings::{Breach, Findings, Untouched};
use super::subject::Versions;
use crate::HazardKind;

pub(super) fn judge(versions: &Versions<'_>, findings: &mut Findings) {
    let proved = versions.changed_functions().filter(|change| !change.is_unproved());
    let assumed = BTreeMap::from_iter(proved.flat_map(|change| {
        change.assumptions.iter().map(move |assumption| (&assumption.text, &change.name))
    }));
    // The test may lie in a changed callee.
    let functions =
        versions.changed_functions().filter_map(|it| versions.function(Side::New, &it.name));
    for function in functions.filter(|_| !assumed.is_empty()) {
        for site in
            Site::all(Side::New, &function).filter(|it| matches!(it.exit(), Some(Exit::Branch(..))))
        {
            for truth in [false, true] {
                let words =
                    instar_prove::Assumption::from(Holds::Branch(site.clone(), truth)).to_string();
                let Some(name) = assumed.get(&words).map(|name| identifier(name)) else { continue };
                let reason = format!(
                    "`{name}` is proved only if {words}, and in this process that is false; \
                     bring it to a state in which it holds, or restart it"
                );
                let breach = breach(versions, &site, !truth, &words);
                findings
                    .breaches
                    .extend(breach.map(|it| (HazardKind::Assumption.of(name, reason), it)));
            }
        }
    }
}

/// What makes a test go the way that it is assumed not to, if the old program's memory decides it.
fn breach(versions: &Versions<'_>, site: &Site, truth: bool, words: &str) -> Option<Breach> {
    let function = &site.function;
    let mut breach = Breach { tests: Vec::new(), variables: BTreeMap::new(), read: Vec::new() };
    let mut next = Some((site.clone(), truth));
    while let Some((site, truth)) =
        next.take().filter(|_| breach.tests.len() < function.blocks.len())
    {
        let Some(Exit::Branch(test, ..)) = site.exit() else { break };
        let mut value = test.value.clone();
        value.rewrite(&mut |part| substitute(function, part, 4));
        let value = in_old_terms(versions, function, value, &mut breach)?;
        breach.tests.push((value, truth));
        // In `!(a && b)` the test of `a` comes just before that of `b`.
        next =
            Site::all(Side::New, function).filter(|_| words.starts_with("!(")).find_map(|before| {
                match before.exit()? {
                    Exit::Branch(test, then, otherwise)
                        if [then, otherwise].contains(&&site.block)
                            && is_among(&test.text, words) =>
                    {
                        let truth = *then == site.block;
                        Some((before, truth))
                    }
                    _ => None,
                }
            });
    }
    let is_whole = breach.tests.len() > words.matches(" && ").count();
    (is_whole && !breach.read.is_empty()).then_some(breach)
}

/// Whether the words speak of what a test does. They may have its operator negated.
fn is_among(test: &str, words: &str) -> bool {
    crate::sources::words(test).all(|word| crate::sources::words(words).any(|it| it == word))
}

/// Replaces a local that is assigned once by its value.
fn substitute(function: &Arc<Function>, expr: &mut Expr, depth: u32) {
    let Expr::Local(_, local) = *expr else { return };
    let mut writes = function.statements().filter(|it| it.action.target() == Some(local));
    if let (Some(only), None) = (writes.next(), writes.next())
        && let Action::Assign(_, value) = &only.action
        && local.0 >= function.parameters
        && depth > 0
    {
        *expr = value.clone();
        expr.rewrite(&mut |part| substitute(function, part, depth - 1));
    }
}

/// A test with the old offsets of its fields. Notes the variables that it reads.
fn in_old_terms(
    versions: &Versions<'_>,
    function: &Function,
    mut test: Expr,
    breach: &mut Breach,
) -> Option<Expr> {
    let mut is_known = true;
    test.rewrite(&mut |part| match part {
        Expr::Named(_, named) if matches!(named.kind, NamedKind::Field | NamedKind::Size) => {
            let old = versions.code.old.constant(&function.name, named.kind, &named.name);
            is_known &= old.inspect(|old| named.value = *old).is_some();
        }
        Expr::Global(name) => {
            let variable = versions.variable(Side::Old, name).filter(|_| !versions.is_given(name));
            is_known &=
                variable.inspect(|it| _ = breach.variables.insert(name.clone(), *it)).is_some();
        }
        Expr::Load(ty, address) => {
            let Expr::Global(name) = address_root(address) else { return };
            let offset = address.evaluate(&mut |leaf| matches!(leaf, Expr::Global(_)).then_some(0));
            let part = offset.map(|offset| offset..offset.saturating_add(ty.bytes()));
            let variable = breach.variables.get(name);
            breach
                .read
                .extend(variable.and_then(|it| Untouched::of(versions.programs.old, *it, part)));
        }
        Expr::Local(..) | Expr::Slot(_) => is_known = false,
        _ => {}
    });
    is_known.then_some(test)
}
