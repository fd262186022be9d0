//! Keeps the compiler's own names from a reader.
//!
//! The macros of its `<stdatomic.h>` declare variables, which no source under review has, and
//! `assert` calls a function that none names.

const PREFIX: &str = "__rucc_";
/// How the expansion of each of those macros starts, up to its first argument.
const EXPANSION: &str = "({ __auto_type __rucc_obj = (";

/// Whether a text has such a name.
pub(super) fn is_internal(text: &str) -> bool {
    text.contains(PREFIX)
}

/// A text with words in the place of those names.
pub(super) fn plain(text: &str) -> String {
    let mut text = text.to_owned();
    while let Some((before, rest)) = text.split_once(EXPANSION)
        && let Some((object, rest)) = rest.split_once(");")
    {
        // A quotation is cut after a few tokens, or else ends with the expansion.
        let end = [" ...", "})"].iter().filter_map(|end| Some(rest.find(end)? + end.len())).min();
        text = format!("{before}an atomic operation on {object}{}", &rest[end.unwrap_or(0)..]);
    }
    while let Some((before, rest)) = text.split_once("calls __assert_fail")
        && let Some((_, after)) = rest.split_once("\"<function>\")")
    {
        text = format!("{before}fails an assertion{after}");
    }
    while let Some((before, rest)) = text.split_once(PREFIX) {
        let after = rest.trim_start_matches(|it: char| it.is_alphanumeric() || it == '_');
        let words =
            if rest.starts_with("obj") { "an atomic object's address" } else { "an atomic value" };
        text = match before.strip_suffix('`').zip(after.strip_prefix('`')) {
            Some((before, after)) => [before, words, after].concat(),
            None => [before, words, after].concat(),
        };
    }
    text
}

#[test]
fn names_and_expansions_become_words() {
    assert_eq!(plain("`__rucc_old` has no value"), "an atomic value has no value");
    let assertion = r#"calls __assert_fail ("0", "<file>", 1, __extension__ "<function>") first"#;
    assert_eq!(plain(assertion), "fails an assertion first");
    let expansion =
        "sets v to ({ __auto_type __rucc_obj = (&p->n); __typeof__(*__rucc_obj) ... here";
    assert_eq!(plain(expansion), "sets v to an atomic operation on &p->n here");
}
