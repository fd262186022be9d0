//! How much of an update the C front end reads, with no configuration.

use std::path::{Path, PathBuf};

use instar_c::{Comparison, Difference, Kind, Settings, Status, Tree};

use crate::table;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Successive versions: directories, or revisions of --repo
    #[arg(required = true, num_args = 2..)]
    versions: Vec<String>,
    /// A clone
    #[arg(long, value_name = "CLONE")]
    repo: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let tree = |version: &String| match &args.repo {
        Some(clone) => Tree::Revision { repository: clone.clone(), revision: version.clone() },
        None => Tree::Directory(version.into()),
    };
    let (mut rows, mut all) = (Vec::new(), Vec::new());
    for update in args.versions.windows(2) {
        let comparison =
            Comparison::open(&tree(&update[0]), &tree(&update[1]), &Settings::default())?;
        let name = Path::new(&update[1]).file_name().unwrap_or_default();
        rows.push(row(&name.to_string_lossy(), comparison.differences()));
        all.extend_from_slice(comparison.differences());
    }
    rows.extend((rows.len() > 1).then(|| row("all", &all)));
    table::print(
        &["Update to", "Changed", "of them read", "Affected", "of them read", "Skipped"],
        1,
        &rows,
    );
    Ok(())
}

fn row(name: &str, differences: &[Difference]) -> Vec<String> {
    let with =
        |status| differences.iter().filter(move |d| d.kind == Kind::Function && d.status == status);
    let mut cells = vec![name.to_owned()];
    for status in [Status::Changed, Status::Affected] {
        let (all, read) =
            (with(status).count(), with(status).filter(|d| d.problem.is_none()).count());
        cells.extend([all.to_string(), table::share(read, all)]);
    }
    cells.push(with(Status::Skipped).count().to_string());
    cells
}
