//! The GitHub Action, the GitLab job and the hooks. Their scripts run as a host would run them.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::support::{Folder, Outcome, checkout};

fn file(name: &str) -> String {
    fs::read_to_string(checkout().join(name)).unwrap()
}

/// The first block of lines that a YAML file has after `start`.
fn script(name: &str, start: &str) -> String {
    let text = file(name);
    let block = text.split_once(start).unwrap().1.split_once("|\n").unwrap().1;
    let indent = " ".repeat(block.len() - block.trim_start().len());
    block.lines().map_while(|line| Some(format!("{}\n", line.strip_prefix(&indent)?))).collect()
}

/// Runs a script in a folder, with instar on the `PATH`.
fn bash(folder: &Path, script: &str, variables: &[(&str, &str)]) -> Outcome {
    let own = Path::new(env!("CARGO_BIN_EXE_instar")).parent().unwrap().display();
    let mut bash = Command::new("bash");
    bash.current_dir(folder)
        .env_clear()
        .env("PATH", format!("{own}:{}", env::var("PATH").unwrap()));
    Outcome::of(bash.envs(variables.iter().copied()).args(["-eo", "pipefail", "-c", script]))
}

/// A project in `lib/`. From the commit `fork`, `pull` refactors `f` while `moved` breaks `g`, and
/// `merged` joins them.
struct Host(Folder);

impl Host {
    fn new() -> Host {
        let folder = Folder::with(&[
            ("lib/f.c", "int f(int x) { return x + x; }\n"),
            ("lib/g.c", "int g(void) { return 1; }\n"),
        ]);
        folder.commit("fork");
        folder.write("lib/f.c", "int f(int x) { return 2 * x; }\n");
        folder.commit("pull");
        folder.git("checkout --detach fork");
        folder.write("lib/g.c", "int g(void) { return 2; }\n");
        folder.commit("moved");
        folder.git("merge --no-edit pull");
        folder.git("tag merged");
        Host(folder)
    }

    fn hash(&self, tag: &str) -> String {
        self.0.try_git(&format!("rev-parse {tag}")).stdout.trim().into()
    }

    /// A runner with only the commit `tag`, in `work/`.
    fn runner(&self, tag: &str) -> Runner {
        let (folder, origin) = (Folder::with(&[]), self.0.path(""));
        folder.git(&format!("clone --depth=1 --branch={tag} file://{} work", origin.display()));
        Runner(folder)
    }
}

struct Runner(Folder);

impl Runner {
    /// Runs a step of the action in `lib/`, and gives its outputs too.
    fn step(&self, id: &str, inputs: &[(&str, &str)]) -> (Outcome, BTreeMap<String, String>) {
        let names = ["RUNNER_TEMP", "GITHUB_OUTPUT", "GITHUB_STEP_SUMMARY"];
        let paths = ["", "output", "summary"].map(|it| self.0.path(it).display().to_string());
        let own = names.into_iter().zip(paths.iter().map(String::as_str));
        let variables = Vec::from_iter(own.chain(inputs.iter().copied()));
        self.0.write("output", "");
        let script = script("action.yml", &format!("- id: {id}\n"));
        let outcome = bash(&self.0.path("work/lib"), &script, &variables);
        let output = self.0.read("output");
        let outputs = output.lines().filter_map(|line| line.split_once('='));
        (outcome, outputs.map(|(name, value)| (name.into(), value.into())).collect())
    }
}

#[test]
fn the_action_finds_the_commit_that_a_change_builds_on() {
    let host = Host::new();
    let [fork, pull, moved] = ["fork", "pull", "moved"].map(|tag| host.hash(tag));
    let none = "0".repeat(40);
    let events: [(_, &[(&str, &str)], _); 5] = [
        ("merged", &[("PULL_HEAD", &pull), ("PULL_BASE", &fork)], &moved),
        ("pull", &[("PULL_HEAD", &pull), ("PULL_BASE", &moved)], &fork),
        ("merged", &[("BEFORE", &fork)], &fork),
        ("pull", &[("BEFORE", &none)], &fork),
        ("merged", &[("BASE", "pull"), ("BEFORE", &fork)], &pull),
    ];
    for (tag, event, base) in events {
        let (outcome, outputs) = host.runner(tag).step("base", event);
        assert_eq!(outputs.get("commit"), Some(base), "{event:?}: {outcome:?}");
    }
    let (outcome, _) = host.runner("moved").step("base", &[("PULL_HEAD", &pull)]);
    outcome.says(1, &["not what is checked out"]);
}

#[test]
fn the_action_reports_before_it_fails() {
    let host = Host::new();
    let runner = host.runner("merged");
    let base = runner.step("base", &[("BASE", "fork")]).1.remove("commit").unwrap();
    let check = |args| {
        runner.step("check", &[("BASE", &base), ("FAIL_ON", "incompatible"), ("ARGS", args)])
    };
    let (outcome, outputs) = check("");
    outcome.says(0, &["::error file=lib/g.c,line=1,"]);
    assert_eq!([&outputs["verdict"], &outputs["code"]], ["incompatible", "1"]);
    assert!(runner.0.read("summary").contains("incompatible"));
    let sarif = fs::read_to_string(Path::new(&outputs["reports"]).join("report.sarif")).unwrap();
    assert!(sarif.contains("\"lib/g.c\""));
    runner.step("verdict", &[("CODE", &outputs["code"])]).0.says(1, &[]);

    let (_, outputs) = check("--allow none\n-- f*");
    assert_eq!([&outputs["verdict"], &outputs["code"]], ["equivalent", "0"]);
    check("--allow nothing").0.refuses(&["`nothing` is no class"]);
}

#[test]
fn the_gitlab_job_blames_a_merge_request_only_for_its_own_commits() {
    let host = Host::new();
    let (script, fork) = (script("examples/ci/gitlab.yml", "  script:"), host.hash("fork"));
    for (tag, event, code) in
        [("merged", "merged_result", 0), ("pull", "detached", 0), ("moved", "detached", 1)]
    {
        host.0.git(&format!("checkout {tag}"));
        let variables =
            [("CI_MERGE_REQUEST_DIFF_BASE_SHA", &*fork), ("CI_MERGE_REQUEST_EVENT_TYPE", event)];
        bash(&host.0.path(""), &script, &variables).says(code, &[]);
        assert_eq!(host.0.read("instar.json").contains("lib/g.c"), code == 1);
    }
}

#[test]
fn a_hook_refuses_what_is_staged_and_not_what_is_only_edited() {
    let hooks = file(".pre-commit-hooks.yaml");
    let entries = Vec::from_iter(hooks.lines().filter_map(|line| line.strip_prefix("  entry: ")));
    let folder = Host::new().0;
    let codes = |message: &str| {
        folder.write(".git/MESSAGE", message);
        let scripts = [entries[0].into(), format!("{} .git/MESSAGE", entries[1])];
        scripts.map(|script: String| bash(&folder.path(""), &script, &[]).code)
    };
    folder.write("lib/g.c", "int g(void) { return 3; }\n");
    assert_eq!(codes("Refactor g"), [0, 0]);
    folder.git("add .");
    assert_eq!(codes("Refactor g"), [1, 1]);
    assert_eq!(codes("Raise g\n# No functional change\n# -- >8 --\n+no behavior change"), [1, 0]);
}

#[test]
fn the_manual_shows_the_recipes_as_they_are() {
    for recipe in ["examples/ci/github.yml", "examples/ci/gitlab.yml"] {
        assert!(file("docs/ci.md").contains(&file(recipe)), "docs/ci.md lacks {recipe}");
    }
}

#[test]
fn actionlint_accepts_the_workflow_and_its_use_of_the_action() {
    if Command::new("actionlint").arg("-version").output().is_err() {
        return eprintln!("skipped: actionlint is not installed");
    }
    let workflow = file("examples/ci/github.yml").replace("OWNER/instar@main", "./");
    let lint = |input: &str| {
        let workflow = format!("{workflow}        with: {{ {input} }}\n");
        let folder = Folder::with(&[
            ("action.yml", &file("action.yml")),
            (".github/workflows/instar.yml", &workflow),
        ]);
        folder.git("init");
        Outcome::of(Command::new("actionlint").current_dir(folder.path("")))
    };
    lint("fail-on: unproven, upload-sarif: true").says(0, &[]);
    lint("fails: never").says(1, &["\"fails\" is not defined"]);
}
