//! The benchmarks behind the figures in the documentation, one file each.

mod account;
mod changes;
mod chart;
mod coverage;
mod eqbench;
mod labels;
mod live;
#[cfg(unix)]
mod native;
mod speed;
mod study;
mod table;
mod trust;

use clap::Parser;

/// The allocator of the `instar` program, for the benchmarks that call the library.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Measures instar. Benchmarks of other people's programs take the path of a clone.
#[derive(Parser)]
enum Benchmark {
    /// Check real commits and patch releases, with no configuration
    Changes(changes::Args),
    /// Pick fresh refactorings and fixes from clones, as a table for `changes`
    Pick(changes::pick::Args),
    /// Count the changed functions of an update that can be read
    Coverage(coverage::Args),
    /// Decide the C pairs of EqBench, assuming only crash-fix
    Eqbench(eqbench::Args),
    /// Score five updates of vsftpd against model-labelled verdicts
    Labels(labels::Args),
    /// Time checks against a compiler, and against smaller checks
    Speed(speed::Args),
    /// Time a log against a separate check of each commit, and compare their reports
    Log(speed::log::Args),
    /// Measure W's engine against Lua, and what live update costs
    Live(live::Args),
    /// Apply patch releases to redis and nginx under load, or measure what that costs
    #[cfg(unix)]
    Native(native::Args),
    /// Repeat the paper's study of vsftpd, OpenSSH and Icecast
    Study(study::Args),
    /// Run random C functions in the interpreter and under cc
    Programs(trust::Seeds),
    /// Run Csmith's programs in the interpreter and under cc
    Csmith(trust::csmith::Args),
    /// Edit random C functions, and test the verdicts and reproducers with cc
    Edits(trust::Seeds),
    /// Apply edits of each class to random C, and test the printed assumptions with cc
    Classes(trust::Seeds),
    /// Edit random C, and test the printed conditions of its differences with cc
    Differences(trust::differences::Args),
}

fn main() -> anyhow::Result<()> {
    match Benchmark::parse() {
        Benchmark::Changes(args) => changes::run(args),
        Benchmark::Pick(args) => changes::pick::run(args),
        Benchmark::Coverage(args) => coverage::run(args),
        Benchmark::Speed(args) => speed::run(args),
        Benchmark::Log(args) => speed::log::run(args),
        Benchmark::Eqbench(args) => eqbench::run(args),
        Benchmark::Labels(args) => labels::run(args),
        Benchmark::Live(args) => live::run(args),
        #[cfg(unix)]
        Benchmark::Native(args) => native::run(args),
        Benchmark::Study(args) => study::run(args),
        Benchmark::Programs(seeds) => trust::programs::run(seeds),
        Benchmark::Csmith(args) => trust::csmith::run(args),
        Benchmark::Edits(seeds) => trust::edits::run(seeds),
        Benchmark::Classes(seeds) => trust::classes::run(seeds),
        Benchmark::Differences(args) => trust::differences::run(args),
    }
}
