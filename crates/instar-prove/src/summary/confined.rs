//! Calls that are events, but leave alone all memory outside their [`Footprint`].

use instar_ir::libc::counts;
use instar_ir::{Name, Type};
use instar_solve::{Sort, Term};

use super::calls::Site;
use super::evaluator::Evaluator;
use super::state::{State, Variable};
use super::{EventKind, Step};
use crate::callees::{Footprint, Source};

/// A larger record is left in memory.
const LARGEST_RECORD: u64 = 32;

/// An object by its address and its size.
type Object = (Term, u64);

impl Evaluator<'_> {
    /// Makes the event for a call, and gives its result, unless too little is known of the call.
    pub(super) fn confined_call(
        &mut self,
        name: &Name,
        site: &Site<'_>,
        state: &mut State,
    ) -> Option<Option<Term>> {
        let footprints =
            self.around.written.map(|it| it.footprint(name, site.arguments.len())).both()?;
        let mut footprint: Footprint = footprints.old.or(footprints.new);
        // The C library takes null for a result that is not wanted.
        let is_null = |source: &Source| matches!(*source, Source::Argument(it) if self.space.graph.value(site.arguments[it].1) == Some(0));
        if self.row(name).is_some() {
            footprint.reads.retain(|it| !is_null(it));
            footprint.writes.retain(|it| !is_null(it));
        }
        let is_plain = |&position: &usize| {
            self.literal(site.arguments[position].1).is_some_and(|it| !counts(it))
        };
        if !footprint.formats.iter().all(is_plain) {
            return None;
        }
        let written = footprint.writes.iter().map(|source| self.object_of(source, site, state));
        let written: Vec<_> = written.collect::<Option<_>>()?;
        site.arguments.iter().for_each(|&(_, value)| self.expose(value, state));
        let errno = (self.errno(), 4);
        let read: Option<Vec<_>> = footprint
            .reads
            .union(&footprint.writes)
            .map(|it| self.scalar_of(it, site, state))
            .collect();

        // A few variables count as arguments in place of all memory: those that it reads, and those
        // that it writes, as it need not.
        let memory = self.current(state, Variable::Memory);
        let mut arguments = site.arguments.clone();
        for &(address, size) in read.iter().flat_map(|read| read.iter().flatten().chain([&errno])) {
            let width = 8 * size as u8;
            arguments.push((Type::Unsigned(width), self.load(address, width, state)));
        }
        let mut event = self.event(EventKind::Call(name.clone()), arguments, site.at, state);
        event.memory = read.is_none().then_some(memory);
        event.result = site.wanted.map(|ty| self.graph().symbol(Sort::Bits(ty.bits())));

        let (effect, mut after) = (self.graph().symbol(Sort::Memory), memory);
        for (address, size) in written.into_iter().chain([errno]) {
            let size = self.graph().constant(64, size);
            after = self.graph().copy(after, address, size, (effect, address));
        }
        event.effects.push(effect);
        state.values.insert(Variable::Memory, after);
        state.values.insert(Variable::Hidden, self.graph().symbol(Sort::Memory));
        if footprint.frees {
            let releases = self.graph().symbol(Sort::Bits(8));
            state.values.insert(Variable::Releases, releases);
            event.effects.push(releases);
        }
        let result = event.result;
        self.steps.push(Step::Event(event));
        Some(result)
    }

    /// The operands of a pure function that reads nothing but small records that it takes by value:
    /// their content stands for their addresses, and for all memory.
    pub(super) fn by_value(
        &mut self,
        name: &Name,
        values: &[Term],
        state: &mut State,
    ) -> Option<Vec<Term>> {
        // A footprint leaves out `errno` and the locale, which only a further call could read.
        let callees = self
            .around
            .written
            .map(|it| it.callee(name).known().filter(|it| it.calls().next().is_none()))
            .both()?;
        let is_record = |position: usize| {
            [&callees.old, &callees.new]
                .iter()
                .all(|it| position < it.parameters && it.locals[position].record.is_some())
        };
        let records = Vec::from_iter((0..values.len()).filter(|&it| is_record(it)));
        records.first()?;
        let footprints = self.around.written.map(|it| it.footprint(name, values.len())).both()?;
        let Footprint { reads, writes, .. } = footprints.old.or(footprints.new);
        let is_unpacked = |it: &Source| matches!(it, Source::Argument(it) if records.contains(it));
        if !writes.is_empty() || !reads.iter().all(is_unpacked) {
            return None;
        }
        let mut operands = Vec::new();
        for (position, &value) in values.iter().enumerate() {
            if !records.contains(&position) {
                self.expose(value, state);
                operands.push(value);
                continue;
            }
            let size =
                *self.sizes.get(&value).filter(|&&size| size % 4 == 0 && size <= LARGEST_RECORD)?;
            for offset in (0..size).step_by(4) {
                let address = self.graph().offset(value, offset);
                operands.push(self.load(address, 32, state));
            }
        }
        Some(operands)
    }

    /// The variable that a global is or an argument points into, if both versions have it.
    fn object_of(&mut self, source: &Source, site: &Site<'_>, state: &mut State) -> Option<Object> {
        let address = match source {
            Source::Global(name) => self.global(name, state),
            Source::Argument(position) => self.graph().base(site.arguments.get(*position)?.1)?,
            _ => return None,
        };
        Some((address, *self.sizes.get(&address).filter(|_| !self.hidden.contains(&address))?))
    }

    /// The scalar global that is read at a source; none if a literal is.
    fn scalar_of(
        &mut self,
        source: &Source,
        site: &Site<'_>,
        state: &mut State,
    ) -> Option<Option<Object>> {
        match source {
            Source::Argument(position) => {
                self.literal(site.arguments.get(*position)?.1).map(|_| None)
            }
            Source::Global(name) if matches!(&**name, "stdout" | "stderr") => {
                Some(Some((self.global(name, state), 8)))
            }
            _ => self
                .object_of(source, site, state)
                .filter(|it| matches!(it.1, 1 | 2 | 4 | 8))
                .map(Some),
        }
    }
}
