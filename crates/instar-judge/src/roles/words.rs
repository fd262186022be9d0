//! Which functions compare words, and how.

use instar_ir::identifier;
use instar_ir::libc::{self, Fact, Gives};
use instar_ir::{Action, BinaryOp, Call, Callee, Definition, Exit, Expr, Function, Name, bare};
use instar_prove::Site;
use instar_prove::callees::{DEPTH, is_own};

use super::Version;

impl Version<'_> {
    /// For a function that compares words: its result when they do not match.
    pub(crate) fn mismatch(&self, call: &Call) -> Option<u64> {
        self.mismatch_within(call, DEPTH)
    }

    /// Whether a comparison with the word `new` may also match the word `old`.
    pub(crate) fn may_capture(&self, site: &Site, new: &[u8], old: &[u8]) -> bool {
        let Some(name) = site.callee() else { return true };
        let row = libc::row(identifier(name)).filter(|row| row.gives == Gives::Order);
        let name = identifier(name).to_lowercase();
        let [new, old] = [new, old].map(|word| {
            let word = word.strip_suffix(&[0]).unwrap_or(word);
            let is_exact = row.is_some_and(|row| !row.has(Fact::IgnoresCase));
            if is_exact { word.to_vec() } else { word.to_ascii_lowercase() }
        });
        let is_partial = row.is_some_and(|row| row.parameter(0).count().is_some())
            || ["strn", "mem", "prefix", "start"].iter().any(|part| name.contains(part));
        let length = self.compared_length(site, &new).unwrap_or(new.len());
        new == old || is_partial && length <= new.len() && old.starts_with(&new[..length])
    }

    /// The fewest bytes of a word that a comparison with a count may look at.
    pub(crate) fn compared_length(&self, site: &Site, word: &[u8]) -> Option<usize> {
        Some(match site.call()?.arguments.get(2)? {
            length if let Some(length) = length.constant() => length as usize,
            // It may be that of what was typed, so that any start of the word matches.
            length if !self.is_length_of_word(site, length) => 1,
            _ => word.len(),
        })
    }

    /// Whether a length is not known to come from the input: it is read from a table, or measured
    /// of something that is.
    fn is_length_of_word(&self, site: &Site, length: &Expr) -> bool {
        let is_listed = |expr: &Expr| matches!(bare(expr), Expr::Load(..) | Expr::Text(_));
        let Expr::Local(_, local) = bare(length) else { return is_listed(length) };
        let mut sources =
            Site::all(site.side, &site.function).filter(|it| it.writes(*local)).peekable();
        sources.peek().is_some()
            && sources.all(|source| match source.action() {
                Some(Action::Assign(_, value)) if !source.reads(*local) => {
                    matches!(bare(value), Expr::Local(_, it) if site.function.locals[it.0].name.is_empty())
                        && self.is_length_of_word(&source, value)
                }
                Some(Action::Forget(_)) => true,
                _ => source.operands().first().is_some_and(|text| is_listed(text)),
            })
    }

    fn mismatch_within(&self, call: &Call, depth: u8) -> Option<u64> {
        let Callee::Direct(name) = &call.callee else { return None };
        let word = identifier(name).to_lowercase();
        let says = |parts: &[&str]| parts.iter().any(|part| word.contains(part));
        let definition = self.program.function(name);
        let compares = match definition {
            _ if self.options.compare_functions.contains(identifier(name)) => true,
            Definition::Absent => libc::row(name).is_some_and(|row| row.gives == Gives::Order),
            _ => says(&["cmp", "eq", "match", "same", "is_"]) && self.is_inert(name, DEPTH),
        };
        let by_body = || self.passes_on(&*definition.known()?, depth.checked_sub(1)?);
        compares.then(|| by_body().unwrap_or(says(&["cmp", "compare"]).into()))
    }

    /// The result on a mismatch of a function that returns another's, or whether that is zero.
    fn passes_on(&self, function: &Function, depth: u8) -> Option<u64> {
        let mut results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
            Exit::Return(Some(result)) => Some(bare(result)),
            _ => None,
        });
        let (inner, negated) = match results.next().filter(|_| results.next().is_none())? {
            Expr::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), inner, zero)
                if zero.constant() == Some(0) =>
            {
                (bare(inner), *op == BinaryOp::Eq)
            }
            inner => (inner, false),
        };
        let (call, _) = function
            .calls()
            .find(|(call, _)| matches!(inner, Expr::Local(_, id) if call.result == Some(*id)))?;
        Some(self.mismatch_within(call, depth)? ^ u64::from(negated))
    }

    /// Whether a function only computes, unless it ends the program.
    fn is_inert(&self, name: &Name, depth: u8) -> bool {
        let inert_call = |call: &Call| match &call.callee {
            Callee::Direct(name) => self.never_returns(call) || self.is_inert(name, depth - 1),
            _ => false,
        };
        self.model(name).is_silent()
            || depth > 0
                && self.inert.get(name, depth, || {
                    self.program.function(name).known().is_some_and(|function| {
                        function.statements().all(|statement| match &statement.action {
                            Action::Call(call) => inert_call(call),
                            Action::Store { address: to, .. }
                            | Action::Copy { to, .. }
                            | Action::Fill { to, .. } => is_own(to),
                            _ => true,
                        })
                    })
                })
    }
}
