//! Naming targets and configurations on the command line.

use serde_json::json;

use crate::support::{Folder, item};

/// A pair that differs unless a `long` has 64 bits, or if `ODD` is defined.
fn pair() -> Folder {
    let new = "int f(void) {\n#ifdef ODD\nreturn 7;\n#endif\nreturn 8;\n}\n";
    Folder::pair("int f(void) { return sizeof(long); }\n", new)
}

#[test]
fn a_finding_names_the_targets_on_which_it_holds() {
    let options = "old.c new.c --no-off-branches --target x86_64 --target aarch64";
    assert_eq!(pair().report(options)["verdict"], "equivalent");
    let report = pair().report(&format!("{options} --target i386 --target arm"));
    assert_eq!(report["verdict"], "incompatible");
    assert_eq!(item(&report, "f")["configurations"], json!(["i386", "arm"]));
}

#[test]
fn configurations_are_named_by_the_user() {
    let options = "--target x86_64 --configuration plain=-UODD --configuration odd=-DODD";
    pair().run(&format!("check old.c new.c {options}")).says(1, &["incompatible f", "in odd"]);
}

#[test]
fn each_database_is_a_configuration() {
    let database = |option| json!([{"file": "f.c", "command": format!("cc {option} -c f.c")}]);
    let (pair, folder) = (pair(), Folder::with(&[]));
    folder.write("a/f.c", pair.read("old.c"));
    folder.write("b/f.c", pair.read("new.c"));
    folder.write("wide.json", database("--target=aarch64").to_string());
    folder.write("narrow.json", database("--target=arm").to_string());
    let report = folder.report("a b --compile-commands wide.json --compile-commands narrow.json");
    assert_eq!(item(&report, "f")["configurations"], json!(["narrow.json"]));
}

#[test]
fn what_cannot_be_compiled_for_is_refused() {
    let refuses = |options, causes: &[&str]| {
        pair().run(&format!("check old.c new.c {options}")).refuses(causes)
    };
    refuses("--target vax", &["vax", "AArch64"]);
    refuses("--configuration small", &["NAME=OPTIONS"]);
    refuses("--configuration a=-DA --configuration a=-DB", &["a name of its own"]);
    refuses("--configuration a=-D'A", &["quote"]);
}
