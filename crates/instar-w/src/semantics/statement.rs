//! Configurations, and the rules for statements.

use std::fmt::{self, Display};

use super::meaning::within_bounds;
use super::term::{Applied, Term};
use super::{Cause, Crash, Event, Rule, State, Store};
use crate::Binding;
use crate::syntax::{Place, Program, StatementId, StatementKind, Type, VariableId};

/// The statements that remain, and the state in which they run. It displays as the first of them.
#[derive(Clone, Debug)]
pub struct Configuration<'p> {
    /// The state. Input may be appended, and the I/O sequence drained, between steps.
    pub state: State,
    program: &'p Program,
    head: Head<'p>,
    /// The statement that `head` is what remains of.
    statement: StatementId,
    /// The statements after it, the next one last.
    rest: Vec<StatementId>,
}

/// The first statement, with its expressions partly evaluated.
#[derive(Clone, Debug)]
enum Head<'p> {
    Skip,
    Assign(VariableId, Option<Term<'p>>, Term<'p>),
    Input(VariableId),
    Output(Term<'p>),
    Assert(Term<'p>),
    If(Term<'p>, &'p [StatementId], &'p [StatementId]),
    While(Term<'p>, &'p [StatementId]),
}

impl<'p> Configuration<'p> {
    /// The start of a program, with no input yet. `initial` gives values to missing variables.
    pub fn new(program: &'p Program, initial: &[Binding]) -> Self {
        let (loop_counters, input, io) = Default::default();
        let store = Store::new(program, initial);
        let state = State { crash: None, overflowed: false, loop_counters, store, input, io };
        let (head, statement, rest) = (Head::Skip, StatementId(0), Vec::new());
        let mut start = Configuration { state, program, head, statement, rest };
        start.enter(program.body());
        start
    }

    /// Whether the program has ended normally.
    pub fn has_ended(&self) -> bool {
        matches!(self.head, Head::Skip) && self.rest.is_empty()
    }

    /// Whether the next step reads input, and none is left.
    pub fn lacks_input(&self) -> bool {
        matches!(self.head, Head::Input(_)) && self.state.input.is_empty()
    }

    /// The statement that the next step works on, unless the program has ended.
    pub fn statement(&self) -> Option<StatementId> {
        (!self.has_ended()).then_some(self.statement)
    }

    /// Applies the one rule that fits; `None` once the program has ended normally.
    pub fn step(&mut self) -> Option<Rule> {
        if self.state.crash.is_some() {
            return Some(Rule::Crash);
        }
        let (rule, cause) = self.step_in_context().or_else(|| self.reduce())?;
        self.state.crash = cause.map(|cause| Crash { statement: self.statement, cause });
        Some(rule)
    }

    /// The contextual rule: a statement waits for its expressions, from left to right.
    fn step_in_context(&mut self) -> Option<Applied> {
        let terms = match &mut self.head {
            Head::Skip | Head::Input(_) => [None, None],
            Head::Assign(_, index, value) => [index.as_mut(), Some(value)],
            Head::Output(term) | Head::Assert(term) | Head::If(term, ..) | Head::While(term, _) => {
                [Some(term), None]
            }
        };
        terms.into_iter().flatten().find_map(|term| term.step(self.program, &mut self.state))
    }

    fn reduce(&mut self) -> Option<Applied> {
        Some(match self.head {
            Head::Skip if self.rest.is_empty() => return None,
            Head::Skip => {
                self.begin_next();
                (Rule::Seq, None)
            }
            Head::Assign(id, None, ref value) => self.assign_scalar(id, value.value()?),
            Head::Assign(id, Some(ref index), ref value) => {
                self.assign_element(id, index.value()?, value.value()?)
            }
            Head::Input(id) => self.input(id),
            Head::Output(Term::Value(Type::Prompt, position)) => {
                let constant = self.program.declarations.written(Type::Prompt, position);
                self.head = Head::Output(Term::Value(Type::Long, constant));
                (Rule::Out3, None)
            }
            Head::Output(Term::Value(Type::Enum(_), position)) => self.output(Rule::Out2, position),
            Head::Output(ref value) => self.output(Rule::Out1, value.value()?),
            Head::Assert(Term::Value(_, 0)) => (Rule::AssertF, Some(Cause::Assertion)),
            Head::Assert(_) => self.go_on(Rule::AssertT, &[]),
            Head::If(Term::Value(_, 0), _, otherwise) => self.go_on(Rule::IfF, otherwise),
            Head::If(_, then, _) => self.go_on(Rule::IfT, then),
            Head::While(Term::Value(_, 0), _) => {
                self.state.loop_counters.remove(&self.statement);
                self.go_on(Rule::WhF, &[])
            }
            Head::While(_, body) => {
                *self.state.loop_counters.entry(self.statement).or_default() += 1;
                self.rest.push(self.statement);
                self.go_on(Rule::WhT, body)
            }
        })
    }

    fn assign_scalar(&mut self, id: VariableId, value: i64) -> Applied {
        match self.misfit(id, value) {
            Some(cause) => (Rule::AsErr2, Some(cause)),
            None => self.write(Rule::AsScl, id, None, value),
        }
    }

    fn assign_element(&mut self, id: VariableId, index: i64, value: i64) -> Applied {
        match (within_bounds(self.program, id, index), self.misfit(id, value)) {
            (Err(cause), _) => (Rule::AsErr1, Some(cause)),
            (_, Some(cause)) => (Rule::AsErr3, Some(cause)),
            (Ok(index), None) => self.write(Rule::AsArr, id, Some(index), value),
        }
    }

    fn input(&mut self, id: VariableId) -> Applied {
        let Some(&value) = self.state.input.front() else {
            return (Rule::In6, Some(Cause::NoInput));
        };
        let rule = match (self.program[id].ty, self.misfit(id, value)) {
            (Type::Long, _) => Rule::In1,
            (Type::Int, None) => Rule::In2,
            (Type::Int, cause) => return (Rule::In3, cause),
            (_, None) => Rule::In4,
            (_, cause) => return (Rule::In5, cause),
        };
        self.state.input.pop_front();
        self.state.io.push(Event::Input(value));
        self.write(rule, id, None, value)
    }

    fn output(&mut self, rule: Rule, value: i64) -> Applied {
        self.state.io.push(Event::Output(value));
        self.go_on(rule, &[])
    }

    fn misfit(&self, id: VariableId, value: i64) -> Option<Cause> {
        let fits = self.program.declarations.holds(self.program[id].ty, value);
        (!fits).then_some(Cause::Range(id, value))
    }

    fn write(&mut self, rule: Rule, id: VariableId, index: Option<u32>, value: i64) -> Applied {
        self.state.store.write(id, index, value);
        self.go_on(rule, &[])
    }

    fn go_on(&mut self, rule: Rule, block: &[StatementId]) -> Applied {
        self.enter(block);
        (rule, None)
    }

    /// Puts a block, or `skip` for an empty one, in the place of the first statement.
    fn enter(&mut self, block: &[StatementId]) {
        self.head = Head::Skip;
        if !block.is_empty() {
            self.rest.extend(block.iter().rev());
            self.begin_next();
        }
    }

    fn begin_next(&mut self) {
        let Some(next) = self.rest.pop() else { return };
        self.statement = next;
        self.head = match &self.program[next].kind {
            StatementKind::Skip => Head::Skip,
            StatementKind::Assign(Place { base, index }, value) => {
                Head::Assign(*base, index.as_deref().map(Term::new), Term::new(value))
            }
            StatementKind::Input(id) => Head::Input(*id),
            StatementKind::Output(value) => Head::Output(Term::new(value)),
            StatementKind::Assert(test) => Head::Assert(Term::new(test)),
            StatementKind::If(test, then, otherwise) => Head::If(Term::new(test), then, otherwise),
            StatementKind::While(test, body) => Head::While(Term::new(test), body),
        };
    }
}

impl Display for Configuration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let program = self.program;
        match &self.head {
            Head::Skip => f.write_str("skip"),
            Head::Assign(id, index, value) => {
                f.write_str(&program[*id].name)?;
                index.iter().try_for_each(|index| write!(f, "[{}]", index.show(program)))?;
                write!(f, " := {}", value.show(program))
            }
            Head::Input(id) => write!(f, "input {}", program[*id].name),
            Head::Output(value) => write!(f, "output {}", value.show(program)),
            Head::Assert(test) => write!(f, "assert {}", test.show(program)),
            Head::If(test, ..) => write!(f, "if ({})", test.show(program)),
            Head::While(test, _) => write!(f, "while ({})", test.show(program)),
        }
    }
}
