//! Maps an annex into a process that goes on serving, and fills it.
//!
//! One thread is borrowed for the calls that map empty memory. Nothing refers to that before the
//! switch, so an annex whose updater died is only a leftover, which the next update takes out.

use std::fs;
use std::ops::Range;

use libc::{
    MAP_ANONYMOUS, MAP_FIXED, MAP_FIXED_NOREPLACE, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE,
};

use super::account::Account;
use super::host::Host;
use super::site::Site;
use super::switch;
use crate::ledger::{Memory, PAGE};
use crate::process::{Annex, Contents, Modules, Phase, Process, Shell};
use crate::trace::Visit;
use crate::{Error, HazardKind};

/// Where `l_name` and `l_ld` are in a `struct link_map`.
const LINK_NAME: u64 = 8;
const LINK_DYNAMIC: u64 = 16;

/// The loader of a process, and what is to be taken out of it.
struct Loader<'l> {
    process: &'l Process,
    /// The addresses of `__errno_location`, `dlopen` and `dlclose`.
    functions: Option<[u64; 3]>,
    /// Each with the loader's record of it, if that has one.
    leftovers: Vec<(Range<u64>, Option<u64>)>,
    /// The files of the version before the current one, which nothing reads again.
    outdated: Option<Range<u64>>,
}

pub(super) fn load(site: &mut Site<'_>, account: &mut Account) -> Result<(), Error> {
    let (process, plan, new) = (site.host.process, &site.plan, site.shared.update.programs.new);
    let (version, base) = (plan.ledgers.new.current(), plan.binding.homes.new.base);
    let ledger = serde_json::to_vec(&plan.ledgers.new).unwrap_or_default();
    let contents =
        Contents { ledger, archive: site.shared.archive(), names: Shell::names(new, base) };
    let generation = plan.ledgers.old.history.len() as u64;
    let annex =
        Annex::below(base..base + plan.image.size(), generation, &contents, switch::room(site));
    let too_many =
        || HazardKind::Build.of(new.name(), format!("{} has too many segments", new.name()));
    let shell = Shell::of(&annex, new, &plan.image).ok_or_else(too_many)?;

    let loader = Loader::of(&site.host)?;
    site.annex = Some(annex.clone());
    let link = site.host.visit(|visit, is_waiting| {
        loader.clear(visit, is_waiting)?;
        loader.map(visit, is_waiting, &annex, &shell, version.program.len())
    })?;
    match link.and_then(|link| Some((link, process.word(link + LINK_NAME)?))) {
        // A debugger reads the file of that name, and finds its place from the dynamic section's.
        Some((link, name)) => {
            let dynamic = new.elf.section(".dynamic").map_or(0, |section| section.start);
            process.write(link + LINK_DYNAMIC, &(base + dynamic).to_le_bytes())?;
            process.write(name, &[version.program.as_bytes(), &[0]].concat())?;
        }
        None => account.note(
            "backtraces will stop at the new code: the loader could not be told of it, as no thread \
             came to a wait or the process has no /proc"
                .into(),
        ),
    }
    annex.fill(process, &contents)?;
    process.write(base, &plan.image.bytes)
}

/// Takes out an annex that was not switched to.
pub(super) fn unload(site: &mut Site<'_>) -> Result<(), Error> {
    let loader = Loader::of(&site.host)?;
    if site.annex.is_none() || loader.leftovers.is_empty() {
        return Ok(());
    }
    site.host.visit(|visit, is_waiting| loader.clear(visit, is_waiting))
}

impl<'l> Loader<'l> {
    fn of(host: &Host<'l>) -> Result<Loader<'l>, Error> {
        let (process, maps) = (host.process, host.process.maps()?);
        let (left, done): (Vec<_>, Vec<_>) =
            Annex::all(process, &maps)?.into_iter().partition(|it| it.1 == Phase::Loaded);
        let links = if left.is_empty() { Vec::new() } else { Modules::of(process, &maps).links };
        let leftovers = left.into_iter().map(|(Annex { whole, .. }, _)| {
            let link =
                links.iter().find(|link| whole.contains(&link.dynamic)).map(|link| link.address);
            (whole, link)
        });
        let functions = || {
            Some([
                host.function("__errno_location")?,
                host.function("dlopen")?,
                host.function("dlclose")?,
            ])
        };
        let outdated = done.get(1).map(|(annex, _)| annex.journal.start..annex.archive.end);
        Ok(Loader { process, functions: functions(), leftovers: leftovers.collect(), outdated })
    }

    fn clear(&self, visit: &mut Visit<'_>, is_waiting: bool) -> Result<(), Error> {
        for (range, link) in &self.leftovers {
            match (link, self.functions.filter(|_| is_waiting)) {
                (Some(link), Some([errno, _, close])) => drop(visit.function(errno, close, [*link, 0])?),
                (Some(_), None) => return Err(self.refusal("has no thread that waits, so what an unfinished update left cannot be taken out")),
                (None, _) => drop(visit.system(libc::SYS_munmap, &[range.start, range.end - range.start])?),
            }
        }
        Ok(())
    }

    /// Gives the loader's record of the annex, if it was the loader that mapped it. The name in that
    /// record has room for `name` bytes.
    fn map(
        &self,
        visit: &mut Visit<'_>,
        is_waiting: bool,
        annex: &Annex,
        shell: &Shell,
        name: usize,
    ) -> Result<Option<u64>, Error> {
        let (process, start) = (self.process, annex.whole.start);
        let label = visit.string(Annex::FILE)?;
        let opened = visit.open(libc::SYS_memfd_create, &[label, libc::MFD_CLOEXEC.into()])?;
        let descriptor = opened
            .map_err(|cause| self.refusal(&format!("cannot open a file in memory: {cause}")))?;
        fs::write(process.path(&format!("fd/{descriptor}")), &shell.page)
            .map_err(process.failure("write to"))?;

        let mut link = 0;
        if let Some([errno, open, close]) = self.functions.filter(|_| is_waiting) {
            let path = visit.string(&unique_path(descriptor, start, name))?;
            link = visit.function(errno, open, [path, libc::RTLD_LAZY as u64])?;
            // The address in the headers is only a wish.
            if link != 0 && process.word(link) != Some(0) {
                visit.function(errno, close, [link, 0])?;
                return Err(self.refusal(
                    "has mapped something else where the new program was to go; try again",
                ));
            }
        }
        let mut call = |call, range: &Range<u64>, rest: &[i32]| {
            let arguments = [range.start, range.end - range.start]
                .into_iter()
                .chain(rest.iter().map(|n| *n as u64));
            let result = visit.system(call, &Vec::from_iter(arguments))?;
            result.map_err(|cause| self.refusal(&format!("may not map or change code: {cause}")))
        };
        if link == 0 {
            let flags = MAP_PRIVATE | MAP_FIXED_NOREPLACE;
            call(
                libc::SYS_mmap,
                &annex.whole,
                &[PROT_READ | PROT_WRITE, flags, descriptor as i32, 0],
            )?;
            for (range, protection) in &shell.regions {
                call(
                    libc::SYS_mmap,
                    range,
                    &[*protection, MAP_PRIVATE | MAP_FIXED | MAP_ANONYMOUS, -1, 0],
                )?;
            }
        }
        // The stub would have to do this to the old code, and then it would be too late to refuse.
        for protection in [PROT_READ | PROT_WRITE | PROT_EXEC, PROT_READ | PROT_WRITE] {
            call(libc::SYS_mprotect, &(start..start + PAGE), &[protection])?;
        }
        if let Some(outdated) = &self.outdated {
            // Memory that is locked stays.
            _ = visit.system(
                libc::SYS_madvise,
                &[outdated.start, outdated.end - outdated.start, libc::MADV_DONTNEED as u64],
            )?;
        }
        Ok((link != 0).then_some(link))
    }

    fn refusal(&self, what: &str) -> Error {
        HazardKind::Process
            .of(self.process.id, format!("process {} {what}", self.process.id))
            .into()
    }
}

/// The loader takes a name that it has seen for the same library, so this one spells the address.
fn unique_path(descriptor: u64, start: u64, length: usize) -> String {
    let bits: String =
        (12..48).map(|bit| if start >> bit & 1 == 1 { "/." } else { "//" }).collect();
    format!("/proc/self/fd{bits:/<length$}/{descriptor}")
}
