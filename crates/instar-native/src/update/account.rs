//! What an update found and did.

use std::collections::BTreeSet;

use instar_ir::{Both, Side};
use serde::Serialize;

use crate::plan::Plan;
use crate::{Hazard, Setting};

/// The result of an update, however far it was taken.
#[derive(Debug, Default, Serialize)]
pub struct Account {
    /// The reasons why it is refused.
    pub hazards: Vec<Hazard>,
    /// What a person should know.
    pub notes: Vec<String>,
    /// The values that variables get at the switch.
    pub settings: Vec<Setting>,
    /// What it does to a process, if it came as far as a plan.
    pub plan: Option<Summary>,
    /// The processes that were switched.
    pub processes: Vec<Switched>,
}

/// A plan, by name.
#[derive(Debug, Serialize)]
pub struct Summary {
    /// The size of the new program in memory.
    pub image_bytes: u64,
    /// The functions that have new machine code.
    pub changed_functions: BTreeSet<String>,
    /// The variables that only the new program has.
    pub new_variables: BTreeSet<String>,
    /// Those that get a new place, with their values.
    pub moved_variables: BTreeSet<String>,
    /// Those that get a new initial value, in whole or in part.
    pub new_values: BTreeSet<String>,
    /// What only the new program takes from libraries.
    pub new_imports: BTreeSet<String>,
    /// The running functions that stay in their old code. Only a stop shows them.
    pub left_behind: BTreeSet<String>,
}

/// One process that runs the new program now.
#[derive(Debug, Serialize)]
pub struct Switched {
    /// Its id.
    pub pid: i32,
    /// The number of its threads.
    pub threads: usize,
    /// How often it was stopped to find the moment.
    pub tries: u32,
    /// How long it was stopped for the switch.
    pub pause_ms: f64,
    /// The longest that any thread was held, also to rehearse and to load.
    pub longest_pause_ms: f64,
}

impl Account {
    pub(super) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

impl Summary {
    pub(super) fn of(Plan { binding, merge, image, .. }: &Plan<'_>) -> Summary {
        let (Both { old, new }, pairs) = (binding.programs, binding.pairs);
        let changed = new.functions.iter().enumerate().filter(|(index, new)| {
            let twin = pairs.twin(Side::New, *index).map(|twin| &old.functions[twin]);
            twin.is_none_or(|old| !binding.differences(Both { old, new }).is_empty())
        });
        let added = pairs.variables.lone(Side::New).map(|index| &new.variables[index]);
        let moved = binding.carried.iter().filter(|carried| carried.moves());
        let merged = merge.variables.iter().filter(|merged| !merged.cells.is_empty());
        let merged =
            merged.map(|merged| binding.carried[merged.carried].variable.new.name.to_string());
        let imports = binding
            .programs
            .map(|it| BTreeSet::from_iter(it.elf.slots.values().map(|it| &it.name)));
        Summary {
            image_bytes: image.size(),
            changed_functions: changed.map(|(_, function)| function.identifier().into()).collect(),
            new_variables: added.map(|variable| variable.name.to_string()).collect(),
            moved_variables: moved.map(|carried| carried.variable.new.name.to_string()).collect(),
            new_values: merged.chain(merge.rewritten.iter().cloned()).collect(),
            new_imports: imports.new.difference(&imports.old).map(ToString::to_string).collect(),
            left_behind: BTreeSet::new(),
        }
    }
}
