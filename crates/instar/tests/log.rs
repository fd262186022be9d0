//! `instar log`.

use serde_json::{Value, json};

use crate::support::Folder;

fn commit(folder: &Folder, message: &str, file: &str, text: &str) {
    folder.write(file, text);
    folder.write(".git/MESSAGE", message);
    folder.git("add .");
    folder.git("commit -F .git/MESSAGE");
}

/// After `v1`: a commit of each verdict but `unproven`, one without C, and a merge.
fn project() -> Folder {
    let folder = Folder::with(&[
        ("k.h", "#define K 1\n"),
        ("a.c", "#include \"k.h\"\nint f(int x) { return x + x + K; }\n"),
        ("b.c", "int g(int x) { return 100 / x; }\n"),
    ]);
    folder.commit("v1");
    commit(&folder, "Refactor f", "a.c", "#include \"k.h\"\nint f(int x) { return 2 * x + K; }\n");
    commit(&folder, "Guard g", "b.c", "int g(int x) { return x ? 100 / x : 0; }\n");
    folder.git("tag sound");
    commit(&folder, "Tidy | up\x1b[2J\n\nNo functional change.", "k.h", "#define K 2\n");
    folder.git("tag tidy");
    folder.git("checkout --detach sound");
    commit(&folder, "Explain", "README", "It adds.\n");
    folder.git("merge --no-edit tidy");
    folder
}

fn commits(folder: &Folder, arguments: &str) -> Vec<Value> {
    folder.run(&format!("log --format json {arguments}")).json()["commits"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn each_commit_gets_the_report_of_its_own_check() {
    let folder = project();
    let all = commits(&folder, "v1..HEAD --jobs 3");
    assert_eq!(all.len(), 4);
    assert_eq!([&all[0]["subject"], &all[1]["subject"]], ["Refactor f", "Guard g"]);
    for entry in &all {
        let short = &entry["commit"].as_str().unwrap()[..12];
        assert_eq!(entry["report"], folder.report(&format!("{short}^ {short}")));
    }
    assert_eq!(commits(&folder, "v1 --jobs 1"), all);
    assert_eq!(all[0]["claim"], json!({ "words": "Refactor", "standing": "proved" }));
    assert_eq!(all[1]["claim"], Value::Null);
    assert_eq!(commits(&folder, "tidy^!")[0]["claim"]["standing"], "refuted");
    assert_eq!(commits(&folder, "HEAD..HEAD"), Vec::<Value>::new());
}

#[test]
fn a_line_has_the_verdict_and_classes_and_marks_a_false_claim() {
    let folder = project();
    let outcome = folder.run("log v1..HEAD");
    outcome.says(1, &["4 commits: 1 incompatible, 1 compatible, 2 equivalent; 1 merge not"]);
    let line = |subject| outcome.stdout.lines().find(|line| line.contains(subject)).unwrap();
    assert!(line("Refactor f").ends_with("  equivalent    Refactor f"));
    assert!(line("Guard g").contains("  compatible  ") && line("Guard g").ends_with("crash-fix"));
    assert!(line("up\\u{1b}").ends_with("review f  ← claims no functional change, but has one"));

    assert!(!folder.run("log v1..HEAD --brief").stdout.contains("Refactor f"));
    folder.run("log sound..tidy --verbose").says(1, &["K is 2 (was 1)"]);
    folder.run("log sound..tidy --format markdown").says(1, &["| Tidy \\| up", "but has one.**"]);
}

#[test]
fn a_log_takes_the_options_of_check_and_each_commits_configuration() {
    let folder = project();
    folder.run("log v1 sound").says(0, &["2 commits"]);
    assert_ne!(folder.run("log v1 sound --allow none").code, 0);
    folder.run("log v1 tidy -- b.c").says(0, &["1 compatible, 2 equivalent"]);
    folder.run("log v1 tidy --fail-on never").says(0, &["1 incompatible"]);
    folder.run("log tidy^! --reproducer out").says(1, &[]);
    let short = &commits(&folder, "tidy^!")[0]["report"]["new"];
    assert!(folder.path(&format!("out/{}/f.c", short.as_str().unwrap())).exists());

    folder.git("tag before");
    commit(&folder, "Configure", "instar.toml", "efort = 2\n");
    commit(&folder, "Mend", "instar.toml", "effort = 2\n");
    let outcome = folder.run("log before..");
    outcome.says(2, &["unchecked     Configure", "efort", "1 unchecked, 1 equivalent"]);
}

#[test]
fn a_bad_range_is_refused() {
    let folder = project();
    folder.run("log v1..v9").refuses(&["`v9`"]);
    folder.run("log tidy..v1").refuses(&["as in v1..tidy"]);
    folder.run("log a.c b.c").refuses(&["only revisions"]);
    folder.run("log --staged").refuses(&["only revisions"]);
    folder.run("log v1^{tree} HEAD").refuses(&["has no history"]);
    folder.run("log v1 --format html").refuses(&["text, markdown or json"]);
}

#[test]
fn a_commit_in_code_that_is_never_compiled_is_not_called_equivalent() {
    let version = |n| format!("int f(void) {{\n#if 0\n    g({n});\n#endif\n    return 0;\n}}\n");
    let folder = Folder::with(&[("a.c", &version(1))]);
    folder.commit("v1");
    commit(&folder, "Refactor", "a.c", &version(2));
    folder.run("log v1 --brief").says(0, &["  skipped  ", "which is not proved", "1 skipped\n"]);
}
