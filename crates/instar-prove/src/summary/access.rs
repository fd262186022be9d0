//! Reads and writes. A slot is a memory of its own, out of reach of calls and pointers, until its
//! address gets out or is used in a way that hides it; then it is spilled into shared memory.

use instar_ir::{Function, Name, Slot, SlotId};
use instar_solve::{Op, Sort, Storage, Term};
use rustc_hash::FxHashMap;

use super::evaluator::Evaluator;
use super::state::{State, Variable};
use super::{Escaped, Unknown};

impl Evaluator<'_> {
    /// The addresses of the slots of a call. Calls that exclude each other share them if the other
    /// version has just one variable to set against each.
    pub(super) fn allocate(&mut self, function: &Function, state: &State) -> Vec<Term> {
        if function.slots.is_empty() {
            return Vec::new();
        }
        let (key, guard) = ((function.name.clone(), self.frames.len()), self.guard(state));
        if let Some((slots, used)) = self.kept_slots.get_mut(&key)
            && self.space.graph.and(*used, guard) == Term::FALSE
        {
            *used = self.space.graph.or(*used, guard);
            return slots.clone();
        }
        let allocate = |slot: &Slot| {
            let object = self.graph().object(Storage::Frame);
            if let Some(size) = slot.size.constant() {
                self.sizes.insert(object, size);
                self.graph().measure(object, size);
            }
            object
        };
        let slots: Vec<_> = function.slots.iter().map(allocate).collect();
        let others = &self.around.roots[self.side.other()].slots;
        let has_one_partner = |slot: &Slot| {
            others.iter().filter(|other| other.size.constant() == slot.size.constant()).count() == 1
        };
        if function.slots.iter().all(has_one_partner) {
            self.kept_slots.insert(key, (slots.clone(), guard));
        }
        slots
    }

    pub(super) fn load(&mut self, address: Term, width: u8, state: &mut State) -> Term {
        let (variable, address) = self.place(address, state);
        let memory = self.current(state, variable);
        let value = self.graph().load(memory, address, width);
        self.graph().resolve(value, state.path)
    }

    pub(super) fn store(&mut self, address: Term, value: Term, state: &mut State) {
        self.expose(value, state);
        let (variable, address) = self.place_written(address, state);
        let memory = self.current(state, variable);
        state.values.insert(variable, self.graph().store(memory, address, value));
    }

    pub(super) fn fill(&mut self, address: Term, word: Term, size: Term, state: &mut State) {
        let whole = self.sizes.get(&address).copied();
        let (variable, address) = self.place_written(address, state);
        let size = self.graph().resize(false, size, 64);
        let mut memory = self.current(state, variable);
        // A renamed array of W that is filled whole keeps nothing of what its name stood for.
        if let Some(Unknown::Blank(name)) = self.space.key(memory)
            && self.around.roots[self.side.other()].slots.iter().all(|slot| slot.name != *name)
            && whole.is_some_and(|whole| self.space.graph.value(size) == Some(whole))
        {
            memory = self.space.unknown(Unknown::Blank(Name::default()), Sort::Memory);
        }
        state.values.insert(variable, self.graph().fill(memory, address, size, word));
    }

    pub(super) fn copy(&mut self, to: Term, from: Term, size: Term, state: &mut State) {
        // Finding one place can spill the other, so the first is found again.
        self.place_written(to, state);
        let ((source, from), (variable, to)) = (self.place(from, state), self.place(to, state));
        let (source, memory) = (self.current(state, source), self.current(state, variable));
        let size = self.graph().resize(false, size, 64);
        state.values.insert(variable, self.graph().copy(memory, to, size, (source, from)));
    }

    /// The condition that `size` bytes at `address` may be used. A pointer that is good for one
    /// access of a fixed size is taken as good for all, until something is freed.
    pub(super) fn accessible(&mut self, address: Term, size: Term, state: &State) -> Term {
        if let Some(excess) = self.overrun(address, size) {
            // It need not crash, but it is like no access that stays inside or goes less far.
            let excess = self.graph().constant(64, excess);
            return self.graph().apply("(survives an overrun)", Sort::Truth, &[excess]);
        }
        let releases = self.current(state, Variable::Releases);
        let (graph, records) = (&mut self.space.graph, &self.space.records);
        let extent = graph.value(size).is_none().then(|| graph.resize(false, size, 64));
        let address =
            records.get(&address).copied().filter(|_| extent.is_none()).unwrap_or(address);
        let usable = graph.is_accessible(address, extent, releases);
        let needed = graph.nonzero(size);
        graph.implies(needed, usable)
    }

    /// By how many bytes an access is known to go past the end of a variable.
    fn overrun(&mut self, address: Term, size: Term) -> Option<u64> {
        let object = self.graph().base(address)?;
        let offset = self.graph().subtract(address, object);
        let end = self.graph().value(offset)?.checked_add(self.graph().value(size)?)?;
        end.checked_sub(*self.sizes.get(&object)?).filter(|&excess| excess > 0)
    }

    /// Like [`Self::place`], for a write. One into a constant may crash.
    fn place_written(&mut self, address: Term, state: &mut State) -> (Variable, Term) {
        let graph = self.graph();
        if matches!(
            graph.base(address).and_then(|object| graph.storage(object)),
            Some(Storage::Fixed(_))
        ) {
            let survives = graph.apply("(writable)", Sort::Truth, &[address]);
            self.demand(state, survives);
        }
        self.place(address, state)
    }

    /// Spills the slots that `value` may point into, as other code is about to see it.
    pub(super) fn expose(&mut self, value: Term, state: &mut State) {
        for object in self.graph().frame_objects(value) {
            if let Some(slot) = self.slot_at(object) {
                self.spill(state, slot);
            }
        }
    }

    pub(super) fn spill(&mut self, state: &mut State, slot: Variable) {
        let (Variable::Slot(depth, SlotId(index)), Some(content)) =
            (slot, state.values.remove(&slot))
        else {
            return;
        };
        let frame = &self.frames[depth];
        let (object, slot) = (frame.slots[index], &frame.function.slots[index]);
        let size = slot.size.constant().unwrap_or_default();
        if self.escaped.iter().all(|escaped| escaped.object != object) {
            self.escaped.push(Escaped { object, name: slot.name.clone(), size });
        }
        let onto = state.values[&Variable::Memory];
        let memory =
            self.replay(content, &mut Replay { object, size, onto, done: FxHashMap::default() });
        state.values.insert(Variable::Memory, memory);
    }

    /// Makes the writes that gave a slot its content again, on shared memory.
    fn replay(&mut self, content: Term, replay: &mut Replay) -> Term {
        if let Some(&memory) = replay.done.get(&content) {
            return memory;
        }
        let operands = self.graph().operands(content).to_vec();
        let memory = match (self.graph().op(content), &operands[..]) {
            (Op::Select, &[condition, a, b]) => {
                let (a, b) = (self.replay(a, replay), self.replay(b, replay));
                self.graph().select(condition, a, b)
            }
            (op, &[before, offset, ref rest @ ..]) => {
                let (before, address) =
                    (self.replay(before, replay), self.graph().add(replay.object, offset));
                self.graph().rebuild(op, Sort::Memory, &[&[before, address], rest].concat())
            }
            _ if matches!(self.space.key(content), Some(Unknown::Blank(_))) => replay.onto,
            _ => {
                let [start, size] = [0, replay.size].map(|value| self.graph().constant(64, value));
                self.graph().copy(replay.onto, replay.object, size, (content, start))
            }
        };
        replay.done.insert(content, memory);
        memory
    }

    /// The memory that an address lies in, and the address there.
    fn place(&mut self, address: Term, state: &mut State) -> (Variable, Term) {
        let Some(object) = self.graph().base(address) else {
            self.expose(address, state);
            return (Variable::Memory, address);
        };
        match self.slot_at(object).filter(|slot| state.values.contains_key(slot)) {
            Some(slot) => (slot, self.graph().subtract(address, object)),
            None if self.hidden.contains(&object) => (Variable::Hidden, address),
            None => (Variable::Memory, address),
        }
    }

    fn slot_at(&self, object: Term) -> Option<Variable> {
        self.frames.iter().enumerate().find_map(|(depth, frame)| {
            frame
                .slots
                .binary_search(&object)
                .ok()
                .map(|index| Variable::Slot(depth, SlotId(index)))
        })
    }
}

struct Replay {
    object: Term,
    size: u64,
    onto: Term,
    done: FxHashMap<Term, Term>,
}
