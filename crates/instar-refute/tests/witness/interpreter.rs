//! The interpreter's models agree with the real C library, and it stops where it would have to guess.

use std::fs;
use std::path::Path;
use std::process::Command;

use instar_c::{Comparison, Settings, Side, Tree};
use instar_ir::Fault;
use instar_ir::run::{Finished, Stop, run_c};

fn interpret(file: &Path) -> Finished<u8> {
    let tree = Tree::File(file.into());
    let comparison = Comparison::open(&tree, &tree, &Settings::default()).unwrap();
    run_c(comparison.program(Side::Old), 3_000_000)
}

fn stop(text: &str) -> Stop {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("main.c");
    fs::write(&file, format!("#include <stdlib.h>\n#include <string.h>\n{text}")).unwrap();
    interpret(&file).stop
}

#[test]
fn the_models_agree_with_the_library() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/witness/library.c");
    let folder = tempfile::tempdir().unwrap();
    let executable = folder.path().join("library");
    let mut cc = Command::new("cc");
    assert!(
        cc.arg("-w").arg(&source).arg("-o").arg(&executable).arg("-lm").status().unwrap().success()
    );
    let compiled = Command::new(executable).env("TZ", "UTC").output().unwrap();
    let interpreted = interpret(&source);
    let [real, modelled] =
        [&compiled.stdout, &interpreted.output].map(|bytes| String::from_utf8_lossy(bytes));
    real.lines().zip(modelled.lines()).for_each(|(real, modelled)| assert_eq!(real, modelled));
    assert_eq!((interpreted.stop, modelled.len()), (Stop::Exit(3), real.len()));
}

#[test]
fn deep_recursion_needs_no_stack() {
    let text =
        "int down(int n) { return n ? 1 + down(n - 1) : 0; } int main(void) { return down(N); }";
    assert_eq!(stop(&text.replace('N', "50000")), Stop::Exit((50000 % 256) as u8));
    assert_eq!(stop(&text.replace('N', "-1")), Stop::OutOfSteps);
}

#[test]
fn endless_runs_are_told_from_long_ones() {
    let looping = |header: &str| stop(&format!("int main(void) {{ for ({header}); }}"));
    assert_eq!(looping("unsigned i = 9; i >= 0; i--"), Stop::Hang);
    assert_eq!(looping("unsigned i = 0; i != 7; i += 2"), Stop::Hang);
    assert_eq!(looping("unsigned i = 0; i < 1L << 32; i++"), Stop::Hang);
    assert_eq!(looping("unsigned i = -1; i > 0; i--"), Stop::OutOfSteps);
    assert_eq!(looping("unsigned i = 8; i != 6; i += 2"), Stop::OutOfSteps);
    assert_eq!(looping("int i = 0; i <= 2147483647; i++"), Stop::OutOfSteps);
    assert_eq!(looping("volatile int i = 0; !i;"), Stop::OutOfSteps);
    assert_eq!(
        stop("int f(int n) { return f(1 - n); } int main(void) { return f(0); }"),
        Stop::Hang
    );
    assert_eq!(
        stop("int n; int f(void) { return n++ < 99 ? f() : 3; } int main(void) { return f(); }"),
        Stop::Exit(3)
    );
}

#[test]
fn a_huge_array_costs_only_what_is_used() {
    assert_eq!(
        stop(
            "char big[1 << 30]; int main(void) { big[1 << 29] = 4; return big[1 << 29] + big[7]; }"
        ),
        Stop::Exit(4)
    );
}

#[test]
fn invalid_accesses_crash() {
    let crash = Stop::Crash(Fault::Access);
    assert_eq!(stop("int main(void) { int *p = malloc(8); free(p); return *p; }"), crash);
    assert_eq!(stop("int main(void) { int *p = calloc(2, 4); return p[2]; }"), crash);
    assert_eq!(
        stop("int *f(void) { int x = 1, *p = &x; return p; } int main(void) { return *f(); }"),
        crash
    );
    assert_eq!(stop("int main(void) { char s[2]; strcpy(s, \"long\"); }"), Stop::Misuse);
}

#[test]
fn missing_values_can_be_copied_but_not_used() {
    let start = "struct s { int a, b; }; int main(void) { struct s x, y; x.a = 5; y = x;";
    assert_eq!(stop(&format!("{start} return y.a; }}")), Stop::Exit(5));
    assert_eq!(stop(&format!("{start} if (y.b) return 1; }}")), Stop::MISSING);
    assert_eq!(stop("int main(void) { int x; return (long)&x % 1000 > 500; }"), Stop::MISSING);
}
