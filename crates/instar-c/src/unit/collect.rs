//! From checked items to definitions. Every item that defines something gives one, read or not.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use rucc_base::Symbol;
use rucc_lex::{Keyword, Punct};
use rucc_sema::{Checked, DeclFlags, DeclId, DeclKind, Linkage, StorageDuration, Visibility};
use rustc_hash::{FxHashMap, FxHashSet};

use super::attributes::Attributes;
use super::contents::{Leftover, Unit};
use super::context::Context;
use super::typing::Flaw;
use super::{Body, Defined, Stream};
use crate::digest::Digest;
use crate::lower::{Lowered, Scope};
use crate::syntax::{Item, Shape};
use crate::{Kind, Place};

pub(super) fn definitions(
    unit: &mut Unit,
    stream: &Stream,
    items: &[Item],
    checked: &Checked,
    flaws: &BTreeMap<usize, Flaw>,
) {
    let label = unit.label.clone();
    let tast = &checked.tast;
    let collector = Collector {
        stream,
        checked,
        scope: Scope::new(stream, items, checked, &label),
        declarations: tast
            .top_level()
            .iter()
            .filter_map(|&decl| Some((tast[decl].name?, decl)))
            .collect(),
        attributes: Attributes::new(stream, items, tast),
        lost: lost_names(items, flaws),
        missing: unit.missing.first().cloned(),
    };
    let context = LazyCell::new(|| Context::new(stream, items));
    for (index, item) in items.iter().enumerate() {
        let flaw = flaws.get(&index);
        let mut understood = flaw.is_none();
        for declarator in item.defined() {
            let Some((mut defined, nested)) = collector.define(item, declarator.name, flaw, &label)
            else {
                continue;
            };
            if defined.body.is_none() {
                understood = false;
                defined.context = context.of(item);
                defined.words = words(stream, item).collect();
            }
            // Of several definitions, the one with an error or an initialiser is the one to show.
            let earlier = unit.definitions.get(&defined.name);
            let decisive =
                flaw.is_some() || declarator.initialised || item.shape == Shape::Function;
            if earlier.is_none_or(|earlier| earlier.problem.is_none() && decisive) {
                unit.definitions.extend(
                    nested
                        .into_iter()
                        .chain([defined])
                        .map(|defined| (defined.name.clone(), defined)),
                );
            }
        }
        let tags = stream.tokens.tags(item).filter(|_| stream.in_tree(item.tokens.start));
        unit.tags.extend(tags.map(|tag| Digest::of(stream.name(tag))));
        let leftover = collector.leftover(item, flaw);
        if (!understood || leftover.is_some()) && stream.in_tree(item.tokens.start) {
            unit.obscure.extend(words(stream, item));
            unit.leftovers.extend(leftover);
        }
    }
    let alias = |&decl: &DeclId| {
        let target = tast[tast[decl].alias?].spell();
        Some((stream.name(tast[decl].name?).into(), target.trim_matches('"').into()))
    };
    unit.aliases = tast.top_level().iter().filter_map(alias).collect();
    unit.constants = collector.scope.into_constants();
}

fn words(stream: &Stream, item: &Item) -> impl Iterator<Item = Digest> {
    stream.tokens.identifiers(item.tokens.clone()).map(|word| Digest::of(stream.name(word)))
}

/// The functions and variables whose every declaration was taken out. A call of one would pass
/// for a call of an undeclared function.
fn lost_names<'a>(items: &[Item], flaws: &'a BTreeMap<usize, Flaw>) -> FxHashMap<Symbol, &'a Flaw> {
    let (mut lost, mut standing) = (FxHashMap::default(), FxHashSet::default());
    for (index, item) in
        items.iter().enumerate().filter(|(_, item)| item.storage != Some(Keyword::Typedef))
    {
        for declarator in &item.declarators {
            match flaws.get(&index).filter(|flaw| !flaw.in_code) {
                Some(flaw) if !standing.contains(&declarator.name) => {
                    _ = lost.entry(declarator.name).or_insert(flaw)
                }
                _ => _ = standing.insert(declarator.name),
            }
        }
    }
    lost.retain(|name, _| !standing.contains(name));
    lost
}

struct Collector<'a> {
    stream: &'a Stream<'a>,
    checked: &'a Checked,
    scope: Scope<'a>,
    declarations: FxHashMap<Symbol, DeclId>,
    attributes: Attributes<'a>,
    lost: FxHashMap<Symbol, &'a Flaw>,
    /// A header that was not found, and so the likely cause of any error.
    missing: Option<String>,
}

impl Collector<'_> {
    /// The definition of `name` in `item`, and the variables that it defines within itself.
    fn define(
        &self,
        item: &Item,
        name: Symbol,
        flaw: Option<&Flaw>,
        label: &str,
    ) -> Option<(Defined, Vec<Defined>)> {
        let tast = &self.checked.tast;
        let decl = self.declarations.get(&name).copied();
        let kind = if item.shape == Shape::Function { Kind::Function } else { Kind::Data };
        let exported = decl.map_or(item.storage != Some(Keyword::Static), |decl| {
            tast[decl].linkage == Linkage::External
        });
        let only_declared =
            kind == Kind::Data && decl.is_some_and(|decl| tast[decl].kind != DeclKind::Object);
        if only_declared || exported && !self.stream.in_tree(item.tokens.start) {
            return None;
        }
        let mut defined = self.locate(item, kind, (self.stream.name(name), exported), label);
        let lost = self
            .stream
            .tokens
            .identifiers(item.tokens.clone())
            .find_map(|word| self.lost.get(&word).copied());
        defined.malformed = flaw.is_some_and(|flaw| flaw.syntax);
        let outcome = match (flaw.or(lost), decl) {
            (Some(flaw), _) => Err(self.describe(flaw)),
            (None, None) => Err("its definition was not understood".to_owned()),
            (None, Some(decl)) => {
                defined.traits = self.traits(decl);
                defined.traits.extend(self.attributes.traits(decl));
                let by_default = self.stream.input.dialect.hidden;
                defined.hidden =
                    tast[decl].visibility.map_or(by_default, |it| it == Visibility::Hidden);
                self.scope.lower(decl, item.tokens.clone())
            }
        };
        let mut nested = Vec::new();
        match outcome {
            Ok(Lowered { mut body, statics, caveat }) => {
                if let Body::Function(function) = &mut body {
                    function.fine_print.attributes = self.attributes.of_function(item, name);
                    function.fine_print.is_replaceable.0 = defined.is_weak();
                }
                nested.extend(statics.into_iter().map(|global| {
                    let identifier = global.name.rsplit(':').next().unwrap_or_default();
                    let first_line = global.at.line;
                    let last_line = self.last_line(item, identifier, first_line);
                    let identifier = identifier.into();
                    let place = Place {
                        identifier,
                        first_line,
                        last_line,
                        exported: false,
                        file: global.at.file.clone(),
                    };
                    let located = Defined::at(Kind::Data, place, defined.bytes.clone(), label);
                    let (name, in_tree) = (global.name.clone(), defined.in_tree);
                    Defined { name, tokens: defined.tokens, in_tree, nested: true, ..located }
                        .with_body(Body::Data(global))
                }));
                defined = Defined { problem: caveat.map(Into::into), ..defined }.with_body(body);
            }
            Err(problem) => defined.problem = Some(problem.into()),
        }
        Some((defined, nested))
    }

    /// Where the declarator of a static local ends, with its initialiser.
    fn last_line(&self, function: &Item, identifier: &str, first_line: u32) -> u32 {
        let (stream, tokens) = (self.stream, &self.stream.tokens);
        let start = function.tokens.clone().find(|&at| {
            tokens.identifier(at).is_some_and(|word| stream.name(word) == identifier)
                && stream.location(at).line >= first_line
        });
        let mut rest = std::iter::successors(start, |&at| Some(tokens.after(at)));
        let is_end = |&at: &usize| {
            at + 1 >= function.tokens.end
                || matches!(tokens.punct(at), Some(Punct::Semi | Punct::Comma))
        };
        rest.find(is_end).map_or(first_line, |end| stream.location(end).line.max(first_line))
    }

    fn locate(
        &self,
        item: &Item,
        kind: Kind,
        (identifier, exported): (&str, bool),
        label: &str,
    ) -> Defined {
        let stream = self.stream;
        let extent = stream.extent(item.tokens.clone());
        let ((first, in_tree), (last, _)) =
            (stream.locate(extent.lo), stream.locate(extent.hi.saturating_sub(1)));
        let place = Place {
            identifier: identifier.into(),
            file: first.file,
            first_line: first.line,
            last_line: last.line,
            exported,
        };
        let start = stream.offset(extent.lo);
        let mut defined = Defined::at(kind, place, start..start + extent.len() as usize, label);
        if stream.text(extent).contains(&b'#') {
            defined.active = stream.offsets(item.tokens.clone(), extent);
        }
        Defined { tokens: stream.digest(item.tokens.clone()), in_tree, ..defined }
    }

    fn describe(&self, flaw: &Flaw) -> String {
        format!("{}: {}", self.stream.location(flaw.token), self.explain(flaw))
    }

    fn explain(&self, flaw: &Flaw) -> String {
        let message = flaw.message.trim_end_matches(" (first use in this function)");
        match &self.missing {
            Some(header) => format!(
                "{message}; {header} was not found, so install it or name its folder with -I"
            ),
            None if message.ends_with("undeclared") => {
                format!("{message}; if the build defines it, give it with -D")
            }
            None if message.contains("undefined type") || message.contains("incomplete type") => {
                format!("{message}; it may be written for another version of an installed library")
            }
            None => message.to_owned(),
        }
    }

    fn traits(&self, decl: DeclId) -> Vec<String> {
        let (tast, node) = (&self.checked.tast, &self.checked.tast[decl]);
        let turn = |priority| match priority {
            rucc_sema::Priority::Numbered(number) => format!(" with priority {number}"),
            rucc_sema::Priority::Unnumbered => String::new(),
        };
        let all = [
            node.startup.before.map(|priority| format!("runs before `main`{}", turn(priority))),
            node.startup.after.map(|priority| format!("runs at exit{}", turn(priority))),
            tast.section(decl)
                .map(|section| format!("lies in the section {}", tast[section].spell())),
            node.flags.contains(DeclFlags::WEAK).then(|| Defined::WEAK.into()),
            (node.duration == StorageDuration::Thread).then(|| "is thread-local".into()),
        ];
        all.into_iter().flatten().collect()
    }

    /// What is left of an item that has an effect or an error, but defines nothing.
    fn leftover(&self, item: &Item, flaw: Option<&Flaw>) -> Option<Leftover> {
        let (tokens, start) = (&self.stream.tokens, item.tokens.start);
        let declared = item.declarators.iter().filter_map(|d| self.declarations.get(&d.name));
        let reason = match flaw {
            Some(_) if item.defined().next().is_some() => return None,
            Some(flaw) => self.explain(flaw),
            None if tokens.keyword(start) == Some(Keyword::Asm) => {
                "assembly at file scope is not modelled".into()
            }
            None if self.attributes.is_unmodelled_pragma(start) => {
                "this pragma is not modelled".into()
            }
            None if declared.into_iter().any(|&decl| self.checked.tast[decl].alias.is_some()) => {
                "aliases are not modelled".into()
            }
            None => return None,
        };
        Some(Leftover {
            at: self.stream.location(flaw.map_or(start, |flaw| flaw.token)),
            reason,
            digest: self.stream.digest(item.tokens.clone()),
            syntax: flaw.is_some_and(|flaw| flaw.syntax),
        })
    }
}
