//! The gate on state, on running servers.

use rayon::prelude::*;

use super::rig::{Project, Server};

const CASES: &str = include_str!("programs/state.cases");

/// A request is a letter and a number in one.
const MAIN: &str = r#"
#include <stdio.h>
void start(void);
long serve(char op, long n);
int main(void) {
    long request;
    start();
    while (scanf("%ld", &request) == 1) {
        printf("%ld\n", request ? serve(request >> 16, request & 0xffff) : 0);
        fflush(stdout);
    }
    return 0;
}
"#;

/// Builds both versions of a text in which «a¦b» stands for what differs.
fn project(main: &str, code: &str) -> Project {
    let project = Project::new("cc -g -O2");
    for (name, skipped) in [("v1", 2), ("v2", 1)] {
        let version = |text: &str| {
            let parts = text.split(['«', '¦', '»']).enumerate().filter(|(at, _)| at % 3 != skipped);
            let text = String::from_iter(parts.map(|(_, part)| part));
            format!("#include <stdlib.h>\n#include <string.h>\n{text}")
        };
        project.build(name, &[("main.c", &version(main)), ("app.c", &version(code))]);
    }
    project
}

/// Does what one line of a case says. Fails with what happened instead.
fn step(server: &mut Server<'_>, line: &str) -> Result<(), String> {
    let (verb, rest) = line.split_once(':').unwrap();
    let (wanted, more) = rest.split_once('|').unwrap_or((rest, ""));
    let wanted = wanted.trim();
    if verb == "ask" {
        return wanted.split(", ").try_for_each(|exchange| {
            let [op, number, _, right] = Vec::from_iter(exchange.split(' '))[..] else { panic!() };
            let reply =
                server.ask(i64::from(op.as_bytes()[0]) << 16 | number.parse::<i64>().unwrap());
            (reply.to_string() == right).then_some(()).ok_or(format!("{op} {number} gave {reply}"))
        });
    }
    if verb == "applied" {
        let outcome = server.update(&format!("--accept all {more}"));
        let is_so = outcome.code == 0 && outcome.stdout.contains(wanted);
        return is_so.then_some(()).ok_or(outcome.stdout + &outcome.stderr);
    }
    let answer = server.update(&format!("--accept all --format json {more}")).json();
    let (kind, subject) = wanted.split_once(' ').unwrap();
    let mut hazards = answer["hazards"].as_array().unwrap().iter();
    let is_so =
        hazards.any(|it| it["kind"] == kind && it["subject"] == subject) && server.annexes() == 0;
    is_so.then_some(()).ok_or(format!("{} {:#}", answer["outcome"], answer["hazards"]))
}

#[test]
fn each_hazard_is_refused_and_its_near_miss_is_applied() {
    let only = std::env::var("CASE").unwrap_or_default();
    let cases = Vec::from_iter(CASES.split("\n=== ").skip(1));
    let failure = |case: &&str| {
        let (name, case) = case.split_once('\n').unwrap();
        let (script, code) = case.split_once("\n---\n").unwrap();
        only.split(',').find(|only| name.contains(only))?;
        let project = project(MAIN, code);
        let mut server = project.start("v1");
        let mut results = script.lines().map(|line| (line, step(&mut server, line)));
        results.find_map(|(line, result)| Some(format!("{name}: {line}\n{}", result.err()?)))
    };
    let failures: Vec<_> = cases.par_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn a_record_that_is_a_local_keeps_its_layout_while_its_function_runs() {
    let code = r#"
        #include <stdio.h>
        struct session { «long first, last;¦long last, first;» };
        __attribute__((noinline)) void note(struct session *s, long n) { s->first = s->last; s->last = n; }
        __attribute__((noinline)) long begin(void) {
            struct session session = {0};
            long n;
            while (puts("0"), fflush(stdout), scanf("%ld", &n) == 1 && n) note(&session, n);
            return session.first;
        }
        void start(void) {}
        long serve(char op, long n) { return begin(); }
    "#;
    let project = project(MAIN, code);
    let mut server = project.start("v1");
    server.ask(1);
    server.refuses(&["`session.last` moves from byte 8 to 0", "is a local of `begin`"]);
    assert_eq!([5, 6, 0].map(|n| server.ask(n)), [0, 0, 5]);
    server.apply("v1", "v2");
    assert_eq!([1, 7, 8, 0].map(|n| server.ask(n)), [0, 0, 0, 7]);
}

#[test]
fn a_sentinel_keeps_its_address_although_its_file_has_no_dwarf() {
    let list = "static const long none = 5;\n\
        const long *empty(void) { return &none; }\n\
        long is_empty(const long *list) { return list == &none; }\n";
    let project = Project::new("cc -g -O2");
    project.folder.write("list.c", list);
    project.shell("cc -O2 -fPIE -c list.c");
    for (version, more) in [("v1", 0), ("v2", 10)] {
        let app = format!(
            "const long *empty(void), *list; long is_empty(const long *);\n\
             long answer(long n) {{ if (!n) list = empty(); return is_empty(list) + {more}; }}\n"
        );
        project.build_with(version, &[("app.c", &app)], "../list.o");
    }
    let mut server = project.start("v1");
    server.apply("v1", "v2");
    assert_eq!(server.ask(1), 11);
}
