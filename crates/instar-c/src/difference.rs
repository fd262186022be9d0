//! What a comparison reports.

use std::sync::Arc;

use instar_ir::Name;

use crate::digest::Digest;

/// One of the two versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    /// The version that is replaced.
    Old,
    /// The version that replaces it.
    New,
}

impl Side {
    /// The old version and then the new one.
    pub const BOTH: [Side; 2] = [Side::Old, Side::New];

    pub(crate) fn other(self) -> Side {
        match self {
            Side::Old => Side::New,
            Side::New => Side::Old,
        }
    }
}

/// What is defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// A function.
    Function,
    /// A variable with static storage.
    Data,
    /// A macro of a public header.
    Macro,
    /// An enumeration label of a public header.
    Label,
    /// A `typedef`, struct or union of a public header.
    Type,
    /// A prototype or an `extern` variable of a public header.
    Declaration,
    /// A public header as a whole.
    Header,
}

/// The clients of a library that a change reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clients {
    /// Those that are compiled again, with the new headers.
    Rebuilt,
    /// Only those that were compiled with the old headers.
    NotRebuilt,
    /// Both.
    All,
}

impl Clients {
    pub(crate) fn and(self, other: Clients) -> Clients {
        if self == other { self } else { Clients::All }
    }
}

/// How a definition differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Status {
    /// Its text changed.
    Changed,
    /// Its text is the same, but a macro, type or constant changed its meaning.
    Affected,
    /// Only the new version has it.
    Added,
    /// Only the old version has it.
    Removed,
    /// Its text changed only in code that this configuration does not compile.
    Skipped,
}

/// Where a version defines something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// Its identifier in this version. Two places differ in it after a renaming.
    pub identifier: Arc<str>,
    /// The file, relative to the root of its tree.
    pub file: Arc<str>,
    /// The first line of the definition, counted from 1.
    pub first_line: u32,
    /// Its last line.
    pub last_line: u32,
    /// Whether it has external linkage.
    pub exported: bool,
}

/// A definition that is not the same in both versions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// What is defined.
    pub kind: Kind,
    /// Its name in both programs.
    pub name: Name,
    /// How it differs.
    pub status: Status,
    /// Where the old version has it.
    pub old: Option<Place>,
    /// Where the new version has it. At least one of the two does.
    pub new: Option<Place>,
    /// Sixteen hex digits that change when the tokens of either definition do, macros expanded.
    pub fingerprint: String,
    /// Why no proof can help: a version could not be read, or the change is none of code. It is
    /// then at best unproven, whatever its status.
    pub problem: Option<Arc<str>>,
    /// Whether it is a public name that a library lost, which breaks the library's clients.
    pub breaks_clients: bool,
    /// For a change of a library's interface, whom it reaches unless it is proved harmless.
    pub clients: Option<Clients>,
    /// Why a proof of its code would mislead.
    pub warning: Option<String>,
    /// For a static definition in a header, its copies in other units that use it. They changed
    /// alike, but each has users of its own.
    pub copies: Vec<Name>,
}

impl Difference {
    pub(crate) fn new(
        kind: Kind,
        name: Name,
        status: Status,
        [old, new]: [Option<Place>; 2],
        fingerprint: Digest,
    ) -> Difference {
        Difference {
            kind,
            name,
            status,
            old,
            new,
            fingerprint: fingerprint.to_string(),
            problem: None,
            breaks_clients: false,
            clients: None,
            warning: None,
            copies: Vec::new(),
        }
    }

    /// Where to point a reader: the new definition if there is one.
    pub fn place(&self) -> &Place {
        self.new.as_ref().or(self.old.as_ref()).expect("some version has the definition")
    }
}

/// Something that a reader of the verdicts should know.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    /// A sentence on how the sources were configured.
    Configuration(String),
    /// A file that may have changed, but could not be read in whole or in part. Nothing is known
    /// of it, so the comparison as a whole is at best unproven.
    Unreadable {
        /// The version that has the file.
        side: Side,
        /// The file, relative to the root of its tree.
        file: Arc<str>,
        /// The line at fault, if one is.
        line: Option<u32>,
        /// What is wrong.
        reason: String,
    },
}
