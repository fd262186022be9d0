//! A compiler's command line, read as GCC and Clang read it.
//!
//! No option is lost in silence. Each is kept, or is known to have no bearing on what the file
//! means; and a command that cannot be taken apart is refused whole.

use rucc_session::Std;

use super::flags::Compiler;
use super::{Flags, Folder, harmless};

/// Programs that run the compiler which follows them.
const LAUNCHERS: [&str; 8] =
    ["buildcache", "ccache", "distcc", "env", "icecc", "libtool", "sccache", "time"];

/// Other names of options that take a value.
const SYNONYMS: [(&str, &str); 12] = [
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
    ("--include-directory-after", "-idirafter"),
    ("--include-directory", "-I"),
    ("--include-prefix", "-iprefix"),
    ("--include-with-prefix-before", "-iwithprefixbefore"),
    ("--include-with-prefix", "-iwithprefix"),
    ("--include", "-include"),
    ("--imacros", "-imacros"),
    ("--language", "-x"),
    ("--std", "-std="),
    ("--target", "-target"),
];

/// The options that take a value and may matter. One stands before any that it starts with.
const VALUED: [&str; 20] = [
    "--sysroot=",
    "--sysroot",
    "-D",
    "-I",
    "-U",
    "-arch",
    "-idirafter",
    "-imacros",
    "-include-pch",
    "-include",
    "-iprefix",
    "-iquote",
    "-isysroot",
    "-isystem-after",
    "-isystem",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-std=",
    "-target",
    "-x",
];

/// Microsoft's names for some of them.
const MICROSOFT: [(&str, &str); 4] =
    [("/D", "-D"), ("/I", "-I"), ("/U", "-U"), ("/FI", "-include")];

/// How many response files one command may name, also through one another.
const RESPONSE_FILES: usize = 200;

/// Where a command runs.
pub(super) trait Surroundings {
    /// What a path in the command stands for.
    fn locate(&self, name: &str) -> Folder;
    /// The text of a file.
    fn read(&self, file: &Folder) -> Option<String>;
}

/// The words of a command, as a shell makes them.
pub(super) fn split(command: &str) -> Result<Vec<String>, String> {
    shlex::split(command).ok_or_else(|| "it has a quote that is never closed".into())
}

/// Reads a whole command, which starts with the compiler or with what launches that.
pub(super) fn parse(words: &[String], around: &dyn Surroundings) -> Result<Flags, String> {
    let is_separator = |word: &String| word == "&&" || word == ";";
    let compiles = |part: &&[String]| part.iter().any(|word| word == "-c");
    let words = words.split(is_separator).find(compiles).unwrap_or(words);
    let is_compiler = |word: &String| {
        !word.contains('=') && !word.starts_with('-') && !LAUNCHERS.contains(&program(word))
    };
    let at = words.iter().position(is_compiler).ok_or("it names no compiler")?;
    let name = program(&words[at]);
    let is_microsoft = matches!(name, "cl" | "clang-cl");
    let respell = |word: &String| {
        let mut spellings = MICROSOFT.iter().filter(|_| is_microsoft);
        let known = spellings.find_map(|(theirs, ours)| Some((ours, word.strip_prefix(theirs)?)));
        known.map_or_else(|| word.clone(), |(option, value)| format!("{option}{value}"))
    };
    let own = words[at + 1..].iter().map(respell);
    let environment = words[..at].iter().map(String::as_str).flat_map(search_path);
    let mut flags = options(own.chain(environment).collect(), around)?;
    let (prefix, compiler) = identify(name);
    let implied = if is_microsoft { Some("x86_64-pc-windows-msvc") } else { prefix };
    flags.target = flags.target.or(implied.map(str::to_owned));
    Ok(Flags { compiler, ..flags })
}

/// The options that a variable of the environment stands for.
fn search_path(assignment: &str) -> Vec<String> {
    let (option, folders) = match assignment.split_once('=') {
        Some(("CPATH", folders)) => ("-I", folders),
        Some(("C_INCLUDE_PATH", folders)) => ("-isystem", folders),
        _ => return Vec::new(),
    };
    folders.split(':').flat_map(|folder| [option, folder]).map(str::to_owned).collect()
}

fn program(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path).trim_end_matches(".exe")
}

/// The target and the compiler that a name such as `arm-none-eabi-gcc-12` gives.
fn identify(name: &str) -> (Option<&str>, Compiler) {
    let parts: Vec<_> = name.split('-').collect();
    let is_driver = |part: &&str| matches!(*part, "gcc" | "cc" | "clang" | "g++" | "clang++");
    let Some(at) = parts.iter().rposition(is_driver) else { return (None, Compiler::default()) };
    let major = parts.get(at + 1).and_then(|version| version.split('.').next()?.parse().ok());
    let compiler =
        if parts[at].starts_with("clang") { Compiler::Clang(major) } else { Compiler::Gcc(major) };
    // One word before it, as in `musl-gcc` or `afl-clang`, mostly names a wrapper.
    let is_target = at > 1 || at == 1 && matches!(parts[0], "avr" | "msp430");
    (is_target.then(|| &name[..parts[..at].join("-").len()]), compiler)
}

/// Reads the options of a command.
pub(super) fn options(words: Vec<String>, around: &dyn Surroundings) -> Result<Flags, String> {
    let mut reader = Reader { around, flags: Flags::default(), prefix: "", searched: Vec::new() };
    let words = unwrapped(with_response_files(words, around)?);
    let mut words = words.iter().map(String::as_str);
    while let Some(word) = words.next() {
        match valued(word) {
            Some((option, "")) => {
                let value = words.next().ok_or_else(|| format!("{word} lacks its value"))?;
                reader.option(option, value);
            }
            Some((option, value)) => reader.option(option, value),
            None if harmless::takes_value(word) => drop(words.next()),
            None => reader.switch(word),
        }
    }
    Ok(reader.finish())
}

fn with_response_files(
    mut words: Vec<String>,
    around: &dyn Surroundings,
) -> Result<Vec<String>, String> {
    for _ in 0..RESPONSE_FILES {
        let Some(at) = words.iter().position(|word| word.starts_with('@')) else {
            return Ok(words);
        };
        let name = &words[at][1..];
        let text = around.read(&around.locate(name));
        let text = text.ok_or_else(|| format!("its response file {name} cannot be read"))?;
        let inner = split(&text).map_err(|_| format!("a quote in {name} is never closed"))?;
        words.splice(at..=at, inner);
    }
    Err("its response files name one another without end".into())
}

/// Takes out the options that the driver passes on to the preprocessor. They follow its own.
fn unwrapped(words: Vec<String>) -> Vec<String> {
    let (mut own, mut passed, mut words) = (Vec::new(), Vec::new(), words.into_iter());
    while let Some(word) = words.next() {
        match word.strip_prefix("-Wp,") {
            Some(list) => passed.extend(list.split(',').map(str::to_owned)),
            None if word == "-Xclang" || word == "-Xpreprocessor" => passed.extend(words.next()),
            None => own.push(word),
        }
    }
    own.extend(passed);
    own
}

/// The option that a word starts with and what follows that, if the option takes a value.
fn valued(word: &str) -> Option<(&'static str, &str)> {
    let (name, value) = word.split_once('=').unwrap_or((word, ""));
    let long = SYNONYMS.iter().find(|(long, _)| *long == name).map(|&(_, short)| (short, value));
    long.or_else(|| VALUED.iter().find_map(|&option| Some((option, word.strip_prefix(option)?))))
}

struct Reader<'a> {
    around: &'a dyn Surroundings,
    flags: Flags,
    /// The latest `-iprefix`.
    prefix: &'a str,
    /// The options that name a path, which wait for the sysroot and the search path.
    searched: Vec<(&'static str, String)>,
}

impl<'a> Reader<'a> {
    fn option(&mut self, option: &'static str, value: &'a str) {
        let flags = &mut self.flags;
        match option {
            "-D" => flags.define(value),
            "-U" => flags.undefine(value),
            "--sysroot" | "--sysroot=" | "-isysroot" => {
                flags.sysroot = Some(self.around.locate(value));
            }
            "-target" => flags.target = Some(value.into()),
            "-arch" => flags.target = Some(format!("{value}-apple-darwin")),
            "-std=" => self.standard(value),
            "-x" if matches!(value, "c" | "c-header" | "none") => {}
            "-x" => flags.switches.push(format!("-x{value}")),
            "-I" if value == "-" => flags.switches.push("-I-".into()),
            "-iprefix" => self.prefix = value,
            "-iwithprefix" => self.searched.push(("-isystem", [self.prefix, value].concat())),
            "-iwithprefixbefore" => self.searched.push(("-I", [self.prefix, value].concat())),
            _ => self.searched.push((option, value.into())),
        }
    }

    fn standard(&mut self, name: &str) {
        let year = name.trim_start_matches("iso9899:").trim_start_matches(char::is_alphabetic);
        self.flags.standard = Some(match year {
            "89" | "90" | "1990" | "199409" => Std::C89,
            "99" | "9x" | "1999" => Std::C99,
            "11" | "1x" | "2011" => Std::C11,
            "17" | "18" | "2017" | "2018" => Std::C17,
            "23" | "2x" | "2y" | "2024" => Std::C23,
            _ => return self.flags.switches.push(format!("-std={name}")),
        });
        self.flags.switches.retain(|earlier| !earlier.starts_with("-std="));
        self.flags.switches.push(format!("-std={name}"));
    }

    fn switch(&mut self, word: &str) {
        // What a shell would have put here may be any option.
        let is_substituted = word.starts_with(['$', '`']);
        if word == "-ansi" {
            self.standard("c89");
        } else if is_substituted || word.starts_with('-') && !harmless::is_harmless(word) {
            self.flags.switches.push(word.into());
        }
    }

    fn finish(mut self) -> Flags {
        let mut files = Vec::new();
        for (option, name) in std::mem::take(&mut self.searched) {
            let folder = self.folder(&name);
            match option {
                "-I" => self.flags.bracket.push(folder),
                "-iquote" => self.flags.quote.push(folder),
                "-isystem" => self.flags.system.push(folder),
                "-idirafter" | "-isystem-after" => self.flags.after.push(folder),
                _ => files.push((option, name)),
            }
        }
        for (option, name) in &files {
            let file = match *option {
                "-include-pch" => self.precompiled(name),
                _ => self.header(name),
            };
            if *option == "-imacros" {
                self.flags.macros_only.push(file.clone());
            }
            if !self.flags.forced.contains(&file) {
                self.flags.forced.push(file);
            }
        }
        self.flags
    }

    fn folder(&self, name: &str) -> Folder {
        match (name.strip_prefix('=').or(name.strip_prefix("$SYSROOT")), &self.flags.sysroot) {
            (Some(within), Some(sysroot)) => sysroot.join(within),
            (within, _) => self.around.locate(within.unwrap_or(name)),
        }
    }

    /// A forced header is looked for where the command runs, and then as `#include "name"` is.
    fn header(&self, name: &str) -> Folder {
        let here = self.around.locate(name);
        if name.starts_with('/') {
            return here;
        }
        let mut places = [here].into_iter().chain(self.flags.folders().map(|in_| in_.join(name)));
        let found = places.find(|file| self.around.read(file).is_some());
        found.unwrap_or_else(|| Folder::Host(name.into()))
    }

    /// The header that was precompiled, which by custom has the same name but for its ending.
    fn precompiled(&mut self, name: &str) -> Folder {
        let stem = name.trim_end_matches(".pch").trim_end_matches(".gch");
        let mut headers = [stem.to_owned(), format!("{stem}.h")].map(|name| self.header(&name));
        headers.sort_by_key(|header| self.around.read(header).is_none());
        let [header, _] = headers;
        if self.around.read(&header).is_none() {
            self.flags.refusal = Some(format!("the header that {name} was made from is not there"));
        }
        header
    }
}
