//! Calls: followed into their bodies, left to a model, or made events.

use std::sync::Arc;

use instar_ir::libc::{self, Fact, Operation, Row, counts, shows_errno};
use instar_ir::{Call, Callee, Definition, Function, Language, Location, Name, Returns, Type};
use instar_ir::{Force, identifier};
use instar_solve::{Sort, Storage, Term};

use super::evaluator::{Evaluated, Evaluator};
use super::state::{State, Variable};
use super::{EventKind, Follow, Rounds, Step, Unknown};
use crate::callees::Model;
use crate::obstacle::Cause;

/// How deep calls are followed by choice, and how deep when they must be.
const DEPTH_BY_CHOICE: usize = 5;
const DEPTH_BY_NEED: usize = 40;
/// A function with at most this many statements and blocks is small.
const SMALL: usize = 40;

type Arguments = Vec<(Type, Term)>;

impl Evaluator<'_> {
    pub(super) fn call(&mut self, call: &Call, at: &Location, state: &mut State) -> Evaluated {
        self.demand_strings(call, state);
        let general = self.around.written[self.side].respelled(call);
        let call = general.as_ref().unwrap_or(call);
        let mut arguments: Arguments =
            call.arguments.iter().map(|a| (a.ty(), self.value(a, state))).collect();
        let kind = match &call.callee {
            Callee::Direct(name) => EventKind::Call(name.clone()),
            Callee::Opaque(what) => EventKind::Opaque(what.clone()),
            Callee::Indirect(target) => {
                let target = self.value(target, state);
                if let Some(Unknown::Function(name)) = self.space.key(target) {
                    EventKind::Call(name.clone())
                } else {
                    arguments.push((Type::Pointer, target));
                    EventKind::IndirectCall
                }
            }
        };
        let wanted = call.result.map(|local| self.frame().function.locals[local.0].ty);
        let site = Site { arguments, wanted, at };
        let result = match &kind {
            EventKind::Call(name) => self.call_named(name, site, state)?,
            _ => self.unknown_call(kind, Model::Unknown, site, state),
        };
        if let (Some(local), Some(ty)) = (call.result, wanted) {
            let value = result.unwrap_or_else(|| self.graph().symbol(Sort::Bits(ty.bits())));
            let value = self.graph().resize(ty.is_signed(), value, ty.bits());
            self.assign(local, value, state);
        }
        // Only an event is asked, as the answer may take much reading.
        if matches!(self.steps.last(), Some(Step::Event(event)) if event.at == *at)
            && self.around.written[self.side].never_returns(call)
        {
            state.alive = Term::FALSE;
        }
        Ok(())
    }

    fn call_named(
        &mut self,
        name: &Name,
        site: Site<'_>,
        state: &mut State,
    ) -> Evaluated<Option<Term>> {
        let is_c = self.around.language() == Language::C;
        if is_c && self.has_floats() && self.around.written[self.side].uses_float_environment(name)
        {
            let what = format!(
                "`{}` uses the rounding mode or the flags of floating point, which are not modelled",
                identifier(name)
            );
            return Err(self.obstacle(Cause::Unmodelled(what), site.at));
        }
        let definitions = self.around.assumed.map(|program| program.function(name));
        let alike = self.around.calls_alike(name);
        let is_root = *name == self.frames[0].function.name;
        let needed = !alike || !is_root && self.plan.entered.contains(name);
        if let Definition::Known(function) = &definitions[self.side] {
            let recursive = self.frames.iter().any(|frame| frame.function.name == *name);
            let follows = match recursive {
                true if is_root && !needed => {
                    self.plan.unfolded[self.side] && self.frames.len() == 1
                }
                true => needed && self.plan.rounds != Rounds::None,
                false if *function.fine_print.is_replaceable => needed,
                false => {
                    needed || self.chooses_to_follow(function, definitions.old != definitions.new)
                }
            };
            if follows && recursive && self.is_cut_off(state, self.depth() as u32) {
                state.alive = Term::FALSE;
                return Ok(None);
            }
            if follows && self.depth() < DEPTH_BY_NEED && site.fits(function) {
                return self.follow(function, &site.arguments, state);
            }
        }
        if needed {
            let why = match &definitions[self.side] {
                Definition::Unreadable(why) => why,
                Definition::Absent => "only the other version defines it",
                Definition::Known(_) => {
                    return Err(self.obstacle(Cause::Recursion(name.clone()), site.at));
                }
            };
            let what = format!("the call of `{}` cannot be followed: {why}", identifier(name));
            return Err(self.obstacle(Cause::Unmodelled(what), site.at));
        }
        let models = self.around.written.map(|version| version.model(name));
        let model = match (models.old, models.new) {
            (Model::Pure { reads, total }, Model::Pure { reads: also, total: ends }) => {
                Model::Pure { reads: reads || also, total: total && ends }
            }
            (Model::Pure { .. }, other) | (other, _) => other,
        };
        let model = self.declared_model(name).unwrap_or(model);
        if self.plan.confined
            && matches!(model, Model::Unknown | Model::Release)
            && self.row(name).is_none_or(|row| row.has(Fact::Asks))
            && let Some(result) = self.confined_call(name, &site, state)
        {
            return Ok(result);
        }
        if is_root
            && matches!(model, Model::Pure { reads: false, .. })
            && site.fits(&self.around.roots.old)
        {
            let arguments: Vec<_> = site.arguments.iter().map(|&(_, value)| value).collect();
            self.unfold_as_fact(&arguments, site.at, state)?;
        }
        Ok(self.modelled_call(name, model, site, state))
    }

    /// The model of a function with no body that is declared `const` or `pure` wherever it is called.
    fn declared_model(&self, name: &Name) -> Option<Model> {
        let purity = |function: &Function| {
            let mut attributes = function.fine_print.attributes.iter();
            let own = attributes
                .find(|it| it.force == Force::Purity && it.subject.as_ref() == Some(name));
            own.map(|it| it.text.clone())
        };
        let own = purity(&self.frame().function)?;
        let agrees = |root: &Arc<Function>| {
            root.callees().all(|it| it != name) || purity(root).as_ref() == Some(&own)
        };
        let is_trusted = self.is_library(name) && self.row(name).is_none();
        (is_trusted && agrees(&self.around.roots.old) && agrees(&self.around.roots.new))
            .then(|| Model::Pure { reads: &*own != "const", total: false })
    }

    fn has_floats(&self) -> bool {
        *self.has_floats.get_or_init(|| {
            let mut found = false;
            self.frames[0].function.visit(|expr, _| found |= expr.ty().is_float());
            found
        })
    }

    fn chooses_to_follow(&self, function: &Function, changed: bool) -> bool {
        if self.plan.follow == Follow::Needed || self.depth() >= DEPTH_BY_CHOICE {
            return false;
        }
        let counts = self.around.calls_of(&function.name);
        let is_small = function.blocks.len() + function.statements().count() <= SMALL;
        let is_pure =
            || matches!(self.around.written[self.side].model(&function.name), Model::Pure { .. });
        changed && self.plan.follow >= Follow::Changed
            || counts.old != counts.new && (counts.old.min(counts.new) == 0 || is_small)
            || self.plan.opened.contains(&function.name) && (changed || is_small || is_pure())
            || self.plan.follow == Follow::Pure && is_pure()
    }

    fn follow(
        &mut self,
        function: &Arc<Function>,
        arguments: &Arguments,
        state: &mut State,
    ) -> Evaluated<Option<Term>> {
        let values: Vec<_> = arguments.iter().map(|&(_, value)| value).collect();
        let (fixed, further) = values.split_at(function.parameters);
        let mut variadic = self.frame().variadic;
        if function.variadic {
            let mut cells = self.space.unknown(Unknown::Blank(Name::default()), Sort::Memory);
            for (index, &value) in further.iter().enumerate() {
                self.expose(value, state);
                let offset = self.graph().constant(64, 8 * index as u64);
                cells = self.graph().store(cells, offset, value);
            }
            variadic = self
                .space
                .object(Unknown::Global(Name::default(), Some(cells)), Storage::Fixed(cells));
            for (&(ty, _), offset) in arguments[function.parameters..].iter().zip((0..).step_by(8))
            {
                let cell = self.graph().offset(variadic, offset);
                self.passed_floats.insert(cell, ty.is_float());
            }
        }
        self.enter(function, fixed, variadic, state)
    }

    /// Whether a call of a quiet function could write through `%n`.
    fn may_count(&self, name: &str, arguments: &[(Type, Term)]) -> bool {
        let mut pointers = arguments.iter().filter(|(ty, _)| *ty == Type::Pointer);
        let format = pointers.next().map(|&(_, format)| self.literal(format));
        libc::row(name).and_then(Row::format).is_some()
            && pointers.next().is_some()
            && format.flatten().is_none_or(counts)
    }

    pub(super) fn unknown_call(
        &mut self,
        kind: EventKind,
        model: Model,
        site: Site<'_>,
        state: &mut State,
    ) -> Option<Term> {
        site.arguments.iter().for_each(|&(_, value)| self.expose(value, state));
        let memory = self.current(state, Variable::Memory);
        let quiet = match (model, &kind) {
            (Model::Quiet { first_read }, EventKind::Call(name)) => {
                site.arguments.get(first_read..).filter(|read| !self.may_count(name, read))
            }
            _ => None,
        };
        let reads = quiet.is_none_or(|read| {
            let is_address =
                |ty, value| ty == Type::Pointer || self.space.graph.base(value).is_some();
            read.iter().any(|&(ty, value)| is_address(ty, value) && self.literal(value).is_none())
        });
        // Any message may show `errno`, through `%m` if in no other way.
        let errno = self.errno();
        let row = if let EventKind::Call(name) = &kind { self.row(name) } else { None };
        let shows_errno = quiet.is_some_and(|read| {
            let mut texts = read.iter().filter_map(|&(_, value)| self.literal(value));
            row.is_some_and(|row| row.has(Fact::ReadsErrno)) || texts.any(shows_errno)
        });
        let (is_quiet, is_free) =
            (quiet.is_some(), row.and_then(Row::operation) == Some(Operation::Free));
        let mut event = self.event(kind, site.arguments, site.at, state);
        event.harmless = is_quiet || is_free;
        event.memory = (reads || shows_errno).then_some(memory);
        event.result = site.wanted.map(|ty| self.graph().symbol(Sort::Bits(ty.bits())));
        let effect = self.graph().symbol(if is_quiet { Sort::Bits(32) } else { Sort::Memory });
        event.effects.push(effect);
        if is_quiet {
            // It may also leave `errno` as it was.
            let operands = [effect, self.graph().load(memory, errno, 32)];
            let after = self.graph().apply("(errno after)", Sort::Bits(32), &operands);
            state.values.insert(Variable::Memory, self.graph().store(memory, errno, after));
        } else {
            state.values.insert(Variable::Memory, effect);
            state.values.insert(Variable::Hidden, self.graph().symbol(Sort::Memory));
        }
        if let Model::Release = model {
            let releases = self.graph().symbol(Sort::Bits(8));
            state.values.insert(Variable::Releases, releases);
            event.effects.push(releases);
        }
        let result = event.result;
        self.steps.push(Step::Event(event));
        result
    }
}

/// A call with its arguments evaluated.
pub(super) struct Site<'a> {
    pub(super) arguments: Arguments,
    /// The type of the result, if that is used.
    pub(super) wanted: Option<Type>,
    pub(super) at: &'a Location,
}

impl Site<'_> {
    /// Whether the call agrees with the definition, which old C does not enforce.
    fn fits(&self, function: &Function) -> bool {
        let same = |a: Type, b: Type| a.bits() == b.bits() && a.is_float() == b.is_float();
        let mut pairs = function.locals[..function.parameters].iter().zip(&self.arguments);
        let result = match (self.wanted, &function.returns) {
            (Some(wanted), Returns::Scalar(given)) => {
                wanted.is_float() == given.is_float() && wanted.bits() <= given.bits()
            }
            _ => true,
        };
        result && self.arguments.len() >= function.parameters && pairs.all(|(p, a)| same(p.ty, a.0))
    }
}
