//! An update, from request to switch.
//!
//! The new version is proved, compiled and given its state beside the running one, which is only
//! read until the last step exchanges the two machines. So a refusal at any stage leaves no trace.

mod describe;
mod direct;
mod gate;
mod lineage;
mod outcome;
mod plan;
mod replay;
mod routes;

use std::sync::{Arc, MutexGuard, TryLockError};
use std::thread;

use instar_ir::Module;
use instar_judge::{Finding, Options, Prover, Verdict};
use instar_prove::StateMap;
use instar_w::{Binding, Program, Setting, SettingError};

use self::direct::Arrival;
use self::gate::Gate;
pub(crate) use self::lineage::Lineage;
pub use self::outcome::{Match, Method, Outcome, Refusal, Switch};
use self::plan::{Patience, Plan};
use self::routes::Routes;
use crate::Process;
use crate::process::{GLANCE, State};

/// A new version, and how to bring it in.
#[derive(Clone, Debug)]
pub struct Request {
    /// The new version.
    pub program: Program,
    /// Values that its variables are to have just after the switch, whatever the mapping says.
    pub settings: Vec<Setting>,
    /// Whether to stop short of the switch.
    pub dry_run: bool,
    /// What the proof may assume, and how hard to try.
    pub options: Options,
}

impl Request {
    /// A request to switch to this version.
    pub fn new(program: Program) -> Request {
        Request { program, settings: Vec::new(), dry_run: false, options: Options::default() }
    }
}

impl Process {
    /// Replaces the running version, if the new one is proved able to. Updates take turns.
    ///
    /// This waits until the program reaches a suitable point, calling `keep_waiting` every
    /// millisecond or so; if that says no, the update is [abandoned](Refusal::Abandoned).
    pub fn update(
        &self,
        request: Request,
        keep_waiting: &mut dyn FnMut() -> bool,
    ) -> Result<Outcome, SettingError> {
        let asked = request.settings.iter().map(|setting| setting.resolve(&request.program));
        let asked = asked.collect::<Result<Vec<_>, _>>()?;
        let mut outcome = Outcome { finding: None, matches: Vec::new(), result: Ok(None) };
        outcome.result = self.attempt(request, &asked, &mut outcome, keep_waiting);
        Ok(outcome)
    }

    fn attempt(
        &self,
        Request { program, settings, dry_run, options }: Request,
        asked: &[Binding],
        outcome: &mut Outcome,
        patience: Patience<'_>,
    ) -> Result<Option<Switch>, Refusal> {
        let mut lineage = self.take_turn(patience)?;
        let (finding, map) = prove(lineage.as_configured(&program), options)?;
        let changes = &outcome.finding.insert(finding.clone()).changes;
        match finding.verdict {
            Verdict::Equivalent | Verdict::Compatible => {}
            Verdict::Unproven => return Err(Refusal::Unproven),
            Verdict::Incompatible => return Err(Refusal::Incompatible),
        }

        // The proof may have outlasted the one who asked for it.
        if !patience() {
            return Err(Refusal::Abandoned);
        }

        let (old, new) = (lineage.program.clone(), Arc::new(program));
        let mut next = lineage.succeeded_by(&new, changes);
        let plan = Arc::new(Plan {
            gate: Gate::new(&old, &new, changes),
            initial: self.initial.iter().flat_map(|setting| setting.resolve(&new)).collect(),
            overrides: next.configuration().chain(asked.iter().copied()).collect(),
            old,
            new,
        });
        let routes =
            Arc::new(Routes::new(&plan, map.unwrap_or_default(), changes, &lineage.doubtful));
        if dry_run {
            outcome.matches = routes.describe(&plan);
            return self.rehearse(&plan, &routes, patience).map(|()| None);
        }
        let switch = match self.map_directly(&plan, &routes, patience)? {
            Arrival::Switched(switch, route) => {
                next.doubtful = routes.doubtful_after(route, &plan);
                switch
            }
            Arrival::NeedsHistory(names) => self.map_by_replay(&plan, &next, names, patience)?,
        };
        next.record(&switch, settings);
        *lineage = next;
        Ok(Some(switch))
    }

    fn take_turn(&self, patience: Patience<'_>) -> Result<MutexGuard<'_, Lineage>, Refusal> {
        loop {
            match self.lineage.try_lock() {
                Ok(lineage) => return Ok(lineage),
                Err(TryLockError::Poisoned(poisoned)) => return Ok(poisoned.into_inner()),
                Err(TryLockError::WouldBlock) if patience() => thread::sleep(GLANCE),
                Err(TryLockError::WouldBlock) => return Err(Refusal::Abandoned),
            }
        }
    }

    /// Whether anything in the present state stands in the way.
    fn rehearse(
        &self,
        plan: &Arc<Plan>,
        routes: &Arc<Routes>,
        patience: Patience<'_>,
    ) -> Result<(), Refusal> {
        let (plan, routes) = (plan.clone(), routes.clone());
        let look = move |state: &mut State| {
            plan.gate.admit(&state.machine)?;
            match (routes.dead_end(state), &state.journal) {
                (Some(names), &Err(gap)) => Err(Refusal::no_history(names, gap)),
                _ => Ok(Some(())),
            }
        };
        self.visit(look, patience)
    }
}

/// The prover gets a thread of its own for its stack, and so that a panic in it costs only this update.
fn prove(programs: [Program; 2], options: Options) -> Result<(Finding, Option<StateMap>), Refusal> {
    let proof = move || {
        let [old, new] = programs.each_ref().map(Program::lower);
        Prover::new(&old, &new, options).update(&Module::MAIN.into())
    };
    let thread = thread::Builder::new().stack_size(instar_judge::stack::bytes()).spawn(proof);
    thread.ok().and_then(|thread| thread.join().ok()).ok_or(Refusal::ProverFailed)
}
