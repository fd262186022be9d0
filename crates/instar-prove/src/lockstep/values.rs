//! Expressions as terms.
//!
//! All paths use the same unknowns, as no claim relates one path to another.

use std::collections::BTreeMap;
use std::sync::Arc;

use instar_ir::{Definition, Expr, LocalId, Name, Named, Side, SlotId, Type, UnaryOp};
use instar_solve::{Allowance, Graph, Solver, Sort, Storage, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::alignment::Pairing;
use crate::summary::Surroundings;

/// What the solver may spend on the paths from one anchor.
const ALLOWANCE: Allowance = Allowance { conflicts: 300, wires: 8_000, work: 150_000 };
/// Likewise in the last attempt at a proof, which ends at the first gap.
pub(super) const THOROUGH: Allowance = Allowance { conflicts: 5_000, wires: 40_000, work: 600_000 };

/// The variables of one version at some moment.
#[derive(Clone, Debug)]
pub(super) struct State {
    /// The locals that were written since the anchor, by the depth of their call.
    pub locals: BTreeMap<(usize, LocalId), Term>,
    pub memory: Term,
    /// Which objects have been freed.
    pub releases: Term,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Unknown {
    /// The value of a local at the anchor.
    Local(Side, LocalId),
    /// Its value after it is declared again.
    Missing(Side, LocalId),
    Slot(Side, SlotId),
    /// The address of a global; for a constant that changed, in one version.
    Global(Name, Option<Side>),
    Function(Name),
    Text(Arc<[u8]>),
    Variadic,
    /// The missing content of a slot that is declared again.
    Blank,
    /// The memory after so many events.
    Memory(usize),
    /// Which objects have been freed by then.
    Releases(usize),
    /// The result of the event after so many.
    Result(usize, u8, bool),
}

pub(super) struct Values<'a> {
    pub graph: Graph,
    solver: Solver,
    pub allowance: Allowance,
    pub around: Surroundings<'a>,
    pub pairing: &'a Pairing<'a>,
    /// The anchor from which the present paths start, or else the entry.
    anchor: Option<usize>,
    /// The values that locals have there. One with no partner is known by its last assignment.
    defined: FxHashMap<(Side, LocalId), Term>,
    unknowns: FxHashMap<Unknown, Term>,
    /// Whether the versions share each global that was met.
    globals: FxHashMap<Name, bool>,
    lone_slots: FxHashSet<Term>,
}

impl<'a> Values<'a> {
    pub(super) fn new(around: Surroundings<'a>, pairing: &'a Pairing<'a>) -> Self {
        let (anchor, defined, unknowns, globals, lone_slots) = Default::default();
        let (graph, solver) = (Graph::new(), Solver::new(ALLOWANCE));
        let allowance = ALLOWANCE;
        Values {
            graph,
            solver,
            allowance,
            around,
            pairing,
            anchor,
            defined,
            unknowns,
            globals,
            lone_slots,
        }
    }

    /// The state at an anchor, from which all further paths start.
    pub(super) fn start_at(&mut self, anchor: Option<usize>) -> State {
        // Once much is spent, a function gets little more than logic.
        let (spent, work) = (self.solver.spent(), self.allowance.work);
        let share = 1 + spent / (2 * work);
        self.solver.allowance =
            Allowance { work: spent + work / (share * share), ..self.allowance };
        self.anchor = anchor;
        self.defined.clear();
        self.start()
    }

    pub(super) fn start(&mut self) -> State {
        State {
            locals: BTreeMap::new(),
            memory: self.unknown(Unknown::Memory(0), Sort::Memory),
            releases: self.unknown(Unknown::Releases(0), Sort::Bits(8)),
        }
    }

    pub(super) fn proves(&mut self, premises: &[Term], goal: Term) -> bool {
        if premises.contains(&goal) {
            return true;
        }
        let premise = premises.iter().fold(Term::TRUE, |all, &next| self.graph.and(all, next));
        let goal = self.graph.restrict(goal, premise);
        premise == Term::FALSE || self.solver.proves(&mut self.graph, &[premise], goal)
    }

    pub(super) fn unknown(&mut self, key: Unknown, sort: Sort) -> Term {
        *self.unknowns.entry(key).or_insert_with(|| self.graph.symbol(sort))
    }

    pub(super) fn object(&mut self, key: Unknown, storage: Storage) -> Term {
        *self.unknowns.entry(key).or_insert_with(|| self.graph.object(storage))
    }

    /// A condition that implies that two values of this type are the same.
    pub(super) fn same(&mut self, ty: Type, a: Term, b: Term) -> Term {
        if a == b {
            return Term::TRUE;
        }
        let equal =
            if ty.is_float() { self.graph.float_same(a, b) } else { self.graph.equal(a, b) };
        if self.graph.alike(a, b) == Term::TRUE { Term::TRUE } else { equal }
    }

    /// The value of a local of the function being compared.
    pub(super) fn local(&mut self, side: Side, local: LocalId, state: &State) -> Term {
        if let Some(&value) = state.locals.get(&(0, local)).or(self.defined.get(&(side, local))) {
            return value;
        }
        let pairing = self.pairing;
        let lone = self.anchor.filter(|&it| pairing.held_equal(Some(it), side, local).is_none());
        let definition =
            lone.and_then(|it| pairing.flows[side].definition(pairing.anchors[it][side], local));
        let value = match definition {
            Some(expr) => {
                let start = self.start();
                self.value(side, 0, expr, &start)
            }
            None => self.shared(self.anchor, side, local, Unknown::Local),
        };
        self.defined.insert((side, local), value);
        value
    }

    pub(super) fn missing(&mut self, side: Side, local: LocalId) -> Term {
        self.shared(None, side, local, Unknown::Missing)
    }

    fn shared(
        &mut self,
        anchor: Option<usize>,
        side: Side,
        local: LocalId,
        key: fn(Side, LocalId) -> Unknown,
    ) -> Term {
        let partners = self.pairing.held_equal(anchor, side, local);
        let (owner, owned) = partners.map_or((side, local), |it| (Side::Old, it.old));
        let ty = self.pairing.root(owner).locals[owned.0].ty;
        let value = self.unknown(key(owner, owned), Sort::Bits(ty.bits()));
        self.graph.convert(ty, self.pairing.root(side).locals[local.0].ty, value)
    }

    pub(super) fn truth(&mut self, side: Side, depth: usize, expr: &Expr, state: &State) -> Term {
        let value = self.value(side, depth, expr, state);
        self.graph.nonzero(value)
    }

    /// The value of an expression in a call at this depth. Only the outermost has slots.
    pub(super) fn value(&mut self, side: Side, depth: usize, expr: &Expr, state: &State) -> Term {
        let operands: Vec<_> =
            expr.operands().map(|operand| self.value(side, depth, operand, state)).collect();
        let graph = &mut self.graph;
        match expr {
            Expr::Const(ty, value) | Expr::Named(ty, Named { value, .. }) => {
                graph.constant(ty.bits(), *value)
            }
            Expr::Local(_, local) if depth == 0 => self.local(side, *local, state),
            Expr::Local(ty, local) => match state.locals.get(&(depth, *local)) {
                Some(&value) => value,
                None => graph.symbol(Sort::Bits(ty.bits())),
            },
            Expr::Slot(slot) => self.slot(side, *slot),
            Expr::Global(name) => self.global(side, name),
            // A function that is defined elsewhere may be weak, and its address null.
            Expr::Function(name) => match self.around.assumed.old.function(name) {
                Definition::Absent => self.unknown(Unknown::Function(name.clone()), Sort::ADDRESS),
                _ => self.object(Unknown::Function(name.clone()), Storage::Shared),
            },
            Expr::Text(bytes) => {
                *self.unknowns.entry(Unknown::Text(bytes.clone())).or_insert_with(|| {
                    let content = graph.bytes(bytes);
                    graph.object(Storage::Fixed(content))
                })
            }
            Expr::Variadic => self.unknown(Unknown::Variadic, Sort::ADDRESS),
            Expr::Load(ty, _) => graph.load(state.memory, operands[0], ty.bits()),
            Expr::Unary(UnaryOp::Negate, a) if a.ty().is_float() => graph.float_negate(operands[0]),
            Expr::Unary(UnaryOp::Negate, _) => graph.scale(operands[0], u64::MAX),
            Expr::Unary(UnaryOp::Complement, _) => graph.complement(operands[0]),
            Expr::Binary(op, left, _) => graph.binary(*op, left.ty(), operands[0], operands[1]),
            Expr::Cast(ty, a) => graph.convert(a.ty(), *ty, operands[0]),
            // A pointer that is good for one access of a fixed size is taken as good for all.
            Expr::Accessible(..) => {
                let size = operands[1];
                let extent = graph.value(size).is_none().then(|| graph.resize(false, size, 64));
                let usable = graph.is_accessible(operands[0], extent, state.releases);
                graph.indicator(usable, Type::INT.bits())
            }
        }
    }

    fn slot(&mut self, side: Side, slot: SlotId) -> Term {
        let key = match self.pairing.slot(side, slot) {
            Some(old) if side == Side::New => Unknown::Slot(Side::Old, old),
            _ => Unknown::Slot(side, slot),
        };
        let object = self.object(key, Storage::Frame);
        self.lone_slots.extend(self.pairing.slot(side, slot).is_none().then_some(object));
        let size = self.pairing.root(side).slots[slot.0].size.constant();
        self.graph.measure(object, size.unwrap_or_default());
        object
    }

    /// A memory without its writes to slots that the other version lacks. Nothing else can reach
    /// those until their address gets out, which is a difference of its own.
    pub(super) fn without_lone_slots(&mut self, memory: Term) -> Term {
        let Some([before, address, _]) = self.graph.write(memory) else { return memory };
        let before = self.without_lone_slots(before);
        if self.is_in_lone_slot(address) {
            return before;
        }
        let operands = [&[before], &self.graph.operands(memory)[1..]].concat();
        self.graph.rebuild(self.graph.op(memory), Sort::Memory, &operands)
    }

    pub(super) fn is_in_lone_slot(&self, address: Term) -> bool {
        self.graph.base(address).is_some_and(|object| self.lone_slots.contains(&object))
    }

    fn global(&mut self, side: Side, name: &Name) -> Term {
        let is_shared = self.globals.entry(name.clone());
        let is_shared = *is_shared.or_insert_with(|| self.around.shares_global(name));
        self.object(Unknown::Global(name.clone(), (!is_shared).then_some(side)), Storage::Shared)
    }
}
