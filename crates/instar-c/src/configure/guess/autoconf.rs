//! What a `configure.ac` defines, told from where each definition stands.
//!
//! One is certain if it stands under no condition but a `case` for Linux. Its shell is not followed.

use std::collections::BTreeMap;

use super::answers::{Answers, Scripts, is_name, is_word};
use crate::source::path;

pub(super) fn read(scripts: &Scripts, answers: &mut Answers) {
    let Some(text) = scripts.at_top("configure.ac").or_else(|| scripts.at_top("configure.in"))
    else {
        return;
    };
    let is_comment = |line: &&str| line.starts_with("dnl") || line.starts_with('#');
    let lines = text.lines().map(str::trim_start).filter(|line| !is_comment(line));
    let code: String = lines.flat_map(|line| [line, "\n"]).collect();
    let mut reader =
        Reader { answers, top: scripts.top, variables: BTreeMap::new(), open: Vec::new() };
    let mut rest = &*code;
    while !rest.is_empty() {
        rest = reader.statement(rest);
    }
}

struct Reader<'a> {
    answers: &'a mut Answers,
    top: &'a str,
    /// The latest value of each variable, or `None` if that depends on a condition.
    variables: BTreeMap<String, Option<String>>,
    /// For each `if`, `case` or loop that is open, whether this branch is known to be taken.
    open: Vec<bool>,
}

impl Reader<'_> {
    /// Reads a call or the rest of a line, and returns what follows.
    fn statement<'t>(&mut self, text: &'t str) -> &'t str {
        let text = text.trim_start();
        let (word, rest) = text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()));
        if let Some((arguments, after)) = call(rest).filter(|_| !word.is_empty()) {
            self.call(word, &arguments, self.open.iter().all(|&is_taken| is_taken));
            return after;
        }
        let (line, after) = text.split_once('\n').unwrap_or((text, ""));
        if let Some(value) = line[word.len()..].strip_prefix('=') {
            let value = self.expand(value.trim().trim_matches(['"', '\'']));
            // What comes first is mostly the default, which an option may then change.
            if self.open.is_empty() || !self.variables.contains_key(word) {
                self.variables.insert(word.into(), value.filter(|_| self.open.is_empty()));
            }
        }
        self.nest(line);
        after
    }

    fn nest(&mut self, line: &str) {
        for part in line.split(';').map(str::trim) {
            match part.split_whitespace().next().unwrap_or_default() {
                "if" | "case" | "for" | "while" => self.open.push(false),
                "fi" | "esac" | "done" => drop(self.open.pop()),
                _ => {}
            }
        }
        let patterns = line.trim().strip_suffix(')').filter(|patterns| !patterns.contains('('));
        if let Some(branch) =
            self.open.last_mut().filter(|_| patterns.is_some() || line.contains(";;"))
        {
            let fits = |pattern: &str| {
                let pattern = glob::Pattern::new(pattern.trim().trim_matches('"'));
                pattern.is_ok_and(|pattern| {
                    pattern.as_str().contains("linux")
                        && ["x86_64-pc-linux-gnu", "linux-gnu"]
                            .iter()
                            .any(|host| pattern.matches(host))
                })
            };
            *branch = patterns.is_some_and(|patterns| patterns.split('|').any(fits));
        }
    }

    fn call(&mut self, name: &str, arguments: &[&str], is_certain: bool) {
        match (name, arguments) {
            // By custom this replaces a function where the system's is faulty.
            ("AC_DEFINE", [_, value, ..]) if value.starts_with("rpl_") && !is_certain => {}
            ("AC_DEFINE" | "AC_DEFINE_UNQUOTED", [name, rest @ ..]) if is_name(name) => {
                let written = rest.first().copied().unwrap_or("1");
                let in_string = || written.starts_with('"').then(|| format!("\"{name}\""));
                if let Some(value) = self.expand(written).or_else(in_string) {
                    self.answers.define(name, value, is_certain);
                }
            }
            ("AC_SUBST", [name, rest @ ..]) => {
                let variable = format!("${name}");
                let value = self.expand(rest.first().copied().unwrap_or(&variable));
                if let Some(value) = value.filter(|_| is_certain) {
                    self.answers.values.entry((*name).into()).or_insert(Some(value));
                }
            }
            ("m4_define", [name, value]) => {
                drop(self.variables.insert((*name).into(), self.expand(value)))
            }
            ("AC_CHECK_SIZEOF", [ty, ..]) => {
                let name = ty.to_uppercase().replace('*', "P").replace(' ', "_");
                self.answers.macros.insert(format!("SIZEOF_{name}"));
            }
            ("AC_CONFIG_HEADERS" | "AC_CONFIG_HEADER" | "AM_CONFIG_HEADER", [files, ..]) => {
                for file in files.split_whitespace() {
                    let (header, template) = file.split_once(':').unwrap_or((file, ""));
                    self.answers.outputs.insert(path::name(header).into());
                    if !template.is_empty() {
                        let template = path::join(self.top, template);
                        self.answers.templates.entry(path::name(header).into()).or_insert(template);
                    }
                }
            }
            _ => {
                for argument in arguments {
                    for (at, _) in argument.match_indices("AC_DEFINE") {
                        let inner = argument[at..].trim_start_matches(is_word);
                        if let Some((arguments, _)) = call(inner) {
                            self.call("AC_DEFINE", &arguments[..arguments.len().min(2)], false);
                        }
                    }
                }
            }
        }
    }

    /// A value with its variables replaced, if all of them are known.
    fn expand(&self, written: &str) -> Option<String> {
        if let Some(defined) = self.variables.get(written) {
            return defined.clone();
        }
        let mut parts = written.split('$');
        let mut value = parts.next()?.to_owned();
        for part in parts {
            let part = part.strip_prefix('{').unwrap_or(part);
            let (name, rest) = part.split_at(part.find(|c| !is_word(c)).unwrap_or(part.len()));
            value += self.variables.get(name)?.as_ref()?;
            value += rest.strip_prefix('}').unwrap_or(rest);
        }
        let is_plain = !value.contains(['`', '\n', '[']) && !value.contains("m4_");
        Some(value).filter(|value| is_plain && value.len() <= super::answers::VALUE_BYTES)
    }
}

/// The arguments of M4 at the start of `text`, without their quotes, and what follows them.
fn call(text: &str) -> Option<(Vec<&str>, &str)> {
    let text = text.strip_prefix('(')?;
    let (mut arguments, mut start, mut quotes, mut brackets) = (Vec::new(), 0, 0u32, 0);
    for (at, c) in text.char_indices() {
        match c {
            '[' => quotes += 1,
            ']' => quotes = quotes.saturating_sub(1),
            _ if quotes > 0 => {}
            '(' => brackets += 1,
            ')' if brackets > 0 => brackets -= 1,
            ',' | ')' if brackets == 0 => {
                let argument = text[start..at].trim();
                let quoted = argument.strip_prefix('[').and_then(|inner| inner.strip_suffix(']'));
                arguments.push(quoted.unwrap_or(argument).trim());
                start = at + 1;
                if c == ')' {
                    return Some((arguments, &text[start..]));
                }
            }
            _ => {}
        }
    }
    None
}
