//! Writes a C program for each witness, beside a copy of the sources that it includes, so that the
//! folder can be sent to someone. No file of the user's is overwritten.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use instar_c::{Comparison, Side};
use instar_refute::{Build, Witness};

use crate::Error;
use crate::guard::guarded;
use crate::report::{Item, Reproducer};

/// Where each version is copied to, relative to the reproducers.
const ROOTS: [(Side, &str); 2] = [(Side::Old, "instar-old"), (Side::New, "instar-new")];
/// The options of a compiler that take a path.
const PATH_OPTIONS: [&str; 7] =
    ["--sysroot=", "-iquote", "-I", "-isystem", "-idirafter", "-imacros", "-include"];

pub(super) fn write_all<'a>(
    folder: &Path,
    comparison: &Comparison,
    items: impl Iterator<Item = (&'a mut Item, &'a Option<Witness>)>,
) -> Result<(), Error> {
    let mut taken = BTreeSet::new();
    for (item, witness) in items {
        let Some(witness) = witness else { continue };
        item.reproducer = Some(match guarded(|| program(comparison, item, witness)).flatten() {
            Ok(program) => {
                let file = free_file(folder, &item.name, &program, &mut taken);
                let written = fs::create_dir_all(folder).and_then(|()| fs::write(&file, program));
                written.map_err(|cause| Error::Write { path: file.clone(), cause })?;
                Reproducer::File(file.display().to_string())
            }
            Err(why) => Reproducer::Impossible(why),
        });
    }
    if !taken.is_empty() {
        for (side, root) in ROOTS {
            comparison.export(side, &folder.join(root))?;
        }
    }
    Ok(())
}

fn program(comparison: &Comparison, item: &Item, witness: &Witness) -> Result<String, String> {
    let [old, new] = ROOTS.map(|(side, root)| {
        let flags = comparison.flags(side, item.span(side).map_or(&item.file, |span| &span.file));
        let rooted = |flag: String| match flag.split_once("./") {
            Some((option, path)) if PATH_OPTIONS.contains(&option) => {
                format!("{option}{root}/{path}")
            }
            _ => flag,
        };
        Build { root: root.into(), flags: flags.into_iter().map(rooted).collect() }
    });
    instar_refute::reproducer(witness, [&old, &new]).map_err(|why| why.to_string())
}

/// A file named after the function. Static functions can share a name, and a file that is already
/// there is replaced only if it starts as a reproducer does.
fn free_file(
    folder: &Path,
    function: &str,
    program: &str,
    taken: &mut BTreeSet<PathBuf>,
) -> PathBuf {
    let opening = program.lines().next().unwrap_or_default().as_bytes();
    let is_free = |file: &Path| fs::read(file).ok().is_none_or(|bytes| bytes.starts_with(opening));
    let numbered = (2..).map(|number| format!("{function}-{number}.c"));
    let mut files = [format!("{function}.c")].into_iter().chain(numbered).map(|n| folder.join(n));
    files.find(|file| is_free(file) && taken.insert(file.clone())).expect("numbers do not run out")
}
