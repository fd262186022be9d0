//! The memory that an update adds to a process. It holds all that the next update needs, so nothing
//! is kept outside.
//!
//! From the lowest address: a page of headers, the journal of the switch, the frames that were left
//! behind, the ledger, the program's files, the names of its functions, and its image. One word in
//! the first page says whether the process runs this version.

use std::ops::Range;

use miniz_oxide::{deflate, inflate};
use serde::de::DeserializeOwned;

use super::{Maps, Process, bytes, words};
use crate::ledger::{Behind, Ledger, Memory, PAGE};
use crate::program::Files;
use crate::{Error, HazardKind};

/// Where the directory is in the first page. The headers for the loader come before it.
pub(super) const DIRECTORY: u64 = PAGE - 128;
/// It changes with the format of anything in an annex.
const MAGIC: u64 = u64::from_le_bytes(*b"instar01");
/// The most that is recorded of the frames that stay behind.
const BEHIND: u64 = 1 << 18;

/// How far the switch to a version has come. The stub knows these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Nothing refers to the annex.
    Loaded = 0,
    /// The journal will be carried out before any thread goes on.
    Decided = 1,
    Done = 3,
}

/// The addresses of the parts.
#[derive(Clone, Debug)]
pub(crate) struct Annex {
    pub whole: Range<u64>,
    /// The number of versions before this.
    pub generation: u64,
    pub journal: Range<u64>,
    behind: u64,
    ledger: Range<u64>,
    pub archive: Range<u64>,
    pub(super) names: u64,
}

/// What is put into a new annex besides the image.
pub(crate) struct Contents<'a> {
    pub ledger: Vec<u8>,
    pub archive: &'a [u8],
    pub names: Vec<u8>,
}

impl Annex {
    /// The name of the file in memory from which the first page is mapped.
    pub(crate) const FILE: &str = "instar";

    /// How the map of a process shows that file.
    pub(super) fn path() -> String {
        format!("/memfd:{} (deleted)", Annex::FILE)
    }

    /// Lays out an annex below its image.
    pub(crate) fn below(
        image: Range<u64>,
        generation: u64,
        contents: &Contents<'_>,
        journal: u64,
    ) -> Annex {
        let mut low = image.start;
        let mut take = |size: u64| {
            low = low.saturating_sub(size.next_multiple_of(PAGE));
            low..low + size
        };
        let names = take(contents.names.len() as u64).start;
        let (archive, ledger) =
            (take(contents.archive.len() as u64), take(contents.ledger.len() as u64));
        let (behind, journal) = (take(BEHIND).start, take(journal));
        Annex {
            whole: take(PAGE).start..image.end,
            generation,
            journal,
            behind,
            ledger,
            archive,
            names,
        }
    }

    /// Those of a process, the newest first, each with its phase.
    pub(crate) fn all(process: &Process, maps: &Maps) -> Result<Vec<(Annex, Phase)>, Error> {
        let name = Annex::path();
        let firsts = maps.0.iter().filter(|mapping| mapping.path == name && mapping.offset == 0);
        let all = firsts
            .map(|first| Annex::read(process, first.range.start).ok_or_else(|| foreign(process)));
        let mut all = all.collect::<Result<Vec<_>, _>>()?;
        all.sort_by_key(|(annex, _)| std::cmp::Reverse(annex.generation));
        Ok(all)
    }

    fn read(process: &Process, start: u64) -> Option<(Annex, Phase)> {
        let directory = Vec::from_iter(words(&process.read(start + DIRECTORY..start + PAGE)?));
        let [
            phase,
            MAGIC,
            end,
            generation,
            journal,
            behind,
            ledger,
            ledger_end,
            archive,
            archive_end,
            names,
        ] = *directory.first_chunk()?
        else {
            return None;
        };
        let (ledger, archive) = (ledger..ledger_end, archive..archive_end);
        let phase = [Phase::Loaded, Phase::Done].into_iter().find(|known| *known as u64 == phase);
        let annex = Annex {
            whole: start..end,
            generation,
            journal: journal..behind,
            behind,
            ledger,
            archive,
            names,
        };
        Some((annex, phase.unwrap_or(Phase::Decided)))
    }

    pub(super) fn directory(&self) -> Vec<u8> {
        let Annex { whole, generation, journal, behind, ledger, archive, names } = self;
        let head = [Phase::Loaded as u64, MAGIC, whole.end, *generation, journal.start, *behind];
        bytes(head.into_iter().chain([
            ledger.start,
            ledger.end,
            archive.start,
            archive.end,
            *names,
        ]))
    }

    /// The address of the word that holds its phase.
    pub(crate) fn phase(&self) -> u64 {
        self.whole.start + DIRECTORY
    }

    pub(crate) fn enter(&self, process: &Process, phase: Phase) -> Result<(), Error> {
        process.write(self.phase(), &[phase as u8])
    }

    pub(crate) fn fill(&self, process: &Process, contents: &Contents<'_>) -> Result<(), Error> {
        process.write(self.ledger.start, &contents.ledger)?;
        process.write(self.archive.start, contents.archive)?;
        process.write(self.names, &contents.names)
    }

    pub(crate) fn record_behind(&self, process: &Process, behind: &[Behind]) -> Result<(), Error> {
        let text = serde_json::to_vec(behind).unwrap_or_default();
        if text.len() as u64 + 8 > BEHIND {
            let reason = "too many running functions would have to stay in their old code";
            return Err(HazardKind::Function.of(process.id, reason).into());
        }
        process.write(self.behind, &[bytes([text.len() as u64]), text].concat())
    }

    pub(crate) fn behind(&self, process: &Process) -> Result<Vec<Behind>, Error> {
        let length = process.word(self.behind).unwrap_or(0).min(BEHIND);
        parse(process, self.behind + 8..self.behind + 8 + length)
    }

    pub(crate) fn ledger(&self, process: &Process) -> Result<Ledger, Error> {
        let ledger: Ledger = parse(process, self.ledger.clone())?;
        if ledger.history.is_empty() { Err(foreign(process)) } else { Ok(ledger) }
    }

    /// The files of a program as they are kept.
    pub(crate) fn pack(files: &Files) -> Vec<u8> {
        let length = bytes([files.program.len() as u64]);
        deflate::compress_to_vec_zlib(&[&*length, &files.program, &files.debug].concat(), 1)
    }

    pub(crate) fn files(&self, process: &Process, name: &str) -> Result<Files, Error> {
        let unpack = || {
            let all = inflate::decompress_to_vec_zlib(&process.read(self.archive.clone())?).ok()?;
            let (length, rest) = all.split_first_chunk()?;
            let (program, debug) = rest.split_at_checked(usize::from_le_bytes(*length))?;
            Some(Files { name: name.into(), program: program.into(), debug: debug.into() })
        };
        unpack().ok_or_else(|| foreign(process))
    }
}

fn parse<T: DeserializeOwned>(process: &Process, range: Range<u64>) -> Result<T, Error> {
    let text = process.read(range).unwrap_or_default();
    serde_json::from_slice(&text).map_err(|_| foreign(process))
}

fn foreign(process: &Process) -> Error {
    if process.is_gone() {
        return Error::NoProcess(process.id);
    }
    let reason = format!(
        "the record of earlier updates in process {} is damaged, or is that of another version of instar",
        process.id
    );
    HazardKind::Process.of(process.id, reason).into()
}
