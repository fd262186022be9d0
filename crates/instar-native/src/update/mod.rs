//! An update from start to end.
//!
//! Everything that can refuse it is tried on all processes before any is changed: the gates, the
//! plan, and a rehearsal of the stop. Then the new program is loaded into each, and each is switched.

mod account;
mod family;
mod host;
mod load;
mod origin;
mod patience;
mod pointers;
mod shared;
mod site;
mod stacks;
mod switch;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use instar_ir::Both;

pub use account::{Account, Summary, Switched};
pub use family::{Family, Running};

use crate::ledger::Ledger;
use crate::plan::{self, Imports, loading};
use crate::{Error, Program, Setting, Sources};
use family::Member;
use shared::Shared;
use site::Site;

/// Where a program is taken to be when there is no process.
const SUPPOSED_BASE: u64 = 0x5555_0000_0000;

/// The replacement of one program by another.
#[derive(Clone, Copy)]
pub struct Update<'a> {
    /// The program that runs, and the one that is to.
    pub programs: Both<&'a Program>,
    /// What was proved of their sources.
    pub sources: &'a Sources<'a>,
    /// The names that a person has cleared, as they were typed.
    pub cleared: &'a BTreeSet<String>,
    /// The values that a person gave.
    pub given: &'a [Setting],
    /// How long each step may wait for its moment.
    pub timeout: Duration,
}

/// How far an update is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Processes are only read.
    Judge,
    /// They are also stopped for a moment, to see what they are running.
    Rehearse,
    /// They are updated.
    Apply,
}

impl Update<'_> {
    /// Takes the update as far as the mode says, or until something refuses it. Without a family,
    /// it is judged for any process.
    pub fn run(self, family: Option<&Family>, mode: Mode) -> Result<Account, Error> {
        let mut account = Account::default();
        let shared = Shared::of(self, &mut account);
        let result = match family {
            Some(family) => take_through(&shared, family, mode, &mut account),
            None => foresee(&shared, &mut account),
        };
        match result {
            Err(Error::Refused(hazard)) => account.hazards.push(hazard),
            other => other?,
        }
        account.hazards.sort();
        account.hazards.dedup();
        Ok(account)
    }
}

fn foresee(shared: &Shared<'_>, account: &mut Account) -> Result<(), Error> {
    let Update { programs, sources, .. } = shared.update;
    let ledger = Ledger::first(programs.old, SUPPOSED_BASE);
    let wanted = loading::wanted(programs, &shared.pairs, &ledger.homes);
    let imports = Imports::from_iter(wanted.into_iter().cloned().zip(1..));
    let plan = shared.plan(&ledger, SUPPOSED_BASE - (1 << 30), imports)?;
    account.plan = Some(Summary::of(&plan));
    account.hazards.extend(shared.findings.without_process());
    account.hazards.extend(loading::new_libraries(programs).map(loading::lacks_library));
    account.hazards.extend(plan.hazards.iter().cloned());
    account.hazards.extend(plan::foreseen(&plan.binding, sources));
    account.notes.extend(plan.merge.conditions(&plan.binding));
    account.notes.push("what the process is running, and the pointers that it holds, are checked when it is updated".into());
    Ok(())
}

fn take_through(
    shared: &Shared<'_>,
    family: &Family,
    mode: Mode,
    account: &mut Account,
) -> Result<(), Error> {
    let programs = shared.update.programs;
    let runs = |member: &Member, program: &Program| member.build_id == program.build_id();
    for other in
        family.members.iter().filter(|it| !runs(it, programs.old) && !runs(it, programs.new))
    {
        account
            .notes
            .push(format!("process {} runs a third version, and is left alone", other.process.id));
    }
    let members = Vec::from_iter(family.members.iter().filter(|it| runs(it, programs.old)));
    update_all(shared, family.id(), members, mode, account)?;
    // A process that has yet to be switched can fork one more.
    let mut seen = BTreeSet::from_iter(family.members.iter().map(|member| member.process.id));
    while mode == Mode::Apply && account.hazards.is_empty() {
        let mut late = family.newcomers(&mut seen, Instant::now() + shared.update.timeout)?;
        late.retain(|member| runs(member, programs.old));
        if late.is_empty() {
            break;
        }
        update_all(shared, family.id(), late.iter().collect(), mode, account)?;
    }
    Ok(())
}

/// Updates processes, parents first. Any but the one that was `named` may end meanwhile.
fn update_all(
    shared: &Shared<'_>,
    named: i32,
    members: Vec<&Member>,
    mode: Mode,
    account: &mut Account,
) -> Result<(), Error> {
    let mode = if account.hazards.is_empty() { mode } else { Mode::Judge };
    let mut sites = Vec::new();
    for member in members {
        sites.extend(unless_ended(named, Site::survey(shared, member, mode, account))?);
    }
    if mode == Mode::Judge || !account.hazards.is_empty() {
        return Ok(());
    }
    each(named, &mut sites, |site| site.rehearse(account))?;
    if mode == Mode::Rehearse {
        return Ok(());
    }
    let result = each(named, &mut sites, |site| load::load(site, account)).and_then(|()| {
        each(named, &mut sites, |site| {
            switch::switch(site).map(|done| account.processes.push(done))
        })
    });
    if result.is_err() {
        // What cannot be taken out does no harm, and the next update tries again.
        sites.iter_mut().for_each(|site| _ = load::unload(site));
    }
    result
}

fn each<'s>(
    named: i32,
    sites: &mut Vec<Site<'s>>,
    mut step: impl FnMut(&mut Site<'s>) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut next = 0;
    while let Some(site) = sites.get_mut(next) {
        match unless_ended(named, step(site))? {
            Some(()) => next += 1,
            None => drop(sites.remove(next)),
        }
    }
    Ok(())
}

fn unless_ended<T>(named: i32, result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(Error::NoProcess(id)) if id != named => Ok(None),
        other => other.map(Some),
    }
}
