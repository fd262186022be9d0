//! The edits of a function that belong to another's: it passes a new argument or a new flag, or
//! only a table inside it changed.

use std::collections::BTreeMap;

use similar::{Algorithm, DiffTag};

use super::cause::{Cause, CauseKind, Role, Spelling};
use super::code::Code;
use super::declared::{Changes, Declarations};
use crate::{Comparison, Difference, Kind, Place, Side};

/// Comparing tokens takes quadratic time at worst.
const MOST_TOKENS: usize = 20_000;

/// One version of a function, and its tokens that the other lacks.
struct Edited<'a> {
    place: &'a Place,
    code: Code,
    tokens: Vec<usize>,
}

pub(super) fn causes(
    comparison: &Comparison,
    declarations: &Declarations,
    difference: &Difference,
) -> Option<Vec<(Cause, Role)>> {
    let mut old = Edited::read(comparison, Side::Old, difference.old.as_ref()?)?;
    let mut new = Edited::read(comparison, Side::New, difference.new.as_ref()?)?;
    for step in similar::capture_diff_slices(Algorithm::Myers, &old.code.words, &new.code.words) {
        if let (DiffTag::Delete | DiffTag::Insert | DiffTag::Replace, gone, come) =
            step.as_tag_tuple()
        {
            old.tokens.extend(gone);
            new.tokens.extend(come);
        }
    }
    if old.tokens.is_empty() && new.tokens.is_empty() {
        return None;
    }
    let (edits, changes) = ([old, new], declarations.changes());
    let mut causes = parameters(changes, &edits);
    causes.extend(flags(changes, &edits));
    causes.extend(table(comparison, &edits).map(|cause| (cause, Role::Follows)));
    Some(causes)
}

/// The functions with other parameters within whose calls all the edits lie; or else its own.
fn parameters(changes: &Changes, edits: &[Edited; 2]) -> Vec<(Cause, Role)> {
    let own = edits[1].place;
    // A definition says more than a prototype, which may leave out the names.
    let signature = |name: &str| {
        let all = changes.signatures.get(name)?.iter();
        let visible = all.filter(|it| it.new.place.exported || it.new.place.file == own.file);
        visible.max_by_key(|it| (!it.new.place.file.ends_with(".h"), it.new.place.first_line))
    };
    let callees = edits.iter().flat_map(|Edited { code, tokens, .. }| {
        tokens.iter().map(|&at| code.calls_around(at).find_map(signature))
    });
    let callees: Option<BTreeMap<_, _>> = callees.map(|it| Some((&it?.name, it?))).collect();
    let others = callees.into_iter().flat_map(BTreeMap::into_values);
    let others = Vec::from_iter(others.filter(|cause| *cause.name != *own.identifier));
    let followed = others.into_iter().map(|cause| (cause.clone(), Role::Follows));
    followed.chain(signature(&own.identifier).map(|it| (it.clone(), Role::Heeds))).collect()
}

/// The new constants that the edits name.
fn flags(changes: &Changes, [old, new]: &[Edited; 2]) -> Vec<(Cause, Role)> {
    let is_glue = |word: &str| matches!(word, "|" | "(" | ")" | "0");
    let is_flag = |word: &str| changes.flags.contains_key(word);
    let only_adds_flags =
        old.words().all(is_glue) && new.words().all(|it| is_glue(it) || is_flag(it));
    let mut roles = BTreeMap::new();
    for &at in new.tokens.iter().filter(|&&at| is_flag(new.code.word(at))) {
        let is_passed = new.code.calls_around(at).next().is_some_and(|name| name != "if");
        let role = match () {
            () if is_tested(&new.code, at) => Role::Heeds,
            () if is_passed && only_adds_flags => Role::Follows,
            () if is_passed => Role::Passes,
            () => continue,
        };
        let known = roles.entry(new.code.word(at)).or_insert(role);
        *known = if role == Role::Heeds { role } else { *known };
    }
    roles.into_iter().map(|(name, role)| (changes.flags[name].clone(), role)).collect()
}

/// Whether a constant is compared with something, or is part of a mask.
fn is_tested(code: &Code, at: usize) -> bool {
    let is_test = |word: &str| matches!(word, "&" | "==" | "!=" | "case");
    let is_in_mask = code.around(at).next().is_some_and(|opener| is_test(code.before(opener)));
    is_in_mask || is_test(code.before(at)) || is_test(code.word(at + 1))
}

/// The static variable of the function within which all its edits lie.
fn table(comparison: &Comparison, edits: &[Edited; 2]) -> Option<Cause> {
    let mut variables = comparison.differences().iter().filter(|it| it.kind == Kind::Data);
    variables.find_map(|variable| {
        let places = [variable.old.as_ref()?, variable.new.as_ref()?];
        let holds_all = edits.iter().zip(places).all(|(edited, place)| edited.lies_in(place));
        let spelled = |side: usize| {
            let value = Vec::from_iter(edits[side].words().filter(|&it| it != ",")).join(", ");
            Spelling { place: places[side].clone(), value, is_part: true }
        };
        holds_all.then(|| Cause {
            kind: CauseKind::Variable,
            name: places[1].identifier.to_string(),
            old: Some(spelled(0)),
            new: spelled(1),
        })
    })
}

impl<'a> Edited<'a> {
    fn read(comparison: &Comparison, side: Side, place: &'a Place) -> Option<Self> {
        let code = Code::at(&comparison.source(side, &place.file)?, place);
        (code.words.len() <= MOST_TOKENS).then_some(Edited { place, code, tokens: Vec::new() })
    }

    fn words(&self) -> impl Iterator<Item = &str> {
        self.tokens.iter().map(|&at| self.code.word(at))
    }

    fn lies_in(&self, inner: &Place) -> bool {
        let is_inner = |line| (inner.first_line..=inner.last_line).contains(&line);
        inner.file == self.place.file
            && inner.first_line > self.place.first_line
            && inner.last_line <= self.place.last_line
            && self.tokens.iter().all(|&at| is_inner(self.place.first_line + self.code.lines[at]))
    }
}
