//! The sorts of alert, with what a reader who has never used instar needs to know of each.

pub(super) struct Rule {
    pub(super) id: &'static str,
    pub(super) level: Level,
    pub(super) title: &'static str,
    pub(super) meaning: &'static str,
    /// What to do about it.
    pub(super) help: &'static str,
}

/// How urgent an alert is, most first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Level {
    Error,
    Warning,
    Note,
}

pub(super) const ALL: [&Rule; 6] =
    [&INCOMPATIBLE, &UNPROVEN, &SURPRISE, &COMPATIBLE, &SKIPPED, &CALLERS];

pub(super) const INCOMPATIBLE: Rule = Rule {
    id: "incompatible",
    level: Level::Error,
    title: "Clients can notice this change",
    meaning: "The old and the new version were run on the same input and behaved differently, or \
              a public name is gone.",
    help: "If the change is a mistake, mend it. If it is meant, record that with `instar accept \
           OLD NEW --item NAME --reason TEXT` and commit instar.toml.",
};

pub(super) const UNPROVEN: Rule = Rule {
    id: "unproven",
    level: Level::Warning,
    title: "This change is neither proved nor refuted",
    meaning: "The versions could not be proved to behave alike, and no input was found on which \
              they differ.",
    help: "Review the change, or try again with a higher `--effort`. If it is harmless, record \
           that with `instar accept OLD NEW --item NAME --reason TEXT` and commit instar.toml.",
};

pub(super) const SURPRISE: Rule = Rule {
    id: "surprise",
    level: Level::Warning,
    title: "A proof of this change may mislead",
    meaning: "The change has an effect that a proof does not cover, such as a new setting whose \
              default does not keep the old behaviour.",
    help: "Check that the effect is meant. `--deny-warnings` makes such a change count as unproven.",
};

pub(super) const COMPATIBLE: Rule = Rule {
    id: "compatible",
    level: Level::Note,
    title: "This change is proved under assumptions",
    meaning: "The versions behave alike in every execution that meets the listed assumptions.",
    help: "Confirm each assumption. `instar explain CLASS` tells how one of that class can fail.",
};

pub(super) const SKIPPED: Rule = Rule {
    id: "skipped",
    level: Level::Note,
    title: "This change is in code that is not compiled",
    meaning: "The change lies in an `#if` branch or a file that was not compiled, so it was not \
              checked.",
    help: "Check again with the `-D` options that turn the code on. `--strict` makes such a change \
           count as unproven.",
};

pub(super) const CALLERS: Rule = Rule {
    id: "callers",
    level: Level::Note,
    title: "This change is equivalent only as it is called",
    meaning: "The function differs on its own, but not for the arguments that its callers pass.",
    help: "Keep the difference in mind when you add a caller.",
};
