//! Witnesses are found where versions differ, are real, and are never found where they do not.

mod dialogues;
mod interpreter;
mod invocations;

use instar_ir::{Name, Program};
use instar_refute::Question;

/// Asks about a function under no assumptions.
fn ask<T>(function: &str, versions: [&dyn Program; 2], work: impl FnOnce(Question<'_>) -> T) -> T {
    let function = &Name::from(function);
    work(Question {
        function,
        written: versions,
        assumed: versions,
        settings: &[],
        modular: true,
        excludes_crashes: false,
        effort: 1,
        thrift: 1,
    })
}
