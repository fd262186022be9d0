//! The update of a running C program: the gate on behaviour, which is a check of the sources, and
//! then `instar-native` for the gate on state and the mechanism.

mod text;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use instar_c::Tree;
use instar_ir::Both;
use instar_native::{Account, Family, Hazard, HazardKind, Mode, Program, Running, Setting, Update};
use serde::Serialize;

use crate::check::check_linked;
use crate::report::Item;
use crate::{Config, Progress, Report, Verdict, Versions};

/// What is to be replaced.
pub enum Target {
    /// The process of this id, with its descendants that run the same program.
    Process(i32),
    /// Any process that runs this program. Then nothing is applied.
    Program(PathBuf),
}

/// An update as a person asks for it.
pub struct Request {
    /// What is to be replaced.
    pub target: Target,
    /// The build of the new sources.
    pub program: PathBuf,
    /// The names of changes that are meant, or `all`, and of hazards that are cleared.
    pub accept: BTreeSet<String>,
    /// Values for variables of the new program.
    pub set: Vec<Setting>,
    /// Whether to stop short of changing anything.
    pub dry_run: bool,
    /// How long each step may wait for its moment.
    pub timeout: Duration,
}

/// What came of a request. Its JSON form is this type.
#[derive(Serialize)]
pub struct Answer {
    /// The result in one word.
    pub outcome: Outcome,
    /// The findings of the check that were accepted.
    pub accepted: BTreeSet<String>,
    /// Those that refuse the update until they are.
    pub unaccepted: BTreeSet<String>,
    /// The gate on state, the plan, and what was done.
    #[serde(flatten)]
    pub account: Account,
    /// The gate on behaviour, if it came to that.
    pub check: Option<Report>,
}

/// How a request ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// All processes run the new program now.
    Applied,
    /// They did so before.
    AlreadyApplied,
    /// Nothing stands in the way, and nothing was changed.
    Applicable,
    /// Nothing was changed.
    Refused,
    /// Some processes were switched, and then another could not be.
    PartlyApplied,
}

/// What `instar status` tells.
#[derive(Serialize)]
pub struct Status {
    /// A process and its descendants that run the same program.
    pub processes: Vec<Running>,
}

/// Why a request could not be considered.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The sources could not be checked.
    #[error(transparent)]
    Sources(#[from] crate::Error),
    /// A program or a process could not be read.
    #[error(transparent)]
    Native(#[from] instar_native::Error),
}

impl Request {
    /// Carries it out, given the sources of both programs.
    pub fn run(
        &self,
        versions: &Versions,
        config: &Config,
        progress: &(dyn Fn(Progress<'_>) + Sync),
    ) -> Result<Answer, Error> {
        match self.attempt(versions, config, progress) {
            Err(Error::Native(instar_native::Error::Refused(hazard))) => Ok(Answer::new(
                Outcome::Refused,
                Account { hazards: vec![hazard], ..Account::default() },
                None,
            )),
            other => other,
        }
    }

    fn attempt(
        &self,
        versions: &Versions,
        config: &Config,
        progress: &(dyn Fn(Progress<'_>) + Sync),
    ) -> Result<Answer, Error> {
        if versions.w_files().is_some() {
            return Err(crate::Error::Usage(
                "a W program is updated through its socket: instar update SOCKET NEW.w".into(),
            )
            .into());
        }
        let new = Program::open(&self.program)?;
        let (old, family) = match &self.target {
            Target::Program(path) => (Some(Program::open(path)?), None),
            Target::Process(id) => {
                let family = Family::open(*id, self.timeout)?;
                (family.program_before(&new)?, Some(family))
            }
        };
        let Some(old) = old else {
            return Ok(Answer::new(Outcome::AlreadyApplied, Account::default(), None));
        };
        let (programs, is_dry) = (Both { old: &old, new: &new }, self.dry_run || family.is_none());
        refuse_other_file(&versions.old, &old)?;
        refuse_other_file(&versions.new, &new)?;
        let (report, account) = check_linked(
            (versions, config),
            programs,
            &self.accept,
            progress,
            |report, sources| {
                let mode = match is_dry {
                    true => Mode::Rehearse,
                    false if report.outstanding.is_proved() => Mode::Apply,
                    false => Mode::Judge,
                };
                let update = Update {
                    programs,
                    sources,
                    cleared: &self.accept,
                    given: &self.set,
                    timeout: self.timeout,
                };
                update.run(family.as_ref(), mode)
            },
        )?;
        let account = account?;
        let outcome = match account.hazards.is_empty() && report.outstanding.is_proved() {
            true if is_dry => Outcome::Applicable,
            true => Outcome::Applied,
            false if account.processes.is_empty() => Outcome::Refused,
            false => Outcome::PartlyApplied,
        };
        Ok(Answer::new(outcome, account, Some(report)))
    }
}

/// The changes in a file that is not linked in would not be judged at all.
fn refuse_other_file(sources: &Tree, program: &Program) -> Result<(), instar_native::Error> {
    let Tree::File(file) = sources else { return Ok(()) };
    if program.is_built_from(&file.file_name().unwrap_or_default().to_string_lossy()) {
        return Ok(());
    }
    let subject = program.name().to_owned();
    let reason = format!("{subject} was not built from a file of the name {}", file.display());
    Err(Hazard { kind: HazardKind::Origin, subject, reason }.into())
}

impl Answer {
    fn new(outcome: Outcome, account: Account, check: Option<Report>) -> Answer {
        let names = |is_meant: fn(&Item) -> bool| {
            let items = check.iter().flat_map(|report| &report.items);
            items.filter(|item| is_meant(item)).map(|item| item.name.clone()).collect()
        };
        let (accepted, unaccepted) =
            (names(|item| item.accepted.is_some()), names(Item::needs_review));
        Answer { outcome, accepted, unaccepted, account, check }
    }

    /// Whether all that refuses it is a change that is neither proved nor refuted.
    pub fn is_only_unproven(&self) -> bool {
        self.account.hazards.is_empty()
            && self.check.as_ref().is_some_and(|it| it.outstanding == Verdict::Unproven)
    }

    /// Its JSON form.
    pub fn json(&self) -> String {
        crate::render::json(self)
    }
}

impl Status {
    /// Reads it from a process, which is not stopped.
    pub fn of(id: i32) -> Result<Status, Error> {
        Ok(Status { processes: Family::status(id)? })
    }

    /// Its JSON form.
    pub fn json(&self) -> String {
        crate::render::json(self)
    }
}
