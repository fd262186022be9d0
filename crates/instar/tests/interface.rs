//! What every format says of callers, warnings and a library's interface.

use serde_json::json;

use crate::support::{Folder, item};

const FORMATS: [&str; 5] = ["text", "json", "sarif", "markdown", "html"];

/// A program in which `clamp` comes to ignore a limit that its one caller fixes.
fn clamping(storage: &str) -> Folder {
    let version = |limit| {
        format!(
            "{storage} int clamp(int x, int max) {{ return x > {limit} ? {limit} : x; }}
            int main(int argc, char **argv) {{ return clamp(argc, 100); }}"
        )
    };
    Folder::pair(&version("max"), &version("100"))
}

/// An equivalent function whose result changes its sign.
fn resigning() -> Folder {
    Folder::pair("int find(int x) { return x; }", "unsigned find(int x) { return x; }")
}

#[test]
fn every_format_says_that_a_proof_rests_on_callers() {
    for (storage, verdict) in [("static", "equivalent"), ("", "compatible")] {
        let folder = clamping(storage);
        for format in FORMATS {
            let outcome = folder.run(&format!("check old.c new.c --format {format}"));
            outcome.says(0, &[verdict, "callers", "main"]);
        }
        assert_eq!(item(&folder.report("old.c new.c"), "clamp")["through"], json!(["main"]));
    }
}

#[test]
fn every_format_shows_the_warning_of_an_equivalent_item() {
    let folder = resigning();
    for format in FORMATS {
        folder.run(&format!("check old.c new.c --format {format}")).says(0, &["is now unsigned"]);
    }
    let report = folder.report("old.c new.c");
    assert_eq!(report["verdict"], "equivalent");
    let change = &item(&report, "find")["changes"][0];
    assert!(change["class"] == "equivalence" && change["warning"].is_string(), "{change}");
}

#[test]
fn a_denied_warning_is_unproven_until_it_is_accepted() {
    let folder = resigning();
    folder.run("check old.c new.c --deny-warnings").says(3, &["unproven find", "is now unsigned"]);
    folder.write("instar.toml", "deny-warnings = true\n");
    assert_eq!(folder.report("old.c new.c")["summary"]["unproven"], 1);
    folder.run("accept old.c new.c --item find --reason checked").says(0, &[]);
    folder.run("check old.c new.c").says(0, &["1 accepted"]);
    clamping("").run("check old.c new.c --deny-warnings").says(0, &["compatible"]);
}

#[test]
fn a_public_declaration_is_an_item_that_says_whom_it_breaks() {
    let code = "int lib_start(void) { return 0; }";
    let folder = Folder::with(&[
        ("a/api.h", "struct lib { int a; };\n#define LIB_TWICE(x) ((x) * 2)\n"),
        ("b/api.h", "struct lib { int a, b; };\n#define LIB_TWICE(x) ((x) * 3)\n"),
        ("a/lib.c", code),
        ("b/lib.c", code),
    ]);
    folder.run("check a b").says(0, &["only macros, types or declarations changed in: api.h"]);
    folder.run("check a b --public-headers apj.h").refuses(&["`apj.h` names no C file"]);
    let report = folder.report("a b --public-headers api.h");
    let told = |name| ["kind", "breaks"].map(|field| item(&report, name)[field].clone());
    assert_eq!(told("struct lib"), ["type", "not-rebuilt"]);
    assert_eq!(told("LIB_TWICE"), ["macro", "rebuilt"]);

    folder.write("b/instar.toml", "public-headers = [\"*.h\"]\n");
    for format in ["text", "sarif", "markdown", "html"] {
        let outcome = folder.run(&format!("check a b --format {format}"));
        outcome.says(3, &["only clients that are not rebuilt"]);
    }
    folder.run("accept a b --item LIB_TWICE --reason intended").says(0, &[]);
    folder.run("check a b").says(3, &["1 unproven, 1 accepted"]);
}
