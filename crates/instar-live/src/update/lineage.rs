//! What earlier updates have left for later ones to take into account.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::Name;
use instar_judge::{Change, Class};
use instar_w::analysis::{Analysis, Var};
use instar_w::syntax::Prompt;
use instar_w::{Binding, Program, Setting};

use super::Switch;

#[derive(Clone)]
pub(crate) struct Lineage {
    /// The running version.
    pub(super) program: Arc<Program>,
    /// Its variables that may not hold what they would if it had run from the start. That is
    /// harmless to this version, but the next may begin to show such a variable.
    pub(super) doubtful: BTreeSet<Name>,
    /// The values that updates have given to its variables, in order.
    pub(super) amendments: Vec<Amendment>,
    /// The prompts as they were before each change of messages, oldest first.
    pub(super) wordings: Vec<Wording>,
}

#[derive(Clone)]
pub(super) struct Amendment {
    /// How many inputs had been read; none for a setting that is taken to have held all along.
    pub(super) after_inputs: Option<u64>,
    pub(super) setting: Setting,
}

#[derive(Clone)]
pub(super) struct Wording {
    /// How many outputs had been written when it went out of use.
    pub(super) until_output: u64,
    pub(super) prompts: Vec<Prompt>,
}

impl Lineage {
    pub(crate) fn new(program: Arc<Program>) -> Lineage {
        Lineage { program, doubtful: BTreeSet::new(), amendments: Vec::new(), wordings: Vec::new() }
    }

    /// The amendments to variables that the program itself never writes: its settings.
    fn settings_of<'a>(
        &'a self,
        program: &'a Program,
    ) -> impl Iterator<Item = (&'a Amendment, Binding)> {
        let written = Analysis::new(program).defined(program.body());
        let settings =
            self.amendments.iter().filter(move |a| !written.contains(&Var::Named(&a.setting.name)));
        settings.filter_map(|amendment| Some((amendment, amendment.setting.resolve(program).ok()?)))
    }

    /// The values that the settings have now, the later overriding the earlier.
    pub(super) fn configuration(&self) -> impl Iterator<Item = Binding> {
        self.settings_of(&self.program).map(|(_, binding)| binding)
    }

    /// The running version and a new one, with the settings as they really are rather than as they
    /// are declared. A setting that was changed midway is left open, so the proof covers any value.
    pub(super) fn as_configured(&self, new: &Program) -> [Program; 2] {
        [&*self.program, new].map(|program| {
            let mut configured = program.clone();
            for (amendment, Binding { variable, value, .. }) in self.settings_of(program) {
                let unchanged = amendment.after_inputs.is_none()
                    || amendment.setting.index.is_none()
                        && configured[variable].initial == Some(value);
                configured.set_initial(variable, unchanged.then_some(value));
            }
            configured
        })
    }

    /// The lineage of a new version that is about to take over.
    pub(super) fn succeeded_by(&self, new: &Arc<Program>, changes: &[Change]) -> Lineage {
        let mut next = Lineage { program: new.clone(), doubtful: BTreeSet::new(), ..self.clone() };
        next.amendments.retain(|amendment| amendment.setting.resolve(new).is_ok());
        for change in changes.iter().filter(|change| change.class == Class::Config) {
            let setting = change
                .subject
                .as_ref()
                .zip(change.value)
                .map(|(name, value)| Setting::new(name, value));
            next.amendments
                .extend(setting.map(|setting| Amendment { after_inputs: None, setting }));
        }
        if changes.iter().any(|change| change.class == Class::Message) {
            let prompts = self.program.declarations().prompts.clone();
            next.wordings.push(Wording { until_output: u64::MAX, prompts });
        }
        next
    }

    /// Notes that it has taken over, with these settings asked for.
    pub(super) fn record(&mut self, switch: &Switch, settings: Vec<Setting>) {
        if let Some(last) = self.wordings.last_mut() {
            last.until_output = last.until_output.min(switch.outputs);
        }
        let after_inputs = Some(switch.inputs);
        self.amendments
            .extend(settings.into_iter().map(|setting| Amendment { after_inputs, setting }));
    }
}
