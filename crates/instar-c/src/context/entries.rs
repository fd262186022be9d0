//! The ways by which clients reach a definition: public functions, and commands.
//!
//! The search goes up through whatever names the definition: callers, tables and macros. A command
//! is a word that stands beside a function in a table, or that is compared before it is called.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::cause::CauseKind;
use super::code::Code;
use super::declared::Declarations;
use crate::digest::Digest;
use crate::memo::Memo;
use crate::program::Linker;
use crate::source::{path, words};
use crate::{Kind, Place, Side};

/// Further up than this many definitions, nearly all of a program leads everywhere.
const MOST_VISITED: usize = 64;

/// A way into a program.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    /// A function that a library offers.
    Function(String),
    /// A word that a client sends, or that a configuration has.
    Command(String),
}

/// A function, variable or macro.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Node {
    identifier: Arc<str>,
    file: Arc<str>,
    /// Whether other files can name it.
    is_shared: bool,
    is_exported_function: bool,
}

#[derive(Clone)]
enum User {
    Node(Node),
    Command(String),
}

/// Who names each definition of the new version.
#[derive(Default)]
pub(super) struct Users(Memo<Node, Arc<[User]>>);

impl Users {
    pub(super) fn entries(
        &self,
        linker: &Linker,
        declarations: &Declarations,
        place: &Place,
    ) -> Vec<Entry> {
        let library = linker.library(Side::New);
        let is_public = |node: &Node| {
            node.is_exported_function && (library.is_open || library.own.name(&node.identifier))
        };
        let start = Node::new(&place.identifier, &place.file, place.exported, Kind::Function);
        if is_public(&start) {
            // Where no header is known to be public, that a function may be is no news.
            let own = (!library.is_open).then(|| Entry::Function(start.identifier.to_string()));
            return Vec::from_iter(own);
        }
        let (mut seen, mut pending) = (BTreeSet::from([start.clone()]), VecDeque::from([start]));
        let mut entries = Vec::new();
        for _ in 0..MOST_VISITED {
            let Some(node) = pending.pop_front() else { break };
            let users = self.0.get(node.clone(), || users(linker, declarations, &node).into());
            for user in users.iter() {
                let entry = match user {
                    User::Command(word) => Entry::Command(word.clone()),
                    User::Node(it) if is_public(it) => Entry::Function(it.identifier.to_string()),
                    User::Node(it) => {
                        pending.extend(seen.insert(it.clone()).then(|| it.clone()));
                        continue;
                    }
                };
                if !entries.contains(&entry) {
                    entries.push(entry);
                }
            }
        }
        entries
    }
}

impl Node {
    fn new(identifier: &Arc<str>, file: &Arc<str>, exported: bool, kind: Kind) -> Node {
        Node {
            identifier: identifier.clone(),
            file: file.clone(),
            is_shared: exported || !file.ends_with(".c"),
            is_exported_function: exported && kind == Kind::Function,
        }
    }
}

fn users(linker: &Linker, declarations: &Declarations, node: &Node) -> Vec<User> {
    let (name, mut users) = (&*node.identifier, Vec::new());
    let sources = linker.units.project(Side::New).snapshot.surveyed.iter();
    let near = sources.filter(|(file, _)| {
        **file == node.file || node.is_shared && !path::is_test_or_example(file)
    });
    let word = Digest::of(name);
    for (file, source) in near.filter(|(_, source)| source.spells(word)) {
        let definitions = &source.outline().definitions;
        if *file != node.file && definitions.iter().any(|it| *it.identifier == *name) {
            continue;
        }
        for sketch in definitions.iter().filter(|it| *it.identifier != *name) {
            let text = &source.text[sketch.bytes.clone()];
            let Some(code) = words::has(text, name).then(|| Code::of(text)) else { continue };
            let is_use =
                |&at: &usize| code.word(at) == name && !matches!(code.before(at), "." | "->");
            for at in (0..code.words.len()).filter(is_use) {
                let words =
                    if sketch.kind == Kind::Data { row(&code, at) } else { guard(&code, at) };
                let user = Node::new(&sketch.identifier, file, sketch.exported, sketch.kind);
                users.extend(words.is_empty().then_some(User::Node(user)));
                users.extend(words.into_iter().map(User::Command));
            }
        }
        let is_in_macro = |at| {
            let line = words::line_at(&source.text, at);
            line.starts_with('#') || line.ends_with('\\')
        };
        if words::find(&source.text, name).any(is_in_macro) {
            let declared = declarations.file(Side::New, file);
            let macros = declared.all.iter().filter(|it| it.kind == CauseKind::Macro);
            let naming = macros.filter(|it| it.needs.iter().any(|word| word == name));
            let nodes = naming.map(|it| Node::new(&it.place.identifier, file, false, Kind::Macro));
            users.extend(nodes.map(User::Node));
        }
    }
    users
}

/// The first text in the row of a table, if it could be a command.
fn row(code: &Code, at: usize) -> Vec<String> {
    let Some(brace) = code.around(at).find(|&it| code.word(it) == "{") else { return Vec::new() };
    let first = code.within(brace).map(|it| code.word(it)).find(|word| word.starts_with('"'));
    first.and_then(command).into_iter().collect()
}

/// The texts that are compared in the test of the nearest `if` around a token that has any.
fn guard(code: &Code, at: usize) -> Vec<String> {
    let statement = (0..at).rev().find(|&it| matches!(code.word(it), ";" | "{" | "}"));
    let braceless = (statement.map_or(0, |it| it + 1)..at).filter(|&it| code.word(it) == ")");
    let closers = braceless.chain(code.around(at).map(|brace| brace.wrapping_sub(1)));
    let openers = closers.filter(|&it| code.word(it) == ")").flat_map(|it| code.around(it).next());
    let is_compared = |&it: &usize| {
        let is_comparison = |name: &str| ["cmp", "equal"].iter().any(|part| name.contains(part));
        code.calls_around(it).next().is_some_and(is_comparison)
    };
    let words =
        |test| code.within(test).filter(is_compared).filter_map(|it| command(code.word(it)));
    let tests = openers.filter(|&it| code.before(it) == "if");
    tests.map(|test| Vec::from_iter(words(test))).find(|it| !it.is_empty()).unwrap_or_default()
}

/// The content of a string literal that is one word.
fn command(literal: &str) -> Option<String> {
    let text = literal.strip_prefix('"')?.strip_suffix('"')?.trim_end();
    let is_word = text.chars().all(|it| words::is_part(it) || "-.".contains(it));
    (is_word && text.contains(char::is_alphabetic)).then(|| text.into())
}
