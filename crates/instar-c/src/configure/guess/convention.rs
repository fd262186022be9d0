//! The answers that follow from a name alone, by the customs of Autoconf and CMake.

use super::system::System;

/// What every compiler of today has, under the names by which scripts ask for it.
const LANGUAGE: [&str; 20] = [
    "COMPOUND_LITERALS",
    "VARIABLE_DECLARATION_AFTER_CODE",
    "CONFIG_H",
    "LONG_LONG",
    "LONG_LONG_INT",
    "UNSIGNED_LONG_LONG",
    "UNSIGNED_LONG_LONG_INT",
    "LONG_DOUBLE",
    "_BOOL",
    "BOOL_T",
    "LONGLONG",
    "VARIADIC_MACROS_C99",
    "VARIADIC_MACROS_GCC",
    "__FUNC__",
    "__FUNCTION__",
    "FUNC",
    "INLINE",
    "TYPEOF",
    "PROTOTYPES",
    "VARIABLE_LENGTH_ARRAYS",
];

/// What a build defines whether or not an `#if` asks.
pub(super) const USUAL: [&str; 9] = [
    "PACKAGE",
    "PACKAGE_BUGREPORT",
    "PACKAGE_NAME",
    "PACKAGE_STRING",
    "PACKAGE_TARNAME",
    "PACKAGE_URL",
    "PACKAGE_VERSION",
    "VERSION",
    "_GNU_SOURCE",
];

/// The result and the parameters of the calls whose types scripts find out by trial, as in POSIX.
const SIGNATURES: [(&str, &[&str]); 3] = [
    ("RECV", &["ssize_t", "int", "void *", "size_t", "int"]),
    ("SEND", &["ssize_t", "int", "void *", "size_t", "int"]),
    ("SELECT", &["int", "int", "fd_set *", "fd_set *", "fd_set *", "struct timeval *"]),
];

/// Answers names such as `RECV_TYPE_ARG1` and `SEND_TYPE_RETV`.
pub(super) fn signature(name: &str) -> Option<&'static str> {
    if name == "SEND_QUAL_ARG2" {
        return Some("const");
    }
    let (call, part) = name.split_once("_TYPE_")?;
    let index = match part {
        "RETV" => 0,
        _ => part.strip_prefix("ARG")?.chars().next()?.to_digit(10)?,
    };
    SIGNATURES.iter().find(|(known, _)| *known == call)?.1.get(index as usize).copied()
}

/// Whether a name that an `#if` tests may be meant for a configure script to define.
pub(super) fn is_question(name: &str) -> bool {
    const STARTS: [&str; 6] = ["HAVE_", "SIZEOF_", "WITH_", "ENABLE_", "STDC_", "TIME_WITH_"];
    STARTS.iter().any(|start| name.starts_with(start))
        || name.contains("_HAS_")
        || LANGUAGE.contains(&name)
}

/// Answers by name.
pub(super) struct Convention<'a> {
    pub system: System<'a>,
    /// The text of the main scripts.
    pub scripts: &'a str,
}

impl Convention<'_> {
    pub(super) fn answer(&self, name: &str) -> Option<String> {
        let says = |word: &str| self.scripts.contains(word);
        match name {
            "_GNU_SOURCE" => (says(name) || says("AC_USE_SYSTEM_EXTENSIONS")).then(|| "1".into()),
            "VERSION" if !says("AM_INIT_AUTOMAKE") => None,
            // These only have to be the same in both versions.
            _ if USUAL.contains(&name) => Some(format!("\"{name}\"")),
            _ if name.starts_with("SIZEOF_") => Some(self.system.size(&name[7..])?.to_string()),
            _ if name.starts_with("HAVE_DECL_") => {
                Some(u8::from(self.system.has(&name[10..])).to_string())
            }
            _ => self.holds(name).then(|| "1".into()),
        }
    }

    fn holds(&self, name: &str) -> bool {
        let (system, says) = (&self.system, |word: &str| self.scripts.contains(word));
        match name.split_once('_').unwrap_or_default() {
            ("STDC", "HEADERS") | ("TIME", "WITH_SYS_TIME") => true,
            ("WITH" | "ENABLE", feature) => {
                let by_default = says(&format!("--disable-{}", feature.to_lowercase()));
                says(name)
                    && (by_default || name.starts_with("WITH") && system.has_library(feature))
            }
            ("HAVE", feature) => match feature.to_uppercase() {
                feature if feature.ends_with("_H") && feature != "CONFIG_H" => {
                    system.has_header_spelled(&feature)
                }
                feature => {
                    LANGUAGE.contains(&&*feature)
                        || feature.starts_with("ATTRIBUTE_") && !feature.contains("BOUNDED")
                        || system.has(&feature)
                        || system.has_structure(&feature)
                }
            },
            (owner, feature) if feature.starts_with("HAS_") => {
                says(name) && system.has_library(owner)
            }
            _ => says(name) && LANGUAGE.contains(&name),
        }
    }
}
