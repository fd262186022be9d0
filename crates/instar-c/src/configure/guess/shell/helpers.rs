//! What the helpers of an nginx-style script find out and define.

use std::collections::BTreeMap;

use super::super::answers::{Answers, is_name, is_word};
use super::super::system::System;
use super::words::{Variables, expand};

/// The two headers that are written, after the prefix. The first comes before any of the system's.
const HEADERS: [&str; 2] = ["auto_headers.h", "auto_config.h"];

/// What the commands so far have set up.
pub(super) struct Configuration<'a> {
    pub variables: Variables,
    system: &'a System<'a>,
    /// What the script's own names start with, such as `ngx_`.
    prefix: String,
    /// The macros of each header. The first definition of one stands.
    macros: [BTreeMap<String, String>; 2],
}

impl<'a> Configuration<'a> {
    /// `probe` is the text of the helper that tests a feature.
    pub(super) fn new(system: &'a System<'a>, probe: &str) -> Configuration<'a> {
        let mut words = probe.split(|c| !is_word(c));
        let prefix = words.find_map(|word| word.strip_suffix("feature_name")).unwrap_or_default();
        let (variables, macros) = Default::default();
        let mut state = Configuration { variables, system, prefix: prefix.into(), macros };
        state.define(1, &state.own("CONFIGURE"), "\"\"");
        state
    }

    /// One of the script's own names. The prefix takes its case.
    fn own(&self, name: &str) -> String {
        match name.starts_with(char::is_uppercase) {
            true => self.prefix.to_uppercase() + name,
            false => self.prefix.clone() + name,
        }
    }

    pub(super) fn finish(self, answers: &mut Answers) {
        for (header, macros) in HEADERS.into_iter().zip(self.macros) {
            let line = |(name, value)| format!("#ifndef {name}\n#define {name} {value}\n#endif\n");
            let text = macros.into_iter().map(line).collect();
            answers.headers.insert(self.prefix.clone() + header, text);
        }
    }

    pub(super) fn assign(&mut self, name: &str, word: &str) {
        let value = match word.trim_matches('`').split_whitespace().take(2).collect::<Vec<_>>()[..]
        {
            ["uname", "-s"] => "Linux".into(),
            ["uname", "-r"] => "6.1.0".into(),
            ["uname", "-m"] => self.system.host.dialect.target.processor(),
            _ => expand(word, &self.variables),
        };
        self.variables.insert(name.into(), value);
    }

    /// A variable that a helper takes, with the prefix or without.
    fn get(&self, name: &str) -> String {
        let value = self.variables.get(&self.own(name)).or_else(|| self.variables.get(name));
        value.cloned().unwrap_or_default()
    }

    fn set(&mut self, name: &str, value: impl ToString) {
        self.variables.insert(self.own(name), value.to_string());
    }

    fn define(&mut self, header: usize, name: &str, value: &str) {
        if is_name(name) && !value.is_empty() {
            self.macros[header].entry(name.into()).or_insert(value.into());
        }
    }

    fn found(&mut self, is_found: bool) -> bool {
        self.set("found", if is_found { "yes" } else { "no" });
        is_found
    }

    /// Does the work of a sourced file, if it is a helper. Whether it is.
    pub(super) fn helper(&mut self, file: &str) -> bool {
        let have = self.get("have");
        match file.strip_prefix("auto/").unwrap_or_default() {
            "have_headers" => self.define(0, &have, "1"),
            "have" => self.define(1, &have, "1"),
            "nohave" => self.define(1, &have, "0"),
            "define" if have.is_empty() => self.define(1, &self.get("define"), "1"),
            // The `value` with the prefix belongs to the next helper.
            "define" => {
                let plain = self.variables.get("value").cloned();
                self.define(1, &have, &plain.unwrap_or_else(|| self.get("value")));
            }
            "types/value" => self.define(1, &self.get("param"), &self.get("value")),
            "endianness" => self.define(1, &self.own("HAVE_LITTLE_ENDIAN"), "1"),
            "cc/name" => self.set("CC_NAME", "gcc"),
            "include" => self.include(),
            "feature" => self.feature(),
            "types/sizeof" => self.size(),
            // These write types that the system has, or makefiles.
            "types/typedef" | "types/uintptr_t" | "make" | "lib/make" | "install" | "summary" => {}
            _ => return false,
        }
        true
    }

    fn include(&mut self) {
        let header = self.get("include");
        if self.found(self.system.has_header(&header)) {
            let name = header.to_uppercase().replace(['/', '.'], "_");
            self.define(0, &self.own(&format!("HAVE_{name}")), "1");
            self.set(&format!("INCLUDE_{name}"), format!("#include <{header}>"));
        }
    }

    fn feature(&mut self) {
        let [includes, test, run] =
            ["incs", "test", "run"].map(|part| self.get(&format!("feature_{part}")));
        let program = if test.contains("main(") {
            test
        } else {
            format!(
                "#include <sys/types.h>\n#include <unistd.h>\n{includes}\n\
             int main(void) {{\n{test};\nreturn 0;\n}}"
            )
        };
        // What a program would print, or whether it would crash, is not known.
        let is_decidable = run != "value" && run != "bug";
        if self.found(is_decidable && self.system.compiles(&program, &["_GNU_SOURCE".into()])) {
            self.define(1, &self.get("feature_name").to_uppercase(), "1");
        }
    }

    /// The script gives up for want of the last feature, so every build that exists has that.
    pub(super) fn insist(&mut self) {
        if self.get("found") == "no" {
            self.define(1, &self.get("feature_name").to_uppercase(), "1");
        }
    }

    fn size(&mut self) {
        let size = self.system.size(&self.get("type")).unwrap_or(4);
        let (most, suffix) = if size == 8 { (i64::MAX, "LL") } else { (i32::MAX.into(), "") };
        self.set("size", size);
        self.set("max_value", format!("{most}{suffix}"));
        self.set("max_len", format!("(sizeof(\"{}\") - 1)", -most - 1));
    }
}
