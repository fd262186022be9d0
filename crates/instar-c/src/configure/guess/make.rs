//! The macros that makefiles put on the command line, such as a version or a folder's path.

use std::sync::Arc;

use super::answers::is_word;
use crate::source::{Snapshot, Source, path};

const MAKEFILES: [&str; 4] = ["Makefile.am", "Makefile.in", "Makefile", "GNUmakefile"];

/// The makefiles that may compile `file`, the nearest first.
pub(super) fn around(tree: &Snapshot, file: &str) -> Vec<Arc<Source>> {
    let places = path::ancestors(file).flat_map(|at| MAKEFILES.map(|name| path::join(at, name)));
    places.filter_map(|makefile| tree.get(&makefile)).collect()
}

/// `NAME=VALUE`, if a makefile gives the macro a string or a number.
pub(super) fn definition(makefile: &str, name: &str) -> Option<String> {
    let written = makefile.split_once(&format!("-D{name}="))?.1.split_whitespace().next()?;
    let bare = written.trim_matches(['"', '\'', '\\']);
    let is_number = bare.starts_with(|c: char| c.is_ascii_digit()) && bare.chars().all(is_word);
    let value = if !written.contains('"') {
        is_number.then(|| bare.to_owned())?
    } else if bare.is_empty() || bare.contains(['$', '@', '"', '\'', '\\']) {
        // The text only has to be the same in both versions.
        format!("\"{name}\"")
    } else {
        format!("\"{bare}\"")
    };
    Some(format!("{name}={value}"))
}
