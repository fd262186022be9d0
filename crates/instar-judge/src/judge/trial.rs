//! The two versions under one set of assumptions, ready to be proved or run.

use std::sync::Arc;

use instar_ir::{Action, Both, Function, Language, Location, Name, Program};
use instar_prove::summary::Surroundings;
use instar_refute::{Question, Witness};

use super::Case;
use crate::Class;
use crate::classes::{Proposal, View, common_forms};
use crate::search::Search;

/// The numbers of rounds to which loops are unrolled when the solver is asked for a witness.
const ROUNDS: [u32; 3] = [1, 4, 12];

pub(super) struct Trial<'c, 'a> {
    case: &'c Case<'a>,
    views: Both<View<'a>>,
    roots: Both<Arc<Function>>,
    settings: Vec<(Name, u64)>,
    excludes_crashes: bool,
}

impl<'c, 'a> Trial<'c, 'a> {
    pub(super) fn new(case: &'c Case<'a>, assumed: &[&Proposal<'a>]) -> Option<Self> {
        let forms = common_forms(&case.roots);
        let edits: Vec<_> = assumed.iter().copied().chain([&forms]).collect();
        let views =
            Both::from_fn(|side| View::new(case.judge.versions[side].program, side, &edits));
        let roots = views.map(|view| view.function(&case.roots.old.name).known()).both()?;
        let settings = assumed.iter().filter_map(|proposal| proposal.setting.clone()).collect();
        // A function with no checks of its own gets no proposal, but its callees may still crash.
        let has_checks = case.roots.old.statements().any(|s| matches!(s.action, Action::Check(..)));
        let excludes_crashes = case.judge.versions.old.program.language() == Language::C
            && case.judge.options.allowed.contains(&Class::CrashFix)
            && (!has_checks
                || assumed.iter().any(|proposal| proposal.change.class == Class::CrashFix));
        Some(Trial { case, views, roots, settings, excludes_crashes })
    }

    pub(super) fn search(&self) -> Search<'_> {
        let assumed = self.views.map(|view| view as &dyn Program);
        let around = Surroundings {
            written: self.case.judge.versions.map(|it| &**it),
            assumed,
            roots: &self.roots,
        };
        Search::new(around, self.case.budget.clone(), &self.case.dead_ends)
    }

    /// Looks for a witness with concrete runs.
    pub(super) fn run(&self) -> Option<Witness> {
        instar_refute::search(&self.question())
    }

    /// Looks for a witness with runs that the solver suggests.
    pub(super) fn run_hints(&self) -> Option<Witness> {
        let tries = match self.case.budget.thrift() {
            ..=2 => ROUNDS.len(),
            3..=5 => usize::from(!self.case.budget.is_long()),
            _ => 0,
        };
        let mut search = self.search();
        let follow = |hint: &_| instar_refute::follow(&self.question(), hint);
        ROUNDS
            .into_iter()
            .take(tries)
            .try_for_each(|rounds| search.hint(&self.case.plan, rounds, follow))
            .break_value()?
    }

    /// Whether a run of W is seen to get past the checks on these lines.
    pub(super) fn can_pass(&self, lines: &[Location]) -> bool {
        instar_refute::can_pass(&self.question(), lines)
    }

    fn question(&self) -> Question<'_> {
        let versions = self.case.judge.versions;
        Question {
            function: &self.roots.old.name,
            written: [versions.old.program, versions.new.program],
            assumed: [&self.views.old, &self.views.new],
            settings: &self.settings,
            modular: self.case.modular,
            excludes_crashes: self.excludes_crashes,
            effort: self.case.judge.options.effort,
            thrift: self.case.budget.thrift(),
        }
    }
}
