//! The serving thread: it runs the machine, does its I/O, and attends to visits at its pauses.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use instar_ir::{Location, Point};
use instar_w::syntax::{StatementId, Variable};
use rustc_hash::FxHashSet;

use crate::engine::{Host, Stop};
use crate::journal::{Gap, Progress};
use crate::process::{State, attention, lock};
use crate::{Ending, Process, StreamError, Streams};

/// The longest that output waits in its buffer while the program computes.
const FLUSH_EVERY: Duration = Duration::from_millis(20);

/// How far to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// The program ends or crashes.
    End,
    /// It has read this many inputs since its start, and asks for another.
    Inputs(u64),
    /// It has passed this many more points, and stands at the next.
    Points(u64),
}

impl Process {
    /// Runs the program, and gives its ending if it gets that far. The output is then flushed.
    ///
    /// `on_missing` is told of each variable that is read with no value from the program or from
    /// the initial settings.
    pub fn serve(
        &self,
        streams: &mut Streams<impl Read, impl Write>,
        until: Until,
        on_missing: &mut dyn FnMut(&Variable),
    ) -> Result<Option<Ending>, StreamError> {
        if let Until::Points(_) = until {
            self.raise(attention::COUNT);
        }
        let (serving, served) = mpsc::channel::<()>();
        let ending = thread::scope(|scope| {
            scope.spawn(move || {
                while served.recv_timeout(FLUSH_EVERY) == Err(RecvTimeoutError::Timeout) {
                    self.raise(attention::FLUSH);
                }
            });
            let _serving = serving;
            self.drive(streams, until, on_missing)
        });
        self.lower(attention::COUNT);
        streams.flush().and(ending)
    }

    fn drive(
        &self,
        streams: &mut Streams<impl Read, impl Write>,
        mut until: Until,
        on_missing: &mut dyn FnMut(&Variable),
    ) -> Result<Option<Ending>, StreamError> {
        let last_input = if let Until::Inputs(count) = until { count } else { u64::MAX };
        let mut state = lock(&self.state);
        while state.ending.is_none() {
            let stop = state.run(streams, &self.attention, last_input);
            self.report_missing(&mut state, on_missing);
            self.attend(&mut state);
            match (stop, &mut until) {
                (Stop::Paused, Until::Points(0)) => break,
                (Stop::Paused, Until::Points(left)) => *left -= 1,
                (Stop::NoInput, _) if state.progress.inputs >= last_input => break,
                (Stop::NoInput, _) => {
                    drop(state);
                    let more = streams.exchange();
                    state = lock(&self.state);
                    if !matches!(more, Ok(true)) {
                        state.ending = Some(Ending::without_input(state.location(), more.err())?);
                    }
                }
                _ => {}
            }
            if self.lower(attention::FLUSH) {
                // A visit that was given up leaves its muted points behind.
                state.muted.clear();
                drop(state);
                streams.flush()?;
                state = lock(&self.state);
            }
        }
        Ok(state.ending.clone())
    }

    fn report_missing(
        &self,
        State { machine, .. }: &mut State,
        on_missing: &mut dyn FnMut(&Variable),
    ) {
        for id in machine.presence.newly_read.drain(..) {
            let variable = &machine.program[id];
            if !self.initial.iter().any(|setting| setting.name == *variable.name) {
                on_missing(variable);
            }
        }
    }
}

impl State {
    fn run(
        &mut self,
        streams: &mut Streams<impl Read, impl Write>,
        attention: &AtomicU8,
        last_input: u64,
    ) -> Stop {
        let State { machine, progress, journal, muted, .. } = self;
        let recorded = streams.taken().len();
        let stop = machine.run(&mut Wires { streams, progress, attention, muted, last_input });
        if journal.as_mut().is_ok_and(|journal| !journal.record(&streams.taken()[recorded..])) {
            *journal = Err(Gap::Full);
        }
        self.starved = stop == Stop::NoInput;
        self.ending = match stop {
            Stop::Ended => Some(Ending::Normal),
            Stop::Crashed(crash) => Some(Ending::of(&self.machine.program, crash)),
            _ => None,
        };
        stop
    }

    fn location(&self) -> Location {
        let at = |point: Point| self.machine.program.location(StatementId(point.statement));
        self.machine.point().map(at).unwrap_or_default()
    }
}

/// Connects a machine to the streams. Nothing here waits, since the lock is held. The I/O is kept
/// out of line, so that the machine's loop has the processor's registers to itself.
struct Wires<'a, R, W> {
    streams: &'a mut Streams<R, W>,
    progress: &'a mut Progress,
    attention: &'a AtomicU8,
    muted: &'a FxHashSet<Point>,
    last_input: u64,
}

impl<R: Read, W: Write> Host for Wires<'_, R, W> {
    #[inline(never)]
    fn input(&mut self) -> Option<i64> {
        if self.progress.inputs >= self.last_input {
            return None;
        }
        self.streams.take().inspect(|_| self.progress.inputs += 1)
    }

    #[inline(never)]
    fn output(&mut self, value: i64, _prompt: Option<usize>) -> bool {
        self.streams.write(value);
        self.progress.add_output(value);
        if self.streams.is_full() {
            self.attention.fetch_or(attention::FLUSH, Ordering::Relaxed);
        }
        true
    }

    #[inline(always)]
    fn pauses(&mut self, point: impl Fn() -> Point) -> bool {
        match self.attention.load(Ordering::Relaxed) {
            0 => false,
            reasons => {
                std::hint::cold_path();
                reasons != attention::VISIT || !self.muted.contains(&point())
            }
        }
    }
}
