//! Meson's values, and the operators and methods that need nothing but their operands.

use super::super::answers::{VALUE_BYTES, is_word};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Unknown,
    Bool(bool),
    Number(i64),
    Text(String),
    List(Vec<Value>),
    /// An argument with its name.
    Named(String, Box<Value>),
}

use Value::{Bool, List, Named, Number, Text, Unknown};

impl Value {
    /// As it stands in a header.
    pub(super) fn spelled(&self) -> Option<String> {
        match self {
            Bool(on) => Some(u8::from(*on).to_string()),
            Number(number) => Some(number.to_string()),
            Text(text) => Some(text.clone()),
            _ => None,
        }
    }

    /// About how much memory and depth it takes.
    fn weight(&self) -> usize {
        match self {
            Text(text) => text.len(),
            List(items) => 200 + items.iter().map(Value::weight).sum::<usize>(),
            Named(_, value) => 200 + value.weight(),
            _ => 8,
        }
    }
}

/// The argument with this name.
pub(super) fn named<'a>(arguments: &'a [Value], wanted: &str) -> Option<&'a Value> {
    arguments.iter().find_map(|argument| match argument {
        Named(name, value) if name == wanted => Some(&**value),
        _ => None,
    })
}

pub(super) fn apply(operator: &str, operands: &[Value]) -> Value {
    Some(result(operator, operands))
        .filter(|value| value.weight() <= VALUE_BYTES)
        .unwrap_or(Unknown)
}

fn result(operator: &str, operands: &[Value]) -> Value {
    let number = |result: Option<i64>| result.map_or(Unknown, Number);
    match (operator, operands) {
        ("[", items) => List(items.into()),
        (":", [Text(name), value]) => Named(name.clone(), value.clone().into()),
        ("?", [Bool(holds), then, otherwise]) => if *holds { then } else { otherwise }.clone(),
        ("or", [Bool(true), _] | [_, Bool(true)]) => Bool(true),
        ("and", [Bool(false), _] | [_, Bool(false)]) => Bool(false),
        _ if operands.contains(&Unknown) => Unknown,
        ("or" | "and", [_, right]) => right.clone(),
        ("not", [Bool(holds)]) => Bool(!holds),
        ("==", [left, right]) => Bool(left == right),
        ("!=", [left, right]) => Bool(left != right),
        ("<", [Number(a), Number(b)]) | (">", [Number(b), Number(a)]) => Bool(a < b),
        ("<=", [Number(a), Number(b)]) | (">=", [Number(b), Number(a)]) => Bool(a <= b),
        ("-", [Number(a)]) => number(a.checked_neg()),
        ("+", [Number(a), Number(b)]) => number(a.checked_add(*b)),
        ("-", [Number(a), Number(b)]) => number(a.checked_sub(*b)),
        ("*", [Number(a), Number(b)]) => number(a.checked_mul(*b)),
        ("+", [Text(a), Text(b)]) => Text(format!("{a}{b}")),
        ("/" | "join_paths", [Text(a), Text(b)]) => Text(format!("{a}/{b}")),
        ("+", [List(a), List(b)]) => List([&a[..], b].concat()),
        ("+", [List(a), item]) => List(a.iter().chain([item]).cloned().collect()),
        ("in", [item, List(all)]) | (".contains", [List(all), item]) => Bool(all.contains(item)),
        ("[]" | ".get", [List(all), Number(at), ..]) => {
            all.get(*at as usize).cloned().unwrap_or(Unknown)
        }
        (".contains", [Text(text), Text(part)]) => Bool(text.contains(part)),
        (".startswith", [Text(text), Text(part)]) => Bool(text.starts_with(part)),
        (".to_upper", [Text(text)]) => Text(text.to_uppercase()),
        (".underscorify", [Text(text)]) => Text(text.replace(|c| !is_word(c), "_")),
        (".split", [Text(text), Text(at)]) => {
            List(text.split(at).map(|p| Text(p.into())).collect())
        }
        (".to_int", [value]) => number(value.spelled().and_then(|text| text.parse().ok())),
        (".to_string", [value]) => value.spelled().map_or(Unknown, Text),
        (".format", [Text(text), values @ ..]) => {
            let hole = |(at, part): (usize, &str)| match part.parse::<usize>() {
                Ok(index) if at % 2 == 1 => values.get(index)?.spelled(),
                _ => Some(part.into()),
            };
            text.split('@').enumerate().map(hole).collect::<Option<_>>().map_or(Unknown, Text)
        }
        // A dependency stands for whether it was found, and a feature for its name.
        (".found", [found @ Bool(_)]) => found.clone(),
        (".enabled" | ".disabled" | ".auto", [Text(state)]) => Bool(*state == operator[1..]),
        (".allowed", [Text(state)]) => Bool(state != "disabled"),
        _ => Unknown,
    }
}
