//! Writes a C program for each witness.

use std::collections::BTreeSet;
use std::fs;
use std::path::{self, Path};

use instar_c::Tree;
use instar_prove::witness::{self, Build, Witness};

use crate::guard::guarded;
use crate::report::{Item, Reproducer};
use crate::versions::folder_of;
use crate::{Error, Versions};

pub(super) fn write_all<'a>(
    folder: &Path,
    versions: &Versions,
    items: impl Iterator<Item = (&'a mut Item, &'a Option<Witness>)>,
) -> Result<(), Error> {
    let [old, new] = [&versions.old, &versions.new].map(|tree| {
        let root = match tree {
            Tree::File(file) => folder_of(file),
            Tree::Directory(root) | Tree::Revision { repository: root, .. } => root,
        };
        Build {
            root: path::absolute(root).unwrap_or_default().display().to_string(),
            flags: vec![],
        }
    });
    let mut taken = BTreeSet::new();
    for (item, witness) in items {
        let Some(witness) = witness else { continue };
        let program = guarded(|| witness::reproducer(witness, [&old, &new]));
        item.reproducer =
            Some(match program.and_then(|made| made.map_err(|why| why.to_string())) {
                Ok(program) => {
                    let file = folder.join(free_name(&item.name, &mut taken));
                    let written =
                        fs::create_dir_all(folder).and_then(|()| fs::write(&file, program));
                    written.map_err(|cause| Error::Write { path: file.clone(), cause })?;
                    Reproducer::File(file.display().to_string())
                }
                Err(why) => Reproducer::Impossible(why),
            });
    }
    Ok(())
}

/// Static functions of different files can share a name.
fn free_name(function: &str, taken: &mut BTreeSet<String>) -> String {
    let numbered = (2..).map(|number| format!("{function}-{number}.c"));
    let mut names = [format!("{function}.c")].into_iter().chain(numbered);
    names.find(|name| taken.insert(name.clone())).expect("the numbers do not run out")
}
