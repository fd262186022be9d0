//! Searches all that a process has written for words of certain values.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rayon::prelude::*;

use super::maps::Mapping;
use super::{Maps, Process, numbers, words};
use crate::Error;
use crate::ledger::{Memory, PAGE};

/// The pages that are looked up, and those that are read, at once.
const LOOKED_UP: u64 = 1 << 15;
const READ: u64 = 64;

const PRESENT_OR_SWAPPED: u64 = 3 << 62;
const OF_A_FILE: u64 = 1 << 61;

/// A word that was searched for.
#[derive(Clone, Copy)]
pub(crate) struct Hit {
    pub address: u64,
    /// Whether other processes see it too.
    pub is_shared: bool,
}

/// Finds the aligned words that are wanted, but for those at the addresses to skip.
pub(crate) fn search(
    process: &Process,
    maps: &Maps,
    skipped: &[Range<u64>],
    is_wanted: impl Fn(u64) -> bool + Sync,
) -> Result<Vec<Hit>, Error> {
    let pages = File::open(process.path("pagemap")).map_err(process.failure("search"))?;
    let mut runs = Vec::new();
    for mapping in maps.0.iter().filter(|m| m.allows(libc::PROT_READ) && !m.allows(libc::PROT_EXEC))
    {
        let written = written(&pages, mapping).map_err(process.failure("search"))?;
        runs.extend(written.into_iter().map(|run| (run, mapping.is_shared)));
    }
    let is_skipped = |at: u64| skipped.iter().any(|skipped| skipped.contains(&at));
    runs.retain(|(run, _)| !skipped.iter().any(|all| all.start <= run.start && run.end <= all.end));
    let hits = runs.into_par_iter().flat_map_iter(|(run, is_shared)| {
        // What has been unmapped meanwhile holds nothing.
        let bytes = process.read(run.clone()).unwrap_or_default();
        let wanted = words(&bytes)
            .zip(run.step_by(8))
            .filter(|(value, at)| is_wanted(*value) && !is_skipped(*at));
        Vec::from_iter(wanted.map(|(_, address)| Hit { address, is_shared }))
    });
    Ok(hits.collect())
}

/// The runs of pages in a mapping that may hold more than its file or zeros.
fn written(pages: &File, mapping: &Mapping) -> std::io::Result<Vec<Range<u64>>> {
    let is_memory = ["/dev/zero", "/SYSV", "/dev/shm/", "[anon"]
        .iter()
        .any(|name| mapping.path.starts_with(name));
    if mapping.is_shared && !is_memory || mapping.path.starts_with("[v") {
        return Ok(Vec::new());
    }
    let (all, mut runs) =
        (mapping.range.start / PAGE..mapping.range.end / PAGE, Vec::<Range<u64>>::new());
    for first in all.clone().step_by(LOOKED_UP as usize) {
        let mut entries = vec![0; 8 * LOOKED_UP.min(all.end - first) as usize];
        pages.read_exact_at(&mut entries, 8 * first)?;
        // Reading a shared page that nobody has touched would allocate it. One that was touched
        // is found through the process that did so.
        let counts = |entry: u64| {
            entry & PRESENT_OR_SWAPPED != 0 && (mapping.is_shared || entry & OF_A_FILE == 0)
        };
        for (_, page) in words(&entries).zip(first..).filter(|(entry, _)| counts(*entry)) {
            match runs.last_mut() {
                Some(run) if run.end == page * PAGE && run.end - run.start < READ * PAGE => {
                    run.end += PAGE
                }
                _ => runs.push(page * PAGE..(page + 1) * PAGE),
            }
        }
    }
    Ok(runs)
}

/// The words that the process has left with `epoll`, to get them back with its events.
pub(crate) fn held_by_kernel(process: &Process) -> Vec<u64> {
    let is_epoll = |descriptor: &i32| {
        fs::read_link(process.path(&format!("fd/{descriptor}")))
            .is_ok_and(|to| to.ends_with("anon_inode:[eventpoll]"))
    };
    let descriptors = numbers(process.path("fd")).unwrap_or_default().into_iter().filter(is_epoll);
    let text: String = descriptors
        .flat_map(|d| fs::read_to_string(process.path(&format!("fdinfo/{d}"))))
        .collect();
    let values = text.split("data:").skip(1).filter_map(|rest| rest.split_whitespace().next());
    values.filter_map(|digits| u64::from_str_radix(digits, 16).ok()).collect()
}
