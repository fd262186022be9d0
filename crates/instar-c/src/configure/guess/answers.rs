//! What the readers of a build's scripts start from, and what they find.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::source::{Snapshot, path};

/// How many commands of a script are followed. It ends loops and scripts that include themselves.
pub(super) const FUEL: usize = 200_000;

/// How deep scripts, calls and brackets may nest.
pub(super) const DEPTH: usize = 40;

/// The longest value that a variable keeps, so that none can double without end.
pub(super) const VALUE_BYTES: usize = 1 << 16;

/// What a build's scripts say.
#[derive(Debug, Default)]
pub(super) struct Answers {
    /// Macros and variables that are settled, with their value unless they are off.
    pub values: BTreeMap<String, Option<String>>,
    /// Values that are given under a condition which could not be decided.
    pub likely: BTreeMap<String, String>,
    /// The names in either that go into a `config.h` for which there is no template.
    pub macros: BTreeSet<String>,
    /// The variables that templates ask for.
    pub asked: BTreeSet<String>,
    /// The template of each header, by its name.
    pub templates: BTreeMap<String, String>,
    /// The text of the headers that have none.
    pub headers: BTreeMap<String, String>,
    /// The headers that are just the list of macros, whatever they are called.
    pub outputs: BTreeSet<String>,
    /// The `-D` options, each with the folder or file that it is for.
    pub definitions: Vec<(String, String)>,
    /// The macros that the other version gives another value.
    pub disputed: BTreeSet<String>,
}

impl Answers {
    /// Notes a macro, unless an earlier reader has settled it.
    pub(super) fn define(&mut self, name: &str, value: String, is_certain: bool) {
        self.macros.insert(name.into());
        if is_certain {
            self.values.entry(name.into()).or_insert(Some(value));
        } else {
            self.likely.entry(name.into()).or_insert(value);
        }
    }

    /// These answers, and the old version's to what only it asks.
    pub(super) fn over(mut self, old: Answers) -> Answers {
        for (name, value) in old.values {
            let kept = self.values.entry(name.clone()).or_insert_with(|| value.clone());
            let is_macro = old.macros.contains(&name) || old.asked.contains(&name);
            self.disputed.extend((is_macro && *kept != value).then_some(name));
        }
        let fill = |new: &mut BTreeMap<_, _>, old: BTreeMap<String, String>| {
            old.into_iter().for_each(|(name, value)| _ = new.entry(name).or_insert(value));
        };
        fill(&mut self.likely, old.likely);
        fill(&mut self.templates, old.templates);
        fill(&mut self.headers, old.headers);
        self.macros.extend(old.macros);
        self.outputs.extend(old.outputs);
        let name = |definition| crate::configure::flags::macro_name(definition).to_owned();
        for (place, before) in &old.definitions {
            let mut now =
                self.definitions.iter().filter(|(at, d)| at == place && name(d) == name(before));
            if now.next_back().is_none_or(|latest| !old.definitions.contains(latest)) {
                self.disputed.insert(name(before));
            }
        }
        self
    }
}

/// The scripts of one version.
pub(super) struct Scripts<'a> {
    tree: &'a Snapshot,
    /// The folder of the main one.
    pub top: &'a str,
    asked: RefCell<BTreeSet<String>>,
}

impl<'a> Scripts<'a> {
    pub(super) fn new(tree: &'a Snapshot, top: &'a str) -> Scripts<'a> {
        Scripts { tree, top, asked: RefCell::default() }
    }

    /// The text of a file, by its path in the tree.
    pub(super) fn text(&self, file: &str) -> Option<Arc<str>> {
        self.asked.borrow_mut().insert(file.into());
        text(self.tree, file)
    }

    /// The text of a file beside the main script.
    pub(super) fn at_top(&self, name: &str) -> Option<Arc<str>> {
        self.text(&path::join(self.top, name))
    }

    /// The files that have this name.
    pub(super) fn named(&self, name: &str) -> impl Iterator<Item = &'a Arc<str>> + use<'a> {
        self.tree.ending_in(name)
    }

    /// Whether all that was read so far is the same in another version.
    pub(super) fn is_same_in(&self, other: &Snapshot) -> bool {
        self.asked.borrow().iter().all(|file| text(self.tree, file) == text(other, file))
    }
}

fn text(tree: &Snapshot, file: &str) -> Option<Arc<str>> {
    let is_inside = tree.single().is_none() && !file.starts_with("..");
    is_inside.then(|| tree.get(file))?.map(|source| source.text.clone())
}

pub(super) fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Whether `text` can be the name of a macro or a variable.
pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_word)
}
