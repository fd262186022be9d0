//! The conditions of CMake's `if`.

use std::cmp::Ordering;

use super::super::answers::DEPTH;
use super::super::template::is_true;
use super::syntax::Argument;
use super::variables::Variables;

const UNARY: [&str; 6] = ["COMMAND", "DEFINED", "EXISTS", "IS_DIRECTORY", "POLICY", "TARGET"];

impl Variables<'_> {
    pub(super) fn holds(&self, words: &[Argument]) -> bool {
        self.condition(words, 0)
    }

    fn condition(&self, words: &[Argument], depth: usize) -> bool {
        let is = |word: &Argument, keyword: &str| !word.is_quoted && word.text == keyword;
        let outside = |operator: &str| {
            let mut open = 0;
            words.iter().rposition(|word| {
                open += i32::from(is(word, ")")) - i32::from(is(word, "("));
                open == 0 && is(word, operator)
            })
        };
        let part = |words| depth < DEPTH && self.condition(words, depth + 1);
        // `AND` and `OR` bind alike, from the left.
        if let Some(at) = outside("OR").max(outside("AND")) {
            let (left, right) = (&words[..at], &words[at + 1..]);
            return if is(&words[at], "OR") {
                part(right) || part(left)
            } else {
                part(right) && part(left)
            };
        }
        match words {
            [not, rest @ ..] if is(not, "NOT") => !part(rest),
            [open, inner @ .., _] if is(open, "(") => part(inner),
            [test, name] if UNARY.contains(&&*test.text) => {
                is(test, "POLICY") || is(test, "DEFINED") && self.values.contains_key(&name.text)
            }
            [left, operator, right] => self.compare(left, &operator.text, right),
            [word] => self.is_on(word),
            _ => false,
        }
    }

    fn is_on(&self, word: &Argument) -> bool {
        let name = &word.text;
        let is_constant = ["ON", "YES", "TRUE", "Y"].contains(&&*name.to_uppercase());
        match self.values.get(name).filter(|_| !word.is_quoted) {
            _ if is_constant || name.parse::<i64>().is_ok() => is_true(name),
            Some(value) => is_true(value),
            // A check that was not understood.
            None => {
                name.starts_with("HAVE_") && self.convention.answer(name).is_some_and(|v| v != "0")
            }
        }
    }

    fn compare(&self, left: &Argument, operator: &str, right: &Argument) -> bool {
        let [a, b] = [left, right].map(|word| {
            self.values.get(&word.text).filter(|_| !word.is_quoted).unwrap_or(&word.text).as_str()
        });
        let (order, relation) = if let Some(relation) = operator.strip_prefix("VERSION_") {
            let parts = |version: &str| -> [u32; 4] {
                let mut parts = version.split('.').map(|part| part.parse().unwrap_or(0));
                std::array::from_fn(|_| parts.next().unwrap_or(0))
            };
            (Some(parts(a).cmp(&parts(b))), relation)
        } else if let Some(relation) = operator.strip_prefix("STR") {
            (Some(a.cmp(b)), relation)
        } else {
            (a.parse::<i64>().ok().zip(b.parse().ok()).map(|(a, b)| a.cmp(&b)), operator)
        };
        match relation {
            "MATCHES" => matches(a, &right.text),
            "IN_LIST" => self.list(&right.text).iter().any(|item| item == a),
            "EQUAL" => order.is_some_and(Ordering::is_eq),
            "LESS" => order.is_some_and(Ordering::is_lt),
            "GREATER" => order.is_some_and(Ordering::is_gt),
            "LESS_EQUAL" => order.is_some_and(Ordering::is_le),
            "GREATER_EQUAL" => order.is_some_and(Ordering::is_ge),
            _ => false,
        }
    }
}

/// Matches the expressions that scripts use for names: words, anchors and alternatives.
fn matches(text: &str, expression: &str) -> bool {
    let plain = expression.replace(['(', ')'], "").replace(".*", "");
    plain.split('|').any(|choice| {
        let word = choice.trim_start_matches('^').trim_end_matches('$');
        match (choice.starts_with('^'), choice.ends_with('$')) {
            (true, true) => text == word,
            (true, false) => text.starts_with(word),
            (false, true) => text.ends_with(word),
            (false, false) => text.contains(word),
        }
    })
}
