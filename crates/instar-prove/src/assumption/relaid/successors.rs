//! Code that keeps a number while its name moves on: it names what has come to that place instead.
//!
//! Such a definition is equivalent byte for byte, and so is never asked to follow. But the rest of the
//! program does, and the two would no longer mean the same thing.

use instar_ir::{Both, Expr, Name, Named, NamedKind, Packing, Side, identifier};

use super::numbers::Relaid;
use super::records::visit;
use crate::assumption::draft::Versions;

/// A field or label that a definition names, with its number and its first bit.
struct Mention {
    kind: NamedKind,
    name: Name,
    place: (u64, u32),
}

/// Where a definition names one thing in place of another.
#[derive(Clone)]
pub(super) struct Succession {
    user: Name,
    pub(super) names: Both<Name>,
}

impl Succession {
    /// Those among the fields of a record that a definition names, or with no record, its labels.
    pub(super) fn all(written: Versions<'_>, user: &Name, record: &str) -> Vec<Succession> {
        let Both { old, new } = Both::from_fn(|side| mentions(written, side, user, record));
        let count = |all: &[Mention], name: &Name| all.iter().filter(|it| it.name == *name).count();
        let is_in_step = old.iter().map(|it| it.place).eq(new.iter().map(|it| it.place));
        let pairs: Vec<_> = match is_in_step {
            true => old.iter().zip(&new).collect(),
            false => {
                let lost = old.iter().filter(|it| count(&new, &it.name) < count(&old, &it.name));
                let won = new.iter().filter(|it| count(&old, &it.name) < count(&new, &it.name));
                let won = Vec::from_iter(won);
                lost.flat_map(|was| won.iter().map(move |&now| (was, now))).collect()
            }
        };
        let elsewhere = |side: Side, it: &Mention| place(written, side, user, it.kind, &it.name);
        // A name that is gone for one that is new is only renamed.
        let has_moved = |was: &Mention, now: &Mention| {
            elsewhere(Side::New, was).is_some_and(|it| it != was.place)
                || elsewhere(Side::Old, now).is_some_and(|it| it != now.place)
        };
        let succeeds = |&(was, now): &(&Mention, &Mention)| {
            was.name != now.name && was.place == now.place && has_moved(was, now)
        };
        let names = |(was, now): (&Mention, &Mention)| {
            Both { old: was, new: now }.map(|it| it.name.clone())
        };
        let pairs = pairs.into_iter().filter(succeeds);
        pairs.map(|pair| Succession { user: user.clone(), names: names(pair) }).collect()
    }

    /// What happened, as a clause.
    pub(super) fn words(&self) -> String {
        let (user, Both { old, new }) = (identifier(&self.user), &self.names);
        format!("`{user}` has `{new}` in the place of `{old}`")
    }
}

fn mentions(written: Versions<'_>, side: Side, user: &Name, record: &str) -> Vec<Mention> {
    let (program, mut all) = (written[side].program, Vec::new());
    visit(program, user, |expr| match expr {
        Expr::Named(_, named @ Named { kind, name, value })
            if *kind != NamedKind::Size && Relaid::group(named) == Some(record) =>
        {
            let first = Packing::of(program, user, name).map_or(0, Packing::first);
            all.push(Mention { kind: *kind, name: name.clone(), place: (*value, first) });
        }
        _ => {}
    });
    all
}

fn place(
    written: Versions<'_>,
    side: Side,
    user: &Name,
    kind: NamedKind,
    name: &Name,
) -> Option<(u64, u32)> {
    let program = written[side].program;
    let first = Packing::of(program, user, name).map_or(0, Packing::first);
    Some((program.constant(user, kind, name)?, first))
}
