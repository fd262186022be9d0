//! The benchmarks behind the figures in the documentation, one file each.

use clap::Parser;

/// Measures instar. Benchmarks of other people's programs take the path of a clone.
#[derive(Parser)]
enum Benchmark {}

fn main() -> anyhow::Result<()> {
    Benchmark::try_parse().map_or_else(|error| error.exit(), Benchmark::run)
}

impl Benchmark {
    fn run(self) -> anyhow::Result<()> {
        match self {}
    }
}
