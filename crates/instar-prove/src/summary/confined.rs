//! Calls that are events, but leave alone all memory outside their [`Footprint`].

use instar_ir::libc::counts;
use instar_ir::{Name, Type};
use instar_solve::{Sort, Term};

use super::calls::Site;
use super::evaluator::Evaluator;
use super::state::{State, Variable};
use super::{EventKind, Step};
use crate::callees::{Footprint, Source};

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
        let footprint: Footprint = footprints.old.or(footprints.new);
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
