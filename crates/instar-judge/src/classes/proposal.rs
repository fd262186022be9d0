//! An assumption that a class puts forward.

use instar_ir::{Location, Name, Side};
use instar_prove::{Assumption, Site};

use super::scope::Scope;
use crate::{Change, Class, Parting};

/// Says why a proof under a proposal would mislead. It is asked only of those that a proof needs.
type Warn = fn(&Scope<'_>, &Assumption) -> Option<String>;

/// An assumption, with what a report says of it besides its words.
#[derive(Clone)]
pub(crate) struct Proposal {
    pub(crate) class: Class,
    pub(crate) assumption: Assumption,
    pub(crate) subject: Option<Name>,
    pub(super) value: Option<i64>,
    pub(crate) at: Parting,
    /// A warning that is known from the start.
    pub(super) warning: Option<String>,
    pub(super) warn: Warn,
    /// Whether it shows only when loops are evaluated round by round.
    pub(crate) needs_unrolling: bool,
    /// Why it seems not to hold. A witness must meet it all the same, but no proof may rest on it.
    pub(crate) doubt: Option<String>,
    /// Other forms of the assumption, of which at most one can be made.
    pub(crate) rivals: Vec<Proposal>,
}

impl Proposal {
    pub(crate) fn new(class: Class, assumption: impl Into<Assumption>) -> Self {
        Proposal {
            class,
            assumption: assumption.into(),
            subject: None,
            value: None,
            at: Parting::default(),
            warning: None,
            warn: |_, _| None,
            needs_unrolling: false,
            doubt: None,
            rivals: Vec::new(),
        }
    }

    /// The first of some forms, with the others as its rivals.
    pub(super) fn one_of(mut forms: impl Iterator<Item = Proposal>) -> Option<Proposal> {
        forms.next().map(|first| Proposal { rivals: forms.collect(), ..first })
    }

    pub(super) fn about(self, subject: &str) -> Self {
        Proposal { subject: Some(subject.into()), ..self }
    }

    pub(crate) fn on(mut self, side: Side, line: &Location) -> Self {
        match side {
            Side::Old => self.at.old = Some(line.clone()),
            Side::New => self.at.new = Some(line.clone()),
        }
        self
    }

    pub(super) fn at(self, site: &Site) -> Self {
        self.on(site.side, site.at())
    }

    pub(super) fn warned_by(self, warn: Warn) -> Self {
        Proposal { warn, ..self }
    }

    pub(super) fn unrolled(self) -> Self {
        Proposal { needs_unrolling: true, ..self }
    }

    /// Looks for the warning that a proof with it should carry.
    pub(crate) fn add_warning(&mut self, scope: &Scope<'_>) {
        self.warning = self.warning.take().or_else(|| (self.warn)(scope, &self.assumption));
    }

    /// What a report says.
    pub(crate) fn change(&self) -> Change {
        Change {
            class: self.class,
            assumption: Some(self.assumption.to_string()),
            limits_differences: false,
            warning: self.warning.clone(),
            subject: self.subject.clone(),
            value: self.value,
            at: self.at.clone(),
        }
    }
}
