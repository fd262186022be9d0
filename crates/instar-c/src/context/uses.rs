//! The edited declarations that give an unedited definition another meaning.
//!
//! The search follows the definition's words through the declarations that its unit reads, and
//! stops at each that was edited. So it names the macro that someone changed, and not the macros
//! that are built on it.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::Name;

use super::cause::{Cause, CauseKind};
use super::code::Code;
use super::declared::{Declarations, Declared, File};
use crate::program::Version;
use crate::source::words;
use crate::{Difference, Side};

pub(super) fn causes(
    new: &Version,
    declarations: &Declarations,
    difference: &Difference,
    moved: &[Name],
) -> Vec<Cause> {
    let (place, found) = (difference.place(), new.find(&difference.name));
    let sources = &new.linker.units.project(Side::New).snapshot.sources;
    let (Some(found), Some(source)) = (found.first(), sources.get(&place.file)) else {
        return Vec::new();
    };
    let mut files = BTreeSet::from_iter(found.unit.reading.files.iter().map(|it| Arc::from(&**it)));
    files.insert(place.file.clone());
    let files = files.iter().map(|file| declarations.file(Side::New, file)).collect();
    let search = Search { declarations, files };
    let code = Code::at(&source.text, place);
    let own = || code.words.iter().map(|it| &**it).filter(|it| **it != *place.identifier);

    // A list matters only to those who see one of its numbers move.
    let is_spelled_out = |it: &Declared| it.parts.is_none() && it.kind != CauseKind::Parameter;
    let mut causes = search.edits(own(), is_spelled_out);
    let moved = moved.iter().filter_map(|name| name.split('.').next()?.rsplit([' ', ':']).next());
    causes.extend(search.edits(moved, |it| it.kind != CauseKind::Parameter));
    if causes.is_empty() {
        causes = search.edits(own(), |_| true);
        let is_named =
            |cause: &Cause| own().any(|word| is_name(word) && words::has(&cause.new.value, word));
        if causes.iter().any(is_named) {
            causes.retain(is_named);
        }
    }
    causes.sort_by(|a, b| (a.kind, &a.name).cmp(&(b.kind, &b.name)));
    causes.dedup_by(|a, b| (a.kind, &a.name) == (b.kind, &b.name));
    causes
}

fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| words::is_part(first) && !first.is_numeric())
}

struct Search<'a> {
    declarations: &'a Declarations<'a>,
    files: Vec<Arc<File>>,
}

impl Search<'_> {
    /// The first edits on the ways from these words through the declarations that are `followed`.
    fn edits<'w>(
        &'w self,
        start: impl Iterator<Item = &'w str>,
        followed: impl Fn(&Declared) -> bool,
    ) -> Vec<Cause> {
        let mut seen = BTreeSet::from_iter(start.filter(|word| is_name(word)));
        let (mut pending, mut found) = (Vec::from_iter(seen.iter().copied()), Vec::new());
        while let Some(word) = pending.pop() {
            let named = self.files.iter().flat_map(|file| file.named(word));
            for declared in named.filter(|it| followed(it)) {
                match self.declarations.edit(declared) {
                    Some(cause) => found.push(cause.clone()),
                    None => {
                        let needs = declared.needs.iter().map(|it| &**it);
                        pending.extend(needs.filter(|it| seen.insert(it)));
                    }
                }
            }
        }
        found
    }
}
