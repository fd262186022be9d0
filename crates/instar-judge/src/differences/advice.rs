//! Chooses the line and the literals that say a parting most tightly, and then most briefly.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use instar_ir::{Both, Function, Side};
use instar_prove::lockstep::{Literal, Parting, Position, Scene, Subject, Visit, can_avoid};
use instar_solve::Term;

/// How many of a parting's lines are weighed, in each version.
const MOST_VISITS: usize = 8;
/// How many literals a condition may have.
const MOST_LITERALS: usize = 4;
/// How many characters one may have.
const LONGEST_LITERAL: usize = 120;
/// Of a path with more tests than this, none is shown to be idle.
const MOST_WEIGHED: usize = 24;

pub(super) struct Advisor<'a> {
    pub roots: Both<&'a Function>,
    /// The starts of the sentences that both versions have.
    pub unchanged: &'a Both<BTreeSet<Position>>,
}

/// What becomes of a literal at a line. Those that come first are the first to be dropped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    /// It has no words there.
    Lost,
    /// It is said in the words of this one of the parting's literals.
    Said(Reverse<usize>),
    /// The line is reached only if it holds.
    Implied,
}

/// How good a condition is; the least is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    lost: usize,
    is_unconditional: bool,
    /// Whether it says a part of a test that lies behind it, and leaves the rest implied.
    is_split: bool,
    is_unchanged: bool,
    conjuncts: usize,
    is_old: bool,
    /// How far it lies from where the difference arises.
    distance: usize,
}

impl Advisor<'_> {
    /// The visit and the literals for one of the partings from an anchor.
    pub(super) fn condition(
        &self,
        scene: &mut Scene<'_, '_>,
        all: &[Parting],
        parting: &Parting,
    ) -> Option<(usize, Vec<usize>)> {
        let any = any_like(scene, all, parting);
        let visits = Side::BOTH.into_iter().flat_map(|side| {
            let visits = parting.visits.iter().enumerate().rev();
            visits.filter(move |(_, visit)| visit.side == side).take(MOST_VISITS)
        });
        let ranked = visits.map(|(index, visit)| {
            let fates = self.fates(scene, parting, visit);
            let fates = needed(scene, parting, any, fates);
            let said = fates.iter().filter_map(|fate| match fate {
                Fate::Said(Reverse(literal)) => Some(*literal),
                Fate::Lost | Fate::Implied => None,
            });
            let mut literals = Vec::from_iter(said);
            literals.sort_unstable();
            let excess = literals.drain(literals.len().min(MOST_LITERALS)..).count();
            let rank = Rank {
                lost: excess + fates.iter().filter(|&&fate| fate == Fate::Lost).count(),
                is_unconditional: literals.is_empty(),
                is_split: self.is_split(parting, &literals, visit),
                is_unchanged: self.unchanged[visit.side].contains(&visit.at),
                conjuncts: scene.words(parting, &literals, visit).len(),
                is_old: visit.side == Side::Old,
                distance: distance(parting, visit),
            };
            (rank, index, literals)
        });
        ranked.min().map(|(_, visit, literals)| (visit, literals))
    }

    /// Whether every way to a visit passes the test of a literal with that outcome.
    fn is_implied(&self, literal: &Literal, trail: &[Position], visit: &Visit) -> bool {
        literal.tested.is_some_and(|(side, moment, at)| {
            side == visit.side && moment < visit.moment && {
                let edge = (at.block, trail.get(moment + 1).unwrap_or(&visit.at).block);
                !can_avoid(self.roots[side], visit.at.block, |from, to| (from, to) == edge)
            }
        })
    }

    fn is_split(&self, parting: &Parting, said: &[usize], visit: &Visit) -> bool {
        let line = |literal: &Literal| {
            literal.tested.map(|(side, _, at)| (side, at.location(self.roots[side])))
        };
        let lines = Vec::from_iter(said.iter().filter_map(|&it| line(&parting.literals[it])));
        let mut near =
            parting.literals.iter().filter(|it| line(it).is_some_and(|it| lines.contains(&it)));
        let trail = parting.trail(visit.side);
        near.any(|literal| self.is_implied(literal, &trail, visit))
    }

    /// Each distinct literal, with the best that can become of it.
    fn fates(
        &self,
        scene: &mut Scene<'_, '_>,
        parting: &Parting,
        visit: &Visit,
    ) -> Vec<(Fate, Term)> {
        let trail = parting.trail(visit.side);
        let mut fates: Vec<(Fate, Term)> = Vec::new();
        let is_foreign =
            |&index: &usize| parting.literals[index].tested.is_some_and(|it| it.0 != visit.side);
        let mut order = Vec::from_iter(0..parting.literals.len());
        order.sort_by_key(is_foreign);
        for index in order {
            let literal = &parting.literals[index];
            let fate = match self.is_implied(literal, &trail, visit) {
                true => Fate::Implied,
                false => {
                    match scene.words(parting, &[index], visit).first().map(|it| it.text.len()) {
                        Some(..=LONGEST_LITERAL) => Fate::Said(Reverse(index)),
                        _ => Fate::Lost,
                    }
                }
            };
            match fates.iter_mut().find(|(_, holds)| *holds == literal.holds) {
                Some((known @ Fate::Lost, _)) => *known = fate,
                Some(_) => {}
                None => fates.push((fate, literal.holds)),
            }
        }
        fates
    }
}

/// The condition for any of the partings that may share a condition with this one.
fn any_like(scene: &mut Scene<'_, '_>, all: &[Parting], parting: &Parting) -> Term {
    let fault = |parting: &Parting| match parting.subject {
        Subject::Fault(side, _) => Some((side, parting.literals.last().map(|it| it.holds))),
        _ => None,
    };
    let graph = scene.graph();
    all.iter().filter(|other| fault(other) == fault(parting)).fold(Term::FALSE, |any, other| {
        let path = other.literals.iter().fold(Term::TRUE, |all, it| graph.and(all, it.holds));
        graph.or(any, path)
    })
}

/// The fates of those literals without which the rest would not imply `any`.
fn needed(
    scene: &mut Scene<'_, '_>,
    parting: &Parting,
    any: Term,
    mut fates: Vec<(Fate, Term)>,
) -> Vec<Fate> {
    fates.sort_unstable();
    let mut index = 0;
    while fates.len() <= MOST_WEIGHED && fates.get(index).is_some_and(|it| it.0 != Fate::Implied) {
        let dropped = fates.remove(index);
        let premises: Vec<_> =
            fates.iter().map(|it| it.1).chain(parting.facts.iter().copied()).collect();
        if !scene.proves(&premises, any) {
            fates.insert(index, dropped);
            index += 1;
        }
    }
    fates.into_iter().map(|(fate, _)| fate).collect()
}

fn distance(parting: &Parting, visit: &Visit) -> usize {
    let end = parting.trail(visit.side).len();
    let arises = match parting.subject {
        Subject::Store(moments) => moments[visit.side].unwrap_or(end),
        _ => end,
    };
    arises.checked_sub(visit.moment).unwrap_or(end + visit.moment)
}
