//! All that a call may do, found by walking its body and those of its callees.
//!
//! The walk leaves nothing out: what it cannot see into is a deed too. Each question that is asked
//! of a function names the deeds that it can bear, and the walk stops at the first other one, so
//! that a plain "no" costs little reading.

use std::collections::BTreeSet;

use instar_ir::libc::{self, Channel, Fact, Kin, Parameter, Resource, Row, Syntax};
use instar_ir::{
    Action, BlockId, Call, Callee, Definition, Exit, Expr, Function, Name, Type, bare,
};

use super::sources::{Activation, Source, Sources};
use super::{Callees, DEPTH, Model};
use crate::site::Member;

/// How deep calls are walked, and how many in all.
const DEEPEST: u8 = 16;
const MOST_CALLS: usize = 800;

/// One thing that a call may do.
#[derive(Clone, Debug)]
pub(super) enum Deed {
    /// Reads memory.
    Reads(Source),
    /// Writes memory, which has this name.
    Writes(Source, Option<Member>),
    /// Adds to a global, or takes from it, an amount that is not fixed; as an allocator does.
    Tallies(Name),
    /// Uses a text as a format with values, so that it writes if the text has `%n`.
    Formats(Source),
    Releases(Source, Resource),
    /// Prints to one of these streams or descriptors, or with none, to the system's log.
    Prints(Sources),
    /// Writes raw bytes to one.
    Sends(Sources),
    /// Calls a function of the C library that has some other effect.
    Asks(&'static Row),
    /// Goes through a pointer, which this holds. If the pointer starts with a function, the deeds
    /// of that function follow.
    Hooks {
        holder: Option<Member>,
        has_default: bool,
        arguments: Vec<Sources>,
    },
    /// Calls a function whose body cannot be seen.
    Calls(Name, Vec<Sources>),
    /// Does something that is not modelled, such as a volatile access.
    Opaque(Name, Vec<Sources>),
    /// Never comes back. It `is_chosen` if an argument or a setting decides that.
    Ends {
        is_chosen: bool,
    },
    /// Raises the signal of a crash, as a check of sanity does. Only a handler could make it go on.
    Crashes,
}

/// Where a deed is done.
#[derive(Clone, Copy)]
pub(super) struct Scene {
    /// Whether it stands beside a call through a pointer, in code that runs only with that.
    pub(super) is_beside_hook: bool,
}

/// A walk that goes on while `bears` says so.
pub(super) struct Walk<'a> {
    version: &'a Callees<'a>,
    bears: &'a mut dyn FnMut(Deed, Scene) -> bool,
    /// Says of a callee that it need not be walked.
    skips: &'a dyn Fn(&Function) -> bool,
    walked: BTreeSet<(Name, Vec<Sources>)>,
}

/// `None` once a deed was not borne.
type Borne = Option<()>;

impl Callees<'_> {
    /// Shows `bears` each deed of a call. If it bears them all, gives the functions that did them.
    pub(super) fn walk(
        &self,
        name: &Name,
        arguments: Vec<Sources>,
        skips: &dyn Fn(&Function) -> bool,
        bears: &mut dyn FnMut(Deed, Scene) -> bool,
    ) -> Option<BTreeSet<Name>> {
        let mut walk = Walk { version: self, bears, skips, walked: BTreeSet::new() };
        walk.named(name, arguments, DEEPEST, Scene { is_beside_hook: false })?;
        Some(walk.walked.into_iter().map(|(name, _)| name).collect())
    }
}

impl Walk<'_> {
    fn deed(&mut self, deed: Deed, scene: Scene) -> Borne {
        (self.bears)(deed, scene).then_some(())
    }

    fn each(&mut self, sources: Sources, deed: impl Fn(Source) -> Deed, scene: Scene) -> Borne {
        let mut real = sources.into_iter().filter(|source| *source != Source::Number(0));
        real.try_for_each(|source| self.deed(deed(source), scene))
    }

    fn named(&mut self, name: &Name, arguments: Vec<Sources>, depth: u8, scene: Scene) -> Borne {
        match self.version.callee(name) {
            Definition::Known(function) if (self.skips)(&function) => Some(()),
            Definition::Known(function) if depth > 0 && self.walked.len() < MOST_CALLS => {
                if !self.walked.insert((name.clone(), arguments.clone())) {
                    return Some(());
                }
                let (version, function) = (self.version, &*function);
                let activation =
                    Activation { version, function, arguments: &arguments, depth: DEPTH };
                self.body(&activation, depth - 1, scene)
            }
            Definition::Absent if let Some(row) = self.version.like_row(name) => {
                let number = |position: usize| match Vec::from_iter(arguments.get(position)?)[..] {
                    [&Source::Number(number)] => Some(number as i64),
                    _ => None,
                };
                self.library(name, libc::row_for(name, number).unwrap_or(row), &arguments, scene)
            }
            _ => self.deed(Deed::Calls(name.clone(), arguments), scene),
        }
    }

    /// A function's own deeds come before those of its callees, which may have to be read first.
    fn body(&mut self, activation: &Activation<'_>, depth: u8, outer: Scene) -> Borne {
        let (function, mut calls) = (activation.function, Vec::new());
        let (mut pending, mut seen) = (vec![BlockId(0)], BTreeSet::new());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            let block = &function.blocks[id.0];
            let actions = || block.statements.iter().map(|statement| &statement.action);
            let is_hook =
                |it: &Action| matches!(it, Action::Call(Call { callee: Callee::Indirect(_), .. }));
            let scene = Scene {
                is_beside_hook: outer.is_beside_hook || id.0 != 0 && actions().any(is_hook),
            };
            let exit = &block.terminator.exit;
            if *exit == Exit::Unreachable {
                self.deed(Deed::Ends { is_chosen: true }, scene)?;
                continue;
            }
            for action in actions() {
                self.action(activation, action, scene)?;
                calls.extend(if let Action::Call(call) = action {
                    Some((call, scene))
                } else {
                    None
                });
            }
            self.reads(activation, exit.operands(), scene)?;
            for next in taken(activation, exit) {
                match function.blocks[next.0].terminator.exit {
                    Exit::Unreachable => {
                        self.deed(Deed::Ends { is_chosen: is_chosen(function, exit) }, scene)?
                    }
                    _ if self.raises_crash(&function.blocks[next.0]) => {
                        self.deed(Deed::Crashes, scene)?
                    }
                    _ => pending.push(next),
                }
            }
        }
        calls.into_iter().try_for_each(|(call, scene)| self.call(activation, call, depth, scene))
    }

    fn raises_crash(&self, block: &instar_ir::Block) -> bool {
        const SIGNALS: [u64; 2] = [6, 11];
        block.statements.iter().any(|statement| {
            matches!(&statement.action, Action::Call(Call { callee: Callee::Direct(name), arguments, .. })
                if **name == *"raise" && self.version.row(name).is_some()
                    && arguments.first().and_then(Expr::constant).is_some_and(|it| SIGNALS.contains(&it)))
        })
    }

    fn reads(&mut self, activation: &Activation<'_>, operands: Vec<&Expr>, scene: Scene) -> Borne {
        let mut read = Sources::new();
        for operand in operands {
            operand.visit(&mut |part| {
                if let Expr::Load(_, address) = part {
                    read.extend(activation.sources(address));
                }
            });
        }
        self.each(read, Deed::Reads, scene)
    }

    fn action(&mut self, activation: &Activation<'_>, action: &Action, scene: Scene) -> Borne {
        match action {
            Action::Store { address: Expr::Global(name), value } if is_tally(name, value) => {
                self.deed(Deed::Tallies(name.clone()), scene)?
            }
            Action::Store { address: to, .. }
            | Action::Fill { to, .. }
            | Action::Copy { to, .. } => {
                self.each(activation.sources(to), |it| Deed::Writes(it, Member::at(to)), scene)?
            }
            _ => {}
        }
        if let Action::Copy { from, .. } = action {
            self.each(activation.sources(from), Deed::Reads, scene)?;
        }
        self.reads(activation, action.operands(), scene)
    }

    fn call(&mut self, activation: &Activation<'_>, call: &Call, depth: u8, scene: Scene) -> Borne {
        let arguments = Vec::from_iter(call.arguments.iter().map(|it| activation.sources(it)));
        let target = match &call.callee {
            Callee::Direct(name) => return self.named(name, arguments, depth, scene),
            Callee::Opaque(what) => return self.deed(Deed::Opaque(what.clone(), arguments), scene),
            Callee::Indirect(target) => target,
        };
        let usual = self.version.usual_callee(call);
        for source in activation.sources(target) {
            let holder = match source {
                Source::Number(0) => continue,
                Source::Function(name) => {
                    self.named(&name, arguments.clone(), depth, Scene { is_beside_hook: false })?;
                    continue;
                }
                Source::Loaded { holder, .. } => holder,
                _ => None,
            };
            let (has_default, arguments) = (usual.is_some(), arguments.clone());
            self.deed(Deed::Hooks { holder, has_default, arguments }, scene)?;
        }
        let scene = Scene { is_beside_hook: false };
        usual.map_or(Some(()), |name| self.named(&name, arguments, depth, scene))
    }

    fn library(
        &mut self,
        name: &Name,
        row: &'static Row,
        arguments: &[Sources],
        scene: Scene,
    ) -> Borne {
        let argument =
            |position: usize| arguments.get(position).cloned().unwrap_or([Source::Unknown].into());
        let is_stream = |position| row.stream() == Some(position);
        for position in (0..arguments.len()).filter(|&it| !is_stream(it)) {
            let parameter = row.parameter(position);
            let is_scanned =
                parameter == Parameter::Rest && row.parameters.contains(&Parameter::ScanFormat);
            // Such as the length that `getsockname` is given, and sets.
            let is_answered = parameter == Parameter::Ignored && row.has(Fact::Asks);
            if parameter.is_written() || is_scanned || is_answered {
                self.each(argument(position), |it| Deed::Writes(it, None), scene)?;
            }
            if row.format() == Some(position) && position + 1 < arguments.len() {
                self.each(argument(position), Deed::Formats, scene)?;
            }
            if parameter.is_pointer() != Some(false) && row.releases().is_none() {
                let is_list =
                    row.parameters.contains(&Parameter::ListFormat) || parameter == Parameter::In;
                let pointers =
                    argument(position).into_iter().filter(|it| !matches!(it, Source::Number(_)));
                self.each(
                    pointers.chain(is_list.then_some(Source::Stashed)).collect(),
                    Deed::Reads,
                    scene,
                )?;
            }
        }
        // A program can reach `environ`, and the inside of a stream.
        if row.parses() == Some(Syntax::Variable) || row.has(Fact::Asks) && row.stream().is_some() {
            self.deed(Deed::Reads(Source::Unknown), scene)?;
        }
        if row.acquires() == Some(Resource::Memory) && !row.has(Fact::Unfilled) {
            self.deed(Deed::Writes(Source::Fresh, None), scene)?;
        }
        let descriptor = |number| Sources::from([Source::Number(number)]);
        let stays_inside = self.version.model(name).is_silent()
            || matches!(self.version.model(name), Model::Copy { .. } | Model::Fill)
            || [Fact::Writes, Fact::Asks, Fact::Acquires(Resource::Memory)]
                .into_iter()
                .any(|it| row.has(it))
                && row.static_buffers().count() == 0
                && !row.has(Fact::Positions);
        let deed = match (row.releases(), row.channel()) {
            _ if !row.returns() => Deed::Ends { is_chosen: true },
            (Some(resource @ (Resource::Memory | Resource::File | Resource::Descriptor)), _) => {
                return self.each(argument(0), |it| Deed::Releases(it, resource), scene);
            }
            (_, Some(Channel::Journal)) => Deed::Prints(Sources::new()),
            (_, Some(Channel::Stdout)) => Deed::Prints(descriptor(1)),
            (_, Some(Channel::Stderr)) => Deed::Prints(descriptor(2)),
            (_, Some(Channel::ToFd | Channel::ToStream)) => {
                Deed::Prints(argument(row.stream().unwrap_or(0)))
            }
            _ if row.has(Fact::Sends) => {
                let is_first = row.parameter(0) == Parameter::Fd;
                Deed::Sends(argument(if is_first { 0 } else { row.parameters.len() - 1 }))
            }
            _ if stays_inside || row.kin() == Some(Kin::Log) => return Some(()),
            _ => Deed::Asks(row),
        };
        self.deed(deed, scene)
    }
}

/// Where an exit may go, given the arguments that are known.
fn taken(activation: &Activation<'_>, exit: &Exit) -> Vec<BlockId> {
    let mut known = |leaf: &Expr| match leaf {
        Expr::Local(ty, id) if id.0 < activation.function.parameters => {
            let is_kept =
                activation.function.statements().all(|it| it.action.target() != Some(*id));
            let given = activation.arguments.get(id.0).filter(|given| is_kept && given.len() == 1);
            if let Source::Number(number) = given?.first()? { Some(ty.wrap(*number)) } else { None }
        }
        _ => None,
    };
    match exit {
        Exit::Branch(test, then, otherwise)
            if let Some(truth) = test.value.evaluate(&mut known) =>
        {
            vec![if truth == 0 { *otherwise } else { *then }]
        }
        Exit::Switch(subject, cases, otherwise)
            if let Some(value) = subject.value.evaluate(&mut known) =>
        {
            let case = cases.iter().find(|case| case.value.constant() == Some(value));
            vec![case.map_or(*otherwise, |case| case.target)]
        }
        _ => exit.successors(),
    }
}

/// Whether an exit goes by memory or an integer that was passed in, and not by what a call gave.
fn is_chosen(function: &Function, exit: &Exit) -> bool {
    let is_given = |part: &Expr| match part {
        Expr::Local(ty, id) => id.0 < function.parameters && ty.bits() < 64,
        Expr::Load(..) => true,
        _ => false,
    };
    exit.operands().first().is_none_or(|test| test.contains(&is_given))
}

fn is_tally(name: &Name, value: &Expr) -> bool {
    let Expr::Binary(instar_ir::BinaryOp::Add | instar_ir::BinaryOp::Sub, total, amount) =
        bare(value)
    else {
        return false;
    };
    let is_total = matches!(bare(total), Expr::Load(ty, at) if *ty != Type::Pointer && **at == Expr::Global(name.clone()));
    is_total && amount.constant().is_none()
}
