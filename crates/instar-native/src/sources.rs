//! What the check of the sources found, in the terms that an update needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_c::{Comparison, Kind, Place, Status};
use instar_ir::{Both, Side};

use crate::program::Declaration;

/// The two versions of the sources, and the verdicts on what differs in the linked program.
pub struct Sources<'a> {
    /// Both versions.
    pub comparison: &'a Comparison,
    /// What a person calls them.
    pub names: Both<String>,
    /// The definitions that differ.
    pub changes: Vec<Change>,
}

/// A definition that is not the same in both versions.
#[derive(Clone, Debug)]
pub struct Change {
    /// Whether it is a function or a variable.
    pub kind: Kind,
    /// How it differs.
    pub status: Status,
    /// Its name in the programs of the comparison.
    pub name: instar_ir::Name,
    /// Where each version defines it.
    pub places: Both<Option<Place>>,
    /// What was proved of it.
    pub proof: Proof,
    /// What the proof rests on.
    pub assumptions: Vec<Assumption>,
    /// The callers on which it rests, if it does not hold for the definition alone.
    pub through: Vec<String>,
}

/// What was proved of a change, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proof {
    /// Only one version has the definition, so it is judged through its users.
    Needless,
    /// The versions behave alike.
    Equivalent,
    /// They behave alike under the assumptions.
    Compatible,
    /// Nothing.
    Unproven,
    /// They differ.
    Incompatible,
}

/// One assumption of a proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assumption {
    /// The name of its class, such as `config`.
    pub class: &'static str,
    /// What is assumed, in words.
    pub text: String,
    /// The setting, variable, array or enumeration that it is about.
    pub subject: Option<String>,
    /// The value that a setting is assumed to have.
    pub value: Option<i64>,
}

impl Change {
    /// Whether the versions may behave differently for an old client.
    pub(crate) fn is_unproved(&self) -> bool {
        self.proof >= Proof::Unproven
    }

    /// Whether this is the definition that a version's debug information declares.
    pub(crate) fn is(&self, side: Side, declared: &Declaration) -> bool {
        self.places[side].as_ref().is_some_and(|place| {
            place.identifier == declared.name && is_same_file(&declared.file, &place.file)
        })
    }
}

impl Sources<'_> {
    /// The change to a definition of one version's program, if it has one.
    pub(crate) fn change(&self, side: Side, declared: &Declaration) -> Option<&Change> {
        self.changes.iter().filter(|change| change.is(side, declared)).max_by_key(|c| c.proof)
    }

    /// The text of a file, named from the root of the tree.
    pub(crate) fn file(&self, side: Side, file: &str) -> Option<Arc<str>> {
        let side = if side == Side::Old { instar_c::Side::Old } else { instar_c::Side::New };
        self.comparison.source(side, file)
    }

    /// The text of the file that a compiler knew by this path.
    pub(crate) fn compiled(&self, side: Side, path: &str) -> Option<Arc<str>> {
        let mut places = self.changes.iter().filter_map(|change| change.places[side].as_ref());
        let changed =
            places.find(|place| is_same_file(path, &place.file)).map(|place| &*place.file);
        let ends = [path].into_iter().chain(path.match_indices('/').map(|(at, _)| &path[at + 1..]));
        changed.into_iter().chain(ends).find_map(|file| self.file(side, file))
    }

    /// So many lines from each of these places in compiled files.
    pub(crate) fn excerpts<'p>(
        &self,
        side: Side,
        places: impl Iterator<Item = (&'p str, u32)>,
        lines: usize,
    ) -> String {
        let mut wanted = BTreeMap::<_, BTreeSet<_>>::new();
        for (file, line) in places {
            wanted.entry(file).or_default().extend((line as usize..).take(lines));
        }
        let mut excerpts = String::new();
        for (file, wanted) in wanted {
            let text = self.compiled(side, file).unwrap_or_default();
            let lines =
                text.split_inclusive('\n').zip(1..).filter(|(_, line)| wanted.contains(line));
            excerpts.extend(lines.map(|(text, _)| text));
        }
        excerpts
    }

    /// The lines of a changed definition in one version.
    pub(crate) fn text(&self, side: Side, change: &Change) -> Option<String> {
        let place = change.places[side].as_ref()?;
        let file = self.file(side, &place.file)?;
        let lines = file.lines().take(place.last_line as usize);
        Some(Vec::from_iter(lines.skip(place.first_line.saturating_sub(1) as usize)).join("\n"))
    }
}

/// Whether a path that a compiler recorded can be this file of a tree. The build may have run in
/// any folder, and may have had the start of its paths cut off.
pub(crate) fn is_same_file(compiled: &str, in_tree: &str) -> bool {
    let mut pairs = compiled
        .rsplit('/')
        .zip(in_tree.rsplit('/').take_while(|part| ![".", ".."].contains(part)));
    pairs.all(|(compiled, in_tree)| compiled == in_tree)
}

/// The identifiers and numbers in a piece of C.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}
