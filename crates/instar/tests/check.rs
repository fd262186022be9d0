//! What `instar check` decides beyond the prover's findings, and what its flags do.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Outcome, instar, item};

const SUM: &str = "int f(int a, int b) { return a + b; }\n";
const SWAPPED: &str = "int f(int a, int b) { return b + a; }\n";
const DIFFERENCE: &str = "int f(int a, int b) { return a - b; }\n";

#[test]
fn the_exit_code_follows_the_verdict() {
    let guarded = "int f(int a, int b) { if (b == 0) return 0; return a / b; }";
    let pairs = [
        (SUM, SWAPPED, 0, "equivalent: "),
        ("int f(int a, int b) { return a / b; }", guarded, 0, "compatible: "),
        (SUM, DIFFERENCE, 1, "incompatible: "),
        (SUM, "int f(int a, int b) { return a + undeclared; }", 3, "unproven: "),
    ];
    for (old, new, code, summary) in pairs {
        let outcome = Folder::pair(old, new).run("check old.c new.c");
        outcome.says(code, &[]);
        assert!(outcome.stdout.starts_with(summary) && outcome.stderr.is_empty(), "{outcome:?}");
    }
}

#[test]
fn a_library_may_gain_a_public_name_but_not_lose_one() {
    let folder = Folder::pair(&format!("{SUM}int g(void) {{ return 1; }}\nint count;\n"), SUM);
    let report = folder.report("old.c new.c");
    for name in ["g", "count"] {
        assert_eq!(item(&report, name)["status"], "removed");
        assert_eq!(item(&report, name)["verdict"], "incompatible");
    }
    let report = folder.report("new.c old.c");
    assert_eq!(item(&report, "g")["status"], "added");
    assert_eq!(item(&report, "g")["verdict"], Value::Null);
    assert_eq!(report["verdict"], "equivalent");
}

#[test]
fn a_program_may_lose_a_function_that_it_never_called() {
    let main = "int main(void) { return 0; }\n";
    let report = Folder::pair(&format!("{SUM}{main}"), main).report("old.c new.c");
    assert_eq!(item(&report, "f")["status"], "removed");
    assert_eq!(report["verdict"], "equivalent");
}

#[test]
fn a_change_that_is_not_compiled_limits_the_verdict() {
    let version = |n| format!("int f(void) {{\n#ifdef OTHER\nreturn {n};\n#endif\nreturn 0;\n}}\n");
    let folder = Folder::pair(&version(1), &version(2));
    folder.run("check old.c new.c").says(1, &["incompatible f", "with -DOTHER"]);
    let outcome = folder.run("check old.c new.c --no-off-branches");
    outcome.says(0, &["1 skipped"]);
    assert!(outcome.stdout.starts_with("not checked: "));
    assert_eq!(folder.report("old.c new.c --no-off-branches")["verdict"], "equivalent");
    folder
        .run("check old.c new.c --no-off-branches --strict")
        .says(3, &["unproven f", "does not compile"]);
    folder.run("check old.c new.c -D OTHER").says(1, &["incompatible f"]);
}

#[test]
fn an_unreadable_file_is_unproven_and_stops_nothing() {
    let files =
        [("a/f.c", SUM), ("b/f.c", SWAPPED), ("a/g.c", "int g;"), ("b/g.c", "\0\u{1}\0\0\u{2}")];
    let report = Folder::with(&files).report("a b");
    assert_eq!(item(&report, "f")["verdict"], "equivalent");
    assert_eq!(item(&report, "g.c")["verdict"], "unproven");
    assert_eq!(report["verdict"], "unproven");
}

#[test]
fn a_finding_lists_its_unchanged_callers() {
    let callers = |n| {
        format!("int same(void) {{ return f(1, 2); }}\nint edited(int {n}) {{ return f({n}, 2); }}")
    };
    let folder =
        Folder::pair(&(SUM.to_owned() + &callers("x")), &(DIFFERENCE.to_owned() + &callers("y")));
    assert_eq!(item(&folder.report("old.c new.c"), "f")["callers"], json!(["same"]));
}

#[test]
fn an_affected_function_names_the_cause() {
    let [old, new] =
        [10, 20].map(|n| format!("#define MAX {n}\nint f(int a) {{ return a > MAX; }}"));
    let outcome = Folder::pair(&old, &new).run("check old.c new.c");
    outcome.says(1, &["(affected)", "its text is the same, but MAX is 20 (was 10)"]);
}

#[test]
fn the_checklist_has_each_assumption_once() {
    let old = "void out(int);\nvoid f(void) { out(1); }\nvoid g(void) { out(2); }";
    let new = "void out(int);\nint loud = 1;\nvoid f(void) { if (loud) out(0); out(1); }\n\
               void g(void) { if (loud) out(0); out(2); }";
    let folder = Folder::pair(old, new);
    let report = folder.report("old.c new.c");
    let entry = json!({ "class": "config", "assumption": "loud == 0", "items": ["f", "g"] });
    assert_eq!(report["assumptions"], json!([entry]));
    assert_eq!(report["warnings"].as_array().unwrap().len(), 1);

    let outcome = folder.run("check old.c new.c");
    outcome.says(0, &["warning: ", "config [1]"]);
    outcome.says(0, &["[ ] 1. config  loud == 0 (for f, g)\n\nProved"]);
    folder.run("check old.c new.c --allow enum,config").says(0, &[]);
    assert_ne!(folder.run("check old.c new.c --allow enum").code, 0);
    assert_ne!(folder.run("check old.c new.c --allow none").code, 0);
}

#[test]
fn proofs_that_need_different_values_of_a_setting_do_not_count() {
    let version = |f, g| format!("int f(void) {{ return {f}; }}\nint g(void) {{ return {g}; }}");
    let folder = Folder::pair(&version("1", "2"), &format!("int n;\n{}", version("n", "n")));
    folder.run("check old.c new.c").says(3, &["2 unproven", "if n == 1, but g does if n == 2"]);
}

#[test]
fn an_entry_is_judged_with_its_callees_and_nothing_else() {
    let entry = "int entry(int a) { return f(a, 0); }";
    let folder = Folder::pair(&format!("{SUM}{entry}"), &format!("{DIFFERENCE}{entry}"));
    let report = folder.report("old.c new.c --entry entry");
    assert_eq!(report["items"].as_array().unwrap().len(), 1);
    assert_eq!(item(&report, "entry")["verdict"], "equivalent");
    assert_eq!(folder.report("old.c new.c")["verdict"], "incompatible");
}

#[test]
fn a_w_pair_is_one_item_with_both_traces() {
    let [old, new] =
        [1, 2].map(|n| format!("Int a; Int x; input x; if (a == 3 && x == 5) {{ output {n}; }}"));
    let report = Folder::with(&[("old.w", &old), ("new.w", &new)]).report("old.w new.w");
    let program = item(&report, "new.w");
    assert_eq!(program["kind"], "program");
    assert_eq!(program["witness"]["inputs"], json!([5]));
    assert_eq!(program["witness"]["initial"]["a"], 3);
    assert_eq!(program["witness"]["old"]["io"], json!([{ "input": 5 }, { "output": 1 }]));
    assert_eq!(program["witness"]["new"]["io"], json!([{ "input": 5 }, { "output": 2 }]));
}

/// A repository with the tags `v1` and `v2`, whose working tree has broken `src/f.c` since.
fn repository() -> Folder {
    let folder = Folder::with(&[("src/f.c", SUM), ("lib/g.c", "int g(int x) { return x; }")]);
    folder.commit("v1");
    folder.write("src/f.c", SWAPPED);
    folder.write("lib/g.c", "int g(int y) { return y; }");
    folder.commit("v2");
    folder.write("src/f.c", DIFFERENCE);
    folder
}

#[test]
fn names_are_revisions_where_they_are_no_paths() {
    let folder = repository();
    folder.write("v1", "a program that was built under the name of a tag");
    for arguments in ["v1 v2", "v1..v2", "HEAD~1 HEAD", "v1 v2 --repo ."] {
        folder.run(&format!("check {arguments}")).says(0, &["2 equivalent"]);
    }
    folder.run("check v2").says(1, &["v2 → the working tree", "incompatible f"]);
    folder.run("check v2 .").says(1, &["incompatible f"]);
    folder.run("check v1 v3").refuses(&["no such file, directory or revision `v3`"]);
    assert_eq!(folder.read("src/f.c"), DIFFERENCE);
}

#[test]
fn paths_limit_a_check_and_the_report_says_so() {
    let folder = repository();
    folder.run("check v1 -- lib").says(0, &["1 equivalent", "only in lib"]);
    folder.run("check v1 --exclude src").says(0, &["1 equivalent", "left out: src"]);
    folder.run("check v1 -- src/*.c").says(1, &[": 1 incompatible (v1"]);
}

#[test]
fn from_a_folder_the_whole_repository_is_checked() {
    let folder = repository();
    let from_lib = |arguments: &[&str]| Outcome::of(instar(&folder.path("lib")).args(arguments));
    from_lib(&["check", "v2"]).says(1, &["v2 → the working tree", "src/f.c"]);
    from_lib(&["check", "v1", "--", "g.c"]).says(0, &["1 equivalent", "only in lib/g.c"]);
    folder.run("check v1 --repo lib").says(0, &["1 equivalent", "only one folder"]);
}

#[test]
fn revisions_need_no_working_tree() {
    let folder = repository();
    let mut clone = Command::new("git");
    clone.current_dir(folder.path("")).args(["clone", "--bare", ".", "bare.git"]);
    assert_eq!(Outcome::of(&mut clone).code, 0);
    folder.run("check v1 v2 --repo bare.git").says(0, &["2 equivalent"]);
}

#[test]
fn a_filter_on_a_header_keeps_what_it_affects() {
    let user = "#include \"limit.h\"\nint fits(int n) { return n < LIMIT; }\n";
    let folder = Folder::with(&[
        ("old/limit.h", "#define LIMIT 10"),
        ("new/limit.h", "#define LIMIT 11"),
        ("old/use.c", &format!("{user}{SUM}")),
        ("new/use.c", &format!("{user}{DIFFERENCE}")),
    ]);
    folder.run("check old new -- *.h").says(1, &[": 1 incompatible (", "fits"]);
}

#[test]
fn a_macro_that_changes_for_another_configuration_skips_its_users() {
    let skipped = |text: &str| {
        let folder = Folder::pair(&text.replace('@', "1"), &text.replace('@', "(2)"));
        let report = folder.report("old.c new.c --no-off-branches");
        let items = report["items"].as_array().unwrap().iter();
        let skipped = items.filter(|item| item["status"] == "skipped");
        skipped.map(|item| item["name"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let users = "#define TWICE (2 * M)\nint f(void) { return TWICE; }\nint g(void) { return 0; }";
    assert_eq!(
        skipped(&format!("#ifdef A\n#define M @\n#else\n#define M 0\n#endif\n{users}")),
        ["f"]
    );
    assert_eq!(
        skipped("#define M @\nint f(void) {\n#ifdef A\nreturn M;\n#endif\nreturn 0; }"),
        ["f"]
    );
    assert_eq!(skipped("#define M @\n#ifdef A\nint f(void) { return M; }\n#endif\nint g;"), ["f"]);
    assert!(skipped("#define M(x) ((x) + 0 * @)\nint f(void) { return M(3); }").is_empty());
}

#[test]
fn a_program_that_is_gone_is_not_equivalent() {
    let main = "int main(void) { return 0; }";
    let folder = Folder::with(&[
        ("old/a.c", main),
        ("new/a.c", main),
        ("old/b.c", "int main(void) { return 3; }"),
    ]);
    folder.run("check old new").says(3, &["the program that starts here is gone"]);
}

#[test]
fn reproducers_can_pass_streams_and_records_without_a_tag() {
    let text = "#include <stdio.h>\ntypedef struct { int x, y; } point;
        void show(FILE *to, point at) { fprintf(to, \"<%d>\", at.x + @); }";
    let folder = Folder::pair(&text.replace('@', "1"), &text.replace('@', "2"));
    folder.run("check old.c new.c --reproducer out").says(1, &[]);
    let replay = Outcome::of(Command::new("sh").arg("out/show.c").current_dir(folder.path("")));
    replay.says(1, &["<1>", "<2>"]);
}

#[test]
fn a_reproducer_shows_the_difference_under_cc() {
    let folder = repository();
    let report = folder.report("v1 --reproducer out");
    assert_eq!(item(&report, "f")["reproducer"]["file"], "out/f.c");
    let replay = Outcome::of(Command::new("sh").arg("out/f.c").current_dir(folder.path("")));
    let witness = &item(&report, "f")["witness"];
    for version in ["old", "new"] {
        assert!(replay.stdout.contains(witness[version].as_str().unwrap()), "{replay:?}");
    }
}

#[test]
fn a_reproducer_replaces_only_an_earlier_reproducer() {
    let folder = Folder::with(&[("old.c", SUM), ("f.c", DIFFERENCE)]);
    for _ in 0..2 {
        folder.run("check old.c f.c --reproducer .").says(1, &["sh ./f-2.c"]);
        assert_eq!(folder.read("f.c"), DIFFERENCE);
    }
}
