//! A check that tells the client of an error and returns. What it returns says nothing, so the error
//! is known by its words: those of the function that sends it, of a code or of a text.

use instar_ir::{Action, BlockId, Call, Callee, Exit, Expr, Function, Name, bare, identifier};

use super::candidates::{actions_on, straight_path};
use crate::roles::Version;

const REFUSALS: [&str; 17] = [
    "bad",
    "complain",
    "denied",
    "deny",
    "einval",
    "err",
    "error",
    "fail",
    "failed",
    "failure",
    "illegal",
    "invalid",
    "nack",
    "refuse",
    "refused",
    "reject",
    "syntaxerr",
];
/// With one of these, a name is about an error without raising one.
const OTHERWISE: [&str; 9] = ["clear", "get", "has", "is", "no", "none", "ok", "recover", "reset"];

/// Whether the path from `target` reports an error and leaves, as some old check at `old_sides` does.
/// A function with no result needs no such model.
pub(super) fn sends_error(
    version: &Version<'_>,
    function: &Function,
    target: BlockId,
    mut old_sides: impl Iterator<Item = BlockId>,
) -> bool {
    refusal(version, function, target).is_some_and(|own| {
        own.1.is_none()
            || old_sides.any(|side| refusal(version, function, side).as_ref() == Some(&own))
    })
}

/// The function by which a path reports an error, and the constant that it then returns.
fn refusal(
    version: &Version<'_>,
    function: &Function,
    from: BlockId,
) -> Option<(Name, Option<u64>)> {
    let path = straight_path(function, from);
    let Exit::Return(result) = &function.blocks[path.last()?.0].terminator.exit else {
        return None;
    };
    let result = result.as_ref().map_or(Some(None), |it| it.constant().map(Some))?;
    // What the function does on its other ways out too is not the check's.
    let is_own = |block: &&BlockId| {
        let leads_here = |it: &&instar_ir::Block| it.terminator.exit.successors().contains(block);
        **block == from || function.blocks.iter().filter(leads_here).count() == 1
    };
    let reporter = actions_on(function, path.iter().take_while(is_own).copied().collect())
        .find_map(|action| match action {
            Action::Call(call @ Call { callee: Callee::Direct(name), result: None, .. }) => {
                let is_told = says_error(identifier(name)) || call.arguments.iter().any(is_error);
                (is_told && !version.model(name).is_silent()).then(|| name.clone())
            }
            _ => None,
        });
    Some((reporter?, result))
}

fn is_error(argument: &Expr) -> bool {
    match bare(argument) {
        Expr::Named(_, named) => {
            says_error(&named.name)
                || (400..600).contains(&named.value) && named.name.contains("HTTP")
        }
        Expr::Text(text) => {
            let text = String::from_utf8_lossy(text);
            let has_code =
                matches!(text.as_bytes(), [b'4' | b'5', b'0'..=b'9', b'0'..=b'9', b' ' | b'-', ..]);
            has_code || says_error(&text)
        }
        Expr::Load(_, address) => {
            instar_prove::Member::at(address).is_some_and(|it| says_error(it.name()))
        }
        _ => false,
    }
}

fn says_error(text: &str) -> bool {
    let mut words = vec![String::new()];
    let mut before = ' ';
    for letter in text.chars() {
        if !letter.is_alphabetic() || letter.is_uppercase() && before.is_lowercase() {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.extend(letter.to_lowercase().filter(|it| it.is_alphabetic())));
        before = letter;
    }
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    has(&REFUSALS) && (text.contains(' ') || !has(&OTHERWISE))
}
