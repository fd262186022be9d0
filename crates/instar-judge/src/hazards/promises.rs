//! Attributes and qualifiers on which an optimiser acts without checking them.

use instar_ir::{Action, Attribute, Definition, Exit, Force, Function, Name, Type, identifier};

use super::code::{Code, Hazard};

/// A new `nonnull`, `restrict` or the like.
pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let old = &code.roots.old;
    code.fresh.iter().find_map(|function| {
        let is_risky = |promise: &&Attribute| match &promise.subject {
            _ if promise.force != Force::Promise => false,
            // A callee with a body gets the warning itself.
            Some(callee) => {
                old.callees().any(|name| name == callee)
                    && code.versions.new.program.function(callee) == Definition::Absent
            }
            None => !is_kept(code, function, &promise.text),
        };
        let promise = function.attributes_beyond(old).find(is_risky)?;
        let name = identifier(promise.subject.as_ref().unwrap_or(&function.name));
        let consequence = match promise.text.split('(').next() {
            Some("nonnull" | "returns_nonnull") => "a compiler may drop the tests for null",
            Some("restrict") => "it is undefined if the pointers alias",
            _ => "a compiler takes it on trust",
        };
        let what = format!("`{}` is new on `{name}`, and {consequence}", promise.text);
        Some(Hazard::new(&promise.at, what))
    })
}

/// Whether a function is seen to keep a promise, or to crash wherever it is broken.
fn is_kept(code: &Code<'_>, function: &Function, text: &Name) -> bool {
    if &**text == "noreturn" {
        return function.blocks.iter().all(|block| {
            let mut calls = block.statements.iter().filter_map(|it| match &it.action {
                Action::Call(call) => Some(call),
                _ => None,
            });
            !matches!(block.terminator.exit, Exit::Return(_))
                || calls.any(|call| code.versions.new.never_returns(call))
        });
    }
    let Some(list) = text.strip_prefix("nonnull") else { return false };
    let listed: Vec<usize> = list.split(['(', ',', ')']).filter_map(|it| it.parse().ok()).collect();
    let used = code.versions.new.dereferences(&function.name);
    let pointers = (0..function.parameters).filter(|&it| function.locals[it].ty == Type::Pointer);
    pointers
        .filter(|it| listed.is_empty() || listed.contains(&(it + 1)))
        .all(|it| used.contains(&it))
}

/// The same accesses through a type that no longer allows them.
pub(super) fn find_lost_licence(code: &Code<'_>) -> Option<Hazard> {
    let (old, new) = (&code.roots.old, &code.roots.new);
    let licence = old.attributes_beyond(new).find(|it| it.force == Force::Licence)?;
    let has_another = new.attributes_beyond(old).any(|it| it.text == licence.text);
    let what = format!("`{}` allowed an access that may be undefined without it", licence.text);
    (old.blocks == new.blocks && !has_another).then(|| Hazard::lost(&licence.at, what))
}
