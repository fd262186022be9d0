//! The macros and declarations of a public header that this configuration does not compile. Only
//! their text is known, so one is skipped if the new header no longer has that text.

use std::ops::Range;
use std::sync::Arc;

use rucc_lex::{PpToken, Punct};

use crate::digest::Digest;
use crate::interface::Declarations;
use crate::program::Units;
use crate::source::Source;
use crate::syntax::{Lexed, Line, Shape, Sketch, Tokens};
use crate::{Difference, Kind, Side, Status};

/// The differences in the parts of `file` from which none of the `compiled` declarations come.
pub(super) fn differences(
    units: &Units,
    file: &Arc<str>,
    compiled: &[&Declarations],
) -> Vec<Difference> {
    let [Some(old), Some(new)] =
        Side::BOTH.map(|side| units.project(side).snapshot.sources.get(file))
    else {
        return Vec::new();
    };
    let (before, after) = (sketches(old), sketches(new));
    let is_in = |all: &[Sketch], one: &Sketch| all.iter().any(|it| it.digest == one.digest);
    let places = compiled.iter().flat_map(|all| all.iter()).map(|(_, declared)| &declared.place);
    let lines: Vec<_> = places.filter(|it| it.file == *file).map(|it| it.first_line).collect();
    let describe = |sketch: &Sketch| {
        let place = old.place(file, sketch);
        if lines.iter().any(|line| (place.first_line..=place.last_line).contains(line)) {
            return None;
        }
        let successor =
            after.iter().find(|it| it.identifier == sketch.identifier && !is_in(&before, it));
        let fingerprint = sketch.digest.then(successor.map_or(Digest(0), |it| it.digest));
        let places = [Some(place), successor.map(|it| new.place(file, it))];
        Some(Difference::new(
            sketch.kind,
            sketch.identifier.clone(),
            Status::Skipped,
            places,
            fingerprint,
        ))
    };
    before.iter().filter(|sketch| !is_in(&after, sketch)).filter_map(describe).collect()
}

/// The macros and declarations of all branches.
fn sketches(source: &Source) -> Vec<Sketch> {
    let lexed = Lexed::of(&source.text);
    let sketch = |kind, name: &str, tokens: &[PpToken]| {
        let bytes: Range<usize> =
            tokens[0].span.lo as usize..tokens[tokens.len() - 1].span.hi as usize;
        Sketch {
            kind,
            identifier: name.into(),
            exported: true,
            bytes,
            digest: lexed.digest(tokens),
        }
    };
    let (mut all, mut code) = (Vec::new(), Vec::new());
    for line in lexed.lines() {
        match line {
            Line::Code(tokens) => code.extend_from_slice(tokens),
            Line::Directive("define", tokens @ [name, ..]) => {
                all.extend(lexed.word(name).map(|name| sketch(Kind::Macro, name, tokens)));
            }
            Line::Directive(..) => {}
        }
    }
    let tokens = Tokens::new(&code, &lexed.keywords);
    for item in tokens.items().into_iter().filter(|item| item.shape == Shape::Declaration) {
        let brace = item.tokens.clone().find(|&at| tokens.is(at, Punct::LBrace));
        let tag = || {
            [brace?.checked_sub(1)?, brace? + 1].into_iter().find_map(|at| tokens.identifier(at))
        };
        let name = item.declarators.first().map(|declarator| declarator.name).or_else(tag);
        // A definition is listed as one.
        if let Some(name) = name.filter(|_| item.code == item.tokens.end) {
            let kind = if brace.is_some() { Kind::Type } else { Kind::Declaration };
            all.push(sketch(kind, lexed.interner.resolve(name), &code[item.tokens]));
        }
    }
    all
}
