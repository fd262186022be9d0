//! The states that a repository can be in, and the ways to name its versions.

use std::fs;
use std::os::unix::fs::symlink;

use crate::support::{Folder, Outcome, instar, item};

const USER: &str = "#include \"inc/k.h\"\nint f(int x) { return x + K; }\n";

fn returning(name: &str, value: u32) -> String {
    format!("int {name}(void) {{ return {value}; }}\n")
}

/// The names of the items of a check, in order.
#[track_caller]
fn names(folder: &Folder, arguments: &str) -> Vec<String> {
    let report = folder.report(arguments);
    let items = report["items"].as_array().unwrap().iter();
    items.map(|item| item["name"].as_str().unwrap().to_owned()).collect()
}

const NOTHING: [&str; 0] = [];

#[test]
fn a_header_behind_a_link_to_a_folder_is_read() {
    let folder = Folder::with(&[("real/k.h", "#define K 1\n"), ("a.c", USER)]);
    symlink("real", folder.path("inc")).unwrap();
    folder.commit("v1");
    folder.write("real/k.h", "#define K 2\n");
    assert_eq!(item(&folder.report("v1"), "f")["verdict"], "incompatible");
    folder.commit("v2");
    assert_eq!(item(&folder.report("v1 v2"), "f")["verdict"], "incompatible");
    assert_eq!(names(&folder, "v2"), NOTHING);
}

#[test]
fn a_link_that_is_turned_to_another_folder_is_a_change() {
    let files = [("one/k.h", "#define K 1\n"), ("two/k.h", "#define K 2\n"), ("a.c", USER)];
    let folder = Folder::with(&files);
    symlink("one", folder.path("inc")).unwrap();
    symlink("loop", folder.path("loop")).unwrap();
    folder.commit("v1");
    fs::remove_file(folder.path("inc")).unwrap();
    symlink("two", folder.path("inc")).unwrap();
    folder.commit("v2");
    assert_eq!(item(&folder.report("v1 v2"), "f")["verdict"], "incompatible");
}

#[test]
fn a_link_out_of_two_trees_leads_to_what_lies_beside_each() {
    let folder = Folder::with(&[
        ("old/tree/a.c", USER),
        ("old/beside/k.h", "#define K 1\n"),
        ("new/tree/a.c", USER),
        ("new/beside/k.h", "#define K 2\n"),
    ]);
    for link in ["old/tree/inc", "new/tree/inc"] {
        symlink("../beside", folder.path(link)).unwrap();
    }
    assert_eq!(item(&folder.report("old/tree new/tree"), "f")["verdict"], "incompatible");
}

#[test]
fn a_submodule_that_is_edited_moved_or_staged_is_unproven() {
    let folder = Folder::with(&[("a.c", USER), ("inc/k.h", "#define K 1\n")]);
    for step in ["init", "add .", "commit -m one"] {
        folder.git(&format!("-C inc {step}"));
    }
    folder.commit("v1");
    let is_unproven = |arguments| {
        folder.run(&format!("check {arguments}")).says(3, &["inc", "this submodule"]);
    };
    assert_eq!(names(&folder, "HEAD"), NOTHING);
    folder.write("inc/k.h", "#define K 2\n");
    is_unproven("HEAD");
    folder.git("-C inc add .");
    is_unproven("HEAD");
    folder.git("-C inc commit -m two");
    is_unproven("HEAD");
    assert_eq!(names(&folder, "--staged"), NOTHING);
    folder.git("add inc");
    is_unproven("HEAD");
    is_unproven("--staged");
    folder.commit("v2");
    is_unproven("v1 v2");
    assert_eq!(names(&folder, "HEAD"), NOTHING);
}

#[test]
fn a_sparse_checkout_has_the_files_that_it_leaves_out() {
    let files = [("src/a.c", USER), ("inc/k.h", "#define K 1\n"), ("lib/b.c", &returning("g", 1))];
    let folder = Folder::with(&files);
    folder.commit("v1");
    folder.git("sparse-checkout set src");
    assert!(!folder.path("lib").exists());
    assert_eq!(names(&folder, "HEAD"), NOTHING);
    folder.write("src/a.c", USER.replace("x + K", "x + 1"));
    assert_eq!(item(&folder.report("HEAD"), "f")["verdict"], "equivalent");
    // A file that is checked out can still be deleted.
    folder.git("sparse-checkout disable");
    fs::remove_file(folder.path("lib/b.c")).unwrap();
    assert_eq!(item(&folder.report("HEAD"), "g")["status"], "removed");
}

#[test]
fn what_git_writes_after_id_is_no_change() {
    let text = "const char *id(void) { return \"$Id$\"; }\n".to_owned() + &returning("f", 1);
    let folder = Folder::with(&[(".gitattributes", "*.c ident\n"), ("a.c", &text)]);
    folder.commit("v1");
    fs::remove_file(folder.path("a.c")).unwrap();
    folder.git("checkout a.c");
    assert!(folder.read("a.c").contains("$Id: "));
    assert_eq!(names(&folder, "HEAD"), NOTHING);
    folder.write("a.c", folder.read("a.c").replace("return 1", "return 2"));
    assert_eq!(names(&folder, "HEAD"), ["f"]);
}

#[test]
fn an_edit_counts_although_git_was_told_not_to_look() {
    for blindness in ["--assume-unchanged", "--skip-worktree"] {
        let folder = Folder::with(&[("a.c", &returning("f", 1))]);
        folder.commit("v1");
        folder.git(&format!("update-index {blindness} a.c"));
        folder.write("a.c", returning("f", 2));
        assert_eq!(names(&folder, "HEAD"), ["f"]);
    }
}

#[test]
fn no_filter_is_run() {
    let folder = Folder::with(&[(".gitattributes", "*.c filter=x\n"), ("a.c", &returning("f", 1))]);
    folder.commit("v1");
    folder.git("config filter.x.clean >marker");
    folder.git("config filter.x.required true");
    folder.write("a.c", returning("f", 2));
    assert_eq!(names(&folder, "HEAD"), ["f"]);
    assert!(!folder.path("marker").exists());
}

#[test]
fn ranges_mean_what_they_mean_to_git_diff() {
    let folder = Folder::with(&[("f.c", &returning("f", 1)), ("g.c", &returning("g", 1))]);
    folder.commit("base");
    folder.write("f.c", returning("f", 2));
    folder.commit("left");
    folder.git("checkout base");
    folder.write("g.c", returning("g", 2));
    folder.commit("right");
    folder.write("g.c", "not C");
    for range in ["left..right", "left..", "..left"] {
        assert_eq!(names(&folder, range), ["f", "g"], "{range}");
    }
    for range in ["left...right", "left...", "right^!"] {
        assert_eq!(names(&folder, range), ["g"], "{range}");
    }
    assert_eq!(names(&folder, "...left"), ["f"]);
    folder.run("check left...right").says(1, &["the merge base of left and right"]);
    folder.run("check absent...right").refuses(&["`absent`"]);
    folder.git("checkout --orphan apart");
    folder.commit("stranger");
    folder.run("check left...stranger").refuses(&["no commit in common"]);
}

#[test]
fn a_shallow_clone_is_named_as_the_cause() {
    let folder = Folder::with(&[("a.c", &returning("f", 1))]);
    folder.commit("v1");
    folder.write("a.c", returning("f", 2));
    folder.commit("v2");
    folder.git("clone --no-local --depth 1 . shallow");
    for versions in ["HEAD~1", "HEAD^!"] {
        let outcome = folder.run(&format!("check --repo shallow {versions}"));
        outcome.refuses(&["shallow clone", "git fetch --unshallow"]);
    }
}

#[test]
fn staged_changes_are_checked_alone() {
    let folder = Folder::with(&[("src/f.c", &returning("f", 1)), ("g.c", &returning("g", 1))]);
    folder.run("check --staged").refuses(&["staged", "no working tree"]);
    folder.git("init");
    folder.git("add .");
    assert_eq!(item(&folder.report("--staged"), "f")["status"], "added");
    folder.commit("v1");
    folder.write("g.c", returning("g", 2));
    folder.commit("v2");
    assert_eq!(names(&folder, "--staged"), NOTHING);
    folder.write("src/f.c", returning("f", 2));
    folder.git("add src");
    folder.write("src/f.c", returning("f", 1));
    folder.write("g.c", "not C");
    folder.write("untracked.c", returning("h", 1));
    assert_eq!(names(&folder, "--staged"), ["f"]);
    assert_eq!(names(&folder, "--staged v1"), ["g", "f"]);
    assert_eq!(names(&folder, "--staged v1 -- g.c"), ["g"]);
    Outcome::of(instar(&folder.path("src")).args(["check", "--staged"])).says(1, &["the index"]);
    folder.run("check --staged v1 v2").refuses(&["--staged"]);
}

#[test]
fn a_hook_checks_just_what_is_being_committed() {
    let folder = Folder::with(&[("f.c", &returning("f", 1)), ("g.c", &returning("g", 1))]);
    folder.commit("v1");
    let hook = format!("#!/bin/sh\nexec '{}' check --staged\n", env!("CARGO_BIN_EXE_instar"));
    folder.write(".git/hooks/pre-commit", hook);
    let executable = std::os::unix::fs::PermissionsExt::from_mode(0o755);
    fs::set_permissions(folder.path(".git/hooks/pre-commit"), executable).unwrap();
    folder.write("f.c", "int f(void) { return 2 - 1; }\n");
    folder.write("g.c", returning("g", 2));
    assert_ne!(folder.try_git("commit -m both -a").code, 0);
    folder.git("commit -m one f.c");
}
