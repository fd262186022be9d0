//! Who else sends a new value, besides clients: the C library, or the program itself.

use instar_ir::libc::{Fact, Gives, Kin, Row};
use instar_ir::{Action, Exit, Expr, Side, bare, identifier};
use instar_prove::assumption::{Unsent, quoted};
use instar_prove::{Assumption, Member, Site};

use crate::classes::passed::{broken_by_caller, tested_call};
use crate::classes::scope::Scope;

/// Why a new case is none that a client sends, if it tells how a call of the C library went.
pub(super) fn is_no_input(scope: &Scope<'_>, unsent: &Unsent) -> Option<String> {
    let Unsent::Case(site, index) = unsent else { return None };
    let Exit::Switch(subject, cases, _) = site.exit()? else { return None };
    let (version, number) = (&scope.versions.new, cases[*index].value.constant()?);
    if let Expr::Load(_, place) = bare(&subject.value) {
        let is_errno = version.is_errno(&site.function, place);
        return is_errno.then(|| format!("it tells apart another value of `errno`, {number}"));
    }
    let row = version.row_of(tested_call(site)?.0).filter(|row| !gives_input(row))?;
    Some(format!("it tells apart another result of `{}`", row.names[0]))
}

/// Whether the result of a function is what a client sent, or is made from it.
fn gives_input(row: &Row) -> bool {
    row.kin() == Some(Kin::Input) && row.gives != Gives::Count
        || row.parses().is_some()
        || row.has(Fact::Computes)
        || row.has(Fact::Reads)
}

pub(super) fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Unsent(unsent) = assumption else { return None };
    let by = |verb: &str, site: Site| {
        format!("`{}` {verb} it at {}", identifier(&site.function.name), site.at())
    };
    if let Unsent::Word(site, _) = unsent {
        let sent = || passer_of_word(scope, site).map(|call| by("passes", call));
        return abbreviation(scope, site).or_else(sent);
    }
    let (site, is_absent) = unsent.formula()?;
    let passed = broken_by_caller(scope, site, &is_absent).map(|call| by("now passes", call));
    passed.or_else(|| storer(scope, &is_absent).map(|store| by("stores", store)))
}

fn word_of(site: &Site) -> Option<&Expr> {
    site.operands().into_iter().map(bare).find(|operand| matches!(operand, Expr::Text(_)))
}

/// A comparison looks at less than the whole word, so that it also matches others.
fn abbreviation(scope: &Scope<'_>, site: &Site) -> Option<String> {
    let Expr::Text(word) = word_of(site)? else { return None };
    let length = scope.versions.new.compared_length(site, word)?;
    (length + 1 < word.len()).then(|| {
        format!("the comparison at {} also matches a mere start of {}", site.at(), quoted(word))
    })
}

/// Where old code that calls the function has the word.
fn passer_of_word(scope: &Scope<'_>, site: &Site) -> Option<Site> {
    let word = word_of(site)?;
    let callers = scope.users(Side::Old, &site.function.name);
    callers.filter(|caller| caller.name != site.function.name).find_map(|caller| {
        let passes = |it: &Site| it.call().is_none() || it.callee() == Some(&site.function.name);
        Site::all(Side::Old, &caller).find(|it| passes(it) && it.mentions(|part| part == word))
    })
}

/// Where old code stores a constant that makes a condition on one global or field false.
fn storer(scope: &Scope<'_>, holds: &Expr) -> Option<Site> {
    let mut member = None;
    holds.visit(&mut |part| {
        if let Expr::Load(_, address) = part {
            member = Member::at(address);
        }
    });
    let member = member?;
    let breaks = |site: &Site| {
        let Action::Store { address, value } = site.action()? else { return None };
        let stored = value.constant().filter(|_| member.is_at(address))?;
        holds.evaluate(&mut |leaf| matches!(leaf, Expr::Load(..)).then_some(stored))
    };
    let mut users = scope.users(Side::Old, member.name());
    users.find_map(|user| Site::all(Side::Old, &user).find(|site| breaks(site) == Some(0)))
}
