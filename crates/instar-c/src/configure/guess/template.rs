//! Fills in a header's template as Autoconf, CMake and Meson do.
//!
//! No value is made up. A macro whose value is not known stays undefined, so that the code which
//! needs it is reported as unread. Every line keeps its number.

use super::answers::{is_name, is_word};

/// The value of a name, unless it has none.
type Lookup<'a> = &'a dyn Fn(&str) -> Option<String>;

pub(super) fn fill(template: &str, value: Lookup) -> String {
    template.lines().map(|line| answer(line, value).unwrap_or_default() + "\n").collect()
}

fn answer(line: &str, value: Lookup) -> Option<String> {
    let directive = line.trim_start().strip_prefix('#').unwrap_or_default();
    let (question, rest) = first_word(directive);
    let (name, rest) = first_word(rest);
    let is_on = || value(name).is_some_and(|value| is_true(&value));
    let body = match question {
        "undef" | "mesondefine" => value(name)?,
        "cmakedefine01" => u8::from(is_on()).to_string(),
        "cmakedefine" if is_on() => substitute(rest, value)?,
        "cmakedefine" => return None,
        // A condition must stay, or its `#endif` would close another. What is unknown in it is off.
        "if" | "elif" => return substitute(line, &|name| value(name).or(Some("0".into()))),
        _ => return substitute(line, value),
    };
    Some(format!("#define {name} {body}"))
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()))
}

/// Whether CMake takes a value for true.
pub(super) fn is_true(value: &str) -> bool {
    const FALSE: [&str; 7] = ["", "0", "OFF", "NO", "FALSE", "N", "IGNORE"];
    !FALSE.iter().any(|word| word.eq_ignore_ascii_case(value)) && !value.ends_with("NOTFOUND")
}

/// A line with `@NAME@` and `${NAME}` replaced, unless it defines a macro by one that is unknown.
fn substitute(line: &str, value: Lookup) -> Option<String> {
    let is_definition = line.trim_start().starts_with('#') || !line.contains([';', '/', '*']);
    let (mut done, mut rest) = (String::new(), line);
    while let Some(at) = rest.find(['@', '$']) {
        done += &rest[..at];
        rest = &rest[at..];
        let (open, close) = if rest.starts_with("${") { ("${", '}') } else { ("@", '@') };
        let hole = rest.strip_prefix(open).and_then(|inside| inside.split_once(close));
        let Some((name, after)) = hole.filter(|(name, _)| is_name(name)) else {
            done += &rest[..1];
            rest = &rest[1..];
            continue;
        };
        match value(name) {
            Some(known) if done.ends_with('"') => done += known.trim_matches('"'),
            Some(known) => done += &known.replace('\n', " "),
            // In a string, the name does as well as any text that is the same in both versions.
            None if done.matches('"').count() % 2 == 1 || !is_definition => done += name,
            None => return None,
        }
        rest = after;
    }
    Some(done + rest)
}
