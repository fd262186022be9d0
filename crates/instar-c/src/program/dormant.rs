//! Uses of a definition that stand in the C of the tree, but that this configuration leaves out:
//! in an inactive branch, in a file that is not built, or in the arguments of an empty macro.
//!
//! Every place that spells the name, or a macro for it, must be accounted for by compiled code.

use std::ops::Range;
use std::sync::Arc;

use instar_ir::{Callee, Expr, Name, identifier};
use rucc_lex::{PpToken, Punct};
use rustc_hash::FxHashMap;

use super::found::Found;
use super::units::Units;
use crate::digest::Digest;
use crate::project::Files;
use crate::source::Source;
use crate::syntax::{Lexed, Line};
use crate::unit::Body;
use crate::{Kind, Side};

/// A use in a header is taken to be dormant if so many of its readers do not compile it.
const MOST_READERS: usize = 4;

/// How a word stands for the name that is looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Word {
    Itself,
    Macro,
    /// A macro that may expand to it under one configuration only.
    ConditionalMacro,
}

/// A word in a file.
struct Mention {
    word: Word,
    at: usize,
    starts_line: bool,
    /// The lines around it that no directive parts.
    branch: Range<usize>,
}

/// Whether another configuration may use a definition in more places.
pub(super) fn has_uses(units: &Units, side: Side, found: &Found) -> bool {
    let (project, name) = (units.project(side), &found.place.identifier);
    let mut words = FxHashMap::from_iter([(Digest::of(&**name), Word::Itself)]);
    for (name, is_conditional) in project.expansions().spelling(vec![Digest::of(&**name)]) {
        let word = if is_conditional { Word::ConditionalMacro } else { Word::Macro };
        words.entry(name).or_insert(word);
    }
    let scope = (!found.place.exported).then(|| project.with_includers([found.place.file.clone()]));
    // A static name is seen only by the units that have its definition, which are surveyed.
    let snapshot = &project.snapshot;
    let mut files = match &scope {
        Some(_) => snapshot.surveyed.iter(),
        None => snapshot.all_skimmed().iter(),
    };
    let readers = |file: &Arc<str>| {
        let mut readers = project.with_includers([file.clone()]);
        readers.retain(|reader| scope.as_ref().is_none_or(|scope| scope.contains(reader)));
        readers
    };
    let seen = scope.as_ref().map(|scope| project.with_included(scope));
    let pasting = project.expansions().pasting_of(name);
    files.any(|(file, source)| {
        if seen.as_ref().is_some_and(|seen| !seen.contains(file)) {
            return false;
        }
        let pastes = pasting.may_be_in(file, source);
        let has_its_own =
            || source.outline().definitions.iter().any(|it| it.identifier == *name && !it.exported);
        if !pastes && !words.keys().any(|&word| source.spells(word))
            || units.is_excluded(file)
            || *file != found.place.file && has_its_own()
        {
            return false;
        }
        let readers = readers(file);
        let meaning = |word| {
            let may_make = pastes && project.expansions().pasting.contains(&word);
            words.get(&word).copied().or(may_make.then_some(Word::Macro))
        };
        let search = Search { units, side, found, file, source };
        !readers.is_empty() && search.finds_dormant(&mentions(source, meaning), readers)
    })
}

/// The search through one file.
struct Search<'a> {
    units: &'a Units,
    side: Side,
    found: &'a Found,
    file: &'a Arc<str>,
    source: &'a Source,
}

impl Search<'_> {
    fn finds_dormant(&self, mentions: &[Mention], readers: Files) -> bool {
        let (outline, name) = (self.source.outline(), &self.found.place.identifier);
        // A prototype is no use, and neither is the definition itself, or another form of it.
        let is_use = |mention: &&Mention| match outline
            .definitions
            .iter()
            .find(|sketch| sketch.bytes.contains(&mention.at))
        {
            Some(sketch) => sketch.identifier != *name,
            None if mention.word == Word::Itself => {
                outline.generated.contains(&Digest::of(&**name))
            }
            None => mention.starts_line,
        };
        let uses: Vec<_> = mentions.iter().filter(is_use).collect();
        if uses.is_empty() {
            return false;
        }
        if uses.iter().any(|mention| mention.word == Word::ConditionalMacro) {
            return true;
        }
        let mut open = uses.clone();
        let labels = self.units.among(self.side, readers).take(MOST_READERS);
        !labels.filter_map(|label| self.units.get(self.side, &label)).any(|unit| {
            for holder in
                Found::all(unit).iter().filter(|it| it.place.file == *self.file && !it.nested)
            {
                open.retain(|it| {
                    !holder.bytes.contains(&it.at) || !self.compiles(holder, it, &uses)
                });
            }
            open.is_empty()
        })
    }

    /// Whether a definition that has `mention` in its text has it in its code too.
    fn compiles(&self, holder: &Found, mention: &Mention, all: &[&Mention]) -> bool {
        let name = &self.found.place.identifier;
        let is_active =
            holder.active.is_empty() || holder.active.iter().any(|at| mention.branch.contains(at));
        // A variable can be named for its size alone, but a function is named to be used.
        let is_counted = self.found.kind == Kind::Function && holder.place.identifier != *name;
        let written =
            all.iter().filter(|it| it.word == Word::Itself && holder.bytes.contains(&it.at));
        let used = holder.body.as_ref().filter(|_| is_counted).and_then(|body| uses(body, name));
        is_active && used.is_none_or(|used| used >= written.count())
    }
}

/// How often a body uses the function `name`. `None` if a variable of its own has that name.
fn uses(body: &Body, name: &str) -> Option<usize> {
    let (is_it, mut count) = (|other: &Name| identifier(other) == name, 0);
    let mut note =
        |expr: &Expr| count += usize::from(matches!(expr, Expr::Function(it) if is_it(it)));
    match body {
        Body::Data(global) => global.initial.iter().for_each(|part| part.value.visit(&mut note)),
        Body::Function(function) => {
            let locals = function.locals.iter().map(|local| &local.name);
            if locals.chain(function.slots.iter().map(|slot| &slot.name)).any(is_it) {
                return None;
            }
            function.visit(|expr, _| note(expr));
            let calls = function.calls().map(|(call, _)| &call.callee);
            count += calls.filter(|it| matches!(it, Callee::Direct(it) if is_it(it))).count();
        }
    }
    Some(count)
}

/// The words outside directives to which `meaning` gives one, but for fields, tags and labels.
fn mentions(source: &Source, meaning: impl Fn(Digest) -> Option<Word>) -> Vec<Mention> {
    let lexed = Lexed::of(&source.text);
    let lines: Vec<_> = lexed.lines().collect();
    let is_selector = |token: &PpToken| {
        matches!(token.punct(), Some(Punct::Dot | Punct::Arrow))
            || matches!(lexed.word(token), Some("struct" | "union" | "enum" | "goto"))
    };
    let mut mentions = Vec::new();
    for run in lines.split(|line| matches!(line, Line::Directive(..))) {
        let code =
            run.iter().filter_map(|it| if let Line::Code(it) = it { Some(*it) } else { None });
        let (Some(first), Some(last)) =
            (code.clone().flatten().next(), code.clone().flatten().last())
        else {
            continue;
        };
        for (line, index) in code.flat_map(|line| (0..line.len()).map(move |index| (line, index))) {
            let is_other = match index {
                0 => line.len() == 2 && line[1].punct() == Some(Punct::Colon),
                _ => is_selector(&line[index - 1]),
            };
            let word = lexed.word(&line[index]).filter(|_| !is_other).map(Digest::of);
            mentions.extend(word.and_then(&meaning).map(|word| Mention {
                word,
                at: line[index].span.lo as usize,
                starts_line: index == 0,
                branch: first.span.lo as usize..last.span.hi as usize,
            }));
        }
    }
    mentions
}
