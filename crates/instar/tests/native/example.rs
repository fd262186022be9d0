//! The lines of the README and of the first task, as typed by a user who is not root.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use super::rig::Project;
use crate::support::{Outcome, checkout};

const NOBODY: u32 = 65534;

fn is_root() -> bool {
    std::fs::metadata("/proc/self").unwrap().uid() == 0
}

/// A script with `instar` on its path, in a folder that is open to all.
fn as_user(project: &Project, script: &str) -> Outcome {
    let (folder, instar) = (project.folder.path(""), env!("CARGO_BIN_EXE_instar"));
    project.shell(&format!("{{ ln '{instar}' . || cp '{instar}' .; }} && chmod 777 ."));
    let mut bash = Command::new("bash");
    bash.args(["-ec", &format!("PATH=$PWD:$PATH HOME=$PWD; {script}")]).current_dir(folder);
    Outcome::of(if is_root() { bash.uid(NOBODY).gid(NOBODY) } else { &mut bash })
}

/// The fenced blocks of a page that are in this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(checkout().join(page)).unwrap();
    let fence = format!("```{language}\n");
    page.split(&fence).skip(1).map(|rest| rest.split_once("```").unwrap().0.into()).collect()
}

#[test]
fn the_first_task_goes_as_the_manual_says() {
    const PAGE: &str = "docs/first-release.md";
    let script = format!("set +e\n{}", blocks(PAGE, "bash").concat());
    let shown = blocks(PAGE, "text");
    as_user(&Project::new("cc"), &script).says(0, &Vec::from_iter(shown.iter().map(|it| &**it)));
}

#[test]
fn the_readme_updates_the_example_under_load() {
    let mut blocks = blocks("README.md", "bash").into_iter();
    let lines = blocks.find(|block| block.contains("update --pid $!")).unwrap();
    let project = Project::new("cc");
    project.shell(&format!("cp -r '{}' .", checkout().join("examples").display()));
    let outcome = as_user(&project, &format!("trap 'kill $! || :' EXIT\n{lines}"));
    outcome.says(0, &["option_show_limit = 0", "\napplied\n", "after 1 update"]);
    let replies =
        outcome.stdout.lines().filter(|line| line.starts_with(|c: char| c.is_ascii_digit()));
    assert_eq!(Vec::from_iter(replies), ["220 ready", "500 unknown command", "250 10000"]);
}

#[test]
fn another_user_is_told_what_to_do() {
    if !is_root() {
        return eprintln!("skipped: only root can be two users");
    }
    let project = Project::edit("long answer(long n) { return n + 1; }", &[("1", "2")]);
    let mut server = project.start("v1");
    let update =
        format!("instar update --pid {} --binary v2/server v1 v2 --accept all", server.child.id());
    as_user(&project, &update).says(1, &["no permission", "sudo"]);
    assert_eq!(server.ask(1), 2);
}
