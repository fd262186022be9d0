//! Models of the C library, in the "C" locale.
//!
//! A model gives the result that glibc gives, and stops the run where the standard leaves the
//! behaviour undefined. Output is reduced to the bytes written, so it does not matter which
//! function wrote them. Allocation never fails.

mod call;
mod characters;
mod format;
mod numbers;
mod process;
mod scan;
mod signals;
mod stdio;
mod strings;
mod time;

pub(super) use call::{Host, Library, Model};

/// The model of the function with this name.
pub(super) fn model(name: &str) -> Option<Model> {
    let name = name.strip_prefix("__builtin_").unwrap_or(name);
    let headers = [
        strings::model,
        stdio::model,
        process::model,
        characters::model,
        numbers::model,
        scan::model,
        signals::model,
        time::model,
    ];
    headers.iter().find_map(|header| header(name))
}
