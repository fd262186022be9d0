//! Which places and variables of the two versions belong together. Any guess is sound, once what
//! cannot be equal at the start is taken out of it.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use instar_ir::{Both, Function, Language, Local, LocalId, Side, SlotId};
use rustc_hash::FxHashMap;

use super::flow::{Flow, Position};
use crate::summary::same_signature;

/// A guess at what belongs together.
#[derive(Clone, Debug, Default)]
pub struct Alignment {
    /// The places at which the versions are expected to be in step, in the order of the source.
    pub anchors: Vec<Both<Position>>,
    /// The numbers of those whose statements were edited. Paths pass them if they can, and so
    /// keep what they know.
    pub edited: BTreeSet<usize>,
    /// The locals that are expected to be equal there.
    pub locals: Vec<Partners>,
    /// The slots that are taken to have one address.
    pub slots: Vec<Both<SlotId>>,
}

/// A local of each version.
#[derive(Clone, Copy, Debug)]
pub struct Partners {
    /// The two.
    pub locals: Both<LocalId>,
    /// Whether they must be equal while either is needed, and not only while both are.
    pub are_twins: bool,
}

/// An alignment that has been checked, and can be looked up from either side.
pub(super) struct Pairing<'a> {
    pub flows: Both<Flow<'a>>,
    pub anchors: &'a [Both<Position>],
    pub edited: &'a BTreeSet<usize>,
    anchor_at: Both<FxHashMap<Position, usize>>,
    locals: Both<FxHashMap<LocalId, Partners>>,
    slots: Both<FxHashMap<SlotId, SlotId>>,
    live: Vec<OnceCell<Both<BTreeSet<LocalId>>>>,
}

impl<'a> Pairing<'a> {
    pub(super) fn new(roots: Both<&'a Function>, language: Language, guess: &'a Alignment) -> Self {
        let (anchor_at, locals, slots) = Default::default();
        let mut pairing = Pairing {
            flows: roots.map(|root| Flow::of(root)),
            anchors: &guess.anchors,
            edited: &guess.edited,
            anchor_at,
            locals,
            slots,
            live: vec![OnceCell::new(); guess.anchors.len()],
        };
        for side in Side::BOTH {
            pairing.anchor_at[side] = guess.anchors.iter().map(|it| it[side]).zip(0..).collect();
        }
        for &partners in &guess.locals {
            let Both { old, new } = partners.locals;
            let is_free = pairing.partner(Side::Old, old).or(pairing.partner(Side::New, new));
            if is_free.is_none() && may_start_equal(roots, language, partners.locals) {
                pairing.locals.old.insert(old, partners);
                pairing.locals.new.insert(new, partners);
            }
        }
        for &Both { old, new } in &guess.slots {
            let (was, is) = (&roots.old.slots[old.0], &roots.new.slots[new.0]);
            let is_free = pairing.slot(Side::Old, old).or(pairing.slot(Side::New, new)).is_none();
            let is_same = language == Language::C || was.name == is.name;
            if is_free && is_same && was.size.constant() == is.size.constant() {
                pairing.slots.old.insert(old, new);
                pairing.slots.new.insert(new, old);
            }
        }
        pairing
    }

    pub(super) fn root(&self, side: Side) -> &'a Function {
        self.flows[side].function
    }

    pub(super) fn anchor_at(&self, side: Side, at: Position) -> Option<usize> {
        self.anchor_at[side].get(&at).copied()
    }

    pub(super) fn partner(&self, side: Side, local: LocalId) -> Option<LocalId> {
        Some(self.locals[side].get(&local)?.locals[side.other()])
    }

    pub(super) fn slot(&self, side: Side, slot: SlotId) -> Option<SlotId> {
        self.slots[side].get(&slot).copied()
    }

    /// A local and its partner, if they are equal at this anchor, or else at the entry.
    pub(super) fn held_equal(
        &self,
        anchor: Option<usize>,
        side: Side,
        local: LocalId,
    ) -> Option<Both<LocalId>> {
        let Partners { locals, are_twins } = *self.locals[side].get(&local)?;
        let Some(anchor) = anchor else { return Some(locals) };
        let live = self.live[anchor].get_or_init(|| {
            Both::from_fn(|side| self.flows[side].live_at(self.anchors[anchor][side]))
        });
        let (old, new) = (live.old.contains(&locals.old), live.new.contains(&locals.new));
        (if are_twins { old || new } else { old && new }).then_some(locals)
    }
}

/// Whether two locals get the same argument, or may be given the same missing value. If the
/// signature changed, an argument goes by the name of its parameter.
fn may_start_equal(roots: Both<&Function>, language: Language, ids: Both<LocalId>) -> bool {
    let Both { old, new } = Both::from_fn(|side| &roots[side].locals[ids[side].0]);
    let labels = |local: &Local| local.labels.0.clone().unwrap_or_default();
    let is_same = match (ids.old.0 < roots.old.parameters, ids.new.0 < roots.new.parameters) {
        (true, true) if same_signature(roots.old, roots.new) => ids.old == ids.new,
        (true, true) => old.name == new.name,
        (false, false) if language == Language::C => true,
        (false, false) => old.name == new.name && labels(new).starts_with(&labels(old)),
        _ => false,
    };
    let is_number = !old.ty.is_float() && !new.ty.is_float();
    is_same && (old.ty == new.ty || is_number && old.ty.bits() <= new.ty.bits())
}
