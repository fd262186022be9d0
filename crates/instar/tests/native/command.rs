//! The gate on behaviour, and what the commands say.

use std::process::Stdio;

use super::rig::Project;

const SUM: &str = "long answer(long n) { long sum = n + n; return sum + 1; }";

#[test]
fn a_proved_change_needs_no_word_and_any_other_must_be_accepted() {
    let project = Project::edit(SUM, &[("sum + 1", "sum + 2")]);
    project.build("v0", &[("app.c", "long answer(long x) { return 1 + x * 2; }")]);
    let mut server = project.start("v0");
    crate::support::Outcome::of(&mut server.command("v0", "v1", ""))
        .says(0, &["1 equivalent", "\napplied\n"]);

    server.update("").says(1, &["incompatible", "refused", "--accept answer"]);
    server.update("--accept other").says(1, &["--accept answer"]);
    server
        .update("--accept answer --dry-run")
        .says(0, &["Plan:", "new code", "answer", "nothing was changed"]);
    assert_eq!((server.ask(1), server.annexes()), (3, 1));
    server.update("--accept answer").says(0, &["pause of"]);
    server.update("--accept answer").says(0, &["already applied"]);
    assert_eq!(server.ask(1), 4);
    let status = project.folder.run(&format!("status --pid {}", server.child.id()));
    status.says(0, &["v2/server (v2, build id", "after 2 updates", "started as", "v0/server"]);
}

#[test]
fn only_what_is_linked_in_is_judged() {
    let project = Project::edit(SUM, &[("n + n", "2 * n")]);
    project.folder.write("v1/tools/tool.c", "int main(void) { return 1; }");
    project.folder.write("v2/tools/tool.c", "int main(void) { return 2; }");
    project.folder.run("check v1 v2").says(1, &["tool.c"]);
    let answer = project
        .folder
        .run("update --old-binary v1/server --binary v2/server v1 v2 --format json")
        .json();
    assert_eq!(answer["outcome"], "applicable");
    assert_eq!(answer["check"]["items"].as_array().unwrap().len(), 1);
}

#[test]
fn a_change_is_judged_in_a_unit_without_dwarf_and_in_a_branch_that_the_build_turned_on() {
    let old = "long answer(long n)\n{\n#ifdef EXTRA\n    n = n * n;\n#endif\n    return n;\n}\n";
    let new = old.replace("n * n", "n * n + n");
    let update = "update --old-binary v1/server --binary v2/server v1 v2";
    let project = Project::new("cc -g -DEXTRA");
    project.build("v1", &[("app.c", old)]).build("v2", &[("app.c", &new)]);
    project.folder.run(update).says(3, &["--accept answer", "-D"]);
    project.folder.run(&format!("{update} -DEXTRA")).says(1, &["incompatible"]);
    project.shell("for v in v1 v2; do cc -DEXTRA -fPIE -c -o app.o $v/app.c && cc -g -fPIE -pie -o $v/server app.o $v/main.c; done");
    project.folder.run(&format!("{update} -DEXTRA")).says(1, &["--accept answer"]);
}

#[test]
fn two_updates_at_once_take_turns() {
    let project = Project::edit(SUM, &[("sum + 1", "sum + 2")]);
    let mut server = project.start("v1");
    let updaters = [(); 2].map(|()| {
        server.command("v1", "v2", "--accept all").stdout(Stdio::piped()).spawn().unwrap()
    });
    let mut results = updaters.map(|updater| {
        let output = String::from_utf8(updater.wait_with_output().unwrap().stdout).unwrap();
        output.lines().last().unwrap().split(':').next().unwrap().to_owned()
    });
    results.sort();
    assert_eq!(results, ["already applied", "applied"]);
    assert_eq!((server.ask(1), server.annexes()), (4, 1));
}

#[test]
fn bad_usage_is_named() {
    let project = Project::pair(SUM, SUM);
    let run = |arguments: &str| project.folder.run(arguments);
    // No process has an id above 2^22.
    run("update --pid 99999999 --binary v2/server v1 v2")
        .refuses(&["there is no process 99999999"]);
    run("status --pid 99999999").refuses(&["there is no process"]);
    run("update --pid 99999999 v1 v2").refuses(&["--binary"]);
    run("update --binary v2/server v1 v2").refuses(&["--pid"]);
    run("update --old-binary v1/server --binary absent v1 v2").refuses(&["cannot read absent"]);
    run("update --old-binary v1/server --binary v2/server v1 v2 --set x")
        .refuses(&["NAME=INTEGER"]);
}

#[test]
fn the_sources_may_be_two_files_or_two_revisions() {
    let project = Project::edit(SUM, &[("sum + 1", "sum + 2")]);
    let update = |sources: &str| {
        project.folder.run(&format!("update --old-binary v1/server --binary v2/server {sources}"))
    };
    update("./v1/app.c ./v2/app.c").says(1, &["--accept answer"]);
    for version in ["v1", "v2"] {
        project.shell(&format!("mkdir -p clone && cp {version}/*.c clone && cd clone && git init -q && git add . && git -c user.name=test -c user.email=test@example.invalid commit -qm {version} && git tag {version}"));
    }
    update("v1 v2 --repo clone --accept answer").says(0, &["nothing stands in the way"]);
    project.shell("cp v1/app.c old.c && cp v2/app.c new.c");
    update("old.c new.c --accept all").says(1, &["not built from a file of the name old.c"]);
}
