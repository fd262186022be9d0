//! What is judged: two versions, and one function of them at a time.

use std::cell::Cell;
use std::sync::Arc;

use instar_ir::{Both, Definition, Function, Language, Name, Program};
use instar_prove::callees::Callees;
use instar_prove::summary::Plan;

use crate::budget::Budget;
use crate::classes::Scope;
use crate::failure::DeadEnds;
use crate::roles::Version;
use crate::{Finding, Options};

/// The work that all distances for one function may take, in terms made or edited.
pub(super) const SKETCHES: u64 = 300_000;

/// Each attempt makes edited copies of a function, so a longer one would take gigabytes.
const MOST_STATEMENTS: usize = 200_000;

/// The two versions and what may be assumed of them.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a> {
    pub(crate) versions: &'a Both<Version<'a>>,
    pub(crate) options: &'a Options,
}

/// The judgement of one function under one plan.
pub(super) struct Case<'a> {
    pub(super) judge: Judge<'a>,
    pub(super) roots: Both<Arc<Function>>,
    pub(super) plan: Plan,
    /// Whether callees that both versions call alike answer for themselves.
    pub(super) modular: bool,
    /// What each search may spend.
    pub(super) budget: Budget,
    pub(super) dead_ends: DeadEnds,
    /// The work that may still go into measuring distances.
    pub(super) sketches_left: Cell<u64>,
}

impl<'a> Judge<'a> {
    pub(super) fn written(self) -> Both<&'a Callees<'a>> {
        self.versions.map(|version| &**version)
    }

    pub(super) fn language(self) -> Language {
        self.versions.old.program.language()
    }

    /// Both versions of a definition, or the finding that says why not.
    pub(super) fn definitions<T>(
        self,
        find: impl Fn(&dyn Program) -> Definition<T>,
    ) -> Result<Both<Arc<T>>, Box<Finding>> {
        let definitions = Both::try_from_fn(|side| match find(self.versions[side].program) {
            Definition::Known(definition) => Ok(definition),
            Definition::Unreadable(why) => Err(why.to_string()),
            Definition::Absent => Err("only one version defines it".into()),
        });
        Ok(definitions.map_err(Finding::unproven)?)
    }

    pub(super) fn case(
        self,
        name: &Name,
        plan: Plan,
        modular: bool,
    ) -> Result<Case<'a>, Box<Finding>> {
        let roots = self.definitions(|program| program.function(name))?;
        if [&roots.old, &roots.new].iter().any(|it| it.statements().count() > MOST_STATEMENTS) {
            let reason = format!("it is longer than the limit of {MOST_STATEMENTS} statements");
            return Err(Finding::unproven(reason).into());
        }
        Ok(Case {
            judge: self,
            budget: Budget::new(&roots, &self.versions.old, self.options.effort),
            dead_ends: DeadEnds::default(),
            sketches_left: SKETCHES.into(),
            roots,
            plan,
            modular,
        })
    }
}

impl<'a> Case<'a> {
    pub(super) fn scope(&self) -> Scope<'a> {
        Scope::new(self.judge.versions, self.judge.options, &self.roots)
    }
}
