//! How the cost of a check grows with the size of a generated refactoring.

use std::fs;
use std::path::Path;

use instar_c::Side;

use super::cost::{check, median};

/// How often a generated check is timed. The small one is so short that one run is mostly noise.
const RUNS: usize = 9;

pub(super) fn rows(instar: &Path) -> anyhow::Result<[Vec<String>; 2]> {
    Ok([
        growth(instar, "functions", 500, many_functions)?,
        growth(instar, "statements", 500, long_function)?,
    ])
}

/// Checks a generated refactoring at one size and at ten times that size, in turns.
fn growth(
    instar: &Path,
    what: &str,
    size: usize,
    write: fn(usize, Side) -> String,
) -> anyhow::Result<Vec<String>> {
    let cost = |size| {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("old.c"), write(size, Side::Old))?;
        fs::write(folder.path().join("new.c"), write(size, Side::New))?;
        check(instar, folder.path(), ["old.c", "new.c"], 1)
    };
    let turn = |_| Ok((cost(size)?, cost(10 * size)?));
    let (small, large) = (0..RUNS).map(turn).collect::<anyhow::Result<(Vec<_>, Vec<_>)>>()?;
    let [small, large] = [small, large].map(|costs| median(costs, |cost| cost.seconds));
    Ok(vec![
        format!("{size} to {} {what}", 10 * size),
        format!("{:.2} to {:.2}", small.seconds, large.seconds),
        format!("{:.1}", large.seconds / small.seconds),
        format!("{:.0} to {:.0}", small.megabytes, large.megabytes),
        format!("{:.1}", large.megabytes / small.megabytes),
    ])
}

/// A branch with a store and a call, which the new version turns round.
fn statement(n: usize, side: Side) -> String {
    let (then, otherwise) =
        (format!("{{ sum += a * {n}; p[{}] = sum; }}", n % 8), format!("sum ^= use(sum + {n});"));
    match side {
        Side::Old => format!("    if (a > {n}) {then} else {otherwise}\n"),
        Side::New => format!("    if (a <= {n}) {otherwise} else {then}\n"),
    }
}

fn many_functions(count: usize, side: Side) -> String {
    let function = |n| {
        format!(
            "int f{n}(int a, int *p) {{\n    int sum = 0;\n    while (a--)\n{}    return sum;\n}}\n",
            statement(n, side)
        )
    };
    format!("int use(int);\n{}", (0..count).map(function).collect::<String>())
}

fn long_function(length: usize, side: Side) -> String {
    let body: String = (0..length).map(|n| statement(n, side)).collect();
    format!("int use(int);\nint f(int a, int *p) {{\n    int sum = 0;\n{body}    return sum;\n}}\n")
}
