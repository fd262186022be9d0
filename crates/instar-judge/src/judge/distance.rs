//! How far apart two versions are. It proves nothing; it picks the value of a setting, says which
//! classes account for part of a change, and finds where the versions part.

use std::cell::LazyCell;

use instar_ir::{Action, Both, Function, Location, Name, Side};
use instar_prove::summary::{Guards, Plan, Step, Summary};
use instar_solve::{Graph, Op, Sort, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::case::{Case, SKETCHES};
use crate::budget::{Depth, Texture};
use crate::classes::Proposal;
use crate::{Change, Class, Parting};

/// For how many proposals the best form is looked for.
const MOST_WEIGHED: usize = 48;
/// Up to this many are also weighed without the others.
const FEW: usize = 12;

/// How far apart two summaries are.
struct Distance {
    /// How many features only one of them has.
    features: u64,
    /// The functions that went into them. An edit of any other leaves the distance as it is.
    sources: Vec<Name>,
}

impl Case<'_> {
    /// Gives each proposal the form that brings the versions closest.
    pub(super) fn choose_among_rivals(&self, mut proposals: Vec<Proposal>) -> Vec<Proposal> {
        let forms: Vec<_> = proposals.iter_mut().map(|p| std::mem::take(&mut p.rivals)).collect();
        let open: Vec<_> =
            (0..forms.len()).filter(|&index| !forms[index].is_empty()).take(MOST_WEIGHED).collect();
        if open.is_empty() {
            return proposals;
        }
        let first = proposals.clone();
        let Some(mut least) = self.distance(proposals.iter()) else { return proposals };
        // Two settings that guard the same code may only help together, hence a second pass.
        for &index in open.iter().cycle().take(2 * open.len() - 1) {
            for form in forms[index].iter().chain([&first[index]]) {
                let before = std::mem::replace(&mut proposals[index], form.clone());
                let may_help = least.features > 0
                    && before.assumption != form.assumption
                    && (before.assumption.concerns(&least.sources)
                        || form.assumption.concerns(&least.sources));
                match may_help.then(|| self.distance(proposals.iter())).flatten() {
                    Some(distance) if distance.features < least.features => least = distance,
                    _ => proposals[index] = before,
                }
            }
        }
        proposals
    }

    /// The changes of those proposals that bring the versions closer, alone or with the rest.
    pub(super) fn accounted_for(&self, proposals: &[Proposal]) -> Vec<Change> {
        self.sketches_left.set(SKETCHES);
        let with_none = LazyCell::new(|| self.distance([].iter()));
        let with_all = LazyCell::new(|| self.distance(proposals.iter()));
        let helps = |&(index, proposal): &(usize, &Proposal)| {
            let others = proposals[..index].iter().chain(&proposals[index + 1..]);
            let Proposal { class, subject, at, .. } = proposal;
            // These are proposed only for what did change.
            match class {
                Class::Logging => return *at != Parting::default(),
                Class::Layout | Class::Message => return true,
                Class::Widening if subject.is_some() => return true,
                _ => {}
            }
            let Some(all) =
                with_all.as_ref().filter(|all| proposal.assumption.concerns(&all.sources))
            else {
                return false;
            };
            let helps_alone = |none: &Distance| {
                let alone = self.distance([proposal].into_iter());
                alone.is_some_and(|alone| alone.features < none.features)
            };
            self.distance(others).is_some_and(|others| all.features < others.features)
                || (2..=FEW).contains(&proposals.len())
                    && with_none.as_ref().is_some_and(helps_alone)
        };
        let weighed = proposals.iter().enumerate().rev();
        Change::tidy(weighed.filter(helps).map(|(_, proposal)| proposal.change()).collect())
    }

    /// The distance under these assumptions, if both summaries can be made and paid for.
    fn distance<'p>(&self, assumed: impl Iterator<Item = &'p Proposal>) -> Option<Distance> {
        let assumed: Vec<_> = assumed.collect();
        let trial = (self.sketches_left.get() > 0).then(|| self.trial(&assumed))??;
        let guards =
            if self.budget.texture() >= Texture::Mixed { Guards::Sketched } else { Guards::Sealed };
        let mut space = self.budget.workspace(Depth::Quick);
        let attempt =
            trial.claim.attempt(&mut space, &Plan { guards, ..self.plan.clone() }, Side::Old);
        let work = space.graph.size() + assumed.len() * self.roots.old.blocks.len();
        self.sketches_left.update(|left| left.saturating_sub(work as u64));
        let attempt = attempt.ok()?;
        let summaries = attempt.summaries();
        let mut counts = FxHashMap::<u64, i64>::default();
        for (summary, weight) in [(&summaries.old, 1), (&summaries.new, -1)] {
            features(&space.graph, summary)
                .into_iter()
                .for_each(|feature| *counts.entry(feature).or_default() += weight);
        }
        Some(Distance {
            features: counts.values().map(|count| count.unsigned_abs()).sum(),
            sources: [&summaries.old.sources[..], &summaries.new.sources].concat(),
        })
    }

    /// The first line of each version whose code the other lacks.
    pub(super) fn first_difference(&self) -> Parting {
        let lines = self.roots.map(|root| outline(root));
        let common =
            lines.old.iter().zip(&lines.new).take_while(|(old, new)| old.1 == new.1).count();
        let Both { old, new } =
            lines.map(|lines| lines.get(common).or(lines.last()).map(|(at, _)| (*at).clone()));
        Parting { old, new }
    }
}

/// The events, each time they happen, and the shapes of the values that matter.
fn features(graph: &Graph, summary: &Summary) -> Vec<u64> {
    let shape = |term, depth| graph.shape(term, depth, Term::FALSE);
    let mut features = Vec::new();
    for step in summary.all_steps() {
        if let Step::Event(event) = step {
            let kind = std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, &event.kind);
            features.extend(
                event.arguments.iter().map(|&(_, value)| kind ^ shape(value, 2)).chain([kind]),
            );
        }
    }
    features.extend(summary.result.map(|(_, value)| !shape(value, 3)));
    let mut roots = summary.roots();
    let carried = summary.loops().flat_map(|cycle| &cycle.carried);
    roots.extend(carried.flat_map(|carried| [carried.first, carried.next]));
    let mut shapes = FxHashSet::default();
    graph.walk(&roots, |term| {
        if !matches!(
            (graph.op(term), graph.sort(term)),
            (Op::Decide | Op::Const(_), _) | (Op::Select, Sort::Truth)
        ) {
            shapes.insert(shape(term, 3));
        }
        true
    });
    features.extend(shapes);
    features
}

/// What each statement and exit does, in the order of the source and without the locals' numbers.
fn outline(function: &Function) -> Vec<(&Location, u64)> {
    let shape = |operands: Vec<&instar_ir::Expr>| {
        operands
            .into_iter()
            .fold(0u64, |all, e| all.rotate_left(7) ^ crate::classes::exact_shape(e))
    };
    let mut lines = Vec::new();
    for block in &function.blocks {
        for statement in block.statements.iter().filter(|s| {
            !matches!(s.action, Action::Point(_) | Action::Forget(_) | Action::Remark(_))
        }) {
            let callee = match &statement.action {
                Action::Call(instar_ir::Call {
                    callee: instar_ir::Callee::Direct(name), ..
                }) => std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, name),
                _ => 0,
            };
            lines.push((&*statement.at, callee ^ shape(statement.action.operands())));
        }
        let operands = block.terminator.exit.operands();
        lines.extend((!operands.is_empty()).then(|| (&*block.terminator.at, shape(operands))));
    }
    lines.sort_by_key(|(at, _)| at.line);
    lines
}
