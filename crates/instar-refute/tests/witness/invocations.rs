//! Witnesses for C. Every one that is found is also put to the compiler, through its reproducer.

use std::fs;
use std::process::Command;

use instar_c::{Comparison, Settings, Side, Tree};
use instar_refute::{
    Build, Evidence, Hint, Invocation, Place, Question, Witness, follow, reproducer, search,
};

use crate::ask;

const HEADERS: &str = "#include <ctype.h>\n#include <errno.h>\n#include <math.h>\n\
    #include <stdarg.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n\
    #include <syslog.h>\n#include <unistd.h>\n";

/// What `find` makes of two versions of `f`, on one line, and the output of the reproducer.
fn examine(
    [both, old, new]: [&str; 3],
    find: fn(Question<'_>) -> Option<Witness>,
) -> Option<(String, Result<String, String>)> {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = [("old.c", old), ("new.c", new)].map(|(file, text)| {
        fs::write(folder.path().join(file), format!("{HEADERS}{both}\n{text}\n")).unwrap();
        Tree::File(folder.path().join(file))
    });
    let comparison = Comparison::open(&old, &new, &Settings::default()).unwrap();
    let versions = [Side::Old, Side::New].map(|side| comparison.program(side));
    assert!(versions.iter().all(|version| version.function("f").known().is_some()));
    let witness = ask("f", versions, find)?;
    let Evidence::Invocation(invocation) = &witness.evidence else { panic!("not a call") };
    let build = Build { root: ".".into(), flags: Vec::new() };
    let replayed = reproducer(&witness, [&build, &build]).map(|text| {
        let file = folder.path().join("reproducer.c");
        fs::write(&file, &text).unwrap();
        let output = Command::new("sh").arg(file).output().unwrap();
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).to_string();
        assert_eq!(output.status.code(), Some(1), "{text}\n{printed}");
        printed
    });
    Some((line(invocation), replayed.map_err(|why| why.to_string())))
}

fn line(invocation: &Invocation) -> String {
    let Invocation { arguments, memory, results, old, new, .. } = invocation;
    let given = [arguments, memory, results].into_iter().flatten();
    let given: Vec<_> =
        given.map(|binding| format!("{} = {}", binding.place, binding.value)).collect();
    format!("{}: {old} / {new}", given.join(", "))
}

#[track_caller]
fn differ(both: &str, old: &str, new: &str, expected: &str) {
    let (found, replayed) =
        examine([both, old, new], |question| search(&question)).expect("no witness");
    assert_eq!(found, expected);
    replayed.unwrap();
}

#[track_caller]
fn no_witness(both: &str, old: &str, new: &str) {
    assert_eq!(examine([both, old, new], |question| search(&question)), None);
}

#[test]
fn results() {
    differ(
        "",
        "int f(int a) { return a / 2; }",
        "int f(int a) { return a >> 1; }",
        "a = -1: returns 0 / returns -1",
    );
    differ(
        "",
        "double f(double x) { return sqrt(x * x); }",
        "double f(double x) { return x; }",
        "x = -1.0: returns 1.0 / returns -1.0",
    );
    differ(
        "",
        "const char *f(void) { return \"yes\"; }",
        "const char *f(void) { return \"no\"; }",
        ": returns \"yes\" / returns \"no\"",
    );
    no_witness("", "int f(int a) { return -a / 2; }", "long f(long a) { return -(int)a / 2; }");
    no_witness(
        "",
        "char *f(void) { return \"yes\"; }",
        "char *f(void) { static char s[9] = \"yes\"; return s; }",
    );
    no_witness("", "double f(void) { return NAN; }", "double f(void) { return -NAN; }");
    no_witness("", "int f(_Bool b) { return b; }", "int f(_Bool b) { return b ? 1 : 0; }");
}

#[test]
fn memory_has_the_names_of_the_source() {
    differ(
        "struct b { int cap, len; }; struct s { long id; struct b in; struct s *next; };",
        "void f(struct s *p) { if (p->next->in.len > 9) p->id = 1; }",
        "void f(struct s *p) { if (p->next->in.len > 10) p->id = 1; }",
        "p = non-null, p->id = 0, p->next = non-null, p->next->in.len = 10: leaves p->id = 1 / leaves p->id = 0",
    );
    differ(
        "static int count;",
        "int f(void) { return count++ > 5; }",
        "int f(void) { return ++count > 5; }",
        "count = 5: returns 0 / returns 1",
    );
}

#[test]
fn a_parameter_takes_what_old_clients_pass() {
    differ(
        "",
        "int f(int a) { return a < 0; }",
        "int f(unsigned a) { return a < 0; }",
        "a = -1: returns 1 / returns 0",
    );
    differ(
        "",
        "int f(int a) { return a; }",
        "int f(short a) { return a; }",
        "a = 32768: returns 32768 / returns -32768",
    );
}

#[test]
fn a_renamed_record_is_the_same_record() {
    let version = |tag, op| {
        format!("struct {tag} {{ int x; }}; int f(struct {tag} *p) {{ return p->x {op} 1; }}")
    };
    differ(
        "",
        &version("a", "<"),
        &version("b", "<="),
        "p = non-null, p->x = 1: returns 0 / returns 1",
    );
    no_witness(
        "",
        "struct s { int n; }; int f(struct s *p) { return p->n * 2; }",
        "struct s { int n, twice; }; int f(struct s *p) { return p->twice; }",
    );
}

#[test]
fn pointers_may_alias() {
    differ(
        "",
        "void f(int *p, int *q) { *p = 1; *q = 2; }",
        "void f(int *p, int *q) { *q = 2; *p = 1; }",
        "p = non-null, q = p: leaves *p = 2 / leaves *p = 1",
    );
}

#[test]
fn records_by_value_are_copies() {
    let both = "struct v { char tag; int x; };";
    no_witness(
        both,
        "int f(struct v a) { a.x++; return a.x; }",
        "int f(struct v a) { return a.x + 1; }",
    );
    no_witness(
        both,
        "void f(struct v *p, struct v a) { *p = a; }",
        "void f(struct v *p, struct v a) { p->tag = a.tag; p->x = a.x; }",
    );
    differ(
        both,
        "struct v f(struct v a) { return a; }",
        "struct v f(struct v a) { a.x &= 1; return a; }",
        "a = {...}, a.x = -1: returns -1 in result.x / returns 1 in result.x",
    );
}

#[test]
fn strings_are_found_letter_by_letter() {
    differ(
        "",
        "int f(char *s) { return 0; }",
        "int f(char *s) { return s && !strcmp(s, \"SITE\"); }",
        "s = \"SITE\": returns 0 / returns 1",
    );
}

#[test]
fn output_is_bytes() {
    no_witness(
        "",
        "void f(int a) { printf(\"a%c\\n\", 'b'); }",
        "void f(int a) { fputs(\"a\", stdout); puts(\"b\"); fflush(stdout); }",
    );
    no_witness(
        "",
        "void f(void) { syslog(3, \"up\"); }",
        "void f(void) { syslog(3, \"%s\", \"up\"); }",
    );
    no_witness(
        "",
        "void f(void) { write(1, \"ab\", 2); }",
        "void f(void) { write(1, \"a\", 1); write(1, \"b\", 1); }",
    );
    differ(
        "",
        "void f(int a) { printf(\"%d\", a); }",
        "void f(int a) { printf(\"%u\", a); }",
        "a = -1: writes \"-1\" to stdout / writes \"4294967295\" to stdout",
    );
}

#[test]
fn outside_calls() {
    let both = "int ask(int *); void tell(const char *, int);";
    differ(
        both,
        "void f(void) { int n; if (ask(&n) == 7) tell(\"n\", n); }",
        "void f(void) { int n; if (ask(&n) == 7) tell(\"n\", n + 1); }",
        "*(argument 1 of ask()) = 0, ask() = 7: calls tell(\"n\", 0) / calls tell(\"n\", 1)",
    );
    differ(
        "",
        "int f(int fd) { return close(fd) < 0 && errno != EINTR; }",
        "int f(int fd) { return close(fd) < 0; }",
        "fd = 0, close() = -1, errno after close() = 4: returns 0 / returns 1",
    );
    differ(
        "",
        "void f(void (*g)(int)) { if (g) g(1); }",
        "void f(void (*g)(int)) { if (g) g(2); }",
        "g = non-null: calls g(1) / calls g(2)",
    );
    no_witness(
        both,
        "int f(void) { int n; ask(&n); return n; }",
        "int f(void) { int n = 0; ask(&n); return n; }",
    );
    no_witness(
        "",
        "int f(int fd) { return close(fd) < 0; }",
        "int f(int fd) { return close(fd) == -1; }",
    );
    no_witness(
        "",
        "int f(void) { return getpid() + getpid(); }",
        "int f(void) { return 2 * getpid(); }",
    );
}

#[test]
fn library_functions_with_one_effect_do_not_differ() {
    no_witness(
        "",
        "void *f(void) { return memset(malloc(9), 0, 9); }",
        "void *f(void) { return calloc(3, 3); }",
    );
    no_witness(
        "",
        "int f(char *s) { return strlen(s); }",
        "int f(char *s) { int n = 0; while (s[n]) n++; return n; }",
    );
    no_witness(
        "",
        "int f(unsigned char c) { return !isdigit(c); }",
        "int f(unsigned char c) { return c < '0' || c > '9'; }",
    );
    no_witness(
        "",
        "double f(char *s) { return atof(s); }",
        "double f(char *s) { return strtod(s, 0); }",
    );
}

#[test]
fn endings() {
    differ(
        "",
        "void f(int a) { if (a == 77) exit(1); }",
        "void f(int a) { if (a == 77) exit(2); }",
        "a = 77: exits with status 1 / exits with status 2",
    );
    differ(
        "",
        "int f(int *p) { return p ? *p : 0; }",
        "int f(int *p) { return *p; }",
        "p = NULL: returns 0 / crashes: an access through an invalid pointer",
    );
}

#[test]
fn what_is_undefined_or_invisible_proves_nothing() {
    no_witness("", "int f(void) { int r; return r; }", "int f(void) { return 1; }");
    no_witness("", "int f(double x) { return x; }", "int f(double x) { return x > 1e10 ? 0 : x; }");
    no_witness(
        "",
        "int f(void) { int a, b; return &a < &b; }",
        "int f(void) { int b, a; return &a < &b; }",
    );
    no_witness(
        "",
        "int f(int *a, int n) { return n > 0; }",
        "int f(int *a, int n) { return a < a + n; }",
    );
    no_witness("", "int f(int a) { return a; }", "int calls; int f(int a) { calls++; return a; }");
    no_witness("", "int f(int a) { return a; }", "int f(int a, int b) { return b; }");
}

#[test]
fn static_locals_reach_their_states_by_more_calls() {
    differ(
        "",
        "int f(void) { static int n; return n++ > 2; }",
        "int f(void) { static int n; return n++ > 3; }",
        ": returns 1 from call 4 / returns 0 from call 4",
    );
    no_witness(
        "",
        "int f(void) { static int n; return ++n; }",
        "int f(void) { static int n; return -(--n); }",
    );
}

#[test]
fn a_callee_answers_for_itself() {
    let versions = [
        "",
        "int g(int a) { return a; } int f(int a) { return g(a) * 2; }",
        "int g(int a) { return a + 1; } int f(int a) { return 2 * g(a); }",
    ];
    assert_eq!(examine(versions, |question| search(&question)), None);
    let whole = examine(versions, |question| search(&Question { modular: false, ..question }));
    assert_eq!(whole.unwrap().0, "a = 0: returns 0 / returns 2");
}

#[test]
fn a_hint_reaches_memory() {
    let versions = [
        "",
        "int f(int **p) { return **p * **p == 1522756; }",
        "int f(int **p) { return **p < 0 && **p * **p == 1522756; }",
    ];
    let found = examine(versions, |question| {
        let place = Place::Through(Place::Argument(0, 0).into(), 0);
        follow(&question, &Hint { memory: vec![(place, 4, 1234)], ..Hint::default() })
    });
    assert_eq!(found.unwrap().0, "p = non-null, *p = non-null, **p = 1234: returns 1 / returns 0");
}

#[test]
fn a_free_has_no_reproducer() {
    let found = examine(["", "void f(char *p) { free(p); }", "void f(char *p) {}"], |q| search(&q));
    let (line, replayed) = found.unwrap();
    assert_eq!(line, "p = non-null: frees p / does not free p");
    assert!(replayed.unwrap_err().contains("free"));
}
