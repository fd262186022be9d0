//! What the mechanism refuses, each beside a near miss that it takes.

use super::rig::{Project, edited};

const PLAIN: &str =
    "long limit = 10;\nlong answer(long n) { if (n > 100) limit = n; return limit; }\n";
const FIXED: (&str, &str) = ("return limit;", "return limit + 1;");

#[test]
fn a_value_that_both_sides_changed_must_be_given() {
    let project = Project::edit(PLAIN, &[("= 10", "= 20")]);
    let mut untouched = project.start("v1");
    untouched.apply("v1", "v2");
    assert_eq!(untouched.ask(1), 20);

    let mut server = project.start("v1");
    server.ask(500);
    server.refuses(&[
        "`limit` changes from 10 to 20, and the process has made it 500",
        "--set limit=",
    ]);
    server.update("--accept all --set nothing=1").refuses(&["no variable `nothing`"]);
    server.update("--accept all --set limit=7").says(0, &["limit = 7", "applied"]);
    assert_eq!(server.ask(1), 7);
}

#[test]
fn what_only_the_loader_can_do_is_refused() {
    let old = format!(
        "__thread long mine = 1;\n{}",
        PLAIN.replace("return limit", "mine += n; return limit")
    );
    let project = Project::edit(&old, &[FIXED]);
    let mut server = project.start("v1");
    let cases = [
        ("__thread long more = 1;", "", "thread-local variable"),
        (
            "__attribute__((constructor)) static void early(void) { limit++; }",
            "",
            "new constructor",
        ),
        (
            "double cbrt(double); double root(double x) { return cbrt(x); }",
            "-lm",
            "library libm.so",
        ),
    ];
    for (more, options, reason) in cases {
        project.build_with("v2", &[("app.c", &format!("{old}{more}"))], options);
        server.refuses(&[reason]);
    }
    project.build("v2", &[("app.c", &edited(&old, &[FIXED]))]);
    server.apply("v1", "v2");
    assert_eq!(server.ask(1), 11);
}

/// Holds a second request open in a signal handler, or under a `setjmp`, until it reads a number.
const NESTED: &str = r#"
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
static jmp_buf escape;
static void hold(int signal) { dprintf(1, "%d\n", signal); scanf("%*d"); }
__attribute__((noinline)) static void guarded(void) { if (!setjmp(escape)) hold(0); }
long answer(long n)
{
    signal(SIGUSR1, hold);
    if (n == 1) raise(SIGUSR1);
    if (n == 2) guarded();
    return fixed(n);
}
"#;

#[test]
fn a_signal_handler_or_a_jmp_buf_holds_the_update_off() {
    let project = Project::new("cc -g -O2");
    let app = format!("long fixed(long);{NESTED}");
    for (version, fixed) in
        [("v1", "long fixed(long n) { return n; }"), ("v2", "long fixed(long n) { return -n; }")]
    {
        project.build(version, &[("app.c", &app), ("fixed.c", fixed)]);
    }
    let mut server = project.start("v1");
    for (request, reason) in
        [(1, "is in a signal handler"), (2, "`guarded` is running, and it calls `setjmp`")]
    {
        server.ask(request);
        server.refuses(&[reason, "tried"]);
        assert_eq!(server.ask(0), request);
    }
    server.apply("v1", "v2");
    assert_eq!(server.ask(5), -5);
}

#[test]
fn a_function_does_not_go_while_the_process_points_to_it() {
    let old = "
        static long usual(long n) { return n; }
        static long rare(long n) { return -n; }
        long (*handler)(long) = usual;
        long answer(long n) { if (n == 1) handler = rare; if (n == 2) handler = usual; return handler(n); }";
    let project = Project::edit(
        old,
        &[("static long rare(long n) { return -n; }", ""), ("if (n == 1) handler = rare;", "")],
    );
    let mut server = project.start("v1");
    server.ask(1);
    server.refuses(&["holds a pointer to `rare`"]);
    server.ask(2);
    server.apply("v1", "v2");
    assert_eq!(server.ask(1), 1);
}

#[test]
fn a_program_must_be_position_independent_and_have_dwarf() {
    let project = Project::edit(PLAIN, &[FIXED]);
    let server = project.start("v1");
    for (command, reason) in [
        ("strip v2/server", "build it with -g"),
        ("cc -g -no-pie -o v2/server v2/*.c", "-fPIE -pie"),
    ] {
        project.shell(command);
        server.refuses(&[reason]);
    }
}

#[test]
fn a_program_must_be_built_from_the_sources_named() {
    let old = format!(
        "const char *volatile version = \"1.0.1\";\nlong other(long n) {{ return n * 1001; }}\n\n\n{PLAIN}"
    );
    let new = edited(&old, &[FIXED, ("1.0.1", "1.0.2")]);
    let project = Project::pair(&old, &new);
    let server = project.start("v1");
    let builds = [
        (format!("\n\n{new}"), "was not built from v2: it has `"),
        (new.replace("1.0.2", "1.0.3"), "lacks the string \"1.0.2\""),
        (new.replace("1001", "1003"), "`other` has other numbers"),
    ];
    for (built, reason) in builds {
        project.build("v2", &[("app.c", &built)]).folder.write("v2/app.c", &new);
        server.refuses(&[reason]);
    }
    project.shell("cp v1/server v2/server");
    server.refuses(&["build the new version"]);
    project.build("v2", &[("app.c", &new)]);
    server.apply("v1", "v2");
}

#[test]
fn a_stopped_process_is_left_stopped() {
    let project = Project::edit(PLAIN, &[FIXED]);
    let mut server = project.start("v1");
    let id = server.child.id();
    project.shell(&format!(
        "kill -STOP {id}; until grep -q 'State:.T' /proc/{id}/status; do sleep 0.01; done"
    ));
    server.refuses(&["is stopped"]);
    project.shell(&format!("grep -q 'State:.T' /proc/{id}/status && kill -CONT {id}"));
    assert_eq!(server.ask(1), 10);
}

#[test]
fn a_seccomp_filter_of_its_own_is_refused() {
    let confine = "
        int prctl(int, ...);
        __attribute__((constructor)) static void confine(void) {
            static unsigned long allow = 0x7fff000000000006;
            struct { unsigned short length; void *code; } filter = {1, &allow};
            prctl(38, 1L, 0L, 0L, 0L);
            prctl(22, 2L, &filter);
        }";
    let project = Project::edit(&format!("{PLAIN}{confine}"), &[FIXED]);
    project.start("v1").refuses(&["seccomp"]);
}

#[test]
fn a_damaged_program_gets_an_error() {
    let project = Project::edit(PLAIN, &[("n > 100", "n >= 101")]);
    let whole = std::fs::read(project.folder.path("v2/server")).unwrap();
    let run = |bytes: &[u8]| {
        project.folder.write("damaged", bytes);
        project.folder.run("update --old-binary v1/server --binary damaged v1 v2 --accept all")
    };
    run(b"").refuses(&["damaged is damaged"]);
    run(&whole[..whole.len() / 2]).refuses(&["damaged is damaged"]);
    let mut random = fastrand::Rng::with_seed(1);
    let filled = Vec::from_iter((0..whole.len()).filter(|at| whole[*at] != 0));
    for round in 0..std::env::var("ROUNDS").map_or(40, |rounds| rounds.parse().unwrap()) {
        let mut bytes = whole.clone();
        for _ in 0..3 {
            let at = random.choice(&filled).unwrap() + random.usize(..4);
            bytes[at % whole.len()] = random.u8(..);
        }
        let outcome = run(&bytes);
        assert!(!outcome.stderr.contains("bug"), "round {round}: {}", outcome.stderr);
    }
}

#[test]
fn another_tracer_is_named() {
    let traced = "
        long ptrace(int, ...);
        __attribute__((constructor)) static void trace_me(void) { ptrace(0, 0, 0L, 0L); }";
    let project = Project::edit(&format!("{PLAIN}{traced}"), &[FIXED]);
    let mut server = project.start("v1");
    server.refuses(&["is traced by process"]);
    assert_eq!(server.ask(1), 10);
}
