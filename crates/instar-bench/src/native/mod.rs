//! Live update of redis and nginx: which patch releases apply, and what an update costs.
//!
//! The servers are built by whoever runs this. Each listens only on a Unix socket in a temporary
//! folder, and ends with the benchmark.

mod clients;
mod costs;
mod release;
mod series;
mod server;
mod updater;

use std::path::PathBuf;

use anyhow::{Context, ensure};

use self::release::{Product, Release};
use self::updater::Updater;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder of built servers, with names such as redis-7.2.4 and nginx-1.30.0
    programs: PathBuf,
    /// A clone of github.com/redis/redis
    #[arg(long, value_name = "CLONE", required_unless_present = "nginx")]
    redis: Option<PathBuf>,
    /// A clone of github.com/nginx/nginx
    #[arg(long, value_name = "CLONE")]
    nginx: Option<PathBuf>,
    /// Only the updates to these releases or series, such as redis-7.2.5 or nginx-1.30
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// Measure the pause, throughput and planning of the last update of redis instead
    #[arg(long, requires = "redis")]
    costs: bool,
    /// How many keys the large database has
    #[arg(long, default_value_t = 10_000_000)]
    keys: u64,
    /// The program to measure
    #[arg(long, value_name = "FILE", default_value = "target/release/instar")]
    instar: PathBuf,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let instar = args.instar.canonicalize();
    let instar = instar
        .with_context(|| format!("build {} with `cargo build --release`", args.instar.display()))?;
    let mut releases = Vec::new();
    for (product, clone) in [(Product::Redis, &args.redis), (Product::Nginx, &args.nginx)] {
        if let Some(clone) = clone {
            releases.extend(Release::all(product, &args.programs, clone)?);
        }
    }
    let is_wanted = |release: &Release| {
        let name = format!("{release}.");
        args.only.is_empty() || args.only.iter().any(|only| name.starts_with(&format!("{only}.")))
    };
    let updates = releases.array_windows().filter(|[old, new]| new.follows(old) && is_wanted(new));
    let mut updates = Vec::from_iter(updates);
    updates.retain(|[_, new]| !args.costs || new.product == Product::Redis);
    ensure!(!updates.is_empty(), "{} has no two such releases in a row", args.programs.display());
    let updater = Updater::new(instar)?;
    match updates.last().filter(|_| args.costs) {
        Some(last) => costs::run(&updater, last, args.keys),
        None => series::run(&updater, &updates),
    }
}
