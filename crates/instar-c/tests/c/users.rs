//! The users of a name are found in whichever unchanged file they stand, however it is spelled there,
//! and with few other files compiled.

use instar_c::{Cache, Comparison, Settings, Side};
use instar_ir::{Module, identifier};

use crate::support::{Files, Sandbox, summary, trees, trees_with};

const TARGET: (&str, &str) = ("target.c", "int target(int x) { return x; }");

/// The users of `target` in a tree where `a.c` is `code` after a header.
fn users(header: &str, code: &str) -> Vec<String> {
    let header = format!("int target(int);\n{header}\n");
    let code = format!("#include \"h.h\"\n{code}");
    let comparison = trees(&[TARGET, ("h.h", &header), ("a.c", &code)], &[]);
    let users = comparison.program(Side::New).users("target");
    users.iter().map(|user| identifier(user).to_owned()).collect()
}

#[test]
fn a_header_relays_a_name_to_those_who_use_its_macros_and_inline_functions() {
    let call = "int f(void) { return GET(1); }";
    assert_eq!(users("#define GET(x) target(x)", call), ["f"]);
    assert_eq!(users("#define INNER target\n#define GET(x) INNER(x)", call), ["f"]);
    assert_eq!(users("static inline int GET(int x) { return target(x); }", call), ["GET"]);
    let by_pieces = "#define GET_ONE target(1)\n#define JOIN(a, b) a##b";
    assert_eq!(users(by_pieces, "int f(void) { return JOIN(GET_, ONE); }"), ["f"]);
}

#[test]
fn a_macro_may_use_a_name_outside_all_code() {
    let header = "#define HANDLER int f(void) { return target(1); }\n#define ALSO HANDLER";
    assert_eq!(users(header, "HANDLER"), ["f"]);
    let header = "#define HOOK(name) int (*name)(int) = target\n#define ALSO HOOK(g)";
    assert_eq!(users(header, "static HOOK(f);"), ["f"]);
}

#[test]
fn what_runs_unnamed_or_serves_an_installed_header_is_no_relay() {
    let early = "static inline __attribute__((constructor)) void f(void) { target(1); }";
    assert_eq!(users(early, ""), ["f"]);
    let failing = "#include <assert.h>\n#define __assert_fail(a, b, line, d) target(line)";
    assert_eq!(users(failing, "void f(int x) { assert(x); }"), ["f"]);
}

#[test]
fn a_name_may_be_pasted_from_the_arguments_of_a_macro_that_is_one_itself() {
    let header = "#define JOIN(a, b) a##b\n#define APPLY(m, a, b) m(a, b)";
    assert_eq!(users(header, "int f(void) { return APPLY(JOIN, tar, get)(1); }"), ["f"]);
    let parted = "int f(void) { return JOIN(tar,\n#if 0\nx)\n#else\nget)\n#endif\n(1); }";
    assert_eq!(users(header, parted), ["f"]);
}

#[test]
fn a_field_of_the_system_is_used_even_where_the_tree_has_a_record_for_its_absence() {
    let compat = "#include <time.h>\n#ifdef NO_TM\nstruct tm { int tm_year; };\n#endif\n";
    let user =
        |n| format!("#include \"compat.h\"\nint f(struct tm *t) {{ return t->tm_year + {n}; }}");
    let other = "#include <time.h>\nint g(time_t *t) { return gmtime(t)->tm_year; }";
    let files: Files = &[("compat.h", compat), ("a.c", &user(1)), ("b.c", other)];
    let comparison = trees(files, &[("a.c", &user(2))]);
    assert_eq!(comparison.program(Side::New).users("tm.tm_year"), ["f", "g"].map(Into::into));
}

#[test]
fn many_callers_are_told_from_their_text() {
    let files = [
        TARGET,
        ("a.c", "int target(int); int a(void) { return target(1); }"),
        ("b.c", "int target(int); static int b(void) { return target(2); }"),
        ("c.c", "struct s { int target; }; int c(struct s *p) { return p->target; /* target */ }"),
        ("d.c", "static int target(int x) { return x; } int d(void) { return target(3); }"),
    ];
    let callers = trees(&files, &[]).callers("target");
    assert_eq!(Vec::from_iter(callers.iter().map(|(name, _)| &**name)), ["a", "b.c:b"]);
}

#[test]
fn a_unit_is_recalled_only_if_it_would_read_the_same() {
    let (sandbox, cache) = (Sandbox::new(), Cache::default());
    let user = ("src/a.c", "#include \"k.h\"\nint f(void) { return K; }");
    let [one, two] = ["#define K 1\n", "#define K 2\n"];
    let plain = sandbox.tree("plain", &[user, ("k.h", one)]);
    let edited = sandbox.tree("edited", &[user, ("k.h", two)]);
    let hidden = sandbox.tree("hidden", &[user, ("k.h", one), ("src/k.h", two)]);
    let changes = |old, new| {
        summary(&Comparison::open_with(old, new, &Settings::default(), &cache).unwrap()).len()
    };
    let pairs = [(&plain, &edited), (&plain, &hidden), (&edited, &hidden), (&hidden, &plain)];
    assert_eq!(pairs.map(|(old, new)| changes(old, new)), [1, 1, 0, 1]);
}

#[test]
fn users_that_are_too_much_to_compile_go_by_one_name_unless_all_are_asked_for() {
    let long =
        |n| format!("int target(int x) {{ return {n}; }}\n{}", "extern int unused;".repeat(80_000));
    let (old, new) = (long(1), long(2));
    let names = ["a", "b", "c"];
    let texts = names.map(|it| format!("int target(int);\nint {it}(void) {{ return target(0); }}"));
    let files = [("a.c", &*texts[0]), ("b.c", &texts[1]), ("c.c", &texts[2]), ("long.c", &old)];
    let users = |reads_all_users| {
        let settings =
            Settings { units: vec!["long.c".into()], reads_all_users, ..Settings::default() };
        trees_with(&files, &[("long.c", &new)], &settings).program(Side::New).users("target")
    };
    assert_eq!(users(false), [Module::UNREAD.into()]);
    assert_eq!(users(true), names.map(Into::into));
}
