//! Where the values of a function come from, in the terms of the call that is asked about.
//!
//! The order of statements is ignored: a local has the sources of all that is ever assigned to it.
//! So the answer covers every run, and is [`Source::Unknown`] where nothing better can be said.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::libc::{Gives, Operation, Parameter, Resource, Row, counts};
use instar_ir::{
    Action, BinaryOp, Call, Callee, Definition, Expr, Function, LocalId, Name, Type, bare,
};

use super::{Callees, DEPTH, Model};
use crate::site::Member;

/// One thing that a value may be, or point into.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// This number.
    Number(u64),
    /// A string literal with no `%n`, or a constant.
    Literal,
    /// The address of this function.
    Function(Name),
    /// A variable of the call, or of one within it.
    Own,
    /// Memory that is allocated within the call.
    Fresh,
    /// What was read from either of those, or handed back by unknown code that was given one.
    Stashed,
    /// The argument at this position.
    Argument(usize),
    /// This global.
    Global(Name),
    /// What was read from memory.
    Loaded {
        /// The argument by way of which that memory was reached, if not by a global.
        through: Option<usize>,
        /// The variable or field that held it.
        holder: Option<Member>,
    },
    /// `errno`.
    Errno,
    /// A file that is opened for appending, with what gave its path.
    Appended(Name),
    /// Anything.
    Unknown,
}

/// All that a value may be.
pub type Sources = BTreeSet<Source>;

/// One call of a function, with what is known of its arguments.
pub(super) struct Activation<'a> {
    pub(super) version: &'a Callees<'a>,
    pub(super) function: &'a Function,
    pub(super) arguments: &'a [Sources],
    /// How many calls deep results are followed.
    pub(super) depth: u8,
}

/// For a value that is read at the address under study: what holds it.
type Reading = Option<Option<Member>>;

/// A search backwards from one expression.
struct Trace<'t> {
    activation: &'t Activation<'t>,
    seen: BTreeSet<(LocalId, Reading)>,
    found: Sources,
}

impl Source {
    /// The source of what is read from memory that has this source.
    fn read(self, holder: &Option<Member>) -> Source {
        let loaded = |through, holder| Source::Loaded { through, holder };
        match self {
            Source::Own | Source::Fresh | Source::Stashed => Source::Stashed,
            Source::Argument(position) => loaded(Some(position), holder.clone()),
            Source::Loaded { through, .. } => loaded(through, holder.clone()),
            Source::Global(name) => loaded(None, holder.clone().or(Some(Member::Global(name)))),
            Source::Number(0) => self,
            _ => Source::Unknown,
        }
    }
}

impl Activation<'_> {
    /// Each argument as itself.
    pub(super) fn unknown_arguments(count: usize) -> Vec<Sources> {
        (0..count).map(|position| Sources::from([Source::Argument(position)])).collect()
    }

    pub(super) fn sources(&self, expr: &Expr) -> Sources {
        let mut trace = Trace { activation: self, seen: BTreeSet::new(), found: Sources::new() };
        trace.expression(expr, &None);
        trace.found
    }
}

impl Trace<'_> {
    fn add(&mut self, source: Source, reading: &Reading) {
        self.found.insert(match reading {
            Some(holder) => source.read(holder),
            None => source,
        });
    }

    fn expression(&mut self, expr: &Expr, reading: &Reading) {
        match expr {
            _ if let Some(number) = expr.constant() => self.add(Source::Number(number), reading),
            Expr::Text(text) if !counts(text) => self.add(Source::Literal, reading),
            Expr::Function(name) => self.add(Source::Function(name.clone()), reading),
            Expr::Slot(_) | Expr::Variadic => self.add(Source::Own, reading),
            Expr::Global(name) => self.add(Source::Global(name.clone()), reading),
            Expr::Load(_, address) => {
                self.expression(address, &reading.clone().or(Some(Member::at(address))))
            }
            Expr::Local(_, local) if self.seen.insert((*local, reading.clone())) => {
                self.local(*local, reading)
            }
            Expr::Local(..) => {}
            Expr::Cast(ty, value) if ty.bits() >= value.ty().bits() && !value.ty().is_signed() => {
                self.expression(value, reading)
            }
            // An address stays inside its object; a number does not stay what it was.
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub, base, offset)
                if base.ty() == Type::Pointer
                    && offset.ty() != Type::Pointer
                    && base.constant().is_none() =>
            {
                let before = std::mem::take(&mut self.found);
                self.expression(base, reading);
                let moved =
                    |it| if matches!(it, Source::Number(1..)) { Source::Unknown } else { it };
                self.found =
                    std::mem::take(&mut self.found).into_iter().map(moved).chain(before).collect();
            }
            _ => self.add(Source::Unknown, reading),
        }
    }

    fn local(&mut self, local: LocalId, reading: &Reading) {
        let Activation { function, arguments, .. } = *self.activation;
        if local.0 < function.parameters {
            let given = arguments.get(local.0).cloned().unwrap_or([Source::Unknown].into());
            given.into_iter().for_each(|source| self.add(source, reading));
        }
        for statement in function.statements().filter(|it| it.action.target() == Some(local)) {
            match &statement.action {
                Action::Assign(_, value) => self.expression(value, reading),
                Action::Call(call) => self.result(call, reading),
                _ => {}
            }
        }
    }

    fn result(&mut self, call: &Call, reading: &Reading) {
        let Activation { version, depth, .. } = *self.activation;
        let name = version.usual_callee(call);
        match name.as_ref().map(|name| (name, version.callee(name))) {
            Some((_, Definition::Known(callee))) if depth > 0 => {
                for source in version.results_within(&callee, depth - 1).iter() {
                    self.returned(source, call, reading);
                }
            }
            Some((name, Definition::Absent)) if matches!(version.model(name), Model::Errno) => {
                self.add(Source::Errno, reading)
            }
            Some((name, Definition::Absent)) if let Some(row) = version.like_row(name) => {
                self.returned(&library_result(row, call), call, reading)
            }
            _ => {
                let is_lent = |argument: &Expr| {
                    matches!(bare(argument), Expr::Slot(_) | Expr::Local(Type::Pointer, _))
                };
                let may_be_own = matches!(call.callee, Callee::Indirect(_))
                    && call.arguments.iter().any(is_lent);
                self.add(if may_be_own { Source::Stashed } else { Source::Unknown }, reading)
            }
        }
    }

    /// Adds a source of a callee's result, which is in the terms of that callee.
    fn returned(&mut self, source: &Source, call: &Call, reading: &Reading) {
        let (position, reading) = match source {
            Source::Argument(position) => (*position, reading.clone()),
            Source::Loaded { through: Some(position), holder } => {
                (*position, reading.clone().or(Some(holder.clone())))
            }
            _ => return self.add(source.clone(), reading),
        };
        match call.arguments.get(position) {
            // The callee may have moved it.
            Some(argument) if argument.constant().is_none_or(|it| it == 0) => {
                self.expression(argument, &reading)
            }
            _ => self.add(Source::Unknown, &reading),
        }
    }
}

fn library_result(row: &Row, call: &Call) -> Source {
    let mode =
        row.positions(|it| it == Parameter::Mode).next().and_then(|it| call.arguments.get(it));
    match (row.gives, mode.map(bare)) {
        (Gives::Argument(position), _) => Source::Argument(position),
        _ if row.acquires() == Some(Resource::Memory) => Source::Fresh,
        (_, Some(Expr::Text(mode))) if mode.starts_with(b"a") => {
            Source::Appended(match call.arguments.first().map(bare) {
                Some(Expr::Text(path)) => String::from_utf8_lossy(path).into(),
                Some(Expr::Load(_, at)) => {
                    Member::at(at).map(|it| it.name().clone()).unwrap_or_default()
                }
                _ => Name::default(),
            })
        }
        // A descriptor leads where its stream does, and what is searched for lies in the text.
        (Gives::Underlying, _) => Source::Argument(0),
        _ if row.operation() == Some(Operation::Search) => Source::Argument(0),
        _ => Source::Unknown,
    }
}

impl Callees<'_> {
    /// The row of a function of the C library, or of the allocator that Autoconf's `rpl_` replaces.
    pub(super) fn like_row(&self, name: &str) -> Option<&'static Row> {
        let replaced = || self.row(name.strip_prefix("rpl_")?);
        self.row(name).or_else(|| replaced().filter(|row| row.acquires() == Some(Resource::Memory)))
    }

    /// What a function may return, in terms of its own arguments.
    pub fn results(&self, function: &Function) -> Arc<Sources> {
        self.results_within(function, DEPTH)
    }

    /// The sources of a value in a function, in terms of that function's own arguments.
    pub fn sources(&self, function: &Function, value: &Expr) -> Sources {
        let arguments = Activation::unknown_arguments(function.parameters);
        Activation { version: self, function, arguments: &arguments, depth: DEPTH }.sources(value)
    }

    fn results_within(&self, function: &Function, depth: u8) -> Arc<Sources> {
        self.results.get(&function.name, depth, || {
            let arguments = Activation::unknown_arguments(function.parameters);
            let activation = Activation { version: self, function, arguments: &arguments, depth };
            let results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
                instar_ir::Exit::Return(result) => result.as_ref(),
                _ => None,
            });
            Arc::new(results.flat_map(|result| activation.sources(result)).collect())
        })
    }

    /// The function that a call names, or that the global which it goes through starts with.
    pub fn usual_callee(&self, call: &Call) -> Option<Name> {
        match &call.callee {
            Callee::Direct(name) => Some(name.clone()),
            Callee::Indirect(target) => {
                let Expr::Load(_, holder) = bare(target) else { return None };
                let Expr::Global(holder) = &**holder else { return None };
                match bare(&self.program.global(holder).known()?.initial.first()?.value) {
                    Expr::Function(name) => Some(name.clone()),
                    _ => None,
                }
            }
            Callee::Opaque(_) => None,
        }
    }
}
