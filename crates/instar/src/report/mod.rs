//! The result of a check. Its JSON form is these types, field for field.
//!
//! Whatever is said of the whole (the verdict, the counts, the checklist) is derived from the items
//! in one place, so the two cannot disagree.

mod cause;
mod difference;
mod group;
mod item;
mod place;
mod plain;
mod vocabulary;
mod witness;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_c::{Role, Side};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;

pub use cause::{Cause, Entry};
pub use difference::Difference;
pub use group::Group;
pub use item::{Change, Item, Reproducer};
pub use place::{Edit, Place, Places, Span};
pub use vocabulary::{CauseKind, Class, Clients, EntryKind, Kind, Status, Verdict, Version};
pub use witness::{Binding, Trace, Transfer, Witness};

use crate::versions::WORKING_TREE;

/// Names of functions by their role.
type Roles = BTreeMap<String, BTreeSet<String>>;

/// The text of the files that the items point into, and of those that changed.
pub(crate) type Sources = BTreeMap<(Side, String), Arc<str>>;

/// What instar found out about two versions of a program.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format. Fields and words may be added without changing it.
    pub schema: u32,
    /// The worst verdict of any item; `equivalent` if none has one.
    pub verdict: Verdict,
    /// The worst verdict that nobody has accepted. It decides the exit code.
    pub outstanding: Verdict,
    /// The old version, as it was named.
    pub old: String,
    /// The new version, as it was named.
    pub new: String,
    /// How many items there are of each sort.
    pub summary: Summary,
    /// Everything that differs, by file and line.
    pub items: Vec<Item>,
    /// The items that change for one reason, such as the users of a macro.
    pub groups: Vec<Group>,
    /// The distinct assumptions on which the `compatible` verdicts rest.
    pub assumptions: Vec<Assumption>,
    /// The distinct surprises that deserve a look whatever the verdict.
    pub warnings: Vec<String>,
    /// Names that could settle open items if added to the `[functions]` table of `instar.toml`.
    pub suggestions: BTreeMap<String, BTreeSet<String>>,
    /// How the versions were configured, and what was left out on request.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub(crate) sources: Sources,
    /// The way from the top of the repository to the root of the tree: empty, or ending in `/`.
    #[serde(skip)]
    pub(crate) folder: String,
    /// What `instar accept` must be given to make the same check.
    #[serde(skip)]
    pub(crate) arguments: Vec<String>,
}

/// Numbers of items. Each item counts once: under its verdict, or under its status if it has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Summary {
    /// Refuted, and not accepted.
    pub incompatible: usize,
    /// Neither proved nor refuted, and not accepted.
    pub unproven: usize,
    /// Not proved, but accepted by a person.
    pub accepted: usize,
    /// Proved under assumptions.
    pub compatible: usize,
    /// Proved.
    pub equivalent: usize,
    /// Only in the new version.
    pub added: usize,
    /// Only in the old version, and of no use to clients.
    pub removed: usize,
    /// Changed in code that this configuration does not compile, and so not checked.
    pub skipped: usize,
}

/// One entry of the checklist.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Assumption {
    /// The class that makes it.
    pub class: Class,
    /// What must hold.
    pub assumption: String,
    /// The names of the items that rest on it.
    pub items: Vec<String>,
    /// The log calls or lines of text that it is about, if its words do not quote them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub edits: Vec<Edit>,
    /// If it is about a new flag, the functions that now pass it. Each has a verdict of its own.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub passed_by: Vec<String>,
}

impl Report {
    pub(crate) fn new(
        [old, new]: [String; 2],
        mut items: Vec<Item>,
        notes: Vec<String>,
        sources: Sources,
    ) -> Report {
        let groups = group::gather(&mut items);
        let worst = |counts: fn(&&Item) -> bool| {
            let verdicts = items.iter().filter(counts).filter_map(|item| item.verdict);
            verdicts.max().unwrap_or(Verdict::Equivalent)
        };
        Report {
            schema: 1,
            verdict: worst(|_| true),
            outstanding: worst(|item| item.accepted.is_none()),
            arguments: [&old, &new].into_iter().filter(|it| *it != WORKING_TREE).cloned().collect(),
            old,
            new,
            groups,
            summary: Summary::of(&items),
            assumptions: checklist(&items),
            warnings: warnings(&items),
            suggestions: suggestions(&items),
            items,
            notes,
            sources,
            folder: String::new(),
        }
    }

    /// Tells the report with which arguments of the command line it was made, so that a page can
    /// repeat them in its lines for `instar accept`. By default they are the two versions.
    pub fn set_arguments(&mut self, arguments: Vec<String>) {
        self.arguments = arguments;
    }

    /// The JSON Schema of a report.
    pub fn json_schema() -> String {
        let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
        format!("{:#}\n", generator.into_root_schema_for::<Report>().as_value())
    }
}

impl Summary {
    fn of(items: &[Item]) -> Summary {
        let mut summary = Summary::default();
        for item in items {
            *match (item.verdict, item.status) {
                _ if item.accepted.is_some() => &mut summary.accepted,
                (Some(Verdict::Incompatible), _) => &mut summary.incompatible,
                (Some(Verdict::Unproven), _) => &mut summary.unproven,
                (Some(Verdict::Compatible), _) => &mut summary.compatible,
                (Some(Verdict::Equivalent), _) => &mut summary.equivalent,
                (None, Status::Added) => &mut summary.added,
                (None, Status::Removed) => &mut summary.removed,
                (None, _) => &mut summary.skipped,
            } += 1;
        }
        summary
    }
}

fn checklist(items: &[Item]) -> Vec<Assumption> {
    let mut users = BTreeMap::<_, Vec<&Item>>::new();
    for item in items.iter().filter(|item| item.is_proved()) {
        item.assumptions().into_iter().for_each(|made| users.entry(made).or_default().push(item));
    }
    let entry = |((class, text), users): ((Class, &str), Vec<&Item>)| {
        let changes = users.iter().flat_map(|item| &item.changes);
        let making = changes.filter(|change| change.assumption.as_deref() == Some(text));
        let is_about = |cause: &Cause| {
            cause.kind == CauseKind::Flag && text.contains(&format!("`{}`", cause.name))
        };
        let passes = |item: &&Item| {
            item.causes_as(Role::Follows).chain(item.causes_as(Role::Passes)).any(is_about)
        };
        Assumption {
            class,
            assumption: text.into(),
            items: users.iter().map(|item| item.name.clone()).collect(),
            edits: making.flat_map(|change| change.edits.clone()).collect(),
            passed_by: items.iter().filter(passes).map(|item| item.name.clone()).collect(),
        }
    };
    users.into_iter().map(entry).collect()
}

fn warnings(items: &[Item]) -> Vec<String> {
    let all = items.iter().flat_map(|item| &item.changes).filter_map(|c| c.warning.clone());
    all.collect::<BTreeSet<_>>().into_iter().collect()
}

/// Merges the suggested lines, since a table of TOML can have each key only once.
fn suggestions(items: &[Item]) -> Roles {
    let mut merged = Roles::new();
    let lines = items.iter().filter(|item| item.needs_review()).flat_map(|item| &item.suggestions);
    for (role, names) in lines.flat_map(|line| toml::from_str::<Roles>(line)).flatten() {
        merged.entry(role).or_default().extend(names);
    }
    merged
}
