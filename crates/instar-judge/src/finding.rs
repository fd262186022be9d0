//! What the prover has to say about one definition.

use instar_ir::{Location, Name};
use instar_refute::Witness;

use crate::differences::Difference;

/// How two versions compare, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Verdict {
    /// Proved: the same behaviour in every execution.
    Equivalent,
    /// Proved: the same behaviour in every execution that meets the assumptions.
    Compatible,
    /// Neither proved nor refuted.
    Unproven,
    /// Refuted by a witness that was replayed on both versions.
    Incompatible,
}

/// A kind of difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Class {
    /// New code depends on a new setting.
    Config,
    /// Calls to log functions come, go or change.
    Logging,
    /// A record gains a field, or labels are renumbered.
    Layout,
    /// New code is reached only by a new label, constant or command word.
    Enum,
    /// An integer is wider or an array longer.
    Widening,
    /// The versions differ only where the old one crashes.
    CrashFix,
    /// A new check ends the program.
    ExitOnError,
    /// A new check leaves the function with a failure value.
    ErrorReturn,
    /// Text for people changes.
    Message,
    /// A variable with no value gets one.
    Init,
    /// A part that is proved equivalent.
    Equivalence,
    /// A difference in no class.
    Other,
    /// A function that is not `static` differs alone, but not as this tree calls it.
    Callers,
    /// The program's own version number changes.
    Version,
    /// The new version releases something that the old one lost.
    LeakFix,
}

impl Class {
    /// The classes that make assumptions.
    pub const ASSUMING: [Class; 13] = [
        Class::Config,
        Class::Logging,
        Class::Layout,
        Class::Enum,
        Class::Widening,
        Class::CrashFix,
        Class::ExitOnError,
        Class::ErrorReturn,
        Class::Message,
        Class::Init,
        Class::Callers,
        Class::Version,
        Class::LeakFix,
    ];
}

/// One classified difference.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    /// Its class.
    pub class: Class,
    /// What is assumed, in the words of the source; `None` for `Equivalence` and `Other`.
    pub assumption: Option<String>,
    /// Whether the finding's differences are complete only under the assumption.
    pub limits_differences: bool,
    /// A surprise, such as a setting whose default is not the value that keeps the old behaviour.
    pub warning: Option<String>,
    /// The setting, variable, array, enumeration, prompt or function that the assumption is about.
    pub subject: Option<Name>,
    /// The value that a setting is assumed to have.
    pub value: Option<i64>,
    /// Where it lies.
    pub at: Parting,
}

/// A place in each version.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parting {
    /// The place in the old version.
    pub old: Option<Location>,
    /// The place in the new version.
    pub new: Option<Location>,
}

/// The verdict on one definition, with its grounds.
#[derive(Clone, Debug)]
pub struct Finding {
    /// The verdict.
    pub verdict: Verdict,
    /// The classified differences. Under `Compatible`, their assumptions are all that is assumed.
    pub changes: Vec<Change>,
    /// Unless it is proved: all the ways in which the versions may part, if those are known.
    pub differences: Option<Vec<Difference>>,
    /// The counterexample of an `Incompatible` verdict.
    pub witness: Option<Witness>,
    /// Why the search stopped, or what else a reader needs to understand the verdict.
    pub reason: Option<String>,
    /// Where the versions first part, unless they are proved.
    pub parting: Parting,
    /// Lines for the `[functions]` table of `instar.toml` that would settle an unproved function.
    pub suggestions: Vec<String>,
    /// The callers as part of which it was proved; none if it was judged alone.
    pub through: Vec<Name>,
}

impl Change {
    /// A difference that assumes nothing.
    pub(crate) fn of(class: Class) -> Change {
        let (assumption, warning, subject, value, at) = Default::default();
        Change { class, assumption, limits_differences: false, warning, subject, value, at }
    }

    /// Puts changes in the order of a report, each assumption once and with its warning.
    pub(crate) fn tidy(mut changes: Vec<Change>) -> Vec<Change> {
        changes.sort_by_key(|it| {
            (it.class, it.at.new.clone(), it.at.old.clone(), it.assumption.clone())
        });
        let mut kept: Vec<Change> = Vec::new();
        for change in changes {
            let is_same =
                |it: &&mut Change| (it.class, &it.assumption) == (change.class, &change.assumption);
            match kept.iter_mut().find(is_same) {
                Some(first) => first.warning = first.warning.take().or(change.warning),
                None => kept.push(change),
            }
        }
        kept
    }
}

impl Finding {
    pub(crate) fn unproven(reason: String) -> Finding {
        let (changes, differences, witness, parting, suggestions, through) = Default::default();
        let (verdict, reason) = (Verdict::Unproven, Some(reason));
        Finding { verdict, changes, differences, witness, reason, parting, suggestions, through }
    }
}
