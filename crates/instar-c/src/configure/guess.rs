//! The `config.h` that a configure script would probably write on this machine.
//!
//! The script itself is never run. Each `HAVE_*` that the sources test is answered, by the naming
//! conventions of Autoconf and CMake, from what the system headers that they include declare.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::{Arc, OnceLock};

use rucc_lex::{Keyword, PpToken, Punct};
use rucc_session::SearchPath;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Flags, Host};
use crate::source::Snapshot;
use crate::syntax::Tokens;

const SCRIPTS: [&str; 4] = ["configure.ac", "configure.in", "CMakeLists.txt", "meson.build"];

/// What every compiler of today has, under the names by which scripts ask for it.
const LANGUAGE: [&str; 16] = [
    "COMPOUND_LITERALS",
    "VARIABLE_DECLARATION_AFTER_CODE",
    "CONFIG_H",
    "LONG_LONG",
    "LONG_LONG_INT",
    "UNSIGNED_LONG_LONG",
    "UNSIGNED_LONG_LONG_INT",
    "LONG_DOUBLE",
    "_BOOL",
    "__FUNC__",
    "__FUNCTION__",
    "FUNC",
    "INLINE",
    "TYPEOF",
    "PROTOTYPES",
    "VARIABLE_LENGTH_ARRAYS",
];

/// What Autoconf defines for every project. The values only have to be the same in both versions.
const PACKAGE: [&str; 7] = [
    "PACKAGE",
    "PACKAGE_BUGREPORT",
    "PACKAGE_NAME",
    "PACKAGE_STRING",
    "PACKAGE_TARNAME",
    "PACKAGE_URL",
    "PACKAGE_VERSION",
];

/// What both versions ask of their configuration.
#[derive(Debug)]
pub(crate) struct Guess {
    tested: BTreeSet<String>,
    included: BTreeSet<String>,
    /// The text of the configure scripts.
    scripts: String,
    header: OnceLock<Arc<str>>,
}

impl Guess {
    pub(crate) fn new(snapshots: &[Snapshot; 2]) -> Guess {
        let outlines =
            || snapshots.iter().flat_map(|s| s.sources.values()).map(|source| source.outline());
        let includes = outlines().flat_map(|outline| &outline.includes);
        let trees = snapshots.iter().filter(|snapshot| snapshot.single().is_none());
        let scripts =
            trees.flat_map(|snapshot| SCRIPTS.iter().filter_map(|script| snapshot.get(script)));
        Guess {
            tested: outlines().flat_map(|outline| &outline.tested).cloned().collect(),
            included: includes
                .filter(|include| include.angled)
                .map(|include| include.name.clone())
                .collect(),
            scripts: scripts.map(|script| format!("{}\n", script.text)).collect(),
            header: OnceLock::new(),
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

    /// The guessed header.
    pub(super) fn header(&self, host: &Host) -> &Arc<str> {
        self.header.get_or_init(|| {
            let system = System::probe(host, &self.included);
            let mut text = String::new();
            let mut define = |name: &str, value: &str| {
                let _ = writeln!(text, "#ifndef {name}\n#define {name} {value}\n#endif");
            };
            if ["_GNU_SOURCE", "AC_USE_SYSTEM_EXTENSIONS"]
                .iter()
                .any(|word| self.scripts.contains(word))
            {
                define("_GNU_SOURCE", "1");
            }
            if self.scripts.contains("AM_INIT_AUTOMAKE") {
                define("VERSION", "\"VERSION\"");
            }
            for name in PACKAGE.iter().filter(|_| self.has_build_system()) {
                define(name, &format!("\"{name}\""));
            }
            for name in &self.tested {
                self.answer(name, &system, host).inspect(|value| define(name, &value.to_string()));
            }
            text.into()
        })
    }

    /// A template with its questions answered by the guessed header.
    pub(super) fn fill(&self, template: &str, host: &Host) -> String {
        let asks = |line: &&str| {
            let directive = line.trim_start().strip_prefix('#').unwrap_or_default().trim_start();
            ["undef", "cmakedefine", "mesondefine"].iter().any(|word| directive.starts_with(word))
        };
        let (asked, kept): (Vec<_>, Vec<_>) = template.lines().partition(asks);
        let answers = if asked.is_empty() { "" } else { self.header(host) };
        format!("{answers}{}\n", kept.join("\n"))
    }

    fn answer(&self, name: &str, system: &System, host: &Host) -> Option<u32> {
        if let Some(ty) = name.strip_prefix("SIZEOF_") {
            return size_of_type(ty);
        }
        let library = |name: &str| {
            let name = name.to_lowercase();
            host.has_folder(&name)
                || self.included.contains(&format!("{name}.h"))
                    && host.header(&format!("{name}.h")).is_some()
        };
        let holds = match name.split_once('_')? {
            ("STDC", "HEADERS") | ("TIME", "WITH_SYS_TIME") => true,
            ("WITH" | "ENABLE", feature) => {
                let by_default =
                    self.scripts.contains(&format!("--disable-{}", feature.to_lowercase()));
                self.scripts.contains(name)
                    && (by_default || name.starts_with("WITH") && library(feature))
            }
            ("HAVE", feature) => match feature.to_uppercase() {
                feature if feature.starts_with("DECL_") => {
                    return Some(system.has(&feature[5..]).into());
                }
                feature if feature.ends_with("_H") && feature != "CONFIG_H" => {
                    self.has_header(&feature, host)
                }
                feature => {
                    LANGUAGE.contains(&&*feature)
                        || feature.starts_with("ATTRIBUTE_") && !feature.contains("BOUNDED")
                        || system.has(&feature)
                        || system.has_structure(&feature)
                }
            },
            (owner, feature) if feature.starts_with("HAS_") => {
                self.scripts.contains(name) && library(owner)
            }
            _ => self.scripts.contains(name) && LANGUAGE.contains(&name),
        };
        holds.then_some(1)
    }

    /// `SYS_TIME_H` may be `sys/time.h` or `sys_time.h`.
    fn has_header(&self, feature: &str, host: &Host) -> bool {
        let spelled = |name: &&String| name.to_uppercase().replace(['/', '.', '-'], "_") == feature;
        let stem = feature[..feature.len() - 2].to_lowercase();
        let plain = [format!("{stem}.h"), format!("{}.h", stem.replacen('_', "/", 1))];
        let mut names = self.included.iter().filter(spelled).chain(&plain);
        names.any(|name| {
            host.header(name).is_some() || name.contains('/') && host.library_header(name).is_some()
        })
    }
}

fn size_of_type(name: &str) -> Option<u32> {
    Some(match name.strip_prefix("UNSIGNED_").unwrap_or(name) {
        "CHAR" => 1,
        "SHORT" | "SHORT_INT" => 2,
        "INT" | "UNSIGNED" | "FLOAT" | "WCHAR_T" | "PID_T" | "UID_T" | "GID_T" => 4,
        "LONG" | "LONG_INT" | "LONG_LONG" | "LONG_LONG_INT" | "DOUBLE" | "VOID_P" | "VOIDP"
        | "CHAR_P" => 8,
        "SIZE_T" | "SSIZE_T" | "OFF_T" | "TIME_T" | "PTRDIFF_T" | "INTPTR_T" | "UINTPTR_T" => 8,
        _ => return None,
    })
}

/// What the system headers declare, in capitals.
#[derive(Default)]
struct System {
    names: FxHashSet<String>,
    /// The words between the braces of each structure.
    structures: FxHashMap<String, FxHashSet<String>>,
}

impl System {
    fn probe(host: &Host, headers: &BTreeSet<String>) -> System {
        let basic =
            ["sys/types.h", "stdarg.h", "stddef.h", "stdint.h", "stdlib.h", "string.h", "unistd.h"];
        let headers = basic.into_iter().chain(headers.iter().map(String::as_str));
        let text: String = headers.map(|name| format!("#include <{name}>\n")).collect();
        let mut search = SearchPath::new();
        host.extend_search(&mut search);
        let flags = Flags { defines: vec!["_GNU_SOURCE".into()], ..Flags::default() };
        let mut system = System::default();
        let Ok(probe) = host.preprocess(("/<probe>", text), host, &search, &flags) else {
            return system;
        };
        let capitals = |word| probe.interner.resolve(word).to_uppercase();
        let plain: Vec<PpToken> = probe.tokens.iter().map(|token| token.to_pp()).collect();
        let tokens = Tokens::new(&plain, &probe.keywords);
        system.names.extend(
            probe.preprocessor.macros().sorted().iter().map(|defined| capitals(defined.name)),
        );
        system.names.extend(
            tokens.items().iter().flat_map(|item| &item.declarators).map(|d| capitals(d.name)),
        );
        for at in (0..plain.len()).filter(|&at| tokens.is_tag_keyword(at)) {
            let Some(open) = (at + 1..at + 3).find(|&open| tokens.is(open, Punct::LBrace)) else {
                continue;
            };
            let words = tokens.identifiers(open..tokens.after(open)).map(capitals);
            match tokens.identifier(at + 1) {
                _ if tokens.keyword(at) == Some(Keyword::Enum) => system.names.extend(words),
                Some(tag) => system.structures.entry(capitals(tag)).or_default().extend(words),
                None => {}
            }
        }
        system
    }

    /// Whether there is such a function, type or macro. `INTXX_T` asks for every width.
    fn has(&self, name: &str) -> bool {
        self.names.contains(&name.replace("XX_T", "32_T"))
            && !self.names.contains(&format!("__STUB_{name}"))
    }

    /// Answers `STRUCT_TAG`, `STRUCT_TAG_MEMBER` and `MEMBER_IN_TAG`.
    fn has_structure(&self, feature: &str) -> bool {
        if let Some((member, tag)) =
            feature.split_once("_IN_").filter(|_| !feature.starts_with("STRUCT_"))
        {
            let suffix = format!("_{member}");
            return match self.structures.get(tag) {
                Some(members) => {
                    members.iter().any(|name| name == member || name.ends_with(&suffix))
                }
                None => self.structures.values().any(|members| members.contains(member)),
            };
        }
        let Some(rest) = feature.strip_prefix("STRUCT_") else {
            return self.structures.contains_key(feature);
        };
        self.structures.contains_key(rest)
            || rest.match_indices('_').any(|(at, _)| {
                let member = &rest[at + 1..];
                self.structures
                    .get(&rest[..at])
                    .is_some_and(|all| all.contains(member) || self.has(member))
            })
    }
}
