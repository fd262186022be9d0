//! Finds the edited line of the new version that an alert belongs on.
//!
//! That is the edit nearest to where the versions part. If the item's own text is the same, it is
//! the edit of the macro, type or table that causes the change.

use std::collections::BTreeMap;
use std::ops::Range;

use instar_c::Side;
use similar::{Algorithm, DiffTag};

use crate::Report;
use crate::report::{Item, Place, Span, Status};

/// The edits of a report's files, by their names in the new version.
pub(super) struct Anchors<'r>(BTreeMap<&'r str, Vec<Edit>>);

/// A line that the new version gains, or the one after lines that it only loses.
struct Edit {
    line: u32,
    is_added: bool,
    /// Whether it is more than white space or the usual line of a comment.
    is_code: bool,
    /// The lines of the old version that give way here, counted from 0.
    replaces: Range<usize>,
}

impl<'r> Anchors<'r> {
    pub(super) fn new(report: &'r Report) -> Self {
        let text = |side, file: &str| report.sources.get(&(side, file.into())).map(|it| &**it);
        let moves = report.items.iter().filter_map(|item| item.new.as_ref().zip(item.old.as_ref()));
        let earlier: BTreeMap<_, _> = moves.map(|(new, old)| (&new.file, &old.file)).collect();
        let new = report.sources.iter().filter(|((side, _), _)| *side == Side::New);
        let files = new.map(|((_, file), new)| {
            let old = text(Side::Old, file).or_else(|| text(Side::Old, earlier.get(file)?));
            (&**file, edits(old.unwrap_or_default(), new))
        });
        Anchors(files.collect())
    }

    /// Where to show what is said about `at`, or about the item as a whole.
    pub(super) fn of(&self, item: &Item, at: Option<&Place>) -> Place {
        let wanted = at.cloned().unwrap_or_else(|| item.place());
        let Some(span) = &item.new else {
            let cut = self.edits(&wanted.file).find(|it| it.replaces.end >= wanted.line as usize);
            return Place { line: cut.map_or(wanted.line, |edit| edit.line), ..wanted };
        };
        if self.edits(&wanted.file).any(|edit| edit.is_added && edit.line == wanted.line) {
            return wanted;
        }
        let is_edited = item.status != Status::Affected;
        let own = self.within(span, &wanted).filter(|_| is_edited);
        let mut causes = item.links.iter().filter_map(|(cause, _)| cause.spans[1].as_ref());
        own.or_else(|| causes.find_map(|cause| self.within(cause, &wanted)))
            .or_else(|| self.any(&wanted))
            .unwrap_or(wanted)
    }

    fn edits(&self, file: &str) -> impl Iterator<Item = &Edit> + use<'_> {
        self.0.get(file).into_iter().flatten()
    }

    /// The edit of a definition that is nearest to `wanted`; if it gains code, one of those lines.
    fn within(&self, span: &Span, wanted: &Place) -> Option<Place> {
        let aim = if wanted.file == span.file { wanted.line } else { span.line };
        let is_own = |edit: &&Edit| span.has(edit.line) && (edit.is_added || edit.line > span.line);
        let own = self.edits(&span.file).filter(is_own);
        let edit = own.min_by_key(|it| (!it.is_added, !it.is_code, it.line.abs_diff(aim)))?;
        Some(Place { file: span.file.clone(), line: edit.line })
    }

    /// For want of a known cause: an edit near `wanted`, or else one in a header.
    fn any(&self, wanted: &Place) -> Option<Place> {
        let all = self.0.iter().flat_map(|(&file, edits)| edits.iter().map(move |it| (file, it)));
        let (file, edit) = all.min_by_key(|&(file, edit)| {
            let distance = edit.line.abs_diff(wanted.line);
            (file != wanted.file, !edit.is_code, !file.ends_with(".h"), distance)
        })?;
        Some(Place { file: file.into(), line: edit.line })
    }
}

fn edits(old: &str, new: &str) -> Vec<Edit> {
    let [old, new] = [old, new].map(|text| Vec::from_iter(text.lines()));
    let mut edits = Vec::new();
    for step in similar::capture_diff_slices(Algorithm::Myers, &old, &new) {
        let (tag, replaces, added) = step.as_tag_tuple();
        if tag != DiffTag::Equal {
            let first = (added.start + 1).min(new.len().max(1));
            edits.extend((first..=added.end.max(first)).map(|line| Edit {
                line: line as u32,
                is_added: !added.is_empty(),
                is_code: new.get(line - 1).is_some_and(|text| is_code(text.trim())),
                replaces: replaces.clone(),
            }));
        }
    }
    edits
}

fn is_code(line: &str) -> bool {
    !["", "*"].contains(&line) && !["/*", "//", "* ", "*/"].iter().any(|it| line.starts_with(it))
}
