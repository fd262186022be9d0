//! One guess for both versions, from the scripts of each and from convention.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::answers::{Answers, Scripts};
use super::convention::{self, Convention};
use super::system::System;
use super::{autoconf, cmake, make, meson, shell, template};
use crate::configure::probes::Declared;
use crate::configure::{Flags, Host, supplied};
use crate::digest::Digest;
use crate::memo::Memo;
use crate::source::{Snapshot, TEMPLATES, path};

const SCRIPTS: [&str; 5] =
    ["configure.ac", "configure.in", "CMakeLists.txt", "meson.build", shell::MARK];

/// What both versions ask of their configuration.
#[derive(Debug)]
pub(crate) struct Guess {
    tested: BTreeSet<String>,
    included: BTreeSet<String>,
    /// The text of the main scripts.
    scripts: String,
    /// The folder that has them.
    top: String,
    is_cmake: bool,
    /// Whether the tree is a program of a BSD, which knows no other system.
    is_bsd: bool,
    declared: OnceLock<Arc<Declared>>,
    answers: OnceLock<Answers>,
    header: OnceLock<Arc<str>>,
    filled: Memo<Digest, Arc<str>>,
}

/// A guess with what it needs to answer.
pub(crate) struct Guesser<'a> {
    guess: &'a Guess,
    host: &'a Host,
    /// The old and the new version.
    trees: [&'a Snapshot; 2],
}

impl Guess {
    pub(crate) fn new(snapshots: &[Snapshot; 2]) -> Guess {
        let [old, new] = snapshots.each_ref().map(|snapshot| &snapshot.surveyed);
        let is_new = |file, source| old.get(file).is_none_or(|old| !Arc::ptr_eq(old, source));
        let added = new.iter().filter(|&(file, source)| is_new(file, source));
        let skims: Vec<_> = old.iter().chain(added).map(|(_, source)| source.skim()).collect();
        let tested: FxHashSet<_> = skims.iter().flat_map(|skim| skim.tested()).collect();
        let angled = skims.iter().flat_map(|skim| &skim.includes).filter(|it| it.angled);
        let included: FxHashSet<_> = angled.map(|include| &*include.name).collect();
        let trees = || snapshots.iter().filter(|snapshot| snapshot.single().is_none());
        let top = trees().rev().find_map(top_folder).unwrap_or_default();
        let script = |name| {
            let file = path::join(&top, name);
            trees().filter_map(move |tree| tree.get(&file))
        };
        Guess {
            tested: tested.into_iter().map(str::to_owned).collect(),
            included: included.into_iter().map(str::to_owned).collect(),
            scripts: SCRIPTS
                .into_iter()
                .flat_map(script)
                .map(|s| format!("{}\n", s.text))
                .collect(),
            is_cmake: script("CMakeLists.txt").next().is_some(),
            is_bsd: trees()
                .filter_map(|tree| tree.get("Makefile"))
                .any(|makefile| makefile.text.contains("\n.include <bsd.")),
            top,
            declared: OnceLock::new(),
            answers: OnceLock::new(),
            header: OnceLock::new(),
            filled: Memo::default(),
        }
    }

    /// Whether a step before compilation writes headers.
    pub(crate) fn has_build_system(&self) -> bool {
        !self.scripts.is_empty()
    }

    /// Whether some `#if` tests this name.
    pub(crate) fn is_tested(&self, name: &str) -> bool {
        self.tested.contains(name)
    }

    /// The names that were used, and to which the scripts of the two versions give different values.
    pub(crate) fn disputed(&self) -> impl Iterator<Item = &str> {
        self.answers.get().into_iter().flat_map(|answers| &answers.disputed).map(String::as_str)
    }

    pub(crate) fn on<'a>(&'a self, host: &'a Host, trees: [&'a Snapshot; 2]) -> Guesser<'a> {
        Guesser { guess: self, host, trees }
    }
}

/// The root, or else the only folder in it that has a build's scripts.
fn top_folder(tree: &Snapshot) -> Option<String> {
    let folders = SCRIPTS.iter().flat_map(|script| {
        tree.ending_in(script).filter_map(move |file| path::strip_tail(file, script))
    });
    let is_near =
        |folder: &&str| !folder.contains('/') && !path::is_auxiliary(&format!("{folder}/"));
    let near: BTreeSet<_> = folders.filter(is_near).collect();
    near.first().filter(|first| first.is_empty() || near.len() == 1).map(|&top| top.to_owned())
}

impl Guesser<'_> {
    fn convention(&self) -> Convention<'_> {
        let Guess { included, declared, scripts, .. } = self.guess;
        Convention { system: System { host: self.host, included, declared }, scripts }
    }

    /// What the scripts say. Where the versions disagree, the new one's word holds for both.
    fn answers(&self) -> &Answers {
        self.guess.answers.get_or_init(|| {
            let [old, new] = self.trees.map(|tree| Scripts::new(tree, &self.guess.top));
            let latest = self.read(&new);
            if new.is_same_in(self.trees[0]) { latest } else { latest.over(self.read(&old)) }
        })
    }

    fn read(&self, scripts: &Scripts) -> Answers {
        let (mut answers, convention) = (Answers::default(), self.convention());
        // A project with several build systems is taken at the word of the one that is read best.
        if !cmake::read(scripts, &convention, &mut answers) {
            meson::read(scripts, &convention, &mut answers);
        }
        autoconf::read(scripts, &mut answers);
        shell::read(scripts, &convention, &mut answers);
        answers
    }

    /// The value of a macro or a variable of the build, unless it has none.
    fn value(&self, name: &str) -> Option<String> {
        let answers = self.answers();
        if let Some(value) = convention::signature(name) {
            return Some(value.into());
        }
        // If no `#if` asks whether it is there, then every build defines it.
        let needed = || answers.likely.get(name).filter(|_| !self.guess.is_tested(name)).cloned();
        match answers.values.get(name) {
            Some(answer) => answer.clone(),
            None => self.convention().answer(name).or_else(needed),
        }
    }

    /// The `config.h` of a tree that has no template for it.
    pub(in crate::configure) fn header(&self) -> Arc<str> {
        let make = || {
            let answers = self.answers();
            let usual = convention::USUAL.iter().copied().filter(|_| self.guess.has_build_system());
            let asked = self.guess.tested.iter().filter(|name| convention::is_question(name));
            let named = answers.macros.iter().chain(asked).map(String::as_str);
            let mut text = String::new();
            for name in usual.chain(named).collect::<BTreeSet<_>>() {
                if let Some(value) = self.value(name) {
                    let _ = writeln!(text, "#ifndef {name}\n#define {name} {value}\n#endif");
                }
            }
            text.into()
        };
        self.guess.header.get_or_init(make).clone()
    }

    /// A header that the scripts write line by line.
    pub(in crate::configure) fn written(&self, name: &str) -> Option<Arc<str>> {
        self.answers().headers.get(path::name(name)).map(|text| text.as_str().into())
    }

    /// Whether the scripts name this header as the one that lists their macros.
    pub(in crate::configure) fn is_output(&self, name: &str) -> bool {
        self.answers().outputs.contains(path::name(name))
    }

    /// Whether the build writes a header of this name, so that one in the tree is another build's.
    pub(in crate::configure) fn makes(&self, name: &str) -> bool {
        let name = path::name(name);
        let has_template = |suffix| self.trees[1].ending_in(&format!("{name}{suffix}")).count() > 0;
        self.guess.has_build_system()
            && (name == "config.h"
                || self.is_output(name)
                || self.template_of(name).is_some()
                || TEMPLATES.iter().any(has_template))
    }

    /// The template that the scripts name for a header.
    pub(in crate::configure) fn template_of(&self, name: &str) -> Option<&str> {
        self.answers().templates.get(path::name(name)).map(String::as_str)
    }

    /// A template with its questions answered.
    pub(in crate::configure) fn fill(&self, text: &str) -> Arc<str> {
        let fill = || template::fill(text, &|name| self.value(name)).into();
        self.guess.filled.get(Digest::of(text), fill)
    }

    /// Adds what the build puts on the command line of `file`.
    pub(crate) fn define_for(&self, file: &str, flags: &mut Flags) {
        if self.guess.is_tested("HAVE_CONFIG_H") && self.guess.has_build_system() {
            flags.define("HAVE_CONFIG_H");
        }
        flags.forced.extend(self.guess.is_bsd.then(|| supplied::file(supplied::BSD)));
        let definitions = self.guess.is_cmake.then(|| &self.answers().definitions);
        for (place, definition) in definitions.into_iter().flatten() {
            if place == file || path::ancestors(file).any(|folder| folder == place) {
                flags.define(definition);
            }
        }
    }

    /// The definitions that the makefiles around `file` have for names that nothing declares.
    pub(crate) fn definitions(&self, file: &str, names: &[String]) -> Vec<String> {
        let trees = self.trees.iter().rev().filter(|tree| tree.single().is_none());
        let makefiles: Vec<_> = trees.flat_map(|tree| make::around(tree, file)).collect();
        let definition = |name| makefiles.iter().find_map(|it| make::definition(&it.text, name));
        names.iter().map(String::as_str).filter_map(definition).collect()
    }
}
