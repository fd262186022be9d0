//! A function as a list of steps, each of which sends one value somewhere.
//!
//! Two versions of a function are compared by the shapes of their steps. Values are followed
//! through locals with little regard to order, which errs towards finding too many flows.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use instar_ir::{Action, BinaryOp, BlockId, Call, Callee, Exit, Expr, Function, NamedKind, Side};
use instar_ir::{Type, address_root, bare, libc};
use instar_prove::{Member, Site};
use rustc_hash::{FxHashMap, FxHasher};

/// A local, or with a number past those, a slot.
pub(super) type Holder = usize;

pub(super) struct Body {
    pub function: Arc<Function>,
    pub steps: Vec<Step>,
    /// For each holder, the steps that give it a value or write through it.
    pub definitions: Vec<Vec<usize>>,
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
        let mut body = Body { function: function.clone(), steps: Vec::new(), definitions };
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

    /// These steps, and all that their values come from.
    pub(super) fn sources(&self, steps: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let (mut all, mut seen) = (Vec::from_iter(steps), vec![false; self.definitions.len()]);
        let mut next = 0;
        while let Some(&step) = all.get(next) {
            for holder in self.holders(&self.steps[step].value) {
                if !std::mem::replace(&mut seen[holder], true) {
                    all.extend(&self.definitions[holder]);
                }
            }
            next += 1;
        }
        all
    }

    /// The steps that the other version does not have, or has the other way round.
    pub(super) fn surplus(&self, other: Option<&Body>) -> Vec<usize> {
        let (own, theirs) = (self.shapes(), other.map_or(Vec::new(), Body::shapes));
        let mut counts = FxHashMap::<u64, i32>::default();
        for (shape, weight) in own.iter().map(|it| (it, 1)).chain(theirs.iter().map(|it| (it, -1)))
        {
            *counts.entry(*shape).or_default() += weight;
        }
        let mut surplus = Vec::from_iter((0..own.len()).filter(|step| counts[&own[*step]] > 0));
        let known = Vec::from_iter(
            other.iter().flat_map(|it| it.forks()).map(|it| it.map(|step| theirs[step])),
        );
        for fork in self.forks() {
            let [test, then, otherwise] = fork.map(|step| own[step]);
            if known.contains(&[test, otherwise, then]) && !known.contains(&[test, then, otherwise])
            {
                surplus.extend(fork);
            }
        }
        surplus
    }

    /// Each test, with the first step on either side of it.
    fn forks(&self) -> impl Iterator<Item = [usize; 3]> {
        let first = |block: &BlockId| {
            let step = self.steps.partition_point(|step| step.site.block < *block);
            self.steps.get(step).is_some_and(|it| it.site.block == *block).then_some(step)
        };
        self.steps.iter().enumerate().filter_map(move |(test, step)| match step.site.exit()? {
            Exit::Branch(_, then, otherwise) => Some([test, first(then)?, first(otherwise)?]),
            _ => None,
        })
    }

    fn shapes(&self) -> Vec<u64> {
        let shape = |step: &Step| {
            let mut hasher = FxHasher::default();
            std::mem::discriminant(&step.sink).hash(&mut hasher);
            self.hash(&step.value, 3, &mut hasher);
            match (&step.sink, step.site.exit()) {
                (Sink::Local(local), _) => self.function.locals[*local].name.hash(&mut hasher),
                (Sink::Memory(address, _), _) => self.hash(address, 3, &mut hasher),
                (_, Some(Exit::Switch(_, cases, _))) => {
                    cases.iter().for_each(|case| self.hash(&case.value, 0, &mut hasher));
                }
                _ => step.site.callee().hash(&mut hasher),
            }
            hasher.finish()
        };
        self.steps.iter().map(shape).collect()
    }

    /// Hashes an expression by the names in it, and a temporary by what it is given.
    fn hash(&self, expr: &Expr, depth: u32, hasher: &mut FxHasher) {
        expr.visit(&mut |part| match part {
            Expr::Named(_, named) if named.kind != NamedKind::Macro => named.name.hash(hasher),
            Expr::Named(ty, instar_ir::Named { value, .. }) | Expr::Const(ty, value) => {
                if ty.is_float() { i128::from(*value) } else { ty.number(*value) }.hash(hasher)
            }
            Expr::Local(_, id) if depth > 0 && self.function.locals[id.0].name.is_empty() => {
                let steps = self.definitions[id.0].iter().map(|step| &self.steps[*step]);
                let given = steps.filter(|step| matches!(step.sink, Sink::Local(_) | Sink::Result));
                given.for_each(|step| self.hash(&step.value, depth - 1, hasher));
            }
            Expr::Local(_, id) => self.function.locals[id.0].name.hash(hasher),
            Expr::Slot(id) => self.function.slots[id.0].name.hash(hasher),
            Expr::Global(name) | Expr::Function(name) => name.hash(hasher),
            Expr::Text(text) => text.hash(hasher),
            Expr::Binary(op, ..) => op.hash(hasher),
            Expr::Cast(..) => {}
            other => std::mem::discriminant(other).hash(hasher),
        });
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
