//! What the functions of one version do, inferred through wrappers from models of the C library.
//!
//! Each inference follows calls to a fixed depth and is remembered by name and depth, so its
//! answer does not depend on what was asked before.

mod allocators;
mod answers;
mod deeds;
mod footprint;
mod loggers;
mod logs;
mod model;
mod ranges;
mod releases;
mod sources;
mod spelling;
mod state;

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, OnceLock};

pub use answers::{Log, Memo};
pub use footprint::Footprint;
use instar_ir::libc::{self, Fact, Gives, Parameter, Row};
use instar_ir::{Action, BlockId, Call, Callee, Condition, Definition, Exit, Expr, Function};
use instar_ir::{LocalId, Name, Program, Statement, address_root, bare, identifier};
pub use logs::stream;
pub use model::Model;
pub(crate) use ranges::{Range, hull};
pub use releases::Release;
pub use sources::{Source, Sources};

use crate::assumption::Layouts;
use crate::pointers::Pointers;

/// How many calls deep an inference looks.
pub const DEPTH: u8 = 6;

/// What the user says of some functions. It is trusted.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// Functions whose calls are logging.
    pub log: BTreeSet<String>,
    /// Functions that never return.
    pub noreturn: BTreeSet<String>,
}

/// One version as it was written, with what has been inferred about it.
pub struct Callees<'a> {
    /// The version.
    pub program: &'a dyn Program,
    /// Where its pointers to variables go.
    pub pointers: Pointers<'a>,
    /// If it is the old version: what follows from the layouts of the new one.
    pub(crate) layouts: Layouts,
    declared: Declared,
    endless: Memo<bool>,
    models: Memo<Model>,
    logs: Memo<Option<Log>>,
    results: Memo<Arc<Sources>>,
    ranges: Memo<Option<Range>>,
    releases: Memo<Option<Release>>,
    footprints: Memo<Option<Footprint>>,
    float_environment: OnceLock<BTreeSet<Name>>,
    lends_memory: OnceLock<bool>,
}

impl<'a> Callees<'a> {
    /// Nothing is inferred until it is asked for.
    pub fn new(program: &'a dyn Program, declared: Declared) -> Self {
        let (endless, models, logs, float_environment, lends_memory) = Default::default();
        let (results, ranges, releases, footprints) = Default::default();
        let pointers = Pointers::new(program);
        Callees {
            program,
            pointers,
            layouts: Layouts::default(),
            declared,
            endless,
            models,
            logs,
            results,
            ranges,
            releases,
            footprints,
            float_environment,
            lends_memory,
        }
    }

    /// What is known of a function of the C library, unless the program defines one of that name.
    pub fn row(&self, name: &str) -> Option<&'static Row> {
        libc::row(name).filter(|_| self.program.function(name) == Definition::Absent)
    }

    /// Likewise for the function that a call names.
    pub fn row_of(&self, call: &Call) -> Option<&'static Row> {
        let Callee::Direct(name) = &call.callee else { return None };
        self.row(name)
    }

    /// What a call of this name is sure to run. The body of a weak function is only a default.
    pub fn callee(&self, name: &str) -> Definition<Function> {
        match self.program.function(name) {
            Definition::Known(function) if *function.fine_print.is_replaceable => {
                Definition::Unreadable("it is weak, and a client may replace it".into())
            }
            definition => definition,
        }
    }

    /// Whether a call never comes back.
    pub fn never_returns(&self, call: &Call) -> bool {
        self.endless(call, DEPTH)
    }

    /// Whether a call that never comes back is seen to go on, and not to end the program: it jumps,
    /// loops for ever or starts another program.
    pub fn may_carry_on(&self, call: &Call) -> bool {
        self.carries_on(call, DEPTH)
    }

    /// What a call of this function does.
    pub fn model(&self, name: &Name) -> Model {
        self.model_within(name, DEPTH)
    }

    /// The positions of the pointers that a function uses before it does anything else.
    pub fn dereferences(&self, name: &Name) -> Vec<usize> {
        self.dereferences_within(name, DEPTH / 2)
    }

    fn dereferences_within(&self, name: &Name, depth: u8) -> Vec<usize> {
        let function = match self.callee(name) {
            Definition::Absent => {
                let sure = libc::row(name).map(|row| row.positions(Parameter::is_dereferenced));
                let used = sure.into_iter().flatten().chain(0..Model::of_library(name).pointers());
                return BTreeSet::from_iter(used).into_iter().collect();
            }
            Definition::Known(function) => function,
            Definition::Unreadable(_) => return Vec::new(),
        };
        let parameter = |pointer: &Expr| match bare(pointer) {
            Expr::Local(_, LocalId(index)) if *index < function.parameters => Some(*index),
            _ => None,
        };
        let mut used = BTreeSet::new();
        for Statement { action, .. } in &function.blocks[0].statements {
            match action {
                Action::Check(Condition { value: Expr::Accessible(pointer, _), .. }, _) => {
                    used.extend(parameter(pointer))
                }
                Action::Call(Call { callee: Callee::Direct(callee), arguments, .. })
                    if depth > 0 && !reads_nothing(callee, arguments) =>
                {
                    let passed = self.dereferences_within(callee, depth - 1).into_iter();
                    used.extend(passed.filter_map(|index| parameter(arguments.get(index)?)));
                    break;
                }
                Action::Call(_) => break,
                _ if action.target().is_some_and(|local| local.0 < function.parameters) => break,
                _ => {}
            }
        }
        used.into_iter().collect()
    }

    fn endless(&self, call: &Call, depth: u8) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        self.declared.noreturn.contains(identifier(name))
            || self.endless.get(name, depth, || match self.callee(name) {
                Definition::Absent => libc::row(name).is_some_and(|row| !row.returns()),
                Definition::Known(function) if depth > 0 => {
                    // What gives its caller a value is taken to come back.
                    !can_return(&function, |it| it.result.is_none() && self.endless(it, depth - 1))
                }
                _ => false,
            })
    }

    fn carries_on(&self, call: &Call, depth: u8) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        match self.program.function(name) {
            _ if self.declared.noreturn.contains(identifier(name)) => false,
            Definition::Absent => libc::row(name).is_some_and(|row| row.gives == Gives::Elsewhere),
            Definition::Known(function) if depth > 0 => {
                let starts_program = function
                    .callees()
                    .filter_map(|name| libc::row(name))
                    .any(|row| row.has(Fact::StartsProgram));
                let mut endings =
                    function.calls().filter(|(call, _)| self.never_returns(call)).peekable();
                let has_ending = endings.peek().is_some()
                    || function
                        .blocks
                        .iter()
                        .any(|block| block.terminator.exit == Exit::Unreachable);
                starts_program
                    || !has_ending
                    || endings.any(|(call, _)| self.carries_on(call, depth - 1))
            }
            _ => false,
        }
    }

    fn model_within(&self, name: &Name, depth: u8) -> Model {
        self.models.get(name, depth, || match self.callee(name) {
            Definition::Absent => match Model::of_library(name) {
                Model::Quiet { .. }
                    if libc::row(name).is_some_and(|row| self.prints_into_memory(row)) =>
                {
                    Model::Unknown
                }
                model => model,
            },
            Definition::Known(function) if depth > 0 => self
                .purity(&function, depth - 1)
                .unwrap_or_else(|| self.impurity(&function, depth - 1)),
            _ => Model::Unknown,
        })
    }

    /// The model of a function that writes only its own variables and calls only its like.
    fn purity(&self, function: &Function, depth: u8) -> Option<Model> {
        let mut reads = false;
        // A jump to an earlier block may be a loop.
        let mut total = function.blocks.iter().enumerate().all(|(index, block)| {
            let exit = &block.terminator.exit;
            *exit != Exit::Unreachable && exit.successors().iter().all(|next| next.0 > index)
        });
        for statement in function.statements() {
            match &statement.action {
                Action::Store { address: to, .. } | Action::Fill { to, .. } if is_own(to) => {}
                Action::Copy { to, from, .. } if is_own(to) => reads |= !is_own(from),
                Action::Call(Call { callee: Callee::Direct(_), .. }) => {}
                Action::Assign(..) | Action::Forget(_) => {}
                Action::Remark(instar_ir::Remark::Renew(_)) => {}
                Action::Check(..) => total = false,
                _ => return None,
            }
        }
        for (call, _) in function.calls() {
            match &call.callee {
                Callee::Direct(name) if *name != function.name => {
                    match self.model_within(name, depth) {
                        Model::Mathematics(_) | Model::Errno => {}
                        Model::Pure { reads: also, total: ends } => {
                            (reads, total) = (reads || also, total && ends)
                        }
                        Model::Scan { .. } => (reads, total) = (true, false),
                        _ => return None,
                    }
                }
                _ => total = false,
            }
        }
        function.visit(|expr, _| reads |= matches!(expr, Expr::Load(_, from) if !is_own(from)));
        (!function.variadic).then_some(Model::Pure { reads, total })
    }

    /// A function that hands a parameter on to be freed frees too.
    fn impurity(&self, function: &Function, depth: u8) -> Model {
        let is_parameter =
            |expr: &Expr| matches!(expr, Expr::Local(_, id) if id.0 < function.parameters);
        let releases = function.calls().any(|(call, _)| {
            matches!(&call.callee, Callee::Direct(name)
                if depth >= DEPTH / 2
                    && call.arguments.first().is_some_and(is_parameter)
                    && matches!(self.model_within(name, depth), Model::Release))
        });
        if releases { Model::Release } else { Model::Unknown }
    }
}

/// Whether a call of the C library may be given a count of zero, and then uses no pointer.
fn reads_nothing(callee: &str, arguments: &[Expr]) -> bool {
    Model::is_counted(callee) && arguments.last().and_then(Expr::constant).unwrap_or(0) == 0
}

/// Whether an address lies in a local variable.
pub fn is_own(address: &Expr) -> bool {
    matches!(address_root(address), Expr::Slot(_))
}

/// Whether some path reaches a return without a call that `stops`. Asking that may compile another
/// file, so paths with fewer calls come first.
fn can_return(function: &Function, stops: impl Fn(&Call) -> bool) -> bool {
    let calls = |BlockId(index)| {
        let actions = function.blocks[index].statements.iter().map(|statement| &statement.action);
        actions.filter_map(|it| if let Action::Call(call) = it { Some(call) } else { None })
    };
    let mut seen = vec![false; function.blocks.len()];
    let mut pending = VecDeque::from([BlockId(0)]);
    while let Some(block @ BlockId(index)) = pending.pop_front() {
        if std::mem::replace(&mut seen[index], true) || calls(block).any(&stops) {
            continue;
        }
        let next = match &function.blocks[index].terminator.exit {
            Exit::Return(_) => return true,
            Exit::Branch(condition, then, otherwise)
                if let Some(truth) = condition.value.constant() =>
            {
                vec![if truth == 0 { *otherwise } else { *then }]
            }
            exit => exit.successors(),
        };
        for next in next {
            if calls(next).next().is_none() {
                pending.push_front(next)
            } else {
                pending.push_back(next)
            }
        }
    }
    false
}
