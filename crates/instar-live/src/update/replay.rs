//! The paper's mapping: the new version runs on all input so far, with its output suppressed.
//!
//! W is deterministic, so once the new version has gone through the same I/O sequence as the old
//! one it is in a state of its own making, and can take over wherever the old one stands. It
//! catches up in the background; only the last stretch is run while the program is paused.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use instar_ir::{Name, Point};
use instar_w::Binding;
use instar_w::syntax::Prompt;

use super::lineage::{Lineage, Wording};
use super::plan::{Patience, Plan};
use super::{Method, Refusal, Switch};
use crate::Process;
use crate::engine::{Host, Machine, Stop};
use crate::journal::{Progress, Reader};
use crate::process::{State, lock};

/// How long the first try at the last stretch may take. Each later try gets twice as long, so that
/// even a new version that is slower than a busy old one gets there.
const FIRST_PAUSE: Duration = Duration::from_micros(500);

/// The points that a replay passes between looks at the clock.
const STRIDE: u32 = 4096;

impl Process {
    pub(super) fn map_by_replay(
        &self,
        plan: &Arc<Plan>,
        lineage: &Lineage,
        reasons: Vec<Name>,
        patience: Patience<'_>,
    ) -> Result<Switch, Refusal> {
        let (shared, mut pause) = (Arc::new(Mutex::new(Replay::new(plan, lineage))), FIRST_PAUSE);
        loop {
            let (plan, replay, reasons) = (plan.clone(), shared.clone(), reasons.clone());
            let last_stretch = move |state: &mut State| {
                let (paused, mut replay) = (Instant::now(), lock(&replay));
                plan.gate.admit(&state.machine)?;
                let journal = state
                    .journal
                    .as_mut()
                    .map_err(|gap| Refusal::no_history(reasons.clone(), *gap))?;
                journal.supply(&mut replay.tape.inputs);
                (replay.tape.target, replay.tape.to_next_input) = (state.progress, state.starved);
                let caught_up = replay.advance(&mut || paused.elapsed() < pause)?;
                let method = Method::Replay(reasons.clone());
                Ok(Some(caught_up.then(|| plan.switch(state, &mut replay.machine, method, paused))))
            };
            if let Some(switch) = self.visit(last_stretch, patience)? {
                return Ok(switch);
            }
            if !lock(&shared).advance(patience)? {
                return Err(Refusal::Abandoned);
            }
            pause = pause.saturating_mul(2);
        }
    }
}

struct Replay {
    machine: Machine,
    tape: Tape,
    /// The values that earlier updates gave, each to be given again after so many inputs.
    amendments: VecDeque<(u64, Binding)>,
}

impl Replay {
    fn new(plan: &Plan, lineage: &Lineage) -> Replay {
        let (mut machine, mut amendments) = (plan.new_machine(), VecDeque::new());
        for amendment in &lineage.amendments {
            match (amendment.setting.resolve(&plan.new), amendment.after_inputs) {
                (Ok(binding), None) => machine.assign(&binding),
                (Ok(binding), Some(inputs)) => amendments.push_back((inputs, binding)),
                (Err(_), _) => {}
            }
        }
        let (prompts, wordings) =
            (plan.new.declarations().prompts.clone(), lineage.wordings.clone().into());
        Replay { machine, tape: Tape { prompts, wordings, ..Tape::default() }, amendments }
    }

    /// Runs towards the target for as long as it may, and says whether it got there.
    fn advance(&mut self, may_go_on: Patience<'_>) -> Result<bool, Refusal> {
        let diverged = |how: String| Err(Refusal::Diverged(how));
        loop {
            let due = self.amendments.front().map_or(u64::MAX, |&(inputs, _)| inputs);
            (self.tape.last_input, self.tape.stride) = (due.min(self.tape.target.inputs), STRIDE);
            match self.machine.run(&mut self.tape) {
                Stop::NoInput if due == self.tape.progress.inputs => {
                    self.amendments
                        .pop_front()
                        .into_iter()
                        .for_each(|(_, value)| self.machine.assign(&value));
                }
                Stop::Paused if !self.tape.may_stop() && may_go_on() => {}
                Stop::Paused if !self.tape.may_stop() => return Ok(false),
                Stop::NoRoom if self.tape.to_next_input => {
                    return diverged("writes more than was sent".into());
                }
                Stop::Paused | Stop::NoInput | Stop::NoRoom
                    if self.tape.progress == self.tape.target =>
                {
                    break;
                }
                Stop::Paused | Stop::NoInput | Stop::NoRoom => {
                    return diverged("writes something other than was sent".into());
                }
                Stop::Ended => return diverged("ends".into()),
                Stop::Crashed(crash) => {
                    let program = &self.machine.program;
                    let (at, why) =
                        (program.location(crash.statement), program.show_cause(crash.cause));
                    return diverged(format!(
                        "crashes at {at}, after {} inputs: {why}",
                        self.tape.progress.inputs
                    ));
                }
            }
        }
        // What the old version read without a value has been reported already.
        self.machine.presence.newly_read.clear();
        Ok(true)
    }
}

/// Plays the journal to a machine, and lets it go no further than the real program has.
#[derive(Default)]
struct Tape {
    inputs: Reader,
    progress: Progress,
    target: Progress,
    /// Whether to go on from the target until input is asked for, as the real program has.
    to_next_input: bool,
    last_input: u64,
    stride: u32,
    prompts: Vec<Prompt>,
    wordings: VecDeque<Wording>,
}

impl Tape {
    fn may_stop(&self) -> bool {
        let (now, target) = (self.progress, self.target);
        !self.to_next_input && (now.inputs, now.outputs) == (target.inputs, target.outputs)
    }

    /// The constant that a prompt had when the next output was really written.
    fn as_sent(&mut self, prompt: usize) -> Option<i64> {
        while self.wordings.front()?.until_output <= self.progress.outputs {
            self.wordings.pop_front();
        }
        let name = &self.prompts.get(prompt)?.name;
        let mut earlier = self.wordings.iter().flat_map(|wording| &wording.prompts);
        earlier.find(|prompt| prompt.name == *name).map(|prompt| prompt.constant)
    }
}

impl Host for Tape {
    fn input(&mut self) -> Option<i64> {
        if self.progress.inputs >= self.last_input {
            return None;
        }
        self.inputs.next().inspect(|_| self.progress.inputs += 1)
    }

    fn output(&mut self, value: i64, prompt: Option<usize>) -> bool {
        let has_room = self.progress.outputs < self.target.outputs;
        if has_room {
            let sent = prompt.and_then(|prompt| self.as_sent(prompt));
            self.progress.add_output(sent.unwrap_or(value));
        }
        has_room
    }

    fn pauses(&mut self, _point: impl Fn() -> Point) -> bool {
        self.stride = self.stride.saturating_sub(1);
        self.stride == 0
    }
}
