//! What an updated process must remember for its next update. It is kept in the process itself.
//!
//! Every version is mapped whole, as an *image*. A variable, a function's address and a slot of the
//! global offset table each have one *home*, in the image that first had them, and every later
//! image is bound to that.

use std::collections::BTreeMap;
use std::ops::Range;

use instar_ir::Name;
use serde::{Deserialize, Serialize};

use crate::Program;
use crate::program::{Import, Use};

/// The unit in which memory is mapped.
pub(crate) const PAGE: u64 = 4096;

/// The versions that a process has run, and how the last is bound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// Never empty. The first is the program that was started.
    pub history: Vec<Version>,
    pub homes: Homes,
}

/// One version that a process runs or has run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version {
    /// The path of its program.
    pub program: String,
    /// The linker's hash of that program.
    pub build_id: String,
    /// The name of its sources, if an update has named them.
    pub sources: Option<String>,
    /// The addresses of its image.
    pub image: Range<u64>,
}

/// Where the parts of one program are in a process. Keys are the linker's addresses.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Homes {
    /// The start of the program's own image, where all else is.
    pub base: u64,
    pub variables: BTreeMap<u64, u64>,
    /// Only functions that have been pointed to have a home.
    pub functions: BTreeMap<u64, Entry>,
    /// In order. It keeps those of earlier versions, which the loader may have bound.
    pub slots: Vec<(Import, u64)>,
    /// For each reference whose address alone does not tell: the variable that it is meant for.
    pub anchors: BTreeMap<u64, Option<u64>>,
}

/// The address by which a function is known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub address: u64,
    /// The bytes there that a jump may take.
    pub room: u64,
}

/// What a running function that stayed in an earlier image can still do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Behind {
    /// The function in the source, and then those that are inlined in what it can still run.
    pub names: Vec<Name>,
    /// The addresses in the process at which it can be found waiting.
    pub returns: Vec<u64>,
    /// The address of each call's displacement, with the callee in the current program.
    pub calls: Vec<(u64, u64)>,
    /// The variables of the current program that it uses.
    pub variables: Vec<u64>,
    /// The first line that it can still run, in the current sources, if that is known.
    pub line: Option<u32>,
    /// The end of its text from there, once an update has changed the rest.
    pub tail: Option<String>,
    /// Whether it may go on for as long as the process does.
    pub lasts: bool,
}

/// Bytes for an address in a process.
pub(crate) type Write = (u64, Vec<u8>);

/// The memory of a process.
pub(crate) trait Memory {
    /// The bytes at these addresses, if all are mapped.
    fn read(&self, range: Range<u64>) -> Option<Vec<u8>>;

    fn word(&self, address: u64) -> Option<u64> {
        Some(u64::from_le_bytes(self.read(address..address.checked_add(8)?)?.try_into().ok()?))
    }
}

impl Ledger {
    /// The ledger of a process that was never updated.
    pub(crate) fn first(program: &Program, base: u64) -> Ledger {
        let pointed = program.functions.iter().filter(|function| function.is_pointed_to);
        let functions =
            pointed.map(|f| (f.address, Entry { address: base + f.address, room: f.room }));
        let slots = program.elf.slots.iter().map(|(at, import)| (import.clone(), base + at));
        let homes = Homes {
            base,
            functions: functions.collect(),
            slots: Vec::from_iter(BTreeMap::from_iter(slots)),
            ..Homes::default()
        };
        Ledger { history: vec![Version::of(program, base, None)], homes }
    }

    pub(crate) fn current(&self) -> &Version {
        &self.history[self.history.len() - 1]
    }

    /// Whether an address is in the image of any version.
    pub(crate) fn holds(&self, address: u64) -> bool {
        self.history.iter().any(|version| version.image.contains(&address))
    }
}

impl Version {
    pub(crate) fn of(program: &Program, base: u64, sources: Option<&str>) -> Version {
        let path = std::path::absolute(program.name());
        Version {
            program: path.map_or(program.name().into(), |path| path.display().to_string()),
            build_id: program.build_id().into(),
            sources: sources.map(String::from),
            image: base..base + program.size().next_multiple_of(PAGE),
        }
    }
}

impl Homes {
    /// The home of the variable that the linker put at this address.
    pub(crate) fn variable(&self, address: u64) -> u64 {
        self.variables.get(&address).copied().unwrap_or(self.base + address)
    }

    pub(crate) fn slot(&self, import: &Import) -> Option<u64> {
        let found = self.slots.binary_search_by(|(known, _)| known.cmp(import));
        Some(self.slots[found.ok()?].1)
    }

    /// The address of the variable that the reference at `site` is meant for.
    pub(crate) fn anchor(&self, program: &Program, site: u64, target: u64) -> Option<u64> {
        let holder = || program.variable_at(target).map(|index| program.variables[index].address);
        self.anchors.get(&site).copied().unwrap_or_else(holder)
    }

    /// Where the reference at `site` leads in the process.
    pub(crate) fn bind(&self, program: &Program, site: u64, target: u64, how: Use) -> u64 {
        let variable = || {
            let anchor = self.anchor(program, site, target)?;
            Some(self.variable(anchor).wrapping_add(target.wrapping_sub(anchor)))
        };
        let slot = || self.slot(program.elf.slots.get(&target)?);
        let function = || self.functions.get(&target).map(|entry| entry.address);
        let home = match how {
            Use::Branch => None,
            Use::Access => variable().or_else(slot),
            Use::Address => variable().or_else(function),
        };
        home.unwrap_or(self.base.wrapping_add(target))
    }
}
