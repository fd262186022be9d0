//! The macros, types, variables and prototypes of a file, and which of them were edited.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rucc_lex::{Keyword, PpToken, Punct, TokenFlags};

use super::cause::{Cause, CauseKind, Spelling};
use crate::memo::Memo;
use crate::program::Units;
use crate::syntax::{Item, Lexed, Line, Shape, Tokens, balanced_code, spelling};
use crate::{Place, Side};

/// One declaration at file scope, without the body of a function.
#[derive(Debug)]
pub(super) struct Declared {
    pub(super) kind: CauseKind,
    /// Its identifier is its name as C writes it.
    pub(super) place: Place,
    /// The words by which code refers to it: its name, its tags and its labels.
    pub(super) names: Vec<String>,
    /// The words that decide what it means. What it only points to is left out.
    pub(super) needs: Vec<String>,
    /// Whether it is a macro with no parameters, or an enumeration.
    pub(super) is_constant: bool,
    /// Its members, rows or parameters, if it has a list of them.
    pub(super) parts: Option<Vec<String>>,
    /// The value of a macro or variable; all the text of anything else.
    value: String,
}

/// The declarations of the files that were asked for.
pub(super) struct Declarations<'a> {
    units: &'a Units,
    files: Memo<(Side, Arc<str>), Arc<File>>,
    changes: OnceLock<Changes>,
}

/// The declarations of one file.
#[derive(Default)]
pub(super) struct File {
    pub(super) all: Vec<Declared>,
    by_name: BTreeMap<String, Vec<usize>>,
}

#[derive(Default)]
pub(super) struct Changes {
    /// The declarations that both versions have, but not alike, by their new file and line.
    edited: BTreeMap<(Arc<str>, u32), Cause>,
    /// The constants that only the new version names.
    pub(super) flags: BTreeMap<String, Cause>,
    /// The functions whose parameters or result changed.
    pub(super) signatures: BTreeMap<String, Vec<Cause>>,
}

impl<'a> Declarations<'a> {
    pub(super) fn new(units: &'a Units) -> Self {
        Declarations { units, files: Memo::default(), changes: OnceLock::new() }
    }

    pub(super) fn file(&self, side: Side, file: &Arc<str>) -> Arc<File> {
        let file = self.units.file(side, file);
        self.files.get((side, file.clone()), || {
            let source = self.units.project(side).snapshot.sources.get(file);
            Arc::new(source.map(|source| File::of(file, &source.text)).unwrap_or_default())
        })
    }

    /// How a declaration of the new version was edited, if it was.
    pub(super) fn edit(&self, declared: &Declared) -> Option<&Cause> {
        let Place { file, first_line, identifier, .. } = &declared.place;
        let cause = self.changes().edited.get(&(file.clone(), *first_line));
        cause.filter(|cause| *cause.name == **identifier)
    }

    pub(super) fn changes(&self) -> &Changes {
        self.changes.get_or_init(|| {
            let changed = match self.units.single() {
                Some(only) => BTreeSet::from_iter(self.units.changed.iter().map(|file| {
                    if self.units.file(Side::New, file) == only { only } else { file }
                })),
                None => self.units.changed.iter().collect(),
            };
            let files = |side| Vec::from_iter(changed.iter().map(|file| self.file(side, file)));
            let [old, new] = Side::BOTH.map(files);
            Changes::between(&old, &new)
        })
    }
}

impl Changes {
    /// Compares the same files of both versions. A declaration may have moved among them.
    fn between(old: &[Arc<File>], new: &[Arc<File>]) -> Changes {
        let mut changes = Changes::default();
        for (before, after) in old.iter().zip(new) {
            for declared in &after.all {
                let others = old.iter().filter(|_| declared.place.exported);
                let mut earlier = [before].into_iter().chain(others).map(|it| it.like(declared));
                let earlier = earlier.find(|found| !found.is_empty()).unwrap_or_default();
                let later = after.like(declared);
                let is_gone = |it: &&&Declared| later.iter().all(|kept| kept.value != it.value);
                if earlier.iter().all(|it| it.value != declared.value)
                    && let Some(replaced) = earlier.iter().find(is_gone)
                {
                    changes.add(replaced, declared);
                }
                let is_new = |name: &&String| old.iter().all(|it| it.named(name).next().is_none());
                for name in declared.names.iter().filter(|_| declared.is_constant).filter(is_new) {
                    let new = declared.spelled(None);
                    let cause = Cause { kind: CauseKind::Flag, name: name.clone(), old: None, new };
                    changes.flags.entry(name.clone()).or_insert(cause);
                }
            }
        }
        changes
    }

    fn add(&mut self, old: &Declared, new: &Declared) {
        let is_listed = !old.surplus(new).is_empty() || !new.surplus(old).is_empty();
        let cause = Cause {
            kind: new.kind,
            name: new.place.identifier.to_string(),
            old: Some(old.spelled(Some(new).filter(|_| is_listed))),
            new: new.spelled(Some(old).filter(|_| is_listed)),
        };
        let count = |it: &Declared| it.parts.as_ref().map(Vec::len);
        if new.kind == CauseKind::Parameter && count(old) != count(new) {
            self.signatures.entry(cause.name.clone()).or_default().push(cause.clone());
        }
        self.edited.insert((new.place.file.clone(), new.place.first_line), cause);
    }
}

impl Declared {
    /// Its parts that `other` lacks, if both have parts.
    fn surplus(&self, other: &Declared) -> Vec<&str> {
        let Some((own, others)) = self.parts.as_ref().zip(other.parts.as_ref()) else {
            return Vec::new();
        };
        let others = BTreeSet::from_iter(others);
        own.iter().filter(|part| !others.contains(part)).map(|part| &**part).collect()
    }

    /// Its value, or else the parts that tell it from `other`.
    fn spelled(&self, other: Option<&Declared>) -> Spelling {
        let value = other.map_or_else(|| self.value.clone(), |it| self.surplus(it).join(", "));
        Spelling { place: self.place.clone(), value, is_part: other.is_some() }
    }
}

impl File {
    fn of(file: &Arc<str>, text: &str) -> File {
        let ends = Vec::from_iter(text.match_indices('\n').map(|(at, _)| at as u32));
        let lexed = Lexed::of(text);
        let reader = Reader { lexed: &lexed, file, ends };
        let defines = lexed.lines().filter_map(|line| match line {
            Line::Directive("define", tokens) => reader.define(tokens),
            _ => None,
        });
        let (code, _) = balanced_code(&lexed);
        let tokens = Tokens::new(&code, &lexed.keywords);
        let items = tokens.items();
        let items = items.iter().filter_map(|item| reader.item(&tokens, item));
        let all = Vec::from_iter(defines.chain(items));
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        for (index, declared) in all.iter().enumerate() {
            declared.names.iter().for_each(|it| by_name.entry(it.clone()).or_default().push(index));
        }
        File { all, by_name }
    }

    pub(super) fn named(&self, name: &str) -> impl Iterator<Item = &Declared> + use<'_> {
        self.by_name.get(name).into_iter().flatten().map(|&index| &self.all[index])
    }

    /// Its declarations of the same thing as `other`.
    fn like(&self, other: &Declared) -> Vec<&Declared> {
        let is_like = |it: &&Declared| {
            (it.kind, &it.place.identifier) == (other.kind, &other.place.identifier)
        };
        self.named(&other.names[0]).filter(is_like).collect()
    }
}

struct Reader<'a> {
    lexed: &'a Lexed,
    file: &'a Arc<str>,
    /// Where each line ends.
    ends: Vec<u32>,
}

impl Reader<'_> {
    fn define(&self, tokens: &[PpToken]) -> Option<Declared> {
        let (name, body) = tokens.split_first()?;
        let name = self.lexed.word(name)?;
        let is_constant = body.first().is_some_and(|it| it.flags.has(TokenFlags::LEADING_SPACE));
        Some(Declared {
            kind: CauseKind::Macro,
            place: self.place(name, tokens, true)?,
            names: vec![name.into()],
            needs: body.iter().filter_map(|it| self.lexed.word(it)).map(String::from).collect(),
            is_constant,
            parts: None,
            value: self.text(body),
        })
    }

    fn item(&self, tokens: &Tokens, item: &Item) -> Option<Declared> {
        let start = item.tokens.start;
        let end = if item.shape == Shape::Function { item.code } else { item.tokens.end };
        let end = end - usize::from(tokens.is(end.wrapping_sub(1), Punct::Semi));
        let name = |at: usize| Some(self.lexed.interner.resolve(tokens.identifier(at)?));
        let opening = |from, punct| (from..end).find(|&at| tokens.is(at, punct));
        let declarator = item.declarators.first();
        let mut names = Vec::from_iter(
            item.declarators.iter().map(|it| self.lexed.interner.resolve(it.name).to_owned()),
        );
        let is_typedef = item.storage == Some(Keyword::Typedef);
        let brace = opening(start, Punct::LBrace);
        let (kind, list, value) = match declarator {
            Some(it) if it.initialised => {
                (CauseKind::Variable, opening(item.code, Punct::LBrace), item.code + 1)
            }
            _ if is_typedef || brace.is_some() => (CauseKind::Type, brace, start),
            Some(it) if it.function => {
                let named = (start..end).find(|&at| tokens.identifier(at) == Some(it.name))?;
                (CauseKind::Parameter, opening(named, Punct::LParen), start)
            }
            Some(_) => (CauseKind::Variable, None, start),
            None => return None,
        };
        let is_enum = kind == CauseKind::Type
            && list
                .is_some_and(|it| (start..it).any(|at| tokens.keyword(at) == Some(Keyword::Enum)));
        let separator =
            if kind == CauseKind::Type && !is_enum { Punct::Semi } else { Punct::Comma };
        let parts = list.map(|opener| split(tokens, opener, separator));
        let mut title = names.first().filter(|_| kind != CauseKind::Type || is_typedef).cloned();
        if kind == CauseKind::Type {
            let is_tag =
                |&at: &usize| tokens.is_tag_keyword(at) && tokens.is(at + 2, Punct::LBrace);
            let tags = Vec::from_iter((start..end).filter(is_tag));
            title = title.or(tags.first().map(|&at| self.text(&tokens.all[at..at + 2])));
            let labels = parts.iter().flatten().filter(|_| is_enum).map(|part| part.start);
            let words = tags.iter().map(|at| at + 1).chain(labels).filter_map(name);
            names.splice(..0, words.map(String::from));
        }
        let first = names.first()?;
        let title = title.unwrap_or_else(|| format!("the type of {first}"));
        let needs = (start..end).filter(|at| !tokens.is(at + 1, Punct::Star)).filter_map(name);
        let text = |range: Range<usize>| self.text(tokens.all.get(range).unwrap_or_default());
        let is_shared = item.storage != Some(Keyword::Static);
        Some(Declared {
            kind,
            place: self.place(&title, tokens.all.get(start..end)?, is_shared)?,
            needs: needs.map(String::from).collect(),
            names,
            is_constant: is_enum,
            parts: parts.map(|all| all.into_iter().map(text).filter(|it| it != "void").collect()),
            value: text(value..end),
        })
    }

    fn place(&self, name: &str, tokens: &[PpToken], exported: bool) -> Option<Place> {
        let line =
            |token: &PpToken| self.ends.partition_point(|&end| end < token.span.lo) as u32 + 1;
        let (first_line, last_line) = (line(tokens.first()?), line(tokens.last()?));
        let (identifier, file) = (name.into(), self.file.clone());
        Some(Place { identifier, file, first_line, last_line, exported })
    }

    /// Tokens on one line, with one space wherever the source has any.
    fn text(&self, tokens: &[PpToken]) -> String {
        let mut text = Vec::new();
        for token in tokens {
            let is_apart = token.flags.has(TokenFlags::LEADING_SPACE)
                || token.flags.has(TokenFlags::START_OF_LINE);
            text.extend((is_apart && !text.is_empty()).then_some(b' '));
            text.extend(spelling(token, &self.lexed.interner));
        }
        String::from_utf8_lossy(&text).into_owned()
    }
}

/// What stands between the separators of the brackets that open at a token.
fn split(tokens: &Tokens, opener: usize, separator: Punct) -> Vec<Range<usize>> {
    let end = tokens.closer(opener).unwrap_or(opener);
    let (mut parts, mut start, mut at) = (Vec::new(), opener + 1, opener + 1);
    while at <= end {
        if at == end || tokens.is(at, separator) {
            parts.extend((start < at).then_some(start..at));
            start = at + 1;
        }
        at = tokens.after(at);
    }
    parts
}
