//! Calls of functions that have a [`Model`].

use instar_ir::{Definition, Location, Name, PureFunction, Side, Type};
use instar_solve::{Sort, Storage, Term};

use super::calls::Site;
use super::evaluator::Evaluator;
use super::state::{State, Variable};
use super::{EventKind, Unknown};
use crate::callees::Model;

impl Evaluator<'_> {
    pub(super) fn modelled_call(
        &mut self,
        name: &Name,
        model: Model,
        site: Site<'_>,
        state: &mut State,
    ) -> Option<Term> {
        let values: Vec<_> = site.arguments.iter().map(|&(_, value)| value).collect();
        let sort = Sort::Bits(site.wanted.map_or(64, Type::bits));
        if site.arguments.iter().take(model.pointers()).any(|(ty, _)| ty.bits() != 64) {
            return self.unknown_call(EventKind::Call(name.clone()), Model::Unknown, site, state);
        }
        if let Some(result) = self.composed_call(name, &values, site.at, state) {
            return Some(result);
        }
        if &**name == "scanf"
            && self.is_library(name)
            && let Some(count) = self.scan_input(&site, state)
        {
            return Some(count);
        }
        let is_spelled = self.plan.spelled && self.is_library(name);
        if is_spelled && self.spell_printing(name, &site, state).is_some() {
            return None;
        }
        match (model, &values[..]) {
            // Where `errno` is looked at, that these functions set it matters.
            (Model::Mathematics(_), _) if model.may_set_errno() && self.uses_errno() => {
                let model = Model::Quiet { first_read: 0 };
                self.unknown_call(EventKind::Call(name.clone()), model, site, state)
            }
            (Model::Pure { .. }, _)
                if self.uses_errno() && self.relies_on(name, Model::may_set_errno) =>
            {
                self.unknown_call(EventKind::Call(name.clone()), Model::Unknown, site, state)
            }
            (Model::Release, &[pointer]) if &**name == "free" => {
                self.unless_null(pointer, state, |this, state| {
                    this.unknown_call(EventKind::Call(name.clone()), model, site, state);
                });
                None
            }
            (Model::Mathematics(function), _) => {
                Some(self.mathematics(name, function, &values, sort))
            }
            (Model::Errno, []) => Some(self.errno()),
            (Model::Pure { reads, total }, _) => {
                let operands = self.operands(values, reads, state);
                if !total {
                    let ends = super::recursion::ends(self.graph(), name, &operands);
                    self.demand(state, ends);
                }
                Some(self.graph().apply(name, sort, &operands))
            }
            (Model::Scan { pointers }, _) => {
                let count = values.last().filter(|_| Model::is_counted(name));
                let reads = count.map_or(Term::TRUE, |&count| self.graph().nonzero(count));
                let one = self.graph().constant(64, 1);
                for &pointer in values.iter().take(pointers) {
                    let accessible = self.accessible(pointer, one, state);
                    let is_safe = self.graph().implies(reads, accessible);
                    self.demand(state, is_safe);
                }
                if let ("strlen", Some(length)) =
                    (&**name, values.first().and_then(|&v| self.literal(v)).map(<[u8]>::len))
                {
                    return Some(self.graph().constant(64, length as u64));
                }
                let mut operands = self.operands(values, true, state);
                if let Some((memory, pointers)) = operands.split_last_mut() {
                    *memory = self.graph().seen_through(*memory, pointers);
                }
                let result = self.graph().apply(name, sort, &operands);
                Some(if is_spelled {
                    self.spell_scan(name, &operands, result, state)
                } else {
                    result
                })
            }
            (Model::Copy { may_overlap }, &[to, from, size]) => {
                self.demand_accessible(&[to, from], size, state);
                if !may_overlap {
                    let apart = self.apart(to, from, size);
                    self.demand(state, apart);
                }
                self.copy(to, from, size, state);
                Some(to)
            }
            (Model::Fill, &[to, byte, size]) => {
                self.demand_accessible(&[to], size, state);
                let byte = self.graph().resize(false, byte, 8);
                self.fill(to, byte, size, state);
                Some(to)
            }
            _ => self.unknown_call(EventKind::Call(name.clone()), model, site, state),
        }
    }

    pub(super) fn is_library(&self, name: &str) -> bool {
        Side::BOTH
            .iter()
            .all(|&side| self.around.assumed[side].function(name) == Definition::Absent)
    }

    /// The result of a function of the library that is made of others. It is taken apart only if
    /// the versions call it a different number of times.
    fn composed_call(
        &mut self,
        name: &str,
        values: &[Term],
        at: &Location,
        state: &mut State,
    ) -> Option<Term> {
        let parts: &[&str] = match name {
            "calloc" => &["malloc", "memset"],
            "strcpy" => &["strlen", "memcpy"],
            "strdup" => &["strlen", "malloc", "memcpy"],
            _ => return None,
        };
        let counts = self.around.calls_of(name);
        let is_composed = counts.old != counts.new
            && parts.iter().chain([&name]).all(|name| self.is_library(name))
            && values.iter().all(|&value| self.space.graph.width(value) == 64);
        let call = |this: &mut Self, state: &mut State, name: &str, values: &[Term]| {
            let arguments = values.iter().map(|&value| (Type::SIZE, value)).collect();
            let site = Site { arguments, wanted: Some(Type::SIZE), at };
            this.modelled_call(&name.into(), Model::of_library(name), site, state)
        };
        let size_of = |this: &mut Self, state: &mut State, string| {
            call(this, state, "strlen", &[string]).map(|length| this.graph().offset(length, 1))
        };
        match (name, values) {
            _ if !is_composed => None,
            ("calloc", &[count, each]) => {
                let zero = self.graph().constant(64, 0);
                let size = Some(each).filter(|_| self.space.graph.value(count) == Some(1))?;
                let block = call(self, state, "malloc", &[size])?;
                self.unless_null(block, state, |this, state| {
                    _ = call(this, state, "memset", &[block, zero, size])
                });
                Some(block)
            }
            ("strcpy", &[to, from]) => {
                let size = size_of(self, state, from)?;
                call(self, state, "memcpy", &[to, from, size])
            }
            ("strdup", &[from]) => {
                let size = size_of(self, state, from)?;
                let block = call(self, state, "malloc", &[size])?;
                self.unless_null(block, state, |this, state| {
                    _ = call(this, state, "memcpy", &[block, from, size])
                });
                Some(block)
            }
            _ => None,
        }
    }

    /// Does `work` on the paths on which `pointer` is not null.
    fn unless_null(
        &mut self,
        pointer: Term,
        state: &mut State,
        work: impl FnOnce(&mut Self, &mut State),
    ) {
        let is_set = self.graph().nonzero(pointer);
        self.only_if(is_set, state, work);
    }

    pub(super) fn only_if(
        &mut self,
        condition: Term,
        state: &mut State,
        work: impl FnOnce(&mut Self, &mut State),
    ) {
        let mut working = State { path: self.graph().and(state.path, condition), ..state.clone() };
        state.path = self.graph().without(state.path, condition);
        work(self, &mut working);
        *state = self.join(working, state.clone());
    }

    fn mathematics(
        &mut self,
        name: &str,
        function: PureFunction,
        values: &[Term],
        sort: Sort,
    ) -> Term {
        let graph = self.graph();
        let constants: Option<Vec<_>> = values.iter().map(|&value| graph.value(value)).collect();
        let width = function.ty.bits();
        match (name, values, constants.and_then(|constants| function.apply(&constants))) {
            (.., Some(value)) => graph.constant(width, value),
            ("fabs" | "fabsf", &[x], _) if graph.width(x) == width => graph.float_magnitude(x),
            ("abs" | "labs" | "llabs", &[x], _) if graph.width(x) == width => {
                let (zero, negated) = (graph.constant(width, 0), graph.scale(x, u64::MAX));
                let negative = graph.less(true, x, zero);
                graph.select(negative, negated, x)
            }
            _ => graph.apply(name, sort, values),
        }
    }

    /// The condition that `memcpy` needs. Like an assignment of records, a copy of a fixed size
    /// between unrelated pointers is taken to meet it.
    fn apart(&mut self, to: Term, from: Term, size: Term) -> Term {
        let graph = self.graph();
        let distance = graph.subtract(to, from);
        let [to_parts, from_parts] = [to, from].map(|address| graph.linear(address).terms);
        let are_related = to_parts.iter().any(|part| part.1 == 1 && from_parts.contains(part));
        match (graph.value(distance), graph.value(size)) {
            _ if graph.separate(to, from) => Term::TRUE,
            (Some(distance), Some(size)) => Term::from((distance as i64).unsigned_abs() >= size),
            (None, Some(_)) if !are_related => Term::TRUE,
            _ => graph.apply("(apart)", Sort::Truth, &[distance, size]),
        }
    }

    pub(super) fn demand_accessible(&mut self, pointers: &[Term], size: Term, state: &mut State) {
        for &pointer in pointers {
            let accessible = self.accessible(pointer, size, state);
            self.demand(state, accessible);
        }
    }

    /// The arguments of a pure function, with the memories if it `reads` them.
    fn operands(&mut self, mut values: Vec<Term>, reads: bool, state: &mut State) -> Vec<Term> {
        values.iter().for_each(|&value| self.expose(value, state));
        if reads {
            values.push(self.current(state, Variable::Memory));
        }
        values
    }

    fn relies_on(&self, name: &Name, wanted: fn(Model) -> bool) -> bool {
        Side::BOTH.iter().any(|&side| self.around.written[side].relies_on(name, wanted))
    }

    fn uses_errno(&self) -> bool {
        let mut callees = self.around.roots.old.callees().chain(self.around.roots.new.callees());
        let is_errno = |model| matches!(model, Model::Errno);
        *self.uses_errno.get_or_init(|| callees.any(|name| self.relies_on(name, is_errno)))
    }

    pub(super) fn errno(&mut self) -> Term {
        self.space.object(Unknown::Global("errno".into(), None), Storage::Named)
    }

    /// The characters of a string literal.
    pub(super) fn literal(&self, address: Term) -> Option<&[u8]> {
        let Some(Unknown::Text(bytes)) = self.space.key(address) else { return None };
        bytes.split(|&byte| byte == 0).next()
    }
}
