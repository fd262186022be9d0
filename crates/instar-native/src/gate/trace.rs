//! Follows the changed steps of a function to the data that they write and read.
//!
//! A write is changed if its value or its index comes from a changed step, and a read if its value
//! goes to one or its index comes from one. Both are followed a few direct calls up and down, so
//! that a new hash function is seen to change the table that unchanged code keeps with it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use instar_ir::{BinaryOp, Expr, Name, Side, Type};

use super::accesses::{self, Access, Bodies, Target};
use super::body::{Body, Holder, Input, Sink, Step, indices};

/// How many calls away a change is followed.
const FARTHEST: u32 = 2;

/// The accesses that a change bears on.
#[derive(Default)]
pub(super) struct Trace {
    pub writes: Vec<Access>,
    pub reads: Vec<Access>,
}

/// Where a change enters a function.
#[derive(Default)]
struct Seeds {
    /// Steps whose values are new.
    giving: Vec<usize>,
    /// Steps whose values are taken in a new way.
    taking: Vec<usize>,
    /// Holders whose values are new.
    holders: Vec<Holder>,
}

/// How a change shows to the callers of a function.
#[derive(Default)]
struct Outlet {
    result: bool,
    taken: BTreeSet<usize>,
    /// The pointers that it writes through, with `true` if to some element.
    filled: BTreeMap<usize, bool>,
}

pub(super) struct Tracer<'a> {
    pub bodies: &'a Bodies<'a>,
    pub side: Side,
    /// The functions that may behave in a new way.
    pub suspects: &'a BTreeSet<Name>,
    /// The functions whose results and sizes mean what they did, whatever changes in them.
    pub is_allocator: &'a dyn Fn(&Name) -> bool,
}

/// The values in one function that a change reaches.
struct Reached<'b> {
    body: &'b Body,
    steps: Vec<bool>,
    /// Those that are new wherever they are used.
    holders: Vec<Holder>,
}

impl Tracer<'_> {
    /// Follows these steps of a function.
    pub(super) fn follow(&self, body: &Rc<Body>, steps: Vec<usize>) -> Trace {
        let mut trace = Trace::default();
        let seeds = Seeds { giving: steps.clone(), taking: steps, holders: Vec::new() };
        self.outwards(body, seeds, FARTHEST, &mut trace);
        for accesses in [&mut trace.writes, &mut trace.reads] {
            let mut seen = BTreeSet::new();
            accesses.retain(|it| {
                seen.insert((
                    Rc::as_ptr(&it.body),
                    it.step,
                    it.member.clone(),
                    it.bits,
                    it.is_element,
                ))
            });
        }
        trace
    }

    fn outwards(&self, body: &Rc<Body>, seeds: Seeds, depth: u32, trace: &mut Trace) {
        let Outlet { mut result, mut taken, filled } = self.within(body, seeds, FARTHEST, trace);
        if (self.is_allocator)(&body.function.name) {
            (result, taken) = Default::default();
        }
        if depth == 0 || !result && taken.is_empty() && filled.is_empty() {
            return;
        }
        for caller in self.bodies.using(self.side, &body.function.name) {
            let mut seeds = Seeds::default();
            let calls = caller
                .steps
                .iter()
                .enumerate()
                .filter(|it| it.1.site.callee() == Some(&body.function.name));
            for (index, step) in calls {
                match step.sink {
                    Sink::Result if result => seeds.giving.push(index),
                    Sink::Argument(position) if filled.contains_key(&position) => {
                        let written = accesses::at(&caller, index, &step.value, u64::MAX);
                        trace.writes.extend(written.into_iter().map(|it| Access {
                            is_element: it.is_element || filled[&position],
                            ..it
                        }));
                        seeds.holders.extend(caller.buffer(&step.value));
                    }
                    Sink::Argument(position) if taken.contains(&position) => {
                        if step.value.ty() == Type::Pointer {
                            trace.reads.extend(accesses::at(&caller, index, &step.value, u64::MAX));
                        }
                        seeds.taking.push(index);
                    }
                    _ => {}
                }
            }
            if !(seeds.giving.is_empty() && seeds.taking.is_empty() && seeds.holders.is_empty()) {
                self.outwards(&caller, seeds, depth - 1, trace);
            }
        }
    }

    fn within(&self, body: &Rc<Body>, seeds: Seeds, depth: u32, trace: &mut Trace) -> Outlet {
        let (reached, mut outlet) = (Reached::from(body, &seeds), Outlet::default());
        let mut taking = seeds.taking;
        for (index, step) in body.steps.iter().enumerate() {
            let moved =
                |address: &Expr| indices(address).into_iter().any(|it| reached.has(index, it));
            let is_new = reached.steps[index];
            match &step.sink {
                Sink::Memory(address, _) if is_new || moved(address) => {
                    trace.writes.extend(accesses::writes(body, index));
                    let is_element = matches!(step.sink, Sink::Memory(_, true))
                        || !matches!(address, Expr::Local(..));
                    for position in
                        accesses::targets(body, index, address).into_iter().filter_map(parameter)
                    {
                        *outlet.filled.entry(position).or_default() |= is_element;
                    }
                }
                // The address of an element is as good as a read and a write of it.
                Sink::Local(_) | Sink::Return
                    if step.value.ty() == Type::Pointer && moved(&step.value) =>
                {
                    let element = accesses::at(body, index, &step.value, u64::MAX);
                    trace.reads.extend(element.iter().cloned());
                    trace.writes.extend(element);
                }
                Sink::Argument(position) if is_new && depth > 0 => {
                    if let Some(callee) =
                        self.private_callee(step).filter(|it| *position < it.function.parameters)
                    {
                        let seeds = Seeds { holders: vec![*position], ..Seeds::default() };
                        self.within(&callee, seeds, depth - 1, trace);
                    }
                }
                Sink::Test
                    if is_new
                        && matches!(step.value, Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, ..)) =>
                {
                    taking.push(index);
                }
                _ => {}
            }
            outlet.result |= is_new && matches!(step.sink, Sink::Return);
            trace
                .reads
                .extend(accesses::reads(body, index).into_iter().filter(|it| moved(&it.address)));
        }
        for index in body.sources(taking) {
            let step = &body.steps[index];
            trace.reads.extend(accesses::reads(body, index));
            self.returned(step, FARTHEST, &mut trace.reads);
            for input in body.inputs(&step.value) {
                match input {
                    Input::Holder(holder) if holder >= body.function.parameters => {}
                    Input::Holder(holder) if body.function.locals[holder].ty == Type::Pointer => {}
                    Input::Holder(holder) => _ = outlet.taken.insert(holder),
                    Input::Load(address, _) => {
                        outlet.taken.extend(
                            accesses::targets(body, index, address)
                                .into_iter()
                                .filter_map(parameter),
                        );
                    }
                }
            }
        }
        outlet
    }

    /// The function that a step calls, if no unchanged caller fixes what its values mean.
    fn private_callee(&self, step: &Step) -> Option<Rc<Body>> {
        let name = step.site.callee()?;
        let callee = self.bodies.get(self.side, name)?;
        let is_suspect =
            |user: &Name| self.suspects.contains(user) || *user == step.site.function.name;
        self.bodies.versions.users(self.side, name).iter().all(is_suspect).then_some(callee)
    }

    /// Adds the reads whose values a call gives back.
    fn returned(&self, step: &Step, depth: u32, reads: &mut Vec<Access>) {
        let is_result = matches!(step.sink, Sink::Result)
            && step.site.call().is_some_and(|it| it.result.is_some());
        let Some(callee) = (is_result && depth > 0).then(|| self.private_callee(step)).flatten()
        else {
            return;
        };
        let returns =
            (0..callee.steps.len()).filter(|it| matches!(callee.steps[*it].sink, Sink::Return));
        for index in callee.sources(returns) {
            reads.extend(accesses::reads(&callee, index));
            self.returned(&callee.steps[index], depth - 1, reads);
        }
    }
}

fn parameter(target: Target) -> Option<usize> {
    if let Target::Parameter(position) = target { Some(position) } else { None }
}

impl<'b> Reached<'b> {
    fn from(body: &'b Body, seeds: &Seeds) -> Self {
        let (steps, holders) = (vec![false; body.steps.len()], seeds.holders.clone());
        let mut reached = Reached { body, steps, holders };
        seeds.giving.iter().for_each(|step| reached.steps[*step] = true);
        let mut grows = true;
        while std::mem::take(&mut grows) {
            for (index, step) in body.steps.iter().enumerate() {
                if !reached.steps[index] && reached.has(index, &step.value) {
                    (reached.steps[index], grows) = (true, true);
                }
            }
        }
        reached
    }

    /// Whether it reaches a value that a step uses.
    fn has(&self, step: usize, value: &Expr) -> bool {
        let is_any = |givers: &[usize]| givers.iter().any(|giver| self.steps[*giver]);
        self.body.holders(value).any(|holder| {
            self.holders.contains(&holder)
                || is_any(&self.body.definitions[holder]) && is_any(&self.body.givers(step, holder))
        })
    }
}
