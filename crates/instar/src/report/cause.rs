//! What several items have in common, and how clients come to one.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::place::{Places, Span};
use super::vocabulary::{CauseKind, EntryKind};

/// An edit of a declaration that shows in other definitions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Cause {
    /// What is declared.
    pub kind: CauseKind,
    /// Its name as C writes it; for a `parameter`, the name of the function.
    pub name: String,
    /// Its old value, or null for a new flag.
    pub old: Option<String>,
    /// Its new value.
    pub new: String,
    /// Whether the values are only the members, rows or parameters that the other version lacks.
    pub partial: bool,
    /// Where it is declared.
    pub at: Places,
    /// All the lines of the old and the new declaration.
    #[serde(skip)]
    pub(crate) spans: [Option<Span>; 2],
}

/// A way by which clients reach a definition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Entry {
    /// What sort of way it is.
    pub kind: EntryKind,
    /// The function's name or the command's word.
    pub name: String,
}

impl Cause {
    /// What tells it from other causes.
    pub(super) fn key(&self) -> (CauseKind, &str, &str) {
        (self.kind, &self.name, &self.new)
    }
}

/// A phrase such as `LIMIT is 20 (was 10)`.
impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        let Some(old) = &self.old else { return write!(f, "the new constant {name} is passed") };
        let [old, new] = contrast([old, &self.new]);
        let before = |list: &str| match self.kind {
            CauseKind::Parameter if list.contains(", ") => "the parameters ",
            CauseKind::Parameter => "the parameter ",
            _ => "",
        };
        match (self.partial, &*old, &*new) {
            (true, "", new) => write!(f, "{name} gains {}`{new}`", before(new)),
            (true, old, "") => write!(f, "{name} loses {}`{old}`", before(old)),
            (true, old, new) => write!(f, "{name} has `{new}` (had `{old}`)"),
            (false, old, new) => {
                let [old, new] = [old, new].map(|it| if it.is_empty() { "empty" } else { it });
                write!(f, "{name} is {new} (was {old})")
            }
        }
    }
}

/// Two values, each cut down to where they differ if either is long.
fn contrast(values: [&str; 2]) -> [String; 2] {
    const LONGEST: usize = 72;
    const CONTEXT: usize = 16;
    let [old, new] = values.map(|value| Vec::from_iter(value.chars()));
    let common = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
    let is_short = old.len().max(new.len()) <= LONGEST;
    let start = if is_short { 0 } else { common.saturating_sub(CONTEXT) };
    [old, new].map(|value| {
        let end = value.len().min(start + LONGEST);
        let [before, after] = [start > 0, end < value.len()].map(|is_cut| is_cut.then_some(&'…'));
        before.into_iter().chain(&value[start..end]).chain(after).collect()
    })
}

impl From<instar_c::Cause> for Cause {
    fn from(instar_c::Cause { kind, name, old, new }: instar_c::Cause) -> Self {
        let spans = [old.as_ref(), Some(&new)].map(|it| it.map(|it| Span::from(&it.place)));
        let [before, after] = spans.each_ref().map(|span| span.as_ref().map(Span::start));
        Cause {
            kind: kind.into(),
            name,
            old: old.map(|old| old.value),
            new: new.value,
            partial: new.is_part,
            at: Places { old: before, new: after },
            spans,
        }
    }
}

impl From<instar_c::Entry> for Entry {
    fn from(entry: instar_c::Entry) -> Self {
        match entry {
            instar_c::Entry::Function(name) => Entry { kind: EntryKind::Function, name },
            instar_c::Entry::Command(name) => Entry { kind: EntryKind::Command, name },
        }
    }
}
