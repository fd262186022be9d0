//! What CMake's own commands and modules do to variables, templates and definitions.

use std::collections::BTreeMap;

use super::super::answers::{Answers, Scripts, is_name, is_word};
use super::super::convention::Convention;
use super::syntax::Argument;
use super::variables::{SOURCE, Variables};
use crate::configure::flags::macro_name;
use crate::source::path;

/// What CMake knows before the first command.
const KNOWN: [(&str, &str); 14] = [
    ("CMAKE_BINARY_DIR", "/<build>"),
    ("CMAKE_COMPILER_IS_GNUCC", "1"),
    ("CMAKE_CURRENT_BINARY_DIR", "/<build>"),
    ("CMAKE_C_COMPILER_ID", "GNU"),
    ("CMAKE_C_COMPILER_VERSION", "12.2.0"),
    ("CMAKE_HOST_UNIX", "1"),
    ("CMAKE_INSTALL_PREFIX", "/usr/local"),
    ("CMAKE_SYSTEM", "Linux"),
    ("CMAKE_SYSTEM_NAME", "Linux"),
    ("CMAKE_USE_PTHREADS_INIT", "1"),
    ("CMAKE_VERSION", "3.28.0"),
    ("LINUX", "1"),
    ("PROJECT_IS_TOP_LEVEL", "1"),
    ("UNIX", "1"),
];

/// What the commands so far have set up.
pub(super) struct Configuration<'a> {
    pub scripts: &'a Scripts<'a>,
    pub variables: Variables<'a>,
    answers: &'a mut Answers,
    /// The folder whose `CMakeLists.txt` is being read.
    folder: String,
    /// The sources of each target.
    targets: BTreeMap<String, Vec<String>>,
}

impl<'a> Configuration<'a> {
    pub(super) fn new(
        scripts: &'a Scripts<'a>,
        convention: &'a Convention<'a>,
        answers: &'a mut Answers,
    ) -> Configuration<'a> {
        let values = KNOWN.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        let mut variables = Variables { values, convention };
        variables.set("CMAKE_SOURCE_DIR", format!("{SOURCE}/{}", scripts.top));
        let pointer = convention.system.size("void *").unwrap_or_default();
        variables.set("CMAKE_SIZEOF_VOID_P", pointer.to_string());
        let (folder, targets) = Default::default();
        Configuration { scripts, variables, answers, folder, targets }
    }

    /// Goes to a folder, and returns the one that is left.
    pub(super) fn enter(&mut self, folder: &str) -> String {
        self.variables.set("CMAKE_CURRENT_SOURCE_DIR", format!("{SOURCE}/{folder}"));
        std::mem::replace(&mut self.folder, folder.into())
    }

    /// The path in the tree that a command means.
    pub(super) fn locate(&self, name: &str) -> String {
        name.strip_prefix(SOURCE)
            .map_or_else(|| path::join(&self.folder, name), |at| path::join("", at))
    }

    /// Hands over the variables.
    pub(super) fn finish(self) {
        let templates = self.answers.templates.values().filter_map(|file| self.scripts.text(file));
        for template in templates.collect::<Vec<_>>() {
            let words = template.split(|c| !is_word(c));
            let asked = words.filter(|word| self.variables.values.contains_key(*word));
            self.answers.asked.extend(asked.map(str::to_owned));
        }
        for (name, value) in self.variables.values {
            self.answers.values.insert(name, Some(value).filter(|value| !value.is_empty()));
        }
    }

    /// Follows a command that does not decide what comes next. Whether it is one of CMake's.
    pub(super) fn command(&mut self, name: &str, words: &[&str]) -> bool {
        self.assignment(name, words) || self.check(name, words) || self.output(name, words)
    }

    fn assignment(&mut self, name: &str, words: &[&str]) -> bool {
        let variables = &mut self.variables;
        match (name, words) {
            ("set", [name, rest @ ..]) => {
                let end = rest.iter().position(|&word| word == "CACHE" || word == "PARENT_SCOPE");
                let (values, how) = rest.split_at(end.unwrap_or(rest.len()));
                let is_default =
                    how.contains(&"CACHE") && !how.contains(&"FORCE") && !how.contains(&"INTERNAL");
                if !is_default || !variables.values.contains_key(*name) {
                    variables.set(name, values.join(";"));
                }
            }
            ("unset", [name, ..]) => drop(variables.values.remove(*name)),
            ("option", [name, rest @ ..]) => {
                let default = rest.get(1).copied().unwrap_or("OFF");
                variables.values.entry((*name).into()).or_insert(default.into());
            }
            ("cmake_dependent_option", [name, _, default, needs, otherwise]) => {
                let word = |text: &str| Argument { text: text.into(), is_quoted: false };
                let holds = |need: &str| {
                    variables.holds(&Vec::from_iter(need.split_whitespace().map(word)))
                };
                if needs.split(';').all(holds) {
                    variables.values.entry((*name).into()).or_insert((*default).into());
                } else {
                    variables.set(name, *otherwise);
                }
            }
            ("list", ["APPEND", name, items @ ..]) => {
                let before = variables.list(name);
                let all: Vec<_> =
                    before.iter().map(String::as_str).chain(items.iter().copied()).collect();
                variables.set(name, all.join(";"));
            }
            ("string", ["APPEND", name, parts @ ..]) => {
                variables.set(name, format!("{}{}", variables.get(name), parts.concat()));
            }
            ("string", ["CONCAT", name, parts @ ..]) => variables.set(name, parts.concat()),
            ("string", ["TOUPPER", text, name]) => variables.set(name, text.to_uppercase()),
            ("string", ["TOLOWER", text, name]) => variables.set(name, text.to_lowercase()),
            ("string", ["MAKE_C_IDENTIFIER", text, name]) => {
                variables.set(name, text.replace(|c| !is_word(c), "_"));
            }
            ("string", ["REPLACE", from, to, name, texts @ ..]) if to.len() <= 256 => {
                variables.set(name, texts.concat().replace(from, to));
            }
            // The C compiler can do the sum as well, where it ends up in a header.
            ("math", ["EXPR", name, sum, ..]) => variables.set(name, format!("({sum})")),
            ("string", ["REGEX", "REPLACE", _, _, name, ..] | ["REGEX", _, _, name, ..]) => {
                variables.values.remove(*name);
            }
            ("project", [name, rest @ ..]) => self.project(name, rest),
            _ => return false,
        }
        true
    }

    fn project(&mut self, name: &str, rest: &[&str]) {
        let version = rest.iter().skip_while(|&&word| word != "VERSION").nth(1);
        self.variables.set("PROJECT_NAME", name);
        for owner in ["PROJECT", name] {
            self.variables.set(&format!("{owner}_SOURCE_DIR"), format!("{SOURCE}/{}", self.folder));
            let Some(version) = version else { continue };
            self.variables.set(&format!("{owner}_VERSION"), *version);
            for (part, number) in
                ["MAJOR", "MINOR", "PATCH", "TWEAK"].iter().zip(version.split('.'))
            {
                self.variables.set(&format!("{owner}_VERSION_{part}"), number);
            }
        }
    }

    fn check(&mut self, name: &str, words: &[&str]) -> bool {
        let system = &self.variables.convention.system;
        let required = self.variables.get("CMAKE_REQUIRED_DEFINITIONS").to_owned();
        let variables = &mut self.variables;
        match (name, words) {
            ("check_include_file" | "check_include_files", [headers, name, ..]) => {
                let mut headers = headers.split(';').filter(|header| !header.is_empty());
                variables.answer(name, || headers.all(|header| system.has_header(header)));
            }
            ("check_function_exists" | "check_variable_exists", [symbol, name])
            | ("check_symbol_exists", [symbol, .., name])
            | ("check_library_exists", [_, symbol, _, name]) => {
                variables.answer(name, || system.has_symbol(symbol));
            }
            ("check_struct_has_member", [ty, member, _, name, ..]) => {
                variables.answer(name, || system.has_member(ty, member));
            }
            ("check_c_source_compiles" | "check_c_source_runs", [program, name, ..])
            | ("check_source_compiles" | "check_source_runs", ["C", program, name, ..]) => {
                variables.answer(name, || system.compiles(program, &definitions(&required)));
            }
            ("try_compile", [name, _, file, options @ ..]) => {
                let Some(program) = self.scripts.text(&self.locate(file)) else { return true };
                let compiles = system.compiles(&program, &definitions(&options.join(" ")));
                self.variables.set(name, if compiles { "TRUE" } else { "FALSE" });
            }
            ("check_c_compiler_flag", [_, name]) => variables.answer(name, || true),
            ("test_big_endian", [name]) => variables.set(name, "0"),
            ("check_type_size", [ty, name, ..]) => {
                variables.answer(&format!("HAVE_{name}"), || system.has_type(ty));
                if let Some(size) = system.size(ty) {
                    variables.set(name, size.to_string());
                    variables.set(&format!("{name}_CODE"), format!("#define {name} {size}"));
                }
            }
            ("find_package", [package, ..]) => {
                for spelling in [(*package).into(), package.to_uppercase()] {
                    variables.answer(&format!("{spelling}_FOUND"), || system.has_library(package));
                }
            }
            ("pkg_check_modules" | "pkg_search_module", [prefix, .., module]) => {
                variables.answer(&format!("{prefix}_FOUND"), || system.has_library(module));
            }
            ("find_path", [name, "NAMES", header, ..] | [name, header, ..]) => {
                variables.answer(name, || system.has_header(header));
            }
            ("find_library", [name, "NAMES", library, ..] | [name, library, ..]) => {
                variables.answer(name, || system.has_library(library));
            }
            _ => return false,
        }
        true
    }

    fn output(&mut self, name: &str, words: &[&str]) -> bool {
        match (name, words) {
            ("configure_file", [template, header, ..]) if header.ends_with(".h") => {
                self.answers.templates.insert(path::name(header).into(), self.locate(template));
            }
            ("add_library" | "add_executable" | "target_sources", [target, words @ ..]) => {
                let sources = words.iter().filter(|word| word.ends_with(".c"));
                let sources: Vec<_> = sources.map(|source| self.locate(source)).collect();
                self.targets.entry((*target).into()).or_default().extend(sources);
            }
            ("add_definitions", _) => {
                let options = words.iter().copied().filter(|word| word.starts_with("-D"));
                self.define(vec![self.folder.clone()], options.collect());
            }
            ("add_compile_definitions", _) => self.define(vec![self.folder.clone()], words.into()),
            (
                "set_property",
                ["DIRECTORY", "APPEND", "PROPERTY", "COMPILE_DEFINITIONS", rest @ ..],
            ) => {
                self.define(vec![self.folder.clone()], rest.into());
            }
            ("target_compile_definitions", [target, scope, rest @ ..]) if *scope != "INTERFACE" => {
                let own = rest.iter().copied().take_while(|&word| word != "INTERFACE");
                let own = own.filter(|word| !matches!(*word, "PUBLIC" | "PRIVATE")).collect();
                self.define(self.targets.get(*target).cloned().unwrap_or_default(), own);
            }
            _ => return false,
        }
        true
    }

    fn define(&mut self, places: Vec<String>, options: Vec<&str>) {
        let definitions = options.iter().map(|option| option.trim_start_matches("-D"));
        let is_plain = |text: &&str| {
            is_name(macro_name(text)) && !text.ends_with('=') && !text.contains(['\n', '$'])
        };
        for definition in definitions.filter(is_plain) {
            let each = places.iter().map(|place| (place.clone(), definition.to_owned()));
            self.answers.definitions.extend(each);
        }
    }
}

/// The operands of the `-D` options in a text.
fn definitions(options: &str) -> Vec<String> {
    let words = options.split([' ', ';']).filter_map(|word| word.rsplit_once("-D"));
    words.map(|(_, text)| text.to_owned()).filter(|text| is_name(macro_name(text))).collect()
}
