//! Update classes. A class never grants a verdict: it *proposes* an assumption, as edits that
//! build the assumption into the two versions, and the edited versions must be proved equivalent.
//!
//! What a class must get right is that its edits change nothing in an execution that meets its
//! assumption. A class is one file here, and one line in [`CLASSES`].

mod checks;
mod config;
mod crash_fix;
mod dangling;
mod enumeration;
mod error_return;
mod exit_on_error;
mod forms;
mod init;
mod labels;
mod layout;
mod logging;
mod message;
mod overruns;
mod parameters;
mod scope;
mod view;
mod widening;

use instar_ir::{Location, Name, Side};

use crate::{Change, Class, Parting};
pub(crate) use config::describe_setting;
pub(crate) use crash_fix::propose_no_overflow;
pub(crate) use enumeration::added_rows;
pub(crate) use forms::common_forms;
pub(crate) use layout::{relayout, without_new_fields};
pub(crate) use message::{is_reworded_global, rewordings};
use scope::Site;
pub(crate) use scope::{Scope, exact_shape};
use view::Edit;
pub(crate) use view::View;
pub(crate) use widening::is_wider;

type Propose = for<'a> fn(&Scope<'a>) -> Vec<Proposal<'a>>;

/// Where two assumptions would serve, the later one is kept.
const CLASSES: [(Class, Propose); 13] = [
    (Class::CrashFix, overruns::propose),
    (Class::CrashFix, dangling::propose),
    (Class::CrashFix, crash_fix::propose),
    (Class::ErrorReturn, error_return::propose),
    (Class::ExitOnError, exit_on_error::propose),
    (Class::Logging, logging::propose),
    (Class::Enum, enumeration::propose),
    (Class::Message, message::propose),
    (Class::Init, init::propose),
    (Class::Widening, widening::propose),
    (Class::Config, config::propose),
    (Class::Config, parameters::propose),
    (Class::Layout, layout::propose),
];

/// An assumption, and how to build it into the programs.
#[derive(Clone)]
pub(crate) struct Proposal<'a> {
    pub(crate) change: Change,
    edits: Vec<Edit<'a>>,
    /// The variable that starts with a given value, for a witness to respect.
    pub(crate) setting: Option<(Name, u64)>,
    /// Whether it shows only when loops are evaluated round by round.
    pub(crate) needs_unrolling: bool,
    /// Why it seems not to hold. A witness must meet it all the same, but no proof may rest on it.
    pub(crate) doubt: Option<String>,
    /// Other forms of the assumption, of which at most one can be made.
    pub(crate) rivals: Vec<Proposal<'a>>,
}

/// The proposals of all allowed classes, those that should be dropped first in front.
pub(crate) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let allowed = CLASSES.iter().filter(|(class, _)| scope.options.allowed.contains(class));
    let mut proposals: Vec<_> = allowed.flat_map(|(_, propose)| propose(scope)).collect();
    // A test for a new word or label is no check, though the chain that it joins ends in failure.
    let dispatches = proposals.iter().filter(|proposal| proposal.change.class == Class::Enum);
    let dispatches: Vec<_> = dispatches.flat_map(Proposal::sites).cloned().collect();
    proposals.retain(|proposal| {
        !matches!(proposal.change.class, Class::ErrorReturn | Class::ExitOnError)
            || !proposal.sites().any(|test| dispatches.iter().any(|site| site.decides(test)))
    });
    proposals
}

impl Change {
    pub(crate) fn assuming(class: Class, assumption: String) -> Change {
        Change { assumption: Some(assumption), ..Change::of(class) }
    }

    pub(crate) fn of(class: Class) -> Change {
        Change {
            class,
            assumption: None,
            warning: None,
            subject: None,
            value: None,
            at: Parting::default(),
        }
    }
}

impl<'a> Proposal<'a> {
    fn new(class: Class, assumption: String) -> Self {
        Proposal {
            change: Change::assuming(class, assumption),
            edits: Vec::new(),
            setting: None,
            needs_unrolling: false,
            doubt: None,
            rivals: Vec::new(),
        }
    }

    /// Whether it can make a difference to a summary of these functions.
    pub(crate) fn concerns(&self, functions: &[Name]) -> bool {
        self.edits
            .iter()
            .any(|edit| edit.site().is_none_or(|site| functions.contains(&site.function)))
    }

    fn sites(&self) -> impl Iterator<Item = &Site> {
        self.edits.iter().filter_map(Edit::site)
    }

    fn about(mut self, subject: &str) -> Self {
        self.change.subject = Some(subject.into());
        self
    }

    fn at(mut self, side: Side, at: &Location) -> Self {
        match side {
            Side::Old => self.change.at.old = Some(at.clone()),
            Side::New => self.change.at.new = Some(at.clone()),
        }
        self
    }

    fn with(mut self, edits: impl IntoIterator<Item = Edit<'a>>) -> Self {
        self.edits.extend(edits);
        self
    }
}
