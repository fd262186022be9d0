//! What the report's own words mean.

use crate::Class;

/// The words under which items are counted, and the others that a page uses.
pub(crate) const GLOSSARY: [(&str, &str); 11] = [
    (
        "incompatible",
        "An example was run on both versions, and they differ; or a public name is gone.",
    ),
    (
        "unproven",
        "There is no proof that the versions behave alike, and no example that they differ.",
    ),
    ("accepted", "A person has reviewed this very change with `instar accept`."),
    ("compatible", "The versions are proved to behave alike, if the assumptions to confirm hold."),
    ("equivalent", "The versions are proved to behave alike."),
    ("added", "Only the new version has it. It is judged through the changed code that uses it."),
    ("removed", "Only the old version has it. It is judged through the changed code that used it."),
    (
        "skipped",
        "It changed in code that this configuration does not compile, so it is not checked.",
    ),
    ("affected", "Its text is the same, but a macro, type or constant changed its meaning."),
    (
        "only if",
        "The versions are proved to behave alike until one of these conditions holds at its line.",
    ),
    (
        "given",
        "The values that the example depends on. `old` and `new` say what each version then does.",
    ),
];

/// What the assumptions of each class come to.
const MEANINGS: &[(&str, &str)] = &[
    ("config", "new settings keep the old behaviour"),
    ("logging", "nothing depends on what is logged"),
    ("layout", "nothing depends on the layout of data"),
    ("enum", "old clients send no new value"),
    ("widening", "no value outgrew its old type"),
    ("crash-fix", "the old version does not crash"),
    ("exit-on-error", "no new check ends the program"),
    ("error-return", "no new check fails"),
    ("message", "only people read the reworded text"),
    ("init", "the old version reads no variable that has no value"),
    ("callers", "only this tree uses it"),
    ("version", "clients do not depend on the version"),
    ("leak-fix", "nothing uses what is now released"),
];

/// What the assumptions of a class come to, unless it makes none.
pub(crate) fn meaning(class: Class) -> Option<&'static str> {
    MEANINGS.iter().find(|(name, _)| *name == class.name()).map(|(_, meaning)| *meaning)
}

#[test]
fn every_class_that_assumes_has_a_meaning() {
    assert!(Class::assuming().all(|class| meaning(class).is_some()));
}
