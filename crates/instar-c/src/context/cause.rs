//! One edit that shows in several definitions.

use crate::Place;

/// A declaration that is not the same in both versions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    /// What it declares.
    pub kind: CauseKind,
    /// Its name as C writes it, such as `LIMIT` or `struct session`.
    pub name: String,
    /// What the old version has, unless it is new.
    pub old: Option<Spelling>,
    /// What the new version has.
    pub new: Spelling,
}

/// What a [`Cause`] declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum CauseKind {
    /// A macro.
    Macro,
    /// A struct, union, enumeration or `typedef`.
    Type,
    /// A constant or a table.
    Variable,
    /// The parameters or the result of a function.
    Parameter,
    /// A new name for a constant.
    Flag,
}

/// One version of a [`Cause`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spelling {
    /// Where it is declared.
    pub place: Place,
    /// Its value. Of a list, only the members, rows or parameters that the other version lacks.
    pub value: String,
    /// Whether the value is such a part of a list.
    pub is_part: bool,
}

/// What a definition has to do with a [`Cause`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It changes for no other reason.
    Follows,
    /// It passes the new flag, among other edits.
    Passes,
    /// It takes the new parameter, or tests the new flag.
    Heeds,
}
