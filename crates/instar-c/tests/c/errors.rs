//! Code that does not compile costs only itself, and never passes for unchanged.

use instar_c::Error;

use crate::support::{NOTHING, files, problem, summary, trees, try_files, unreadable};

const GOOD: &str = "\nint good(int x) { return x + 1; }\n";

/// What is listed when `bad` precedes a good function and every 1 becomes a 2.
fn after(bad: &str) -> Vec<String> {
    let old = format!("{bad}{GOOD}");
    summary(&files(&old, &old.replace('1', "2")))
}

#[test]
fn a_syntax_error_costs_one_function() {
    assert_eq!(after("int bad(int x) { return x + * 1; }"), ["changed bad?", "changed good"]);
    assert_eq!(after("int bad(int x) { return (x + 1; }"), ["changed bad?", "changed good"]);
    assert_eq!(
        after("int bad(int x) {\n if (x) {\n return 1;\n}"),
        ["changed bad?", "changed good"]
    );
    assert_eq!(after("int bad[] = { 1, , };"), ["changed bad?", "changed good"]);
    let comparison = files(
        &format!("int f(void) {{ return 0; }}{GOOD}"),
        &format!("\nint f(void) {{ return 0 }}{GOOD}"),
    );
    assert_eq!(problem(&comparison), "in the new version, new.c:2: expected `;`, found `}`");
}

#[test]
fn a_block_with_no_head_costs_only_itself() {
    assert!(after("int first;\n{ return 0; }").contains(&"changed good".into()));
}

#[test]
fn an_unknown_macro_at_file_scope_swallows_nothing() {
    assert_eq!(after("#include <absent.h>\nGENERATE(tree, node, compare)"), ["changed good"]);
    let version = |field: &str| format!("#include <absent.h>\nGENERATE(tree, {field}){GOOD}");
    assert_eq!(unreadable(&files(&version("left"), &version("right"))).len(), 2);
}

#[test]
fn an_unknown_type_is_not_taken_for_int() {
    let header = "#include <absent.h>\n";
    assert_eq!(
        after(&format!("{header}real f(real x) {{ return x / 1; }}")),
        ["changed f?", "changed good"]
    );
    assert_eq!(
        after(&format!("{header}typedef real r; int f(r *x) {{ return *x / 1; }}")),
        ["changed f?", "changed good"]
    );
    assert_eq!(
        after(&format!("{header}void *f(real *x) {{ return x + 1; }}")),
        ["changed f?", "changed good"]
    );
    assert_eq!(
        after(&format!(
            "{header}struct s {{ real r; int n; }}; int f(struct s *p) {{ return p->n + 1; }}"
        )),
        ["changed f?", "changed good"]
    );
    assert_eq!(
        after(&format!("{header}real g(void); int f(void) {{ return g() > 1; }}")),
        ["changed f?", "changed good"]
    );
}

#[test]
fn what_needs_nothing_from_a_missing_header_is_read() {
    let text = "#include <absent.h>
        struct s { handle *h; size_t n; };
        int f(struct s *p, const handle *h) { return h == NULL ? use(p->h) : p->n + 1; }";
    assert_eq!(after(text), ["changed f", "changed good"]);
}

#[test]
fn an_unknown_macro_is_not_taken_for_a_function() {
    let text = "#include <absent.h>\nint f(int x) { INCREMENT(x); return x + 1; }";
    assert_eq!(after(text), ["changed f?", "changed good"]);
    assert_eq!(after(&format!("void INCREMENT();\n{text}")), ["changed f", "changed good"]);
}

#[test]
fn an_unreadable_function_is_affected_by_what_it_names() {
    let text = "#include <absent.h>\ntypedef short count; typedef int other;\nint f(count n) { return n + UNKNOWN; }";
    assert_eq!(summary(&files(text, &text.replace("short", "long"))), ["affected f?"]);
    assert_eq!(summary(&files(text, &text.replace("int other", "long other"))), NOTHING);
    assert!(problem(&files(text, &text.replace("n +", "n -"))).contains("absent.h was not found"));
}

#[test]
fn what_is_not_modelled_is_a_problem_only_if_it_changed() {
    let jump = "#include <setjmp.h>\njmp_buf b; int f(void) { return setjmp(b) ? 1 : 0; }";
    assert_eq!(after(jump), ["changed f?", "changed good"]);
    assert_eq!(after(&jump.replace('1', "7")), ["changed good"]);
    assert_eq!(
        after("void end(int *); void f(void) { int x __attribute__((cleanup(end))) = 1; }"),
        ["changed f", "changed good"]
    );
    assert_eq!(unreadable(&files("asm(\"nop\");", "asm(\"ret\");")).len(), 2);
}

#[test]
fn a_garbled_file_removes_nothing_for_certain() {
    let old = [("a.c", "int f(void) { return 1; }\nint g(void) { return 2; }"), ("b.c", GOOD)];
    let comment =
        trees(&old, &[("a.c", "int f(void) { return 1; } /*\nint g(void) { return 2; }")]);
    assert_eq!(summary(&comment), ["removed g?"]);
    assert!(unreadable(&comment)[0].contains("unterminated"));
    let binary = trees(&old, &[("a.c", "\x7fELF\0\0\0\x01"), ("b.c", &GOOD.replace('1', "2"))]);
    assert_eq!(summary(&binary), ["removed f?", "removed g?", "changed good"]);
    assert_eq!(unreadable(&binary), ["a.c: it is a binary file, not C text"]);
}

#[test]
fn a_single_file_that_is_no_c_is_bad_input() {
    for (garbage, cause) in [
        ("\0\x01\x02\x03\0\0", "binary"),
        ("Dear reader, hello.", "syntax error at new.c:1"),
        ("int f( {", "syntax error"),
    ] {
        let error = try_files(GOOD, garbage).unwrap_err();
        assert!(
            matches!(error, Error::Unreadable { .. }) && error.to_string().contains(cause),
            "{error}"
        );
    }
    let broken = format!("int f(void) {{ return }}{GOOD}");
    assert!(!unreadable(&files(&broken, &broken)).is_empty());
}

#[test]
fn no_truncation_or_deletion_makes_the_front_end_fail() {
    let text = include_str!("programs/records.c").replace("#include <stdio.h>", "");
    for cut in (0..text.len() - 3).step_by(37) {
        for damaged in [text[..cut].to_owned(), format!("{}{}", &text[..cut], &text[cut + 3..])] {
            let comparison = trees(&[("a.c", &text)], &[("a.c", &damaged)]);
            assert!(!unreadable(&comparison).concat().contains("front end failed"), "{damaged}");
        }
    }
}
