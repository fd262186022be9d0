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

/// What the assumptions of a class come to, unless it makes none.
pub(crate) fn meaning(class: Class) -> Option<&'static str> {
    Some(match class {
        Class::Config => "new settings keep the old behaviour",
        Class::Logging => "nothing depends on what is logged",
        Class::Layout => "nothing depends on the layout of data",
        Class::Enum => "old clients send no new value",
        Class::Widening => "no value outgrew its old type",
        Class::CrashFix => "the old version does not crash",
        Class::ExitOnError => "no new check ends the program",
        Class::ErrorReturn => "no new check fails",
        Class::Message => "only people read the reworded text",
        Class::Init => "the old version reads no variable that has no value",
        Class::Callers => "only this tree uses it",
        Class::Version => "clients do not depend on the version",
        Class::LeakFix => "nothing uses what is now released",
        Class::Equivalence | Class::Other => return None,
    })
}
