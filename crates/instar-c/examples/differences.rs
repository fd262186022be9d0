//! Lists what differs between two versions, and prints the IR of the definitions named after them.
//!
//! ```text
//! cargo run -p instar-c --example differences -- OLD NEW [NAME...]
//! ```
//!
//! `OLD` and `NEW` are files, directories, or revisions of the repository that it is run in.

use std::path::Path;

use instar_c::{Comparison, Error, Settings, Side, Tree};

fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [old, new, names @ ..] = &arguments[..] else {
        eprintln!("usage: differences OLD NEW [NAME...]");
        return Ok(());
    };
    let comparison = Comparison::open(&tree(old), &tree(new), &Settings::default())?;
    for difference in comparison.differences() {
        let problem = difference.problem.as_deref().unwrap_or_default();
        println!("{:?}\t{:?}\t{}\t{problem}", difference.status, difference.kind, difference.name);
    }
    comparison.notes().iter().for_each(|note| println!("{note:?}"));
    for (name, side) in names.iter().flat_map(|name| Side::BOTH.map(|side| (name, side))) {
        let program = comparison.program(side);
        program.function(name).known().inspect(|function| println!("{side:?}\n{function}"));
        program.global(name).known().inspect(|global| println!("{side:?}\n{global}"));
    }
    Ok(())
}

fn tree(name: &str) -> Tree {
    match Path::new(name) {
        path if path.is_file() => Tree::File(path.into()),
        path if path.is_dir() => Tree::Directory(path.into()),
        _ => Tree::Revision { repository: ".".into(), revision: name.into() },
    }
}
