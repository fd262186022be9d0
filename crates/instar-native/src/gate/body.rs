//! A function as a list of steps, each of which sends one value somewhere.
//!
//! A value is followed through a local to the steps that it can reach. What is written through a
//! pointer is taken to reach every use of that pointer, since copies of it are not followed.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use instar_ir::{Action, BinaryOp, BlockId, Call, Callee, Exit, Expr, Function, Side};
use instar_ir::{Type, address_root, bare, libc};
use instar_prove::{Member, Site};
use rustc_hash::{FxHashMap, FxHashSet};

/// A local, or with a number past those, a slot.
pub(super) type Holder = usize;

pub(super) struct Body {
    pub function: Arc<Function>,
    pub steps: Vec<Step>,
    /// For each holder, the steps that give it a value or write through it.
    pub definitions: Vec<Vec<usize>>,
    predecessors: Vec<Vec<BlockId>>,
    /// The steps whose values a holder can have on entering a block, once that was asked.
    inherited: RefCell<FxHashMap<(BlockId, Holder), Vec<usize>>>,
}

pub(super) struct Step {
    pub site: Site,
    pub value: Expr,
    pub sink: Sink,
}

/// Where a value goes.
pub(super) enum Sink {
    Local(Holder),
    /// To an address, and with `true` to an unknown number of bytes from there.
    Memory(Expr, bool),
    /// To the parameter at this position.
    Argument(usize),
    /// The value is the callee, and stands for what it gives back.
    Result,
    Test,
    Return,
}

/// What a value is made from.
pub(super) enum Input<'e> {
    Holder(Holder),
    /// These bits at an address.
    Load(&'e Expr, u64),
}

impl Body {
    pub(super) fn of(side: Side, function: Arc<Function>) -> Body {
        let definitions = vec![Vec::new(); function.locals.len() + function.slots.len()];
        let mut predecessors = vec![Vec::new(); function.blocks.len()];
        for (block, code) in function.blocks.iter().enumerate() {
            let successors = code.terminator.exit.successors().into_iter();
            successors.for_each(|next| predecessors[next.0].push(BlockId(block)));
        }
        let (steps, inherited) = Default::default();
        let mut body =
            Body { function: function.clone(), steps, definitions, predecessors, inherited };
        for site in Site::all(side, &function) {
            for (value, sink) in flows(&site) {
                let step = Step { site: site.clone(), value, sink };
                if let Some(holder) = body.target(&step) {
                    body.definitions[holder].push(body.steps.len());
                }
                body.steps.push(step);
            }
        }
        body
    }

    /// The holder that a step gives a value. A result is taken to depend on each argument.
    pub(super) fn target(&self, step: &Step) -> Option<Holder> {
        match &step.sink {
            Sink::Local(holder) => Some(*holder),
            Sink::Argument(_) | Sink::Result => Some(step.site.call()?.result?.0),
            Sink::Memory(address, _) => self.buffer(address),
            Sink::Test | Sink::Return => None,
        }
    }

    /// The slot that an address lies in, or the local pointer to the array that it does.
    pub(super) fn buffer(&self, address: &Expr) -> Option<Holder> {
        match bare(address_root(bare(address))) {
            Expr::Slot(slot) => Some(self.function.locals.len() + slot.0),
            Expr::Local(_, local) if Member::at(address).is_none() => Some(local.0),
            _ => None,
        }
    }

    /// What a value is made from. A field does not count as made from the pointer to its record.
    pub(super) fn inputs<'e>(&self, value: &'e Expr) -> Vec<Input<'e>> {
        let load = |address: &'e Expr, bits| {
            let mut inputs = vec![Input::Load(address, bits)];
            inputs.extend(self.buffer(address).map(Input::Holder));
            inputs.extend(indices(address).into_iter().flat_map(|index| self.inputs(index)));
            inputs
        };
        match value {
            Expr::Local(..) | Expr::Slot(_) => {
                Vec::from_iter(self.buffer(value).map(Input::Holder))
            }
            Expr::Load(_, address) => load(address, u64::MAX),
            Expr::Binary(BinaryOp::And, flags, mask)
                if let (Expr::Load(_, address), Some(bits)) = (bare(flags), mask.constant()) =>
            {
                load(address, bits)
            }
            _ => value.operands().flat_map(|operand| self.inputs(operand)).collect(),
        }
    }

    /// The holders that a value is made from.
    pub(super) fn holders(&self, value: &Expr) -> impl Iterator<Item = Holder> {
        let holder = |input| if let Input::Holder(holder) = input { Some(holder) } else { None };
        self.inputs(value).into_iter().filter_map(holder)
    }

    /// Whether a step gives a value to a local pointer.
    pub(super) fn holds_pointer(&self, step: &Step) -> bool {
        let local = self.target(step).and_then(|holder| self.function.locals.get(holder));
        local.is_some_and(|local| local.ty == Type::Pointer)
    }

    /// Whether an address comes from a local pointer, and is not that of a slot.
    pub(super) fn is_through_pointer(&self, address: &Expr) -> bool {
        self.buffer(address).is_some_and(|holder| holder < self.function.locals.len())
    }

    pub(super) fn steps_of(&self, block: BlockId) -> Range<usize> {
        self.steps.partition_point(|step| step.site.block < block)
            ..self.steps.partition_point(|step| step.site.block <= block)
    }

    /// The steps from which a holder can have its value when a step uses it.
    pub(super) fn givers(&self, step: usize, holder: Holder) -> Vec<usize> {
        let is_anywhere = |giver: &usize| matches!(&self.steps[*giver].sink, Sink::Memory(to, _) if self.is_through_pointer(to));
        let mut all = Vec::from_iter(self.definitions[holder].iter().copied().filter(is_anywhere));
        let site = &self.steps[step].site;
        let block = self.steps_of(site.block);
        let before = self.steps[block.clone()].partition_point(|it| it.site.index < site.index);
        if !self.give(holder, block.start..block.start + before, &mut all) {
            let mut known = self.inherited.borrow_mut();
            let entry = known.entry((site.block, holder));
            all.extend(&*entry.or_insert_with(|| self.inherit(site.block, holder)));
        }
        all.sort();
        all.dedup();
        all
    }

    fn inherit(&self, block: BlockId, holder: Holder) -> Vec<usize> {
        let (mut pending, mut seen, mut all) = (vec![block], FxHashSet::default(), Vec::new());
        while let Some(block) = pending.pop().filter(|_| !self.definitions[holder].is_empty()) {
            for &earlier in self.predecessors[block.0].iter().filter(|it| seen.insert(**it)) {
                if !self.give(holder, self.steps_of(earlier), &mut all) {
                    pending.push(earlier);
                }
            }
        }
        all
    }

    /// Adds the last givers among some steps of a block. Says whether one replaces the whole value.
    fn give(&self, holder: Holder, steps: Range<usize>, givers: &mut Vec<usize>) -> bool {
        let replaces = |Step { sink, value, .. }: &Step| match sink {
            Sink::Local(_) | Sink::Result => true,
            Sink::Memory(Expr::Slot(slot), false) => {
                self.function.slots[slot.0].size.constant() == Some(value.ty().bytes())
            }
            _ => false,
        };
        self.definitions[holder].iter().rev().filter(|step| steps.contains(step)).any(|step| {
            givers.push(*step);
            replaces(&self.steps[*step])
        })
    }

    /// These steps, and all that their values come from.
    pub(super) fn sources(&self, steps: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let (mut all, mut next) = (Vec::from_iter(steps), 0);
        let mut seen = FxHashSet::from_iter(all.iter().copied());
        while let Some(&step) = all.get(next) {
            let givers = self.holders(&self.steps[step].value).flat_map(|it| self.givers(step, it));
            all.extend(givers.filter(|giver| seen.insert(*giver)));
            next += 1;
        }
        all
    }
}

/// The parts of an address that choose among elements.
pub(super) fn indices(address: &Expr) -> Vec<&Expr> {
    let Expr::Binary(BinaryOp::Add, base, offset) = bare(address) else { return Vec::new() };
    let mut all = indices(base);
    all.extend(offset.constant().is_none().then_some(&**offset));
    all
}

fn flows(site: &Site) -> Vec<(Expr, Sink)> {
    let bytes = |to: &Expr| Sink::Memory(to.clone(), true);
    match (site.action(), site.exit()) {
        (Some(Action::Assign(local, value)), _) => vec![(value.clone(), Sink::Local(local.0))],
        (Some(Action::Store { address, value }), _) => {
            vec![(without_neighbours(address, value).clone(), Sink::Memory(address.clone(), false))]
        }
        (Some(Action::Copy { to, from, .. }), _) => {
            vec![(from.clone().load(Type::BYTE), bytes(to))]
        }
        (Some(Action::Fill { to, byte, .. }), _) => vec![(byte.clone(), bytes(to))],
        (Some(Action::Call(call)), _) => call_flows(call),
        (_, Some(Exit::Branch(test, ..) | Exit::Switch(test, ..))) => {
            vec![(test.value.clone(), Sink::Test)]
        }
        (_, Some(Exit::Return(Some(value)))) => vec![(value.clone(), Sink::Return)],
        _ => Vec::new(),
    }
}

/// The value of a bit-field, without the bits around it that are stored again.
fn without_neighbours<'e>(address: &Expr, value: &'e Expr) -> &'e Expr {
    match value {
        Expr::Binary(BinaryOp::Or, kept, own)
            if let Expr::Binary(BinaryOp::And, loaded, _) = &**kept
                && matches!(&**loaded, Expr::Load(_, from) if **from == *address) =>
        {
            own
        }
        _ => value,
    }
}

fn call_flows(Call { callee, arguments, result }: &Call) -> Vec<(Expr, Sink)> {
    let (row, target) = match (callee, &arguments[..], result) {
        (Callee::Opaque(name), [address, value, _], _) if &**name == "volatile store" => {
            return vec![(value.clone(), Sink::Memory(address.clone(), false))];
        }
        (Callee::Opaque(name), [address, _], Some(local)) if &**name == "volatile load" => {
            return vec![(address.clone().load(Type::SIZE), Sink::Local(local.0))];
        }
        (Callee::Direct(name), ..) => (libc::row(name), Expr::Function(name.clone())),
        (Callee::Opaque(name), ..) => (None, Expr::Function(name.clone())),
        (Callee::Indirect(target), ..) => (None, target.clone()),
    };
    let is_written = |position| row.is_some_and(|row| row.parameter(position).is_written());
    let mut flows = vec![(target, Sink::Result)];
    for (position, argument) in arguments.iter().enumerate().filter(|it| !is_written(it.0)) {
        let is_read =
            row.is_some_and(|row| row.releases().is_none()) && argument.ty() == Type::Pointer;
        let value = if is_read { argument.clone().load(Type::BYTE) } else { argument.clone() };
        let buffers = arguments.iter().enumerate().filter(|it| is_written(it.0));
        flows.extend(buffers.map(|(_, to)| (value.clone(), Sink::Memory(to.clone(), true))));
        flows.push((value, Sink::Argument(position)));
    }
    flows
}
