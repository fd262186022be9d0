//! Which files may use a name, told from their words.
//!
//! A header that has the name only in macros and inline functions does not use it. Those *relay*
//! it, to the files that use them in turn. Like outlines, this covers all `#if` branches.

use std::sync::Arc;

use instar_ir::libc;

use crate::digest::Digest;
use crate::pasting::Expansions;
use crate::source::{Snapshot, Source};
use crate::syntax::Role;

/// How many relays of one name are followed. Beyond that, whoever includes one is taken to use it.
const MOST_RELAYS: usize = 32;

/// The files with code that may use `identifier`, in each unit that reads them.
pub(crate) fn speakers(
    snapshot: &Snapshot,
    expansions: &Expansions,
    identifier: &str,
) -> Vec<Arc<str>> {
    let (mut names, mut speakers) = (vec![(Arc::<str>::from(identifier), false)], Vec::new());
    for next in 0.. {
        let Some((name, is_macro)) = names.get(next).cloned() else { break };
        let (word, pasting) = (Digest::of(&*name), expansions.pasting_of(&name));
        let is_end =
            |part: &str| part.len() > 2 && (name.starts_with(part) || name.ends_with(part));
        for (file, source) in &snapshot.surveyed {
            let may_declare = is_macro && source.skim().may_have(word, Role::Spelled);
            if source.skim().pasted().any(is_end)
                || pasting.may_be_in(file, source)
                || may_declare && source.outline().declares_with(word)
            {
                speakers.push(file.clone());
            } else if source.spells(word) {
                match relays(snapshot, source, word).filter(|_| file.ends_with(".h")) {
                    Some(mut fresh) if names.len() + fresh.len() <= MOST_RELAYS => {
                        fresh.retain(|relay| !names.contains(relay));
                        names.extend(fresh);
                    }
                    _ => speakers.push(file.clone()),
                }
            }
        }
    }
    speakers
}

/// The relays of a word in a header, each with whether it is a macro. The words of installed headers
/// are not known, so a macro that may be meant for them is none: one that has a name of the
/// system's, or that nothing in the tree uses.
fn relays(snapshot: &Snapshot, header: &Source, word: Digest) -> Option<Vec<(Arc<str>, bool)>> {
    let outline = header.outline();
    let relay = |name: &Arc<str>| {
        let relay = Digest::of(&**name);
        let is_macro = outline.defines.iter().any(|define| define.name == relay);
        let is_used = || snapshot.surveyed.values().any(|source| source.spells(relay));
        (!is_macro || !libc::is_name(name) && is_used()).then(|| (name.clone(), is_macro))
    };
    outline.relays(word)?.iter().filter(|name| Digest::of(&***name) != word).map(relay).collect()
}
