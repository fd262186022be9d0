//! JSON that is safe to show on a terminal.

use std::fmt::Write;

use serde::Serialize;

use crate::text::is_active;

/// JSON must escape only ASCII's control characters. This escapes all that a terminal obeys.
pub(crate) fn json(value: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(value).expect("a report has only strings as keys");
    let mut safe = String::with_capacity(text.len() + 1);
    for character in text.chars().chain(['\n']) {
        if character != '\n' && is_active(character) {
            write!(safe, "\\u{:04x}", u32::from(character)).expect("a string grows");
        } else {
            safe.push(character);
        }
    }
    safe
}
