//! Guesses which statements and variables of two versions belong together, as a diff does.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Both, Expr, Function, LocalId, Name, Side, SlotId};
use instar_prove::lockstep::{Alignment, Partners, Position};
use instar_prove::summary::same_signature;
use similar::{Algorithm, DiffOp};

use super::sentences::{Sentence, sentences};

/// Two sentences with this share of their tokens in common are one that was edited.
const EDITED: usize = 50;
/// In a run of more changed sentences than this, none is looked for among the others.
const LONGEST_RUN: usize = 60;
/// A diff takes time by the square of the changed sentences, and more than this are no mere edit.
const MOST_EDITS: usize = 1_000;

/// What belongs together, and what was left as it is.
pub(super) struct Guess {
    pub alignment: Alignment,
    /// The starts of the sentences that the other version has too.
    pub unchanged: Both<BTreeSet<Position>>,
}

/// Whether so much changed that a guess would cost more than a proof without one.
pub(super) fn is_rewritten(roots: Both<&Function>) -> bool {
    let sentences = Both::from_fn(|side| sentences(roots[side], roots[side.other()]));
    let known = BTreeSet::from_iter(sentences.old.iter().map(|sentence| &sentence.tokens));
    sentences.new.iter().filter(|it| !known.contains(&it.tokens)).count() > MOST_EDITS
}

pub(super) fn guess(roots: Both<&Function>) -> Guess {
    let sentences = Both::from_fn(|side| sentences(roots[side], roots[side.other()]));
    let tokens = sentences.map(|all| Vec::from_iter(all.iter().map(|sentence| &sentence.tokens)));
    let (mut same, mut anchors, mut edits) = (Vec::new(), Vec::new(), BTreeSet::new());
    let runs = similar::capture_diff_slices(Algorithm::Patience, &tokens.old, &tokens.new);
    let changed = runs.iter().filter(|run| !matches!(run, DiffOp::Equal { .. }));
    let removed = BTreeSet::from_iter(changed.clone().flat_map(|it| &tokens.old[it.old_range()]));
    let added = changed.flat_map(|it| &tokens.new[it.new_range()]);
    // What only moved is no edit of whatever stands in its old place.
    let moved = BTreeSet::from_iter(added.filter(|it| removed.contains(it)));
    for run in runs {
        let (old, new) = (&sentences.old[run.old_range()], &sentences.new[run.new_range()]);
        if let DiffOp::Equal { .. } = run {
            for (old, new) in old.iter().zip(new) {
                anchors.extend(anchors_of(Both { old, new }));
                same.push(Both { old, new });
            }
        } else if old.len().max(new.len()) <= LONGEST_RUN {
            let stays = |it: &&Sentence<'_>| !moved.contains(&&it.tokens);
            let [old, new] = [old, new].map(|all| Vec::from_iter(all.iter().filter(stays)));
            for pair in edited(&old, &new) {
                edits.insert(anchors.len());
                anchors.push(pair.map(|sentence| sentence.positions[0]));
            }
        }
    }
    let kept = same.iter().filter(|pair| pair.old.constants == pair.new.constants);
    let unchanged =
        Both::from_fn(|side| kept.clone().map(|pair| pair[side].positions[0]).collect());
    let (locals, slots) = variables(roots, &same);
    let rewritten = Both::from_fn(|side| {
        let same: BTreeSet<_> = same.iter().map(|pair| pair[side].positions[0]).collect();
        let changed = sentences[side].iter().filter(|it| !same.contains(&it.positions[0]));
        BTreeSet::from_iter(changed.flat_map(|sentence| &sentence.targets))
    });
    let partners = |locals: Both<LocalId>| Partners {
        locals,
        are_twins: Side::BOTH.iter().all(|&side| !rewritten[side].contains(&locals[side])),
    };
    let locals = locals.into_iter().map(partners).collect();
    Guess { alignment: Alignment { anchors, edited: edits, locals, slots }, unchanged }
}

/// The start of a sentence that did not change, and its blocks if its paths are many.
fn anchors_of(pair: Both<&Sentence<'_>>) -> Vec<Both<Position>> {
    let all = pair.old.positions.iter().zip(&pair.new.positions);
    let all = all.map(|(&old, &new)| Both { old, new });
    let is_cut = pair.old.is_branchy() && pair.old.positions.len() == pair.new.positions.len();
    let inner = all.clone().skip(1).filter(|at| is_cut && at.old.index == 0 && at.new.index == 0);
    all.take(1).chain(inner).collect()
}

/// The pairs, in order, that make the most of two runs of changed sentences.
fn edited<'s, 'a>(
    old: &[&'s Sentence<'a>],
    new: &[&'s Sentence<'a>],
) -> Vec<Both<&'s Sentence<'a>>> {
    let gain = |i: usize, j: usize| Some(old[i].likeness(new[j])).filter(|&it| it >= EDITED);
    let mut best = vec![vec![0; new.len() + 1]; old.len() + 1];
    for i in (0..old.len()).rev() {
        for j in (0..new.len()).rev() {
            let paired = gain(i, j).map_or(0, |gain| gain + best[i + 1][j + 1]);
            best[i][j] = paired.max(best[i + 1][j]).max(best[i][j + 1]);
        }
    }
    let (mut pairs, mut i, mut j) = (Vec::new(), 0, 0);
    while i < old.len() && j < new.len() {
        if gain(i, j).is_some_and(|gain| best[i][j] == gain + best[i + 1][j + 1]) {
            pairs.push(Both { old: old[i], new: new[j] });
            (i, j) = (i + 1, j + 1);
        } else if best[i][j] == best[i + 1][j] {
            i += 1;
        } else {
            j += 1;
        }
    }
    pairs
}

/// Partners, the likeliest first: parameters by position, then the variables that stand in the same
/// places of unchanged sentences most often, then those of one name.
fn variables(
    roots: Both<&Function>,
    same: &[Both<&Sentence<'_>>],
) -> (Vec<Both<LocalId>>, Vec<Both<SlotId>>) {
    let mut votes = BTreeMap::<_, usize>::new();
    for pair in same.iter().flat_map(|pair| pair.old.variables.iter().zip(&pair.new.variables)) {
        match pair {
            (Expr::Local(_, old), Expr::Local(_, new)) => {
                *votes.entry((true, old.0, new.0)).or_default() += 1
            }
            (Expr::Slot(old), Expr::Slot(new)) => {
                *votes.entry((false, old.0, new.0)).or_default() += 1
            }
            _ => {}
        }
    }
    let mut votes = Vec::from_iter(votes);
    votes.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let voted = |wanted| {
        let votes = votes.iter().filter(move |((is_local, ..), _)| *is_local == wanted);
        votes.map(|&((_, old, new), _)| Both { old, new })
    };
    let by_position = if same_signature(roots.old, roots.new) { roots.old.parameters } else { 0 };
    let locals = (0..by_position)
        .map(|index| Both { old: index, new: index })
        .chain(voted(true))
        .chain(namesakes(roots.map(|root| root.locals.iter().map(|it| &it.name).collect()), false));
    let slots = voted(false)
        .chain(namesakes(roots.map(|root| root.slots.iter().map(|it| &it.name).collect()), true));
    (
        locals.map(|pair| pair.map(|&index| LocalId(index))).collect(),
        slots.map(|pair| pair.map(|&index| SlotId(index))).collect(),
    )
}

/// All pairs of positions with the same name, which may be empty only for `temporaries`.
fn namesakes(names: Both<Vec<&Name>>, temporaries: bool) -> Vec<Both<usize>> {
    let mut by_name = BTreeMap::<_, Vec<_>>::new();
    for (new, name) in names.new.iter().enumerate().filter(|it| temporaries || !it.1.is_empty()) {
        by_name.entry(name).or_default().push(new);
    }
    let pairs = names.old.iter().enumerate().flat_map(|(old, name)| {
        by_name.get(name).into_iter().flatten().map(move |&new| Both { old, new })
    });
    pairs.collect()
}
