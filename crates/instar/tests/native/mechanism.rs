//! What an update carries over, and what it brings in.

use super::rig::{Project, edited, is_installed};
use crate::support::Outcome;

/// Has a static local, a table of functions, a stored pointer to one, a `switch` and a constant.
const CALCULATOR: &str = r#"
static long total;
static long twice(long n) { return 2 * n + total % 1; }
static long thrice(long n) { return 3 * n + total % 1; }
static long (*const operations[])(long) = {twice, thrice};
long (*volatile kept)(long);
long step = 5;
static const char *volatile name = "first";

__attribute__((noinline)) long answer(long n)
{
    static long calls;
    calls++;
    switch (n) {
    case 0: kept = twice; return 0;
    case 1: return calls;
    case 2: return total += step;
    case 3: return kept(100);
    case 4: return kept == twice;
    case 5: return name[0];
    default: return operations[n % (sizeof operations / sizeof *operations)](n);
    }
}
"#;

/// Adds a function, a row, a variable and two imports, and changes a function and two values.
const NEXT: [(&str, &str); 6] = [
    (
        "static long total;",
        "static long total; long fresh = 40; unsigned long strlen(const char *); long atol(const char *);",
    ),
    (
        "2 * n + total % 1; }",
        "2 * n + total % 1 + 1; } static long novel(long n) { return ++fresh + atol(\"0\") * n; }",
    ),
    ("{twice, thrice}", "{twice, thrice, novel}"),
    ("step = 5", "step = 7"),
    ("\"first\"", "\"second\""),
    ("name[0]", "name[0] + strlen(name)"),
];

fn goes_there_and_back(compiler: &str) {
    let project = Project::new(compiler);
    project
        .build("v1", &[("app.c", CALCULATOR)])
        .build("v2", &[("app.c", &edited(CALCULATOR, &NEXT))]);
    let mut server = project.start("v1");
    assert_eq!([2, 3, 8].map(|n| server.ask(n)), [5, 200, 16]);
    server.apply("v1", "v2");
    assert_eq!(
        [1, 2, 3, 4, 5, 8, 8].map(|n| server.ask(n)),
        [5, 12, 201, 1, 121, 41, 42],
        "{compiler}"
    );
    server.apply("v2", "v1");
    assert_eq!([1, 2, 3, 4, 5, 8].map(|n| server.ask(n)), [12, 17, 200, 1, 102, 16], "{compiler}");
}

#[test]
fn state_and_pointers_survive_an_update_and_its_rollback() {
    for options in ["-O0", "-O1", "-O2 -rdynamic", "-O3 -Wl,-z,now -fno-plt", "-O2 -flto"] {
        goes_there_and_back(&format!("cc -g {options}"));
    }
}

#[test]
fn clang_builds_are_updated_too() {
    for options in ["-O0", "-O2", "-O3 -gdwarf-4"].iter().filter(|_| is_installed("clang")) {
        goes_there_and_back(&format!("clang -g {options}"));
    }
}

#[test]
fn debug_information_may_be_in_a_file_of_its_own() {
    let project = Project::edit(CALCULATOR, &NEXT);
    project.shell(
        "for v in v1 v2; do objcopy --only-keep-debug --compress-debug-sections $v/server $v/server.debug \
         && strip $v/server && objcopy --add-gnu-debuglink=$v/server.debug $v/server; done",
    );
    let mut server = project.start("v1");
    server.apply("v1", "v2");
    // The process has all that the next update needs of this version.
    project.shell("rm v2/server v2/server.debug");
    assert_eq!(server.ask(3), 201);
    server.apply("v2", "v1");
    assert_eq!(server.ask(3), 200);
}

const RECORD: &str = "
void *malloc(unsigned long);
struct { int hits; long sum; } state;
long after = 9, **holder;
long answer(long n)
{
    if (!holder)
        *(holder = malloc(8)) = &state.sum;
    **holder += n;
    return 1000000 * ++state.hits + 10 * state.sum + after;
}
";

#[test]
fn a_global_record_grows_and_the_heap_follows_it() {
    let edits =
        [("int hits;", "long spare[4]; int hits;"), ("+ after", "+ after + state.spare[3]++")];
    let project = Project::edit(RECORD, &edits);
    let mut server = project.start("v1");
    assert_eq!(server.ask(5), 2_000_059);
    assert_eq!(server.apply("v1", "v2")["plan"]["moved_variables"][0], "state");
    assert_eq!([2, 0].map(|n| server.ask(n)), [3_000_079, 4_000_080]);
}

#[test]
fn a_table_of_strings_gets_shorter_after_an_earlier_update() {
    let first = r#"
        const char *volatile names[] = {"one", "two", "three"};
        void use(void) { names[sizeof names / sizeof *names - 1] = 0; }
        long answer(long n) { if (n < 0) use(); return n < 0 ? 0 : names[n % 2][0] + 1; }
    "#;
    let project = Project::edit(first, &[("+ 1", "+ 2")]);
    project.build("v3", &[("app.c", &edited(first, &[(", \"three\"", "")]))]);
    let [mut untouched, mut used] = ["v1"; 2].map(|version| project.start(version));
    untouched.apply("v1", "v2");
    Outcome::of(&mut untouched.command("v2", "v3", "--accept all,use:answer"))
        .says(0, &["applied"]);
    assert_eq!(untouched.ask(1), i64::from(b't') + 1);
    used.apply("v1", "v2");
    used.ask(-1);
    Outcome::of(&mut used.command("v2", "v3", "--accept all")).says(1, &["`names` gets shorter"]);
}

const LOOP: &str = r#"
int scanf(const char *, ...), dprintf(int, const char *, ...);
long answer(long), offset;
int main(int argc, char **argv)
{
    long number;
    offset = 100;
    while (scanf("%ld", &number) == 1)
        dprintf(1, "%ld\n", answer(number) + 1000);
    return 0;
}
"#;
const OFFSET: &str = "extern long offset; long answer(long n) { return n + offset; }";

fn with_main(edits: &[(&str, &str)]) -> Project {
    let project = Project::new("cc -g -O2");
    project.build("v1", &[("main.c", LOOP), ("app.c", OFFSET)]);
    project.build(
        "v2",
        &[("main.c", &edited(LOOP, edits)), ("app.c", &OFFSET.replace("n +", "2 * n +"))],
    );
    project
}

#[test]
fn a_running_loop_moves_into_its_twin() {
    let project = with_main(&[("+ 1000", "+ 2000")]);
    let mut server = project.start("v1");
    server.apply("v1", "v2");
    assert_eq!(server.ask(1), 2102);
}

#[test]
fn main_stays_behind_if_only_its_start_changes() {
    let project = with_main(&[(
        "    offset = 100;",
        "    if (argc > 5)\n        dprintf(2, \"%s\", argv[5]);\n    offset = 100;",
    )]);
    let mut server = project.start("v1");
    server.apply("v1", "v2");
    assert_eq!(server.ask(1), 1102);
    assert_eq!(server.status()["processes"][0]["left_behind"][0], "main");
    server.apply("v2", "v1");
    assert_eq!(server.ask(1), 1101);
}

#[test]
fn main_does_not_stay_behind_if_its_loop_changes() {
    let project = with_main(&[("answer(number) + 1000", "answer(answer(number)) + 1000")]);
    let mut server = project.start("v1");
    server.refuses(&["`main` is running, and what it can still run changes"]);
    assert_eq!(server.ask(1), 1101);
    project
        .folder
        .run("update --old-binary v1/server --binary v2/server v1 v2 --accept all")
        .says(1, &["`main` is running"]);
}

const CRASH: &str = "
#include <execinfo.h>
#include <signal.h>
#include <unistd.h>
static void report(int signal)
{
    void *frames[32];
    backtrace_symbols_fd(frames, backtrace(frames, 32), 1);
    _exit(signal);
}
long *volatile nowhere;
__attribute__((noinline)) long old_name(long n) { return n == 1 ? *nowhere : n; }
long answer(long n) { signal(SIGSEGV, report); return old_name(n) + 1; }
";

#[test]
fn backtraces_go_through_the_new_code() {
    let project = Project::edit(
        CRASH,
        &[
            ("old_name(long n) { return", "old_name(long n) { return n > 5 ? 5 :"),
            ("old_name", "new_name"),
        ],
    );
    let mut server = project.start("v1");
    server.apply("v1", "v2");
    if is_installed("gdb") {
        let trace = project.shell(&format!(
            "gdb -nx -batch -iex 'set debuginfod enabled off' -ex bt -p {}",
            server.child.id()
        ));
        assert!(trace.contains(" in main () at main.c:"), "{trace}");
    }
    server.line.send(1);
    let trace = std::io::read_to_string(&mut server.line.0).unwrap();
    assert!(
        ["v2/server(new_name+", "v2/server(answer+", "v2/server(main+", "libc"]
            .iter()
            .all(|it| trace.contains(it)),
        "{trace}"
    );
}
