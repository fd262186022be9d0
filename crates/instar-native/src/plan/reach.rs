//! Which functions of the old program lead to others by direct calls.

use instar_ir::Side;

use super::binding::Binding;
use super::flow;
use super::frames::{self, Resume};
use crate::program::{Function, Reference, Use};
use crate::{Change, Hazard, Program, Sources};

/// The functions of the C library in which a server waits for clients.
const WAITS: [&str; 10] = [
    "epoll_wait",
    "epoll_pwait",
    "poll",
    "ppoll",
    "select",
    "pselect",
    "accept",
    "accept4",
    "sigsuspend",
    "pause",
];

/// For each function, whether it is one of some or can call one.
pub(crate) struct Reach(Vec<bool>);

/// How a running function stands to the changes that clients may notice.
#[derive(Clone, Copy, Default)]
pub(crate) struct Involvement {
    /// It can come back to where it is.
    pub loops: bool,
    /// It can run such a change.
    pub touches: bool,
    /// It may have run one, and may go on to run another.
    pub straddles: bool,
}

impl Reach {
    pub(super) fn of(program: &Program, is_goal: impl Fn(&Function) -> bool) -> Reach {
        let mut callers = vec![Vec::new(); program.functions.len()];
        for (index, function) in program.functions.iter().enumerate() {
            let callees = calls(function).filter_map(|call| program.function_at(call.target));
            callees.for_each(|callee| callers[callee].push(index));
        }
        let mut reached = Vec::from_iter(program.functions.iter().map(is_goal));
        let mut pending = Vec::from_iter((0..reached.len()).filter(|index| reached[*index]));
        while let Some(callee) = pending.pop() {
            pending.extend(
                callers[callee].iter().filter(|it| !std::mem::replace(&mut reached[**it], true)),
            );
        }
        Reach(reached)
    }

    /// The functions that lead to a change which is not proved.
    pub(crate) fn of_changes(old: &Program, sources: &Sources<'_>) -> Reach {
        let is_unproved =
            |declared: &_| sources.change(Side::Old, declared).is_some_and(Change::is_unproved);
        Reach::of(old, |function| function.sources().any(|declared| is_unproved(declared)))
    }

    pub(super) fn is_through(&self, program: &Program, call: &Reference) -> bool {
        program.function_at(call.target).is_some_and(|callee| self.0[callee])
    }

    /// For a frame of the program at `base`.
    pub(crate) fn involvement(&self, program: &Program, base: u64, resume: Resume) -> Involvement {
        let Some((host, index)) = resume.locate(program, base) else {
            // Only a function that lasts stays behind for long.
            return Involvement { loops: true, ..Involvement::default() };
        };
        let function = &program.functions[host];
        let ahead = flow::continuation(program, function, index);
        let leads = |is_ahead| {
            calls(function).any(|call| {
                ahead.contains(&call.index) == is_ahead && self.is_through(program, call)
            })
        };
        let loops = ahead.contains(&index);
        Involvement {
            loops,
            touches: self.0[host],
            straddles: !loops && leads(false) && leads(true),
        }
    }
}

pub(super) fn calls(function: &Function) -> impl Iterator<Item = &Reference> {
    function.code.references.iter().filter(|reference| reference.how == Use::Branch)
}

/// What would stand in the way in any process, as far as the programs tell: `main` and endless
/// loops are always running, at one of the calls through which they wait.
pub(crate) fn foreseen(binding: &Binding<'_>, sources: &Sources<'_>) -> Vec<Hazard> {
    let (old, base) = (binding.programs.old, binding.homes.old.base);
    let is_wait =
        |call: &Reference| old.import_at(call.target).is_some_and(|it| WAITS.contains(&&*it.name));
    let waiting = Reach::of(old, |function| calls(function).any(is_wait));
    let hazard = |function: &Function| {
        let is_main = function.identifier() == "main";
        let is_in_loop = |call: &&Reference| {
            let ahead = flow::continuation(old, function, call.index);
            ahead.contains(&call.index)
                && (is_main || !ahead.iter().any(|at| flow::leaves(function, *at)))
        };
        let waits = calls(function).filter(|call| is_wait(call) || waiting.is_through(old, call));
        let mut rests = Vec::from_iter(waits.filter(|call| is_main || is_in_loop(call)));
        // Then it waits in another library, or through a pointer.
        if rests.is_empty() && is_main {
            rests.extend(calls(function).filter(is_in_loop));
        }
        let hazards = rests
            .iter()
            .map(|call| frames::fate(binding, sources, &[], Resume::Return(base + call.end)).err());
        hazards.collect::<Option<Vec<_>>>()?.pop()
    };
    old.functions.iter().filter_map(hazard).collect()
}
