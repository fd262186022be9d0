//! Large input, and a process that may address little memory.

use std::path::Path;
use std::process::Command;

use crate::support::{Folder, Outcome, checkout};

/// Runs a check under `ulimit -v`.
fn check_within(kilobytes: u32, folder: &Path, arguments: &str) -> Outcome {
    let script = format!("ulimit -v {kilobytes}; exec \"$0\" check {arguments}");
    let mut shell = Command::new("sh");
    Outcome::of(shell.current_dir(folder).args(["-c", &script, env!("CARGO_BIN_EXE_instar")]))
}

fn check_pair(write: impl Fn(usize) -> String) -> Outcome {
    let folder = Folder::pair(&write(0), &write(1));
    check_within(4_000_000, &folder.path(""), "old.c new.c")
}

#[test]
fn the_example_needs_few_addresses_on_any_number_of_cores() {
    let versions = "examples/server/v1 examples/server/v2 --jobs 64";
    check_within(2_000_000, &checkout(), versions).says(1, &["incompatible fits"]);
}

#[test]
fn a_large_array_is_no_hindrance() {
    let table = format!("const char table[] = {{ {} }};\n", "1, 2, 3, ".repeat(20_000));
    let twice = ["x + x", "2 * x"].map(|twice| format!("int f(int x) {{ return {twice}; }}"));
    check_pair(|side| table.clone() + &twice[side]).says(0, &["equivalent"]);
}

#[test]
fn the_longest_chain_of_branches_is_read() {
    let ladder = format!("int g(int x) {{ {} return 0; }}", "if (x); else ".repeat(29_900));
    check_pair(|side| format!("{ladder}\nint f(void) {{ return {side}; }}"))
        .says(1, &["incompatible f"]);
}

#[test]
fn one_changed_case_among_thousands_is_found() {
    let case = |side: usize, nth: usize| {
        format!("case {nth}: return {};\n", 7 * nth + side * usize::from(nth == 1777))
    };
    let cases = |side| String::from_iter((0..2500).map(|nth| case(side, nth)));
    check_pair(|side| format!("int f(int x) {{ switch (x) {{ {} }} return 0; }}", cases(side)))
        .says(1, &["x = 1777"]);
}
