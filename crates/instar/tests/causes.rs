//! One cause is one finding, and the product comes before its tests.

use serde_json::{Value, json};

use crate::support::{Folder, item};

/// Trees `a` and `b` whose `k.h` differs, with the same `code.c`.
fn under(old: &str, new: &str, code: &str) -> Folder {
    let code = format!("#include \"k.h\"\n{code}\nint main(void) {{ return 0; }}\n");
    Folder::with(&[("a/k.h", old), ("b/k.h", new), ("a/code.c", &code), ("b/code.c", &code)])
}

fn users(count: usize, body: &str) -> String {
    (0..count).map(|n| format!("int user{n}(int x) {{ {body} + {n}; }}\n")).collect()
}

/// The names of the lead and the items of the only group.
fn grouped(report: &Value) -> (&Value, Vec<&str>) {
    let [group] = &report["groups"].as_array().unwrap()[..] else { panic!("{report:#}") };
    let name = |at: &Value| &report["items"][at.as_u64().unwrap_or(999) as usize]["name"];
    let items = group["items"].as_array().unwrap();
    (name(&group["lead"]), items.iter().map(|at| name(at).as_str().unwrap()).collect())
}

#[test]
fn a_macro_is_named_once_for_all_its_users() {
    let header = |n| format!("#define LIMIT {n}\n#define TWICE (2 * LIMIT)\n");
    let folder = under(&header(10), &header(20), &users(12, "return x + TWICE"));
    let outcome = folder.run("check a b");
    outcome.says(1, &["incompatible LIMIT  k.h:1", "12 incompatible: user0, user1"]);
    assert_eq!(outcome.stdout.matches("LIMIT is 20 (was 10)").count(), 1, "{}", outcome.stdout);
    assert!(outcome.stdout.lines().count() < 20, "{}", outcome.stdout);
    folder.run("check a b --verbose").says(1, &["incompatible user11"]);

    let report = folder.report("a b");
    let cause = &report["groups"][0]["causes"][0];
    let told = ["kind", "name", "old", "new"].map(|key| cause[key].as_str().unwrap());
    assert_eq!(told, ["macro", "LIMIT", "10", "20"]);
    assert_eq!(grouped(&report).1.len(), 12);
    assert_eq!(item(&report, "user7")["group"], 0);

    folder.run("accept a b --item LIMIT --reason meant").says(0, &["accepted user11"]);
    folder.run("check a b").says(0, &["12 accepted"]);
}

#[test]
fn a_string_macro_is_named() {
    let header = |text| format!("#define PATH \"{text}\"\n");
    let folder = under(&header("/tmp"), &header("/run"), "char *home(void) { return PATH; }");
    folder.run("check a b").says(1, &["but PATH is \"/run\" (was \"/tmp\")"]);
}

#[test]
fn a_type_is_named_by_the_members_that_changed() {
    let header =
        |more| format!("struct in {{ {more} int id; }};\nstruct out {{ struct in in; int n; }};\n");
    let code = users(3, "return x + sizeof(struct out)");
    let folder = under(&header(""), &header("long stamp;"), &code);
    let text = folder.run("check a b --allow none").stdout;
    assert_eq!(text.matches("struct in gains `long stamp`").count(), 1, "{text}");
}

#[test]
fn two_causes_are_two_findings() {
    let header = |n| format!("#define A {n}\n#define B {n}\n#define UNUSED {n}\n");
    let code = users(2, "return x + A") + &users(2, "return x + B").replace("user", "other");
    let folder = under(&header(1), &header(2), &code);
    let outcome = folder.run("check a b");
    outcome.says(1, &["incompatible A ", "incompatible B "]);
    assert!(!outcome.stdout.contains("UNUSED"));
}

#[test]
fn a_table_shows_its_changed_row_and_takes_in_its_function() {
    let version = |n| {
        let rows: String =
            (0..30).map(|at| format!("        {},\n", if at == 25 { n } else { at })).collect();
        format!(
            "int f(int x) {{\n    static const int table[] = {{\n{rows}    }};\n    return table[x];\n}}\n"
        )
    };
    let folder = Folder::pair(&version(77), &version(88));
    let text = folder.run("check old.c new.c").stdout;
    assert!(text.contains("88,") && text.contains("table[25] was 77 and is 88"), "{text}");
    assert_eq!(grouped(&folder.report("old.c new.c")), (&json!("table"), vec!["f"]));
}

#[test]
fn a_new_parameter_takes_in_the_callers_that_only_pass_it() {
    let version = |parameter, used, passed, more| {
        format!(
            "void out(int);\nstatic void send(int x{parameter}) {{ out(x{used}); }}\n\
             void one(int x) {{ send(1{passed}); }}\nvoid two(int x) {{ send(2{passed}); }}\n\
             void three(int x) {{ send(3{passed}); {more} }}\n"
        )
    };
    let folder =
        Folder::pair(&version("", "", "", ""), &version(", int by", " + by", ", x", "out(9);"));
    assert_eq!(grouped(&folder.report("old.c new.c")), (&json!("send"), vec!["one", "two"]));
    let text = folder.run("check old.c new.c").stdout;
    assert!(text.contains("send gains the parameter `int by`"), "{text}");
    assert!(text.contains(" three  new.c") && !text.contains(" two  new.c"), "{text}");
}

#[test]
fn nobody_is_asked_to_confirm_that_a_flag_is_not_passed_which_is() {
    let old = "#define SOON 1\nvoid out(int);\nvoid run(int flags) { if (flags & SOON) out(1); }\n\
               void one(int f) { run(f); }\nvoid two(int f) { run(f | SOON); }\n";
    let new = "#define SOON 1\n#define LOUD 2\nvoid out(int);\n\
               void run(int flags) { if (flags & SOON) out(1); if (flags & LOUD) out(2); }\n\
               void one(int f) { run(f | LOUD); }\nvoid two(int f) { run(f | SOON | LOUD); }\n";
    let folder = Folder::pair(old, new);
    let report = folder.report("old.c new.c");
    assert_eq!(grouped(&report), (&json!("run"), vec!["one", "two"]));
    assert_eq!(report["assumptions"][0]["passed_by"], json!(["one", "two"]));
    let text =
        Vec::from_iter(folder.run("check old.c new.c").stdout.split_whitespace().map(String::from));
    assert!(text.join(" ").contains("apart from this release's own calls in one, two"), "{text:?}");
}

#[test]
fn tests_are_folded_after_the_product_and_can_be_left_out() {
    let version = |name, n| format!("int {name}(int x) {{ return x + {n}; }}\n");
    let folder = Folder::with(&[]);
    for (tree, n) in [("a", 1), ("b", 2)] {
        folder.write(&format!("{tree}/examples/demo.c"), version("shown", n));
        folder.write(&format!("{tree}/lib_fuzzer.c"), version("fuzzed", n));
        folder.write(&format!("{tree}/src/latest.c"), version("real", n));
    }
    let outcome = folder.run("check a b");
    outcome.says(1, &["3 incompatible", "incompatible real", "shown (examples/demo.c), fuzzed"]);
    assert!(outcome.stdout.find("int real") < outcome.stdout.find("Tests, examples"));
    assert!(!outcome.stdout.contains("int shown"));
    folder.run("check a b --verbose").says(1, &["int shown"]);
    folder.run("check a b -- examples").says(1, &["int shown"]);

    folder.write("b/src/latest.c", version("real", 1));
    folder.run("check a b").says(1, &["shown"]);
    folder.run("check a b --product-only").says(0, &["left out: tests, examples and fuzzers"]);
}
