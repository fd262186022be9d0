//! A running program, and how another thread gets at it.
//!
//! The serving thread holds the lock on the [`State`] except while it waits for I/O. Anyone else
//! leaves a *visit*: a function to be run on the state at the next points, by whichever thread has
//! the lock. So a busy program does not wait for another thread to be scheduled, and a program
//! that is blocked on its input is updated without waking.

use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use instar_ir::Point;
use instar_w::{Program, Setting, SettingError};
use rustc_hash::FxHashSet;

use crate::engine::Machine;
use crate::journal::{Gap, Journal, Progress};
use crate::update::Lineage;
use crate::{Ending, Refusal};

/// How often a waiting updater looks whether the lock has come free.
pub(crate) const GLANCE: Duration = Duration::from_millis(1);

/// Reasons for the serving thread to pause at the next point.
pub(crate) mod attention {
    /// A visit is waiting.
    pub(crate) const VISIT: u8 = 1;
    /// Output may have been in its buffer for a while.
    pub(crate) const FLUSH: u8 = 2;
    /// The caller counts points.
    pub(crate) const COUNT: u8 = 4;
}

/// A W program that can be run and, meanwhile, updated.
pub struct Process {
    pub(crate) state: Mutex<State>,
    pub(crate) attention: AtomicU8,
    visit: Mutex<Option<Visit>>,
    /// Held for the whole of an update, so that updates take turns.
    pub(crate) lineage: Mutex<Lineage>,
    /// What the run was given for missing values. Every version starts from the same.
    pub(crate) initial: Vec<Setting>,
}

pub(crate) struct State {
    pub(crate) machine: Machine,
    pub(crate) progress: Progress,
    pub(crate) journal: Result<Journal, Gap>,
    /// Whether the machine cannot go on until input arrives.
    pub(crate) starved: bool,
    pub(crate) ending: Option<Ending>,
    /// Points that the waiting visit has no use for, so that loops over them run at full speed.
    pub(crate) muted: FxHashSet<Point>,
}

/// Says whether it is done.
type Visit = Box<dyn FnMut(&mut State) -> bool + Send>;

impl Process {
    /// A program at its start. `initial` gives values to variables that are declared with none.
    /// The journal, which updates by replay need, may take up to `journal` bytes.
    pub fn new(
        program: Program,
        initial: &[Setting],
        journal: Option<usize>,
    ) -> Result<Process, SettingError> {
        let program = Arc::new(program);
        let bindings = initial.iter().map(|setting| setting.resolve(&program));
        let state = State {
            machine: Machine::new(program.clone(), &bindings.collect::<Result<Vec<_>, _>>()?),
            progress: Progress::default(),
            journal: journal.map(Journal::new).ok_or(Gap::Off),
            starved: false,
            ending: None,
            muted: FxHashSet::default(),
        };
        Ok(Process {
            state: state.into(),
            attention: 0.into(),
            visit: None.into(),
            lineage: Lineage::new(program).into(),
            initial: initial.into(),
        })
    }

    /// The paper's overflow flag. This waits while the program computes.
    pub fn has_overflowed(&self) -> bool {
        lock(&self.state).machine.overflowed
    }

    pub(crate) fn raise(&self, reason: u8) {
        self.attention.fetch_or(reason, Ordering::Relaxed);
    }

    /// Withdraws a reason, and says whether it stood.
    pub(crate) fn lower(&self, reason: u8) -> bool {
        self.attention.load(Ordering::Relaxed) & reason != 0
            && self.attention.fetch_and(!reason, Ordering::Relaxed) & reason != 0
    }

    /// Exchanges the waiting visit. Its flag changes under the same lock, so that a visit which is
    /// done is never run again.
    fn post(&self, visit: Option<Visit>) -> Option<Visit> {
        let mut waiting = lock(&self.visit);
        if visit.is_some() {
            self.raise(attention::VISIT);
        }
        std::mem::replace(&mut waiting, visit)
    }

    /// Runs the waiting visit, if there is one.
    pub(crate) fn attend(&self, state: &mut State) {
        if self.attention.load(Ordering::Relaxed) & attention::VISIT == 0 {
            return;
        }
        let mut visit = lock(&self.visit);
        if self.lower(attention::VISIT) && visit.as_mut().is_some_and(|visit| !visit(state)) {
            return self.raise(attention::VISIT);
        }
        state.muted.clear();
    }

    /// Has `step` run at each pause until it gives an answer. It is dropped on this thread, so what
    /// it holds is not freed at the program's expense.
    pub(crate) fn visit<T: Send + 'static>(
        &self,
        mut step: impl FnMut(&mut State) -> Result<Option<T>, Refusal> + Send + 'static,
        keep_waiting: &mut dyn FnMut() -> bool,
    ) -> Result<T, Refusal> {
        let (sender, answers) = mpsc::channel();
        self.post(Some(Box::new(move |state| {
            let answer = match &state.ending {
                Some(ending) => Some(Err(Refusal::Over(ending.clone()))),
                None => step(state).transpose(),
            };
            answer.map(|answer| sender.send(answer)).is_some()
        })));
        let answer = loop {
            if let Ok(mut state) = self.state.try_lock() {
                self.attend(&mut state);
            }
            match answers.recv_timeout(GLANCE) {
                Err(_) if keep_waiting() => {}
                answer => break answer.ok(),
            }
        };
        drop(self.post(None));
        // It may have been answered after the wait was given up, and a switch cannot be undone.
        answer.or_else(|| answers.try_recv().ok()).unwrap_or(Err(Refusal::Abandoned))
    }
}

/// A panic elsewhere must not stop the program, and none leaves these values half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
