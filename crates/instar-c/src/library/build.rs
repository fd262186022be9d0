//! What a build file says that it installs, for CMake, Automake, Meson and make.
//!
//! Nothing is run. Every branch is taken, a variable holds all that is ever assigned to it, and one
//! that is never assigned is empty. So a path that comes out may lack its first folders.

use rustc_hash::FxHashMap;

use crate::source::path;

/// How many variables one text may expand. They can refer to themselves.
const EXPANSIONS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    CMake,
    Automake,
    Meson,
    Make,
}

impl Dialect {
    fn of(file: &str) -> Option<Dialect> {
        let name = path::name(file);
        match name.rsplit('.').next()? {
            _ if name == "CMakeLists.txt" => Some(Dialect::CMake),
            _ if name == "meson.build" => Some(Dialect::Meson),
            "cmake" if !name.contains(".h.") && !name.contains(".pc.") => Some(Dialect::CMake),
            "am" => Some(Dialect::Automake),
            "mk" => Some(Dialect::Make),
            _ => {
                let name = name.trim_end_matches(".in").trim_end_matches(".inc");
                ["Makefile", "makefile", "GNUmakefile"].contains(&name).then_some(Dialect::Make)
            }
        }
    }
}

pub(super) fn is_build_file(file: &str) -> bool {
    Dialect::of(file).is_some()
}

/// One build file.
#[derive(Debug, Default)]
pub(super) struct Build {
    /// Files, globs and folders that it installs, with their variables not yet expanded.
    installed: Vec<String>,
    /// The names of the shared libraries that it builds, as far as they are plain to see.
    pub shared: Vec<String>,
    /// Whether it builds any library.
    pub has_library: bool,
}

/// The variables of all build files, which include one another.
#[derive(Default)]
pub(super) struct Variables<'a>(FxHashMap<String, Vec<(&'a str, String)>>);

impl<'a> Variables<'a> {
    fn assign(&mut self, file: &'a str, name: &str, value: &str) {
        self.0.entry(name.into()).or_default().push((file, value.trim().into()));
    }

    /// The file's own values of a variable or, if it has none, all others.
    fn values(&self, file: &str, name: &str) -> Vec<&str> {
        let all = self.0.get(name).map_or(&[][..], |all| all);
        let is_own = all.iter().any(|(origin, _)| *origin == file);
        all.iter().filter(|(origin, _)| !is_own || *origin == file).map(|(_, it)| &**it).collect()
    }

    /// Of a call such as `$(wildcard *.h)`, the arguments stay.
    fn expand(&self, file: &str, text: &str, left: &mut usize) -> String {
        let mut pieces = text.split('$');
        let mut expanded = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let piece = piece.trim_start_matches(['(', '{']);
            let (name, rest) = piece.split_at(piece.find(|c| !is_name(c)).unwrap_or(piece.len()));
            let after = rest.strip_prefix([')', '}']);
            if after.is_some() && *left > 0 {
                *left -= 1;
                expanded += &self.expand(file, &self.values(file, name).join(" "), left);
            }
            expanded += after.unwrap_or(rest);
        }
        expanded
    }
}

impl Build {
    pub(super) fn read<'a>(file: &'a str, text: &str, variables: &mut Variables<'a>) -> Build {
        let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default());
        let text = lines.collect::<Vec<_>>().join("\n").replace("\\\n", " ");
        let (mut build, mut assign) =
            (Build::default(), |name: &str, value: &str| variables.assign(file, name, value));
        match Dialect::of(file) {
            Some(Dialect::CMake) => build.read_cmake(&text, &mut assign),
            Some(Dialect::Meson) => build.read_meson(&text, &mut assign),
            dialect => build.read_make(&text, dialect == Some(Dialect::Automake), &mut assign),
        }
        build
    }

    /// The paths that it installs, from its own folder or from one around that.
    pub(super) fn installed(&self, file: &str, variables: &Variables) -> Vec<String> {
        let expand = |text: &String| variables.expand(file, text, &mut { EXPANSIONS });
        let texts: Vec<_> = self.installed.iter().map(expand).collect();
        texts.iter().flat_map(|text| words(text)).map(str::to_owned).collect()
    }

    fn read_cmake(&mut self, text: &str, assign: &mut dyn FnMut(&str, &str)) {
        for (command, arguments) in calls(text) {
            let arguments: Vec<_> = words(arguments).collect();
            let after = |keyword: &str| {
                let rest = arguments.iter().skip_while(|word| **word != keyword).skip(1);
                rest.take_while(|word| !is_keyword(word)).copied().collect::<Vec<_>>().join(" ")
            };
            match (&*command.to_lowercase(), &arguments[..]) {
                ("set", [name, values @ ..])
                | ("list", ["APPEND", name, values @ ..])
                | ("file", ["GLOB", name, values @ ..]) => {
                    let values = values.split(|word| *word == "CACHE").next().unwrap_or_default();
                    assign(name, &values.join(" "));
                }
                ("file", ["GLOB_RECURSE", name, values @ ..]) => {
                    assign(name, &values.join(" ").replace('*', "**/*"));
                }
                ("add_library", [name, rest @ ..]) if !rest.contains(&"IMPORTED") => {
                    self.has_library |= !rest.contains(&"OBJECT") && !rest.contains(&"MODULE");
                    self.shared.extend(rest.contains(&"SHARED").then(|| (*name).into()));
                }
                ("target_sources", _) => {
                    let (mut is_open, mut are_files) = (false, false);
                    for &word in &arguments {
                        match word {
                            "PUBLIC" | "INTERFACE" => (is_open, are_files) = (true, false),
                            "PRIVATE" => is_open = false,
                            _ if is_keyword(word) => are_files = word == "FILES",
                            _ => self.installed.extend((is_open && are_files).then(|| word.into())),
                        }
                    }
                }
                (command, ["FILES", ..]) if command.ends_with("install") => {
                    self.installed.push(after("FILES"));
                }
                (command, ["DIRECTORY", rest @ ..]) if command.ends_with("install") => {
                    let is_for_headers =
                        |word: &&str| is_include_folder(word) || word.ends_with(".h");
                    self.installed
                        .extend(rest.iter().any(is_for_headers).then(|| after("DIRECTORY")));
                }
                _ => self.installed.push(after("PUBLIC_HEADER")),
            }
        }
    }

    fn read_meson(&mut self, text: &str, assign: &mut dyn FnMut(&str, &str)) {
        // Outside quotes, a word is a variable.
        let paths = |expression: &str| {
            let expression = expression.replace("' / '", "/");
            let parts = expression.split('\'').enumerate().flat_map(|(index, part)| {
                let names = part.split(|c| !is_name(c)).filter(|name| !name.is_empty());
                let names = names.map(|name| format!("${{{name}}}"));
                if index % 2 == 1 { vec![part.to_owned()] } else { names.collect() }
            });
            parts.collect::<Vec<_>>().join(" ")
        };
        let mut depth = 0;
        let ends_statement = move |character| {
            depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
            character == '\n' && depth <= 0
        };
        for statement in text.split(ends_statement) {
            if let Some((name, value)) = assignment(statement) {
                assign(name, &paths(value));
            }
            for (function, arguments) in calls(statement) {
                // Arguments with a keyword say where the files go.
                let before = arguments.split_once(':').map(|(before, _)| before.trim_end());
                let files = paths(before.map_or(arguments, |it| it.trim_end_matches(is_name)));
                match function {
                    "install_headers" => self.installed.push(files),
                    "install_subdir" if is_include_folder(arguments) => self.installed.push(files),
                    "library" | "shared_library" | "static_library" | "both_libraries" => {
                        self.has_library = true;
                    }
                    _ => {}
                }
            }
        }
    }

    fn read_make(&mut self, text: &str, is_automake: bool, assign: &mut dyn FnMut(&str, &str)) {
        let is_library = |word: &str| {
            ["-shared", "lib_LTLIBRARIES", "lib_LIBRARIES"].contains(&word)
                || !word.starts_with('/') && word.contains("lib") && word.ends_with(".a")
        };
        self.has_library = words(text).any(|word| is_library(word.trim_end_matches([':', '='])));
        let mut installs = false;
        for line in text.lines() {
            if line.starts_with('\t') && installs {
                self.installed.extend(is_include_folder(line).then(|| sources_of(line)));
            } else if let Some((name, value)) = assignment(line) {
                assign(name, value);
                let is_kept = ["noinst_", "EXTRA_", "check_"].iter().any(|it| name.contains(it));
                if is_automake && name.ends_with("_HEADERS") && !is_kept {
                    self.installed.push(value.into());
                }
            } else if let Some((targets, _)) = line.split_once(':') {
                installs = targets.split_whitespace().any(|it| it.starts_with("install"));
            }
        }
    }
}

/// The words of a recipe that may be what it copies: none of those that say where to.
fn sources_of(recipe: &str) -> String {
    let is_target = |word: &&str| {
        ["destdir", "prefix", "includedir"].iter().any(|it| word.to_lowercase().contains(it))
    };
    let copies_folders = recipe.contains("cp -") && !recipe.contains("mkdir");
    let may_be_file = |word: &&str| copies_folders || word.contains(['$', '.']);
    let words = recipe.split_whitespace().filter(|word| !is_target(word)).filter(may_be_file);
    words.collect::<Vec<_>>().join(" ")
}

/// Whether a text seems to name the folder that headers are installed in.
fn is_include_folder(text: &str) -> bool {
    let text = text.to_lowercase();
    let mut parts = text.split(|character: char| !character.is_alphabetic());
    parts.any(|part| part.contains("include") || ["inc", "incdir"].contains(&part))
}

fn is_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn is_keyword(word: &str) -> bool {
    word.chars().all(|character| character.is_ascii_uppercase() || character == '_')
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|it: char| it.is_whitespace() || "();,\"'".contains(it));
    words.filter(|word| !word.is_empty())
}

/// The two sides of `name = value`, `name += value` and the like.
fn assignment(statement: &str) -> Option<(&str, &str)> {
    let (name, value) = statement.split_once('=')?;
    let name = name.trim_end_matches([':', '+', '?']).trim();
    (!name.is_empty() && name.chars().all(is_name)).then_some((name, value))
}

/// Each outermost `name(arguments)`.
fn calls(text: &str) -> Vec<(&str, &str)> {
    let (mut calls, mut depth, mut open) = (Vec::new(), 0_usize, 0);
    for (at, character) in text.char_indices() {
        match character {
            '(' if depth == 0 => (depth, open) = (1, at),
            '(' => depth += 1,
            ')' if depth == 1 => {
                let name = text[..open].trim_end().rsplit(|it| !is_name(it)).next();
                calls.push((name.unwrap_or_default(), &text[open + 1..at]));
                depth = 0;
            }
            ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    calls
}
