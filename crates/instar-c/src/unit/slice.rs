//! The items of a unit that its own definitions need. Most of what headers declare is not.
//!
//! An item is kept if it declares a name that a kept item has anywhere in it. What it declares is
//! told from its tokens and errs towards more, and one that seems to declare nothing is kept.

use rucc_base::Symbol;
use rucc_lex::{Keyword, PpTokenKind, Punct};

use super::Stream;
use crate::syntax::{Item, Shape, Tokens};

/// Attributes by which something has an effect although no code names it.
const EFFECTS: [&str; 8] =
    ["alias", "constructor", "destructor", "ifunc", "retain", "section", "used", "weakref"];

/// How many static definitions its headers may give a unit before those that it does not use are
/// left out. A kernel's give it thousands.
const SPARE: usize = 64;

/// What a unit is sliced for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To run its code.
    Running,
    /// To compare its definitions, which may be a header's only copies, with another version's.
    Comparing,
    /// To know all that it offers, as a header does.
    Including,
}

/// Keeps the items that are needed for a purpose, and all those in the files that `is_wanted`.
pub(super) fn needed(
    stream: &Stream,
    mut items: Vec<Item>,
    purpose: Purpose,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<Item> {
    let declarers = Declarers::of(stream, &items);
    let mut pending = roots(stream, &items, purpose, is_wanted);
    pending.extend(&declarers.mute);
    let (mut kept, mut met) = (vec![false; items.len()], vec![false; stream.interner().len()]);
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut kept[index], true) {
            for name in mentions(stream, &items[index]) {
                if !std::mem::replace(&mut met[name.raw() as usize], true) {
                    pending.extend(declarers.items(name));
                }
            }
        }
    }
    let mut kept = kept.into_iter();
    items.retain(|_| kept.next() == Some(true));
    items
}

/// The items that are needed whoever names them.
fn roots(
    stream: &Stream,
    items: &[Item],
    purpose: Purpose,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<usize> {
    let spellings = EFFECTS.iter().flat_map(|name| [name.to_string(), format!("__{name}__")]);
    let effects: Vec<_> = spellings.filter_map(|name| stream.interner().find(&name)).collect();
    let tokens = &stream.tokens;
    let acts = |item: &Item| {
        let opens_attribute = |at: usize| {
            matches!(tokens.punct(at), Some(Punct::LParen | Punct::Comma | Punct::ColonColon))
        };
        (item.tokens.start..item.code).any(|at| {
            tokens.keyword(at) == Some(Keyword::Asm)
                || tokens.word(at).is_some_and(|word| effects.contains(&word))
                    && opens_attribute(at.wrapping_sub(1))
        })
    };
    let is_type = |item: &Item| {
        item.storage == Some(Keyword::Typedef)
            || item.shape == Shape::Declaration
                && item.tokens.clone().any(|at| tokens.is(at, Punct::LBrace))
    };
    let (mut roots, mut spare) = (Vec::new(), Vec::new());
    // The file of the latest item, and whether all of that is kept.
    let mut latest = ("", false);
    for (index, item) in items.iter().enumerate() {
        let Some(file) = stream.tree_file(item.tokens.start) else {
            // Whoever includes a header gets the system's types with it.
            roots.extend((purpose == Purpose::Including && is_type(item)).then_some(index));
            continue;
        };
        if latest.0 != &**file {
            latest =
                (file, purpose == Purpose::Including || !file.ends_with(".h") || is_wanted(file));
        }
        let defines = item.defined().next().is_some();
        if latest.1 || defines && item.storage != Some(Keyword::Static) || acts(item) {
            roots.push(index);
        } else if defines {
            spare.push(index);
        }
    }
    if purpose == Purpose::Comparing || spare.len() <= SPARE {
        roots.append(&mut spare);
    }
    roots
}

/// The names in an item, but for members. A string before its code may name what it is an alias of.
fn mentions<'a>(stream: &'a Stream, item: &'a Item) -> impl Iterator<Item = Symbol> {
    let tokens = &stream.tokens;
    item.tokens.clone().filter_map(|at| match tokens.all[at].kind {
        PpTokenKind::Ident
            if matches!(tokens.punct(at.wrapping_sub(1)), Some(Punct::Dot | Punct::Arrow)) =>
        {
            None
        }
        PpTokenKind::StringLit if at < item.code => {
            stream.interner().find(stream.name(tokens.all[at].value?).trim_matches('"'))
        }
        _ => tokens.identifier(at),
    })
}

/// The items that declare each name.
struct Declarers {
    /// For each symbol, its latest link.
    latest: Vec<Option<u32>>,
    /// An item, and the link before it.
    links: Vec<(usize, Option<u32>)>,
    /// The items that declare nothing, and so are there for some other reason.
    mute: Vec<usize>,
}

impl Declarers {
    fn of(stream: &Stream, items: &[Item]) -> Declarers {
        let symbols = stream.interner().len();
        let mut all =
            Declarers { latest: vec![None; symbols], links: Vec::new(), mute: Vec::new() };
        for (index, item) in items.iter().enumerate() {
            let known = all.links.len();
            if matches!(item.shape, Shape::Function | Shape::Declaration)
                && stream.tokens.keyword(item.tokens.start) != Some(Keyword::StaticAssert)
            {
                item.declarators.iter().for_each(|declarator| all.add(declarator.name, index));
                all.read_head(&stream.tokens, item, index);
            }
            all.mute.extend((all.links.len() == known).then_some(index));
        }
        all
    }

    /// Adds the tags and labels that an item declares, and the names that are first seen in it.
    fn read_head(&mut self, tokens: &Tokens, item: &Item, index: usize) {
        let end = if item.shape == Shape::Function { item.code } else { item.tokens.end };
        // Where the outermost braces and the current list of labels end.
        let (mut braces_end, mut labels_end, mut after_enum) = (0, 0, false);
        for at in item.tokens.start..end {
            if let Some(name) = tokens.identifier(at) {
                let is_new = self.latest[name.raw() as usize].is_none();
                let is_tag = tokens.is_tag_keyword(at.wrapping_sub(1));
                let is_defined = tokens.is(at + 1, Punct::LBrace)
                    || is_tag && matches!(tokens.punct(at + 1), Some(Punct::Semi | Punct::Colon));
                let is_outer = at >= braces_end && item.shape == Shape::Declaration;
                let is_label = at < labels_end
                    && matches!(tokens.punct(at - 1), Some(Punct::LBrace | Punct::Comma));
                if is_defined || is_label || is_new && (is_tag || is_outer) {
                    self.add(name, index);
                }
            } else if tokens.is(at, Punct::LBrace) {
                braces_end = braces_end.max(tokens.after(at));
                if std::mem::take(&mut after_enum) {
                    labels_end = labels_end.max(tokens.after(at));
                }
            } else {
                after_enum |= tokens.keyword(at) == Some(Keyword::Enum);
                after_enum &= !tokens.is(at, Punct::Semi);
            }
        }
    }

    fn add(&mut self, name: Symbol, item: usize) {
        let before = self.latest[name.raw() as usize].replace(self.links.len() as u32);
        self.links.push((item, before));
    }

    fn items(&self, name: Symbol) -> impl Iterator<Item = usize> {
        let link = |at: Option<u32>| Some(self.links[at? as usize]);
        let first = link(self.latest[name.raw() as usize]);
        std::iter::successors(first, move |&(_, before)| link(before)).map(|(item, _)| item)
    }
}
