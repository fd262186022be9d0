//! Runs that a test steps through on its own thread.

use std::cell::RefCell;
use std::io::{self, Cursor, Write};
use std::rc::Rc;

use instar_live::{Ending, Outcome, Process, Request, Streams, Until};
use instar_w::semantics::{Configuration, Rule, State};
use instar_w::{Program, Setting};

pub(crate) const JOURNAL: Option<usize> = Some(1 << 20);

pub(crate) fn parse(text: impl ToString) -> Program {
    let text = text.to_string();
    Program::parse("test.w", &text)
        .unwrap_or_else(|error| panic!("{}\n{text}", error.render(false)))
}

/// The last state by the small-step semantics, if the program soon ends or crashes.
pub(crate) fn reference(program: &Program, initial: &[Setting], inputs: &[i64]) -> Option<State> {
    let initial: Vec<_> = initial.iter().flat_map(|setting| setting.resolve(program)).collect();
    let mut run = Configuration::new(program, &initial);
    run.state.input.extend(inputs);
    (0..20_000).any(|_| matches!(run.step(), None | Some(Rule::Crash))).then_some(run.state)
}

#[derive(Clone, Default)]
struct Sink(Rc<RefCell<Vec<u8>>>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) struct Run {
    pub(crate) process: Process,
    /// The variables that were warned of.
    pub(crate) missing: Vec<String>,
    streams: Streams<Cursor<String>, Sink>,
    sink: Sink,
}

impl Run {
    pub(crate) fn new(
        program: Program,
        initial: &[Setting],
        inputs: &[i64],
        journal: Option<usize>,
    ) -> Run {
        let (input, sink) =
            (inputs.iter().map(|input| format!("{input} ")).collect(), Sink::default());
        let process = Process::new(program, initial, journal).unwrap();
        Run {
            process,
            missing: Vec::new(),
            streams: Streams::new(Cursor::new(input), sink.clone()),
            sink,
        }
    }

    pub(crate) fn until(&mut self, until: Until) -> Option<Ending> {
        let mut warn =
            |variable: &instar_w::syntax::Variable| self.missing.push(variable.name.to_string());
        self.process.serve(&mut self.streams, until, &mut warn).unwrap()
    }

    /// Makes an update where the program stands.
    pub(crate) fn request(&self, request: Request) -> Outcome {
        self.process.update(request, &mut || true).unwrap()
    }

    /// Makes an update, and lets the program run on while that waits for a point. The first
    /// question comes before any waiting, so the update starts from where the program stands.
    pub(crate) fn request_while_running(&mut self, request: Request) -> Outcome {
        let mut questions = 0;
        let mut run_on = || {
            questions += 1;
            if questions > 1 {
                self.process.serve(&mut self.streams, Until::Points(20), &mut |_| ()).unwrap();
            }
            questions < 5_000
        };
        self.process.update(request, &mut run_on).unwrap()
    }

    pub(crate) fn finish(mut self) -> Vec<i64> {
        self.until(Until::End);
        self.outputs()
    }

    pub(crate) fn outputs(&self) -> Vec<i64> {
        str::from_utf8(&self.sink.0.borrow())
            .unwrap()
            .lines()
            .map(|line| line.parse().unwrap())
            .collect()
    }
}
