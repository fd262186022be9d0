//! A witness in words.

use super::conditions::contrast;
use super::lists::{clip, list, plural};
use crate::render::look::Room;
use crate::report::{Binding, Trace, Transfer, Witness};

/// The most steps of a trace that are shown before the versions part.
const STEPS: usize = 8;

/// What both versions were given and what each did, under their labels.
pub(super) fn testimony(witness: &Witness, room: Room) -> Vec<(&'static str, String)> {
    match witness {
        Witness::Run { inputs, initial, old, new } => {
            let initial = initial.iter().map(|(name, value)| format!("{name} = {value}"));
            let inputs = inputs.iter().map(i64::to_string).collect::<Vec<_>>().join(" ");
            let common = old.io.iter().zip(&new.io).take_while(|(old, new)| old == new).count();
            let cut = if room.is_full() { 0 } else { common.saturating_sub(STEPS) };
            vec![
                ("given", initial.collect::<Vec<_>>().join(", ")),
                ("input", inputs),
                ("old", trace(old, cut)),
                ("new", trace(new, cut)),
            ]
        }
        Witness::Call { old, new, .. } => {
            let rest = values(witness, false).into_iter().filter(|_| room.has_asides);
            vec![
                ("given", list(&values(witness, true), room.width)),
                ("besides", Vec::from_iter(rest).join(", ")),
                ("old", clip(old, room.width)),
                ("new", clip(new, room.width)),
            ]
        }
    }
}

/// A witness as one sentence.
pub(super) fn gist(witness: &Witness) -> String {
    match witness {
        Witness::Run { .. } => {
            let parts = testimony(witness, Room::NORMAL).into_iter();
            let told = parts.filter(|(label, _)| matches!(*label, "old" | "new"));
            told.map(|(label, text)| format!("{label} {text}")).collect::<Vec<_>>().join("; ")
        }
        Witness::Call { old, new, .. } => match &values(witness, true)[..] {
            [] => contrast(old, new),
            given => format!("given {}, {}", list(given, 50), contrast(old, new)),
        },
    }
}

/// The values of a call that matter, or those that do not.
fn values(witness: &Witness, matter: bool) -> Vec<String> {
    let Witness::Call { arguments, memory, results, .. } = witness else { return Vec::new() };
    let all = arguments.iter().chain(memory).chain(results);
    all.filter(|it| it.matters == matter).map(Binding::to_string).collect()
}

/// A trace in words, without its first `cut` steps.
fn trace(trace: &Trace, cut: usize) -> String {
    let steps = trace.io[cut..].iter().map(|transfer| match transfer {
        Transfer::Input(value) => format!("reads {value}"),
        Transfer::Output(value) => format!("writes {value}"),
    });
    let skipped = (cut > 0).then(|| format!("after {} alike", plural(cut, "step")));
    skipped.into_iter().chain(steps).chain([trace.ending.clone()]).collect::<Vec<_>>().join(", ")
}
