//! What a public header does for its clients besides declaring names: it can be included twice,
//! from C++ and on its own, and it leaves the packing of records as it found it.

use std::sync::Arc;

use super::breach::Breach;
use crate::library::Headers;
use crate::program::Units;
use crate::source::Source;
use crate::syntax::{Lexed, spelling};
use crate::{Clients, Side};

/// Which of those things a header did, and no longer does.
pub(super) fn lapse(units: &Units, file: &Arc<str>, public: &Headers) -> Option<Breach> {
    let [old, new] = Side::BOTH.map(|side| units.project(side).snapshot.sources.get(file));
    let (old, new) = (old?, new?);
    let [before, after] = [old, new].map(|source| spellings(source));
    let (clients, reason) = if packing(&before) != packing(&after) {
        (Clients::All, "it leaves another `#pragma pack` in force for its clients".into())
    } else if old.outline().guard.is_some() && new.outline().guard.is_none() {
        (Clients::Rebuilt, "it is no longer guarded against a second inclusion".into())
    } else if serves_cpp(&before) && !serves_cpp(&after) {
        (Clients::Rebuilt, "it no longer declares its names `extern \"C\"` for C++".into())
    } else {
        // What a root no longer declares is found by compiling it.
        let is_lost = |other: &&Arc<str>| {
            let reaches =
                |side| units.project(side).with_includers([(*other).clone()]).contains(file);
            units.project(Side::New).snapshot.sources.contains_key(*other)
                && reaches(Side::Old)
                && !reaches(Side::New)
        };
        let names = |source: &Source| {
            Vec::from_iter(source.skim().includes.iter().map(|it| it.name.clone()))
        };
        let roots = || public.roots(&units.project(Side::Old).snapshot, |_| true);
        let is_suspect = names(old) != names(new) && !roots().contains(file);
        let lost = is_suspect.then(|| public.files.iter().find(is_lost))??;
        let reason = format!("it no longer includes {lost}, which a client of it alone may need");
        (Clients::Rebuilt, reason)
    };
    Some(Breach::of(clients, reason))
}

fn spellings(source: &Source) -> Vec<String> {
    let lexed = Lexed::of(&source.text);
    let spell = |token| String::from_utf8_lossy(spelling(token, &lexed.interner)).into_owned();
    lexed.tokens.iter().map(spell).collect()
}

/// The arguments of the packing that is in force at the end, and of those that are saved.
fn packing(words: &[String]) -> Vec<&[String]> {
    let mut stack = vec![&words[..0]];
    for start in (3..words.len()).filter(|&at| words[at - 3..at] == ["pragma", "pack", "("]) {
        let arguments = words[start..].split(|word| word == ")").next().unwrap_or_default();
        match arguments.first().map(String::as_str) {
            Some("push") => stack.push(arguments),
            Some("pop") => drop(stack.pop()),
            _ => stack.last_mut().into_iter().for_each(|current| *current = arguments),
        }
    }
    stack
}

/// Whether it has `extern "C"`, or a macro that may stand for that.
fn serves_cpp(words: &[String]) -> bool {
    words.windows(2).any(|pair| pair == ["extern", "\"C\""])
        || words.iter().any(|word| word.ends_with("_DECLS") || word.contains("EXTERN_C"))
}
