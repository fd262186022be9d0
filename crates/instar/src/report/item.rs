//! What a report says about one definition.

use std::collections::BTreeSet;

use instar_c::{Role, Side};
use instar_judge::Finding;
use schemars::JsonSchema;
use serde::Serialize;

use super::cause::{Cause, Entry};
use super::difference::Difference;
use super::place::{Edit, Place, Places, Span};
use super::plain::plain;
use super::{Class, Clients, Kind, Status, Verdict, Witness};

/// A definition that is not the same in both versions, and the verdict on it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Item {
    /// What is defined.
    pub kind: Kind,
    /// Its name in the new version or, if it is gone, in the old one.
    pub name: String,
    /// Its file in that version, relative to the root of the tree.
    pub file: String,
    /// How it differs.
    pub status: Status,
    /// The verdict; null where none applies.
    pub verdict: Option<Verdict>,
    /// The classified differences, under any verdict.
    pub changes: Vec<Change>,
    /// For a function that is not proved: the versions behave alike until one of these conditions
    /// holds at its line. It is null unless the list is proved complete.
    pub differences: Option<Vec<Difference>>,
    /// An execution on which the versions differ.
    pub witness: Option<Witness>,
    /// Why the search stopped, or what else explains the verdict.
    pub reason: Option<String>,
    /// Where the old version defines it.
    pub old: Option<Span>,
    /// Where the new version defines it.
    pub new: Option<Span>,
    /// Where the versions first part, unless they are proved.
    pub parting: Places,
    /// For an affected function that is not proved, the named constants, or else the macros
    /// and types, that changed under it.
    pub causes: Vec<String>,
    /// The unchanged definitions that use it, tests last, unless it is proved.
    pub callers: Vec<String>,
    /// Lines for the `[functions]` table of `instar.toml` that could settle it.
    pub suggestions: Vec<String>,
    /// Identifies this exact change; an acceptance holds only while it stays the same.
    pub fingerprint: Option<String>,
    /// The reason for which a person accepted this finding.
    pub accepted: Option<String>,
    /// The program that shows the witness, if one was asked for.
    pub reproducer: Option<Reproducer>,
    /// The callers on which its proof rests: it is proved as they call it, and not alone.
    pub through: Vec<String>,
    /// For a change of a library's interface that is not proved, the clients that it can break.
    pub breaks: Option<Clients>,
    /// The commands and public functions that lead to it, nearest first, unless it is proved. They
    /// are found by names in the source, and there may be more.
    pub entries: Vec<Entry>,
    /// Whether it belongs to the tests, examples or fuzzers.
    pub auxiliary: bool,
    /// The position of its group in the report's `groups`, if it is in one.
    pub group: Option<usize>,
    /// The edits that it shares with other items, each with its part in it.
    #[serde(skip)]
    pub(crate) links: Vec<(Cause, Role)>,
    /// If several configurations were checked, those in which it has this verdict.
    pub configurations: Vec<String>,
    /// Whether those are just the configurations that were checked whole.
    #[serde(skip)]
    pub(crate) is_everywhere: bool,
}

/// One classified difference.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Change {
    /// Its class.
    pub class: Class,
    /// What is assumed; null for `equivalence` and `other`.
    pub assumption: Option<String>,
    /// Whether the item's `differences` are complete only under this assumption.
    pub limits_differences: bool,
    /// A surprise, such as a setting whose default does not keep the old behaviour.
    pub warning: Option<String>,
    /// For `logging`, the calls that only one version has; for the `message` of a variable, its lines.
    pub edits: Vec<Edit>,
    /// Where it lies.
    #[serde(flatten)]
    pub at: Places,
    /// What the assumption is about, with the value that a setting is assumed to have.
    #[serde(skip)]
    pub(crate) subject: Option<(String, Option<i64>)>,
}

/// What came of asking for a program that shows a witness.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Reproducer {
    /// It was written to this file.
    File(String),
    /// There is none, for this reason.
    Impossible(String),
}

impl Item {
    /// An item with no verdict yet. At least one of the versions defines it.
    pub(crate) fn new(kind: Kind, status: Status, old: Option<Span>, new: Option<Span>) -> Item {
        let span = new.as_ref().or(old.as_ref()).expect("some version has the definition");
        Item {
            kind,
            name: span.name.clone(),
            file: span.file.clone(),
            auxiliary: instar_c::is_test_or_example(&span.file),
            status,
            verdict: None,
            changes: Vec::new(),
            differences: None,
            witness: None,
            reason: None,
            old,
            new,
            parting: Places::default(),
            causes: Vec::new(),
            callers: Vec::new(),
            suggestions: Vec::new(),
            fingerprint: None,
            accepted: None,
            reproducer: None,
            through: Vec::new(),
            breaks: None,
            entries: Vec::new(),
            group: None,
            links: Vec::new(),
            configurations: Vec::new(),
            is_everywhere: true,
        }
    }

    /// Gives a verdict that does not come from the prover.
    pub(crate) fn rule(&mut self, verdict: Verdict, reason: impl Into<String>) {
        self.verdict = Some(verdict);
        self.reason = Some(reason.into());
    }

    /// Takes over what the prover found. The changes then account for the verdict: what is
    /// equivalent has an `equivalence`, and what is not proved has an `other`.
    pub(crate) fn record(&mut self, finding: &Finding) {
        let verdict = Verdict::from(finding.verdict);
        self.verdict = Some(verdict);
        self.reason = finding.reason.as_deref().map(plain);
        self.differences =
            finding.differences.as_ref().map(|all| all.iter().map(Difference::from).collect());
        self.suggestions.clone_from(&finding.suggestions);
        let through = finding.through.iter().map(|caller| instar_ir::identifier(caller).into());
        self.through = through.collect::<BTreeSet<_>>().into_iter().collect();
        self.witness = finding.witness.as_ref().map(|witness| Witness::from(&witness.evidence));
        self.parting = Places::of(&finding.parting.old, &finding.parting.new);
        if let Some(witness) = &finding.witness
            && self.parting == Places::default()
        {
            self.parting = Places::of(&witness.old_at, &witness.new_at);
        }
        self.changes = finding.changes.iter().map(Change::from).collect();
        let (class, at) = match verdict {
            Verdict::Compatible => return,
            Verdict::Equivalent => (Class::Equivalence, self.starts()),
            _ if self.parting == Places::default() => (Class::Other, self.starts()),
            _ => (Class::Other, self.parting.clone()),
        };
        if !self.classes().contains(&class) {
            self.changes.push(Change::plain(class, at));
        }
    }

    /// Adds a warning about the definition as a whole.
    pub(crate) fn warn(&mut self, warning: &str) {
        let class = if self.is_proved() { Class::Equivalence } else { Class::Other };
        let warning = Some(warning.into());
        match self.changes.iter_mut().find(|it| it.class == class && it.warning.is_none()) {
            Some(change) => change.warning = warning,
            None => self.changes.push(Change { warning, ..Change::plain(class, self.starts()) }),
        }
    }

    fn starts(&self) -> Places {
        Places { old: self.old.as_ref().map(Span::start), new: self.new.as_ref().map(Span::start) }
    }

    pub(crate) fn span(&self, side: Side) -> Option<&Span> {
        if side == Side::Old { self.old.as_ref() } else { self.new.as_ref() }
    }

    /// The causes in which it has this part.
    pub(crate) fn causes_as(&self, role: Role) -> impl Iterator<Item = &Cause> {
        self.links.iter().filter(move |(_, own)| *own == role).map(|(cause, _)| cause)
    }

    /// Where to point a reader: the start of the new definition if there is one.
    pub fn place(&self) -> Place {
        let span = self.new.as_ref().or(self.old.as_ref());
        Place { file: self.file.clone(), line: span.map_or(1, |span| span.line) }
    }

    /// The distinct classes of its changes.
    pub fn classes(&self) -> BTreeSet<Class> {
        self.changes.iter().map(|change| change.class).collect()
    }

    /// The distinct assumptions of its changes.
    pub fn assumptions(&self) -> BTreeSet<(Class, &str)> {
        self.changes.iter().filter_map(|c| Some((c.class, c.assumption.as_deref()?))).collect()
    }

    /// The distinct warnings of its changes.
    pub fn warnings(&self) -> BTreeSet<&str> {
        self.changes.iter().filter_map(|change| change.warning.as_deref()).collect()
    }

    pub(crate) fn has_warning(&self) -> bool {
        self.changes.iter().any(|change| change.warning.is_some())
    }

    /// Each setting with what is assumed of it.
    pub(crate) fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        let settings = self.changes.iter().filter(|change| change.class == Class::Config);
        settings.filter_map(|it| Some((&*it.subject.as_ref()?.0, it.assumption.as_deref()?)))
    }

    /// Whether it is `equivalent` or `compatible`.
    pub fn is_proved(&self) -> bool {
        self.verdict.is_some_and(Verdict::is_proved)
    }

    /// Whether it is `unproven` or `incompatible`, and nobody has accepted that.
    pub fn needs_review(&self) -> bool {
        self.verdict.is_some() && !self.is_proved() && self.accepted.is_none()
    }
}

impl Change {
    fn plain(class: Class, at: Places) -> Change {
        Change {
            class,
            assumption: None,
            limits_differences: false,
            warning: None,
            edits: Vec::new(),
            at,
            subject: None,
        }
    }
}

impl From<&instar_judge::Change> for Change {
    fn from(change: &instar_judge::Change) -> Self {
        Change {
            class: change.class.into(),
            subject: change.subject.as_ref().map(|subject| (subject.to_string(), change.value)),
            assumption: change.assumption.as_deref().map(plain),
            limits_differences: change.limits_differences,
            warning: change.warning.as_deref().map(plain),
            edits: Vec::new(),
            at: Places::of(&change.at.old, &change.at.new),
        }
    }
}
