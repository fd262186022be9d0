//! A function as a list of sentences that can be compared with another's.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};
use std::mem::discriminant;

use instar_ir::{Action, Callee, Exit, Expr, Fault, Function, LocalId, Name};
use instar_prove::lockstep::Position;
use rustc_hash::FxBuildHasher;

/// The code of one statement of the source.
pub(super) struct Sentence<'a> {
    /// Its statements and exits, the first one first.
    pub positions: Vec<Position>,
    /// A hash for each operation and operand. A constant goes by its name if it has one, and a
    /// variable by its name if both versions have that.
    pub tokens: Vec<u64>,
    /// What it is in the main: a call of some function, a test, an assignment to some variable.
    pub kind: u64,
    /// The values of its named constants.
    pub constants: Vec<u64>,
    /// The locals and slots that it mentions, in order.
    pub variables: Vec<Expr>,
    /// The locals that it writes.
    pub targets: Vec<LocalId>,
    function: &'a Function,
}

/// The sentences of a function that do something, in the order of the source.
pub(super) fn sentences<'a>(function: &'a Function, other: &Function) -> Vec<Sentence<'a>> {
    let locals = other.locals.iter().map(|local| &local.name);
    let shared: BTreeSet<_> = locals.chain(other.slots.iter().map(|slot| &slot.name)).collect();
    let mut starts = Vec::new();
    for (block, code) in function.blocks.iter().enumerate() {
        for index in 0..=code.statements.len() {
            let at = Position { block: instar_ir::BlockId(block), index };
            starts.extend(at.words(function).starts.as_ref().map(|sentence| (sentence.number, at)));
        }
    }
    starts.sort_unstable();
    let all = starts.into_iter().map(|(_, start)| Sentence::read(function, start, &shared));
    all.filter(|sentence| !sentence.tokens.is_empty()).collect()
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

impl<'a> Sentence<'a> {
    fn read(function: &'a Function, start: Position, shared: &BTreeSet<&Name>) -> Self {
        let (positions, tokens, kind, constants, variables, targets) = Default::default();
        let mut sentence =
            Sentence { positions, tokens, kind, constants, variables, targets, function };
        let (mut seen, mut pending) = (BTreeSet::from([start]), vec![start]);
        while let Some(at) = pending.pop() {
            sentence.add(at, shared);
            let within = |next: &Position| next.words(function).starts.is_none();
            pending.extend(
                at.successors(function).into_iter().filter(within).filter(|&it| seen.insert(it)),
            );
        }
        sentence
    }

    fn add(&mut self, at: Position, shared: &BTreeSet<&Name>) {
        let function = self.function;
        let kind = match (at.action(function), &function.blocks[at.block.0].terminator.exit) {
            (Some(Action::Point(_) | Action::Forget(_)), _) | (None, Exit::Jump(_)) => None,
            // An assumption adds to one version, and takes the place of checks in it.
            (Some(Action::Assume(_)), _) => None,
            (Some(Action::Check(_, fault)), _) if *fault != Fault::Assertion => None,
            (Some(Action::Call(call)), _) => Some(match &call.callee {
                Callee::Direct(name) | Callee::Opaque(name) => hash(name),
                Callee::Indirect(_) => hash("*"),
            }),
            (Some(action), _) => Some(hash(discriminant(action))),
            (None, exit) => Some(!hash(discriminant(exit))),
        };
        self.positions.push(at);
        let target = at.action(function).and_then(Action::target);
        let target = target.map(|local| Expr::Local(function.locals[local.0].ty, local));
        let Some(kind) = kind else { return };
        self.targets.extend(at.action(function).and_then(Action::target));
        self.tokens.push(kind);
        if !matches!(at.action(function), Some(Action::Check(..))) {
            self.kind = kind;
        }
        // A switch stays itself as its cases come and go.
        let is_switch = matches!(function.blocks[at.block.0].terminator.exit, Exit::Switch(..));
        let mut operands = at.operands(function);
        if is_switch && at.action(function).is_none() {
            let labels = operands.drain(..operands.len() - 1);
            self.constants.extend(labels.filter_map(Expr::constant));
        }
        for operand in operands.into_iter().chain(&target) {
            operand.visit(&mut |part| self.add_part(part, shared));
        }
    }

    fn add_part(&mut self, part: &Expr, shared: &BTreeSet<&Name>) {
        let name = |name: &Name| hash(shared.get(name).filter(|name| !name.is_empty()));
        let token = match part {
            Expr::Local(_, local) => name(&self.function.locals[local.0].name),
            Expr::Slot(slot) => name(&self.function.slots[slot.0].name),
            Expr::Named(_, named) => {
                self.constants.push(named.value);
                hash(&named.name)
            }
            Expr::Unary(op, _) => hash((discriminant(part), op)),
            Expr::Binary(op, ..) => hash((discriminant(part), op)),
            Expr::Load(ty, _) | Expr::Cast(ty, _) => hash((discriminant(part), ty)),
            Expr::Accessible(..) => hash(discriminant(part)),
            _ => hash(part),
        };
        self.variables
            .extend(matches!(part, Expr::Local(..) | Expr::Slot(_)).then(|| part.clone()));
        self.tokens.push(token);
    }

    /// The share of their tokens that two sentences of one kind have in common, in per cent.
    pub(super) fn likeness(&self, other: &Sentence<'_>) -> usize {
        if self.kind != other.kind {
            return 0;
        }
        let [own, others] = [&self.tokens, &other.tokens].map(BTreeSet::from_iter);
        200 * own.intersection(&others).count() / (own.len() + others.len())
    }

    /// Whether it has so many branches that its paths should be compared piece by piece.
    pub(super) fn is_branchy(&self) -> bool {
        self.positions.iter().filter(|at| at.successors(self.function).len() > 1).count() > 5
    }
}
