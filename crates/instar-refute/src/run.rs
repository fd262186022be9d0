//! One run of one version, from its arguments to its end.

use std::sync::LazyLock;

use instar_ir::run::{Image, Machine, Stop, Value};
use instar_ir::{Language, Location, Returns};

use super::arguments;
use super::event::{Deed, Event};
use super::notes::Notes;
use super::setting::Setting;
use super::stage::Stage;

/// A run that has ended.
pub(super) struct Run<'a> {
    pub(super) machine: Machine<'a, Stage<'a>>,
    /// What stopped it, unless it returned.
    pub(super) stop: Option<Stop>,
    pub(super) arguments: Vec<Value>,
}

impl<'a> Run<'a> {
    /// Runs the function of `image` in the surroundings of the script.
    pub(super) fn new(
        setting: &'a Setting<'a>,
        image: &'a Image<'a>,
        steps: u64,
        noted: bool,
    ) -> Self {
        let stage = Stage::new(setting, noted);
        let mut run =
            Run { machine: Machine::new(image, stage, steps), stop: None, arguments: Vec::new() };
        run.stop = run.perform(image).err();
        if let Some(track) = &mut run.machine.world.track {
            track.finish(setting.script().reads.len());
        }
        run
    }

    fn perform(&mut self, image: &Image<'_>) -> Result<(), Stop> {
        let setting = self.stage().setting;
        let function = image.function(setting.question.function).ok_or(Stop::UNMODELLED)?;
        if setting.language == Language::W {
            return self.machine.run(&function, &[]).map(drop);
        }
        self.machine.world.errno = self.machine.global(&"errno".into());
        for nth in 0..=self.stage().repeats() {
            self.arguments = arguments::prepare(&mut self.machine, &function);
            let result = self.machine.run(&function, &self.arguments)?;
            let value = match function.returns {
                Returns::Scalar(_) => result.map(|v| setting.deep_shape(&self.machine.memory, v)),
                _ => None,
            };
            let at = self.machine.site().outermost();
            self.machine.world.events.push(Event { deed: Deed::Return { nth, value }, at });
        }
        Ok(())
    }

    pub(super) fn stage(&self) -> &Stage<'a> {
        &self.machine.world
    }

    /// Its notes; none if it took none.
    pub(super) fn notes(&self) -> &Notes {
        static NONE: LazyLock<Notes> = LazyLock::new(Notes::default);
        self.stage().notes.as_ref().unwrap_or(&NONE)
    }

    /// Where it returned or was stopped.
    pub(super) fn ended_at(&self) -> Option<Location> {
        self.stage().locate(self.machine.site())
    }

    /// Whether it was cut short, so that what it would do next is not known.
    pub(super) fn is_cut(&self) -> bool {
        matches!(self.stop, Some(Stop::OutOfSteps | Stop::Undetermined(_) | Stop::Departure))
    }

    /// What the run cost, in steps.
    pub(super) fn cost(&self) -> u64 {
        self.machine.steps() + 30 + 10 * self.stage().events.len() as u64
    }
}
