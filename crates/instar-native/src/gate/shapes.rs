//! Which steps of a function differ from those of its other version.
//!
//! Steps are compared by their shapes, which are made of names and numbers, and not by their order.

use std::hash::{Hash, Hasher};

use instar_ir::{BlockId, Exit, Expr, Name, Named, NamedKind};
use rustc_hash::{FxHashMap, FxHasher};

use super::allocators::Allocators;
use super::body::{Body, Sink};

/// How many locals deep a shape goes.
const DEEPEST: u32 = 3;

/// What stands for a local in a shape.
#[derive(Clone, Copy, PartialEq)]
enum Locals {
    Names,
    /// Its value, if only one statement can have given it that.
    Values,
}

struct Shapes<'a> {
    body: &'a Body,
    allocators: &'a Allocators<'a>,
    locals: Locals,
}

/// The steps that the other version does not have, or has the other way round. A step that only
/// takes a part of itself from a new local is not among them, though the one that gives it is.
pub(super) fn surplus(
    body: &Body,
    other: Option<&Body>,
    allocators: &Allocators<'_>,
) -> Vec<usize> {
    let [(own, theirs), valued] = [Locals::Names, Locals::Values].map(|locals| {
        let shapes = |body| Shapes { body, allocators, locals }.all();
        (shapes(body), other.map_or(Vec::new(), shapes))
    });
    let (by_name, by_value) = (unmatched(&own, &theirs), unmatched(&valued.0, &valued.1));
    let mut surplus = Vec::from_iter((0..own.len()).filter(|it| by_name[*it] && by_value[*it]));
    let known = other.into_iter().flat_map(forks).map(|it| it.map(|step| theirs[step]));
    let known = Vec::from_iter(known);
    for fork in forks(body) {
        let [test, then, otherwise] = fork.map(|step| own[step]);
        if known.contains(&[test, otherwise, then]) && !known.contains(&[test, then, otherwise]) {
            surplus.extend(fork);
        }
    }
    surplus
}

/// For each shape, whether the other version has fewer of it.
fn unmatched(own: &[u64], theirs: &[u64]) -> Vec<bool> {
    let mut counts = FxHashMap::<u64, i32>::default();
    for (shape, weight) in own.iter().map(|it| (it, 1)).chain(theirs.iter().map(|it| (it, -1))) {
        *counts.entry(*shape).or_default() += weight;
    }
    own.iter().map(|shape| counts[shape] > 0).collect()
}

/// Each test, with the first step on either side of it.
fn forks(body: &Body) -> impl Iterator<Item = [usize; 3]> {
    let first = |block: &BlockId| body.steps_of(*block).next();
    body.steps.iter().enumerate().filter_map(move |(test, step)| match step.site.exit()? {
        Exit::Branch(_, then, otherwise) => Some([test, first(then)?, first(otherwise)?]),
        _ => None,
    })
}

impl Shapes<'_> {
    fn all(&self) -> Vec<u64> {
        (0..self.body.steps.len()).map(|step| self.of(step)).collect()
    }

    fn of(&self, index: usize) -> u64 {
        let (step, mut hasher) = (&self.body.steps[index], FxHasher::default());
        std::mem::discriminant(&step.sink).hash(&mut hasher);
        self.value(index, DEEPEST, &mut hasher);
        match (&step.sink, step.site.exit()) {
            (Sink::Local(local), _) => self.body.function.locals[*local].name.hash(&mut hasher),
            (Sink::Memory(address, _), _) => self.hash(index, address, DEEPEST, &mut hasher),
            (_, Some(Exit::Switch(_, cases, _))) => {
                cases.iter().for_each(|case| self.hash(index, &case.value, 0, &mut hasher));
            }
            _ => self.callee(index).hash(&mut hasher),
        }
        hasher.finish()
    }

    /// One allocator is as good as another.
    fn callee(&self, step: usize) -> Option<&Name> {
        let site = &self.body.steps[step].site;
        site.callee().filter(|callee| !self.allocators.has(site.side, callee))
    }

    fn value(&self, index: usize, depth: u32, hasher: &mut FxHasher) {
        match &self.body.steps[index] {
            step if matches!(step.sink, Sink::Result) && step.site.callee().is_some() => {
                self.callee(index).hash(hasher);
            }
            step => self.hash(index, &step.value, depth, hasher),
        }
    }

    /// Hashes an expression of a step by the names in it, and a temporary by what it is given.
    fn hash(&self, step: usize, expr: &Expr, depth: u32, hasher: &mut FxHasher) {
        let Body { function, steps, .. } = self.body;
        expr.visit(&mut |part| match part {
            Expr::Named(_, named) if named.kind != NamedKind::Macro => named.name.hash(hasher),
            Expr::Named(ty, Named { value, .. }) | Expr::Const(ty, value) => {
                if ty.is_float() { i128::from(*value) } else { ty.number(*value) }.hash(hasher)
            }
            Expr::Local(_, id) => {
                let (name, mut givers) =
                    (&function.locals[id.0].name, self.body.givers(step, id.0));
                givers.retain(|it| matches!(steps[*it].sink, Sink::Local(_) | Sink::Result));
                let is_copy = self.locals == Locals::Values
                    && id.0 >= function.parameters
                    && matches!(givers[..], [only] if matches!(steps[only].sink, Sink::Local(_)));
                match depth > 0 && (name.is_empty() || is_copy) {
                    true => givers.into_iter().for_each(|it| self.value(it, depth - 1, hasher)),
                    false => name.hash(hasher),
                }
            }
            Expr::Slot(id) => function.slots[id.0].name.hash(hasher),
            Expr::Global(name) | Expr::Function(name) => name.hash(hasher),
            Expr::Text(text) => text.hash(hasher),
            Expr::Binary(op, ..) => op.hash(hasher),
            Expr::Cast(..) => {}
            other => std::mem::discriminant(other).hash(hasher),
        });
    }
}
