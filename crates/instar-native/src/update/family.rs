//! A process and its descendants that run the same program, with what each remembers of updates.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::ledger::{Behind, Ledger, Version};
use crate::process::{Annex, Modules, Phase, Process};
use crate::program::Files;
use crate::{Error, HazardKind, Program};

/// The processes of one update. No other update has them for as long as this lives.
pub struct Family {
    /// Never empty. Parents come first.
    pub(super) members: Vec<Member>,
}

pub(super) struct Member {
    pub process: Process,
    /// Of the program that it runs now.
    pub build_id: String,
    /// What the last update left, if there was one.
    pub record: Option<Record>,
}

pub(super) struct Record {
    annex: Annex,
    pub ledger: Ledger,
    pub behind: Vec<Behind>,
}

/// What a process runs.
#[derive(Debug, Serialize)]
pub struct Running {
    /// Its id.
    pub pid: i32,
    /// The versions that it has run, from the one that was started to the one that it runs now.
    pub versions: Vec<Version>,
    /// The functions that go on in the code of an earlier version.
    pub left_behind: BTreeSet<String>,
}

impl Family {
    /// Waits for its turn with a process and its descendants.
    pub fn open(id: i32, timeout: Duration) -> Result<Family, Error> {
        Family::of(id, Some(Instant::now() + timeout))
    }

    /// What a process and its descendants run. It neither stops them nor waits for an update.
    pub fn status(id: i32) -> Result<Vec<Running>, Error> {
        Family::of(id, None)?.members.iter().map(Member::running).collect()
    }

    fn of(id: i32, turn: Option<Instant>) -> Result<Family, Error> {
        let mut family = Family { members: vec![Member::open(id, turn, None)?] };
        family.members.extend(family.others(&mut BTreeSet::new(), turn)?);
        Ok(family)
    }

    pub(super) fn id(&self) -> i32 {
        self.members[0].process.id
    }

    /// The descendants that have not been seen yet.
    pub(super) fn newcomers(
        &self,
        seen: &mut BTreeSet<i32>,
        deadline: Instant,
    ) -> Result<Vec<Member>, Error> {
        self.others(seen, Some(deadline))
    }

    fn others(
        &self,
        seen: &mut BTreeSet<i32>,
        turn: Option<Instant>,
    ) -> Result<Vec<Member>, Error> {
        let first = &self.members[0];
        let ids = first.process.descendants().into_iter().filter(|id| seen.insert(*id));
        let members = ids.map(|id| Member::open(id, turn, Some(first)));
        members.filter(|member| !matches!(member, Err(Error::NoProcess(_)))).collect()
    }

    /// The program that is to be replaced by this one. There is none if that has been done.
    pub fn program_before(&self, new: &Program) -> Result<Option<Program>, Error> {
        match self.members.iter().find(|member| member.build_id != new.build_id()) {
            Some(member) => Program::parse(member.files()?).map(Some),
            None if self.members[0].record.is_some() => Ok(None),
            None => Err(super::origin::not_rebuilt(new).into()),
        }
    }
}

impl Member {
    fn open(id: i32, turn: Option<Instant>, relative: Option<&Member>) -> Result<Member, Error> {
        let process = Process::open(id)?;
        turn.map(|deadline| process.take_turn(deadline)).transpose()?;
        let record = Record::of(&process, turn)?;
        let build_id = match (&record, relative) {
            (Some(record), _) => record.ledger.current().build_id.clone(),
            (None, Some(Member { record: Some(theirs), .. })) => {
                theirs.ledger.history[0].build_id.clone()
            }
            (None, Some(relative)) => relative.build_id.clone(),
            (None, None) => process.files()?.build_id(),
        };
        Ok(Member { process, build_id, record })
    }

    fn files(&self) -> Result<Files, Error> {
        match &self.record {
            Some(Record { annex, ledger, .. }) => {
                annex.files(&self.process, &ledger.current().program)
            }
            None => self.process.files(),
        }
    }

    fn running(&self) -> Result<Running, Error> {
        let (process, pid) = (&self.process, self.process.id);
        if let Some(Record { ledger, behind, .. }) = &self.record {
            let left_behind =
                behind.iter().filter(|it| it.lasts).map(|it| it.names[0].to_string()).collect();
            return Ok(Running { pid, versions: ledger.history.clone(), left_behind });
        }
        let modules = Modules::of(process, &process.maps()?);
        let image =
            modules.index(process.entry()?).map_or(0..0, |index| modules.all[index].range.clone());
        let version = Version {
            program: process.program()?,
            build_id: self.build_id.clone(),
            sources: None,
            image,
        };
        Ok(Running { pid, versions: vec![version], left_behind: BTreeSet::new() })
    }
}

impl Record {
    /// With a deadline, it waits for a process that is finishing the switch of a killed updater.
    fn of(process: &Process, deadline: Option<Instant>) -> Result<Option<Record>, Error> {
        loop {
            let mut annexes = Annex::all(process, &process.maps()?)?.into_iter();
            let Some((annex, phase)) = annexes.find(|(_, phase)| *phase != Phase::Loaded) else {
                return Ok(None);
            };
            match deadline.filter(|_| phase == Phase::Decided) {
                Some(deadline) if Instant::now() > deadline => {
                    let reason =
                        format!("process {} has yet to finish its last update", process.id);
                    return Err(HazardKind::Deadline.of(process.id, reason).into());
                }
                Some(_) => std::thread::sleep(Duration::from_millis(1)),
                None => {
                    return Ok(Some(Record {
                        ledger: annex.ledger(process)?,
                        behind: annex.behind(process)?,
                        annex,
                    }));
                }
            }
        }
    }
}
