//! Each program in `programs/` prints the same in the IR as when `cc` compiles it.

use std::path::Path;
use std::process::Command;

use instar_c::{Side, Tree};
use instar_ir::run::{Stop, run_c};

use crate::support::{Sandbox, open};

fn agrees_with_cc(name: &str) {
    let (source, sandbox) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/c/programs").join(name), Sandbox::new());
    let binary = sandbox.path("program");
    assert!(
        Command::new("cc")
            .args(["-w", "-std=gnu17", "-o"])
            .args([&binary, &source])
            .status()
            .unwrap()
            .success()
    );
    let expected = Command::new(binary).output().unwrap();
    let comparison = open(&Tree::File(source.clone()), &Tree::File(source));
    let finished = run_c(comparison.program(Side::New), 1_000_000);
    assert_eq!(
        String::from_utf8_lossy(&finished.output),
        String::from_utf8_lossy(&expected.stdout),
        "{:?}",
        finished.stop
    );
    assert_eq!(finished.stop, Stop::Exit(0));
}

#[test]
fn arithmetic() {
    agrees_with_cc("arithmetic.c");
}

#[test]
fn control() {
    agrees_with_cc("control.c");
}

#[test]
fn records() {
    agrees_with_cc("records.c");
}

#[test]
fn extensions() {
    agrees_with_cc("extensions.c");
}
