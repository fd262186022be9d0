//! The commands of a shell script, and the values of their words.

use std::collections::BTreeMap;

use super::super::answers::{VALUE_BYTES, is_word};

pub(super) type Variables = BTreeMap<String, String>;

/// Each command as its words, still quoted. `;;` is a command, and the `)` of a pattern ends one.
pub(super) fn commands(mut text: &str) -> Vec<Vec<&str>> {
    let (mut commands, mut words, mut document) = (Vec::new(), Vec::new(), None);
    while let Some(first) = text.chars().next() {
        let length = match first {
            '#' => text.find('\n').unwrap_or(text.len()),
            '\\' if text.starts_with("\\\n") => 2,
            ';' if text.starts_with(";;") => 2,
            '\n' | ';' | ')' | ' ' | '\t' => 1,
            _ => word_length(text),
        };
        let (token, rest) = text.split_at(length);
        text = rest;
        match token {
            "\n" | ";" => commands.push(std::mem::take(&mut words)),
            ";;" => commands.extend([std::mem::take(&mut words), vec![token]]),
            ")" => commands.push([token].into_iter().chain(words.drain(..)).collect()),
            " " | "\t" | "\\\n" => {}
            _ if first == '#' => {}
            _ => {
                if words.last() == Some(&"<<") || token.starts_with("<<") && token.len() > 2 {
                    document = Some(token.trim_matches(['<', '-', '\'', '"']));
                }
                words.push(token);
            }
        }
        if let Some(end) = document.take_if(|_| token == "\n") {
            text = text.find(&format!("\n{end}\n")).map_or("", |at| &text[at + end.len() + 1..]);
        }
    }
    commands.push(words);
    commands
}

fn word_length(text: &str) -> usize {
    let (mut closer, mut is_escaped) = (None, false);
    let end = text.find(|c| {
        match c {
            _ if std::mem::take(&mut is_escaped) => {}
            '\\' if closer != Some('\'') => is_escaped = true,
            _ if closer == Some(c) => closer = None,
            _ if closer.is_some() => {}
            '\'' | '"' | '`' => closer = Some(c),
            '(' => closer = Some(')'),
            _ => return " \t\n;)".contains(c),
        }
        false
    });
    end.unwrap_or(text.len())
}

/// The value of a word. What a program would print is taken to be nothing.
pub(super) fn expand(word: &str, variables: &Variables) -> String {
    let (mut value, mut quote, mut rest) = (String::new(), None, word);
    while let Some(c) = rest.chars().next().filter(|_| value.len() <= VALUE_BYTES) {
        rest = &rest[c.len_utf8()..];
        match c {
            _ if quote == Some(c) => quote = None,
            _ if quote == Some('\'') => value.push(c),
            '\'' | '"' if quote.is_none() => quote = Some(c),
            '\\' if rest.starts_with(['"', '\\', '$', '`', '\n']) => {
                value += rest[..1].trim_matches('\n');
                rest = &rest[1..];
            }
            '`' => rest = rest.split_once('`').unwrap_or_default().1,
            '$' => {
                let plain = || rest.split_at(rest.find(|c| !is_word(c)).unwrap_or(rest.len()));
                let braced = rest.strip_prefix('{').and_then(|inner| inner.split_once('}'));
                let (inner, after) = braced.unwrap_or_else(plain);
                let (name, default) = inner.split_once(":-").unwrap_or((inner, ""));
                value +=
                    variables.get(name).filter(|set| !set.is_empty()).map_or(default, |set| set);
                rest = after;
            }
            _ => value.push(c),
        }
    }
    value
}

/// Whether the operands of `test` hold. No file is taken to exist.
pub(super) fn test(words: &[&str]) -> bool {
    let simple = |words: &[&str]| match *words {
        [left, "=", right] => left == right,
        [left, "!=", right] => left != right,
        ["-z", text] => text.is_empty(),
        ["-n", text] | [text] => !text.is_empty(),
        ["!", _, _] => true,
        _ => false,
    };
    words.split(|&word| word == "-o").any(|all| all.split(|&word| word == "-a").all(simple))
}
