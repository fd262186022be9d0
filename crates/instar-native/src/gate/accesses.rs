//! Which data a step reads or writes. Data goes by the name of a global or a field, and an array
//! behind a pointer goes by the name of that pointer.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use instar_ir::{BinaryOp, Expr, Module, Name, NamedKind, Side, Type, address_root, bare};
use instar_prove::{Member, Site};
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Body, Input, Sink, Step, indices};
use super::records::Records;
use super::subject::Versions;

/// Pointers in locals are followed this far back.
const DEEPEST: u32 = 3;

/// The bodies of both versions, made on demand. Old fields have their new names in them.
pub(super) struct Bodies<'a> {
    pub versions: &'a Versions<'a>,
    records: &'a Records<'a>,
    made: RefCell<Made>,
}

type Made = FxHashMap<(Side, Name), Option<Rc<Body>>>;

/// One read or write of data that may outlive the call.
#[derive(Clone)]
pub(super) struct Access {
    pub member: Member,
    /// The flags that it is confined to.
    pub bits: u64,
    /// Whether it is of some element of an array, and not of the one value.
    pub is_element: bool,
    pub address: Expr,
    pub body: Rc<Body>,
    pub step: usize,
}

/// What an address leads to.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    /// With `true`, some element of it.
    Member(Member, bool),
    /// What the parameter at this position points to.
    Parameter(usize),
}

impl<'a> Bodies<'a> {
    pub(super) fn new(versions: &'a Versions<'a>, records: &'a Records<'a>) -> Self {
        Bodies { versions, records, made: RefCell::default() }
    }

    pub(super) fn get(&self, side: Side, name: &Name) -> Option<Rc<Body>> {
        let make = || {
            let mut function = self.versions.function(side, name)?;
            if side == Side::Old && !self.records.renamed.is_empty() {
                Arc::make_mut(&mut function).rewrite(|expr| {
                    if let Expr::Named(_, named) = expr
                        && named.kind == NamedKind::Field
                        && let Some(name) = self.records.renamed.get(&named.name)
                    {
                        named.name = name.clone();
                    }
                });
            }
            Some(Rc::new(Body::of(side, function)))
        };
        self.made.borrow_mut().entry((side, name.clone())).or_insert_with(make).clone()
    }

    /// The functions that mention a function, variable or field.
    pub(super) fn using(&self, side: Side, name: &str) -> impl Iterator<Item = Rc<Body>> {
        self.versions.users(side, name).into_iter().filter_map(move |user| self.get(side, &user))
    }
}

impl Access {
    pub(super) fn site(&self) -> &Site {
        &self.body.steps[self.step].site
    }

    /// The value of its step.
    pub(super) fn value(&self) -> &Expr {
        &self.body.steps[self.step].value
    }

    /// Whether both may be of the same bits.
    pub(super) fn meets(&self, other: &Access) -> bool {
        self.member == other.member && self.bits & other.bits != 0
    }

    /// Whether a read can see what was there before its function was called.
    pub(super) fn is_exposed(&self) -> bool {
        let overwrites = |step: &&Step| {
            let Sink::Memory(address, _) = &step.sink else { return false };
            *address == self.address
                && step.site != *self.site()
                && flags(address, &step.value).is_none()
        };
        let writes =
            Vec::from_iter(self.body.steps.iter().filter(overwrites).map(|step| &step.site));
        let start = Site::start(self.site().side, &self.site().function);
        let is_reached =
            || Site::reach(vec![start], |it| writes.contains(&it)).contains(self.site());
        !self.is_fresh(self.step, &self.address, DEEPEST) && (writes.is_empty() || is_reached())
    }

    /// Whether an address lies in a record that this very call has allocated.
    fn is_fresh(&self, step: usize, address: &Expr, depth: u32) -> bool {
        let Expr::Local(_, local) = bare(address_root(bare(address))) else { return false };
        let is_size = |it: &Expr| matches!(it, Expr::Named(_, size) if Some(&*size.name) == self.member.record());
        let mut steps =
            self.body.givers(step, local.0).into_iter().map(|at| (at, &self.body.steps[at]));
        depth > 0
            && local.0 >= self.body.function.parameters
            && steps.all(|(at, step)| match step.sink {
                Sink::Local(_) => {
                    step.value.constant() == Some(0) || self.is_fresh(at, &step.value, depth - 1)
                }
                Sink::Result => {
                    let is_resized = step.site.operands().iter().any(|it| it.ty() == Type::Pointer);
                    step.site.mentions(is_size) && !is_resized
                }
                _ => true,
            })
    }

    /// The reads of the same data from which a write computes its value.
    pub(super) fn feedback(&self) -> impl Iterator<Item = Access> {
        let sources = self.body.sources([self.step]).into_iter();
        sources.flat_map(|step| reads(&self.body, step)).filter(|read| read.member == self.member)
    }
}

/// What an address in a step may lead to. The locals of `main` last; those of other functions do not count.
pub(super) fn targets(body: &Body, step: usize, address: &Expr) -> Vec<Target> {
    let mut pending = VecDeque::from([(step, address, false, DEEPEST)]);
    let (mut seen, mut found) = (FxHashSet::default(), BTreeSet::new());
    while let Some((step, address, is_element, depth)) = pending.pop_front() {
        let address = bare(address);
        let is_local = matches!(address_root(address), Expr::Slot(_));
        match (Member::at(address), address) {
            _ if is_local && *body.function.name != *Module::MAIN => {}
            (Some(member), _) => _ = found.insert(Target::Member(member, is_element)),
            (_, Expr::Binary(BinaryOp::Add | BinaryOp::Sub, base, offset)) => {
                pending.push_front((step, base, is_element || offset.constant() != Some(0), depth));
            }
            (_, Expr::Load(Type::Pointer, pointer)) => {
                pending.push_front((step, pointer, true, depth))
            }
            (_, Expr::Local(Type::Pointer, local)) if depth > 0 => {
                for giver in body.givers(step, local.0) {
                    let Step { sink, value, .. } = &body.steps[giver];
                    if matches!(sink, Sink::Local(_)) && seen.insert((giver, is_element)) {
                        pending.push_back((giver, value, is_element, depth - 1));
                    }
                }
                found.extend(
                    (local.0 < body.function.parameters).then_some(Target::Parameter(local.0)),
                );
            }
            _ => {}
        }
    }
    found.into_iter().collect()
}

/// The accesses that a step makes if it uses these bits at an address.
pub(super) fn at(body: &Rc<Body>, step: usize, address: &Expr, bits: u64) -> Vec<Access> {
    let is_spread = matches!(&body.steps[step].sink, Sink::Memory(to, true) if to == address);
    let access = |target| {
        let Target::Member(member, is_element) = target else { return None };
        let is_element = is_element || is_spread;
        Some(Access {
            member,
            bits,
            is_element,
            address: address.clone(),
            body: body.clone(),
            step,
        })
    };
    targets(body, step, address).into_iter().filter_map(access).collect()
}

/// What a step loads for its value, or to choose an element.
pub(super) fn reads(body: &Rc<Body>, step: usize) -> Vec<Access> {
    let own = &body.steps[step];
    let chosen =
        if let Sink::Memory(address, _) = &own.sink { indices(address) } else { Vec::new() };
    let inputs = chosen.into_iter().chain([&own.value]).flat_map(|value| body.inputs(value));
    let loaded = |input| match input {
        Input::Load(address, bits) => at(body, step, address, bits),
        Input::Holder(_) => Vec::new(),
    };
    inputs.flat_map(loaded).collect()
}

/// What a step stores to.
pub(super) fn writes(body: &Rc<Body>, step: usize) -> Vec<Access> {
    let own = &body.steps[step];
    let Sink::Memory(address, _) = &own.sink else { return Vec::new() };
    at(body, step, address, flags(address, &own.value).unwrap_or(u64::MAX))
}

/// All the reads or all the writes of a function.
pub(super) fn every(body: &Rc<Body>, kind: fn(&Rc<Body>, usize) -> Vec<Access>) -> Vec<Access> {
    (0..body.steps.len()).flat_map(|step| kind(body, step)).collect()
}

/// The flags that a store sets or clears, if it leaves the others.
fn flags(address: &Expr, value: &Expr) -> Option<u64> {
    let Expr::Binary(op, kept, mask) = bare(value) else { return None };
    let mask =
        mask.constant().filter(|_| matches!(bare(kept), Expr::Load(_, from) if **from == *address));
    match op {
        BinaryOp::Or => mask,
        BinaryOp::And => mask.map(|mask| kept.ty().wrap(!mask)),
        _ => None,
    }
}
