//! Calls of functions that have a [`Model`].

use instar_ir::libc::{self, ERANGE, Operation, Row, Syntax};
use instar_ir::{Call, Definition, Location, Name, PureFunction, Side, Type};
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
        let operation = self.row(name).and_then(Row::operation);
        if let Some(result) =
            operation.and_then(|it| self.composed_call(it, &values, site.at, state))
        {
            return Some(result);
        }
        if operation == Some(Operation::ScanInput)
            && let Some(count) = self.scan_input(name, &site, state)
        {
            return Some(count);
        }
        let is_spelled = self.plan.spelled && self.is_library(name);
        if is_spelled && self.spell_printing(name, model, &site, state).is_some() {
            return None;
        }
        match (model, &values[..]) {
            (Model::Release, &[pointer]) if operation == Some(Operation::Free) => {
                self.unless_null(pointer, state, |this, state| {
                    this.unknown_call(EventKind::Call(name.clone()), model, site, state);
                });
                None
            }
            (Model::Mathematics(function), _) => {
                self.report_in_errno(name, &values, state);
                Some(self.mathematics(name, function, &values, sort))
            }
            (Model::Errno, []) => Some(self.errno()),
            (Model::Pure { reads, total }, _) => {
                let by_value = reads.then(|| self.by_value(name, &values, state)).flatten();
                let operands = by_value.unwrap_or_else(|| self.operands(values, reads, state));
                if !total {
                    let ends = super::recursion::ends(self.graph(), name, &operands);
                    self.demand(state, ends);
                }
                self.report_in_errno(name, &operands, state);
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
                if let (Some(Operation::Length), Some(length)) =
                    (operation, values.first().and_then(|&v| self.literal(v)).map(<[u8]>::len))
                {
                    return Some(self.graph().constant(64, length as u64));
                }
                let mut operands = self.operands(values, true, state);
                if let Some((memory, pointers)) = operands.split_last_mut() {
                    *memory = self.graph().seen_through(*memory, pointers);
                }
                let result = self.graph().apply(name, sort, &operands);
                self.report_in_errno(name, &operands, state);
                Some(match operation.filter(|_| is_spelled) {
                    Some(operation) => self.spell_scan(operation, &operands, result, state),
                    None => result,
                })
            }
            (Model::Copy { may_overlap }, &[to, from, size]) => {
                self.demand_accessible(&[to, from], size, state);
                if !may_overlap {
                    let (apart, copies) = (self.apart(to, from, size), self.graph().nonzero(size));
                    let apart = self.graph().implies(copies, apart);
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

    /// What is known of a function of the library, unless a version defines one of that name.
    pub(super) fn row(&self, name: &str) -> Option<&'static Row> {
        libc::row(name).filter(|_| self.is_library(name))
    }

    /// Crashes where a call, as it is written, cannot print a null string.
    pub(super) fn demand_strings(&mut self, call: &Call, state: &mut State) {
        for string in self.around.written[self.side].needed_strings(call) {
            let string = self.value(string, state);
            let is_set = self.graph().nonzero(string);
            self.demand(state, is_set);
        }
    }

    /// Where `errno` is looked at, it matters that a silent function may set it. Whether it does,
    /// and to what, depends on the same operands as its result.
    fn report_in_errno(&mut self, name: &Name, operands: &[Term], state: &mut State) {
        let may_set = |side| self.around.written[side].may_set_errno(name);
        if !Side::BOTH.into_iter().any(may_set) || !self.uses_errno() {
            return;
        }
        let error = match self.row(name).and_then(Row::parses) {
            Some(Syntax::Number) => self.graph().constant(32, ERANGE as u64),
            _ => self.graph().apply(&format!("(error of {name})"), Sort::Bits(32), operands),
        };
        let fails = self.graph().apply(&format!("({name} fails)"), Sort::Truth, operands);
        let errno = self.errno();
        let before = self.load(errno, 32, state);
        let after = self.graph().select(fails, error, before);
        self.store(errno, after, state);
    }

    /// The result of a function of the library that is made of others. It is taken apart only if
    /// the versions call it a different number of times.
    fn composed_call(
        &mut self,
        operation: Operation,
        values: &[Term],
        at: &Location,
        state: &mut State,
    ) -> Option<Term> {
        use Operation::{
            Allocate, AllocateZeros, CopyBytes, CopyString, Duplicate, FillBytes, Length,
        };
        let parts: &[Operation] = match operation {
            AllocateZeros => &[Allocate, FillBytes],
            CopyString => &[Length, CopyBytes],
            Duplicate => &[Length, Allocate, CopyBytes],
            _ => return None,
        };
        let counts = self.around.calls_of(operation.function());
        let is_composed = counts.old != counts.new
            && parts.iter().all(|part| self.is_library(part.function()))
            && values.iter().all(|&value| self.space.graph.width(value) == 64);
        let call = |this: &mut Self, state: &mut State, part: Operation, values: &[Term]| {
            let name = part.function();
            let arguments = values.iter().map(|&value| (Type::SIZE, value)).collect();
            let site = Site { arguments, wanted: Some(Type::SIZE), at };
            this.modelled_call(&name.into(), Model::of_library(name), site, state)
        };
        let size_of = |this: &mut Self, state: &mut State, string| {
            call(this, state, Length, &[string]).map(|length| this.graph().offset(length, 1))
        };
        match (operation, values) {
            _ if !is_composed => None,
            (AllocateZeros, &[count, each]) => {
                let zero = self.graph().constant(64, 0);
                let size = Some(each).filter(|_| self.space.graph.value(count) == Some(1))?;
                let block = call(self, state, Allocate, &[size])?;
                self.unless_null(block, state, |this, state| {
                    _ = call(this, state, FillBytes, &[block, zero, size])
                });
                Some(block)
            }
            (CopyString, &[to, from]) => {
                let size = size_of(self, state, from)?;
                call(self, state, CopyBytes, &[to, from, size])
            }
            (Duplicate, &[from]) => {
                let size = size_of(self, state, from)?;
                let block = call(self, state, Allocate, &[size])?;
                self.unless_null(block, state, |this, state| {
                    _ = call(this, state, CopyBytes, &[block, from, size])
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
        let is_magnitude = self.row(name).and_then(Row::operation) == Some(Operation::Magnitude);
        let graph = self.graph();
        let constants: Option<Vec<_>> = values.iter().map(|&value| graph.value(value)).collect();
        let width = function.ty.bits();
        match (values, constants.and_then(|constants| function.apply(&constants))) {
            (_, Some(value)) => graph.constant(width, value),
            (&[x], _) if is_magnitude && graph.width(x) == width => {
                if function.ty.is_float() {
                    return graph.float_magnitude(x);
                }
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

    fn uses_errno(&self) -> bool {
        let uses = |side| self.around.written[side].uses_errno(&self.around.roots[side]);
        *self.uses_errno.get_or_init(|| Side::BOTH.into_iter().any(uses))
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
