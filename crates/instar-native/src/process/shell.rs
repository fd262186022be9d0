//! The first page of an annex, which makes it a library of empty memory at a chosen address.
//!
//! Once the process's loader has opened that, debuggers, `backtrace` and `dladdr` know the new code.
//! The library has no relocations or constructors, and no search for a name finds its symbols.

use std::ops::Range;

use object::elf::{self, PF_R, PF_W, PF_X};

use super::annex::{Annex, DIRECTORY};
use super::bytes;
use crate::Program;
use crate::ledger::PAGE;
use crate::plan::Image;

const HEADER: u64 = 64;
const SEGMENT: u64 = 56;
const SYMBOL: u64 = 24;
const HASH: u64 = DIRECTORY - 16;
const DYNAMIC: u64 = HASH - 6 * 16;

pub(crate) struct Shell {
    pub page: Vec<u8>,
    /// All of the annex after that page, with the `PROT_` bits of each part.
    pub regions: Vec<(Range<u64>, i32)>,
}

impl Shell {
    /// A table of symbols for the functions of a program at `base`, followed by its strings.
    pub(crate) fn names(program: &Program, base: u64) -> Vec<u8> {
        let (mut symbols, mut strings) = (vec![0; SYMBOL as usize], vec![0]);
        for function in &program.functions {
            let (kind, section) = (u64::from(elf::STB_GLOBAL << 4 | elf::STT_FUNC), 1);
            let size = function.code.ranges().next().map_or(0, |main| main.end - main.start);
            symbols.extend(bytes([
                strings.len() as u64 | kind << 32 | section << 48,
                base + function.address,
                size,
            ]));
            strings.extend(function.name.bytes().chain([0]));
        }
        [symbols, strings].concat()
    }

    /// There is none if the program has more segments than a page can list.
    pub(crate) fn of(annex: &Annex, program: &Program, image: &Image) -> Option<Shell> {
        let (start, base) = (annex.whole.start, annex.whole.end - image.size());
        let mut parts = vec![(start + PAGE..base, PF_R)];
        parts.extend(image.regions.iter().map(|(range, access)| {
            let flags =
                PF_R | if access.write { PF_W } else { 0 } | if access.execute { PF_X } else { 0 };
            (base + range.start..base + range.end, flags)
        }));
        let segment = |kind: u32, flags: u32, range: Range<u64>| {
            let (size, is_stored) =
                (range.end - range.start, (start..start + PAGE).contains(&range.start));
            let (offset, stored) = if is_stored { (range.start - start, size) } else { (0, 0) };
            let alignment = if kind == elf::PT_LOAD { PAGE } else { 8 };
            bytes([
                u64::from(kind) | u64::from(flags) << 32,
                offset,
                range.start,
                range.start,
                stored,
                size,
                alignment,
            ])
        };
        let mut segments = vec![segment(elf::PT_LOAD, PF_R | PF_W, start..start + PAGE)];
        segments.extend(
            parts.iter().map(|(range, flags)| segment(elf::PT_LOAD, *flags, range.clone())),
        );
        segments.push(segment(elf::PT_DYNAMIC, PF_R | PF_W, start + DYNAMIC..start + HASH));
        // Without this one, the loader would make every stack executable.
        segments.push(segment(elf::PT_GNU_STACK, PF_R | PF_W, 0..0));
        let frames = program.elf.section(".eh_frame_hdr");
        segments.extend(
            frames.map(|at| segment(elf::PT_GNU_EH_FRAME, PF_R, base + at.start..base + at.end)),
        );

        let mut page = [header(segments.len() as u64), segments.concat()].concat();
        if page.len() as u64 > DYNAMIC {
            return None;
        }
        page.resize(DYNAMIC as usize, 0);
        page.extend(dynamic(annex, program));
        page.extend(annex.directory());
        page.resize(PAGE as usize, 0);
        let protection = |flags: u32| {
            let bits = [(PF_R, libc::PROT_READ), (PF_W, libc::PROT_WRITE), (PF_X, libc::PROT_EXEC)];
            bits.iter().filter(|(flag, _)| flags & flag != 0).map(|(_, bit)| bit).sum()
        };
        Some(Shell {
            page,
            regions: parts.into_iter().map(|(at, flags)| (at, protection(flags))).collect(),
        })
    }
}

fn header(segments: u64) -> Vec<u8> {
    let identity = u64::from_le_bytes(*b"\x7fELF\x02\x01\x01\0");
    let sort =
        u64::from(elf::ET_DYN) | u64::from(elf::EM_X86_64) << 16 | u64::from(elf::EV_CURRENT) << 32;
    bytes([identity, 0, sort, 0, HEADER, 0, HEADER << 32 | SEGMENT << 48, segments])
}

/// The dynamic section, and a hash table whose one bucket is empty.
fn dynamic(annex: &Annex, program: &Program) -> Vec<u8> {
    let count = program.functions.len() as u64 + 1;
    let strings =
        program.functions.iter().map(|function| function.name.len() as u64 + 1).sum::<u64>();
    let entries = [
        (elf::DT_HASH, annex.whole.start + HASH),
        (elf::DT_SYMTAB, annex.names),
        (elf::DT_SYMENT, SYMBOL),
        (elf::DT_STRTAB, annex.names + count * SYMBOL),
        (elf::DT_STRSZ, strings + 1),
        (elf::DT_NULL, 0),
    ];
    bytes(
        entries
            .into_iter()
            .flat_map(|(tag, value)| [tag as u64, value])
            .chain([1 | count << 32, 0]),
    )
}
