//! The two versions under one set of assumptions, ready to be proved or run.

use instar_ir::{Action, Both, Language, Location, Name, Program};
use instar_prove::{Assumption, Claim};
use instar_refute::{Aim, Question, Witness};

use super::case::Case;
use crate::Class;
use crate::budget::Texture;
use crate::classes::Proposal;
use crate::search::{Recipe, Search, Success};

/// The numbers of rounds to which loops are unrolled when the solver is asked for a witness.
const ROUNDS: [u32; 3] = [1, 4, 12];
/// An audit gets this fraction of the steps of a search for a witness.
const AUDIT_THRIFT: u64 = 4;

pub(super) struct Trial<'c> {
    case: &'c Case<'c>,
    pub(super) claim: Claim<'c>,
    settings: Vec<(Name, u64)>,
    excludes_crashes: bool,
}

impl Case<'_> {
    pub(super) fn trial(&self, assumed: &[&Proposal]) -> Option<Trial<'_>> {
        let assumptions = assumed.iter().map(|proposal| proposal.assumption.clone()).collect();
        let claim = Claim::new(self.judge.written(), &self.roots.old.name, assumptions)?;
        let settings = assumed.iter().filter_map(|proposal| match &proposal.assumption {
            Assumption::Setting(setting) => setting.start(),
            _ => None,
        });
        // A function with no checks of its own gets no proposal, but its callees may still crash.
        let has_checks = self.roots.old.statements().any(|s| matches!(s.action, Action::Check(..)));
        let excludes_crashes = self.judge.language() == Language::C
            && self.judge.options.allowed.contains(&Class::CrashFix)
            && (!has_checks || assumed.iter().any(|proposal| proposal.class == Class::CrashFix));
        Some(Trial { case: self, claim, settings: settings.collect(), excludes_crashes })
    }

    /// Whether a recipe that worked under some assumptions works under these.
    pub(super) fn repeat(&self, assumed: &[&Proposal], recipe: &Recipe) -> Option<Success> {
        self.trial(assumed)?.search().repeat(recipe)
    }
}

impl Trial<'_> {
    pub(super) fn search(&self) -> Search<'_> {
        Search::new(&self.claim, self.case.budget.clone(), &self.case.dead_ends)
    }

    /// Looks for a run of the versions as they were written that meets the assumptions and differs.
    /// What a callee does differently is left to its own proof.
    pub(super) fn run_unedited(&self) -> Option<Witness> {
        let (unedited, question) = (self.claim.unedited(), self.question());
        let assumed = [&unedited.old as &dyn Program, &unedited.new];
        let [old, new] = assumed.map(|program| program.function(question.function));
        if old == new {
            return None;
        }
        let thrift = question.thrift * AUDIT_THRIFT;
        instar_refute::search(&Question { assumed, modular: true, thrift, ..question })
    }

    /// Looks for a witness with concrete runs.
    pub(super) fn run(&self) -> Option<Witness> {
        instar_refute::search(&self.question())
    }

    /// Looks for a witness on the routes of `aim` that has fewer flaws than a known one.
    pub(super) fn run_aimed(&self, aim: Aim<'_>, known: Option<&Witness>) -> Option<Witness> {
        instar_refute::pursue(&self.question(), aim, known)
    }

    /// Looks for a witness with runs that the solver suggests.
    pub(super) fn run_hints(&self) -> Option<Witness> {
        let tries = match self.case.budget.texture() {
            Texture::Arithmetic | Texture::Light => ROUNDS.len(),
            Texture::Mixed => usize::from(!self.case.budget.is_long()),
            Texture::Heavy | Texture::Glue => 0,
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
        let (versions, Both { old, new }) = (self.case.judge.versions, self.claim.around().assumed);
        Question {
            function: &self.case.roots.old.name,
            written: [versions.old.program, versions.new.program],
            assumed: [old, new],
            settings: &self.settings,
            modular: self.case.modular,
            excludes_crashes: self.excludes_crashes,
            effort: self.case.judge.options.effort,
            thrift: self.case.budget.thrift(),
        }
    }
}
