//! Which definitions are listed, and under which status and name.

use crate::support::{NOTHING, files, is_noted, problem, summary, trees, unreadable};

const MAIN: &str = "int main(void) { return 0; }\n";

fn listed(old: &str, new: &str) -> Vec<String> {
    summary(&files(old, new))
}

/// What is listed when `from` becomes `to` in `text`.
fn edited(text: &str, from: &str, to: &str) -> Vec<String> {
    assert!(text.contains(from));
    listed(text, &text.replace(from, to))
}

#[test]
fn layout_and_comments_are_no_change() {
    let new = "/* sum */\nint\nf(int a)\n{\n\treturn a /* one more */ + 1;\n}";
    assert_eq!(listed("int f(int a) { return a+1; }", new), NOTHING);
}

#[test]
fn a_macro_type_or_label_affects_only_its_users() {
    let text = "#define LIMIT 10
        typedef short count; enum { RED, BLUE = 5 }; struct s { int a; int b; };
        static const int step = 3;
        int by_macro(int x) { return x > LIMIT; }
        int by_type(int x) { return (count)x; }
        int by_label(void) { return BLUE; }
        int by_field(struct s *p) { return p->b; }
        int by_constant(void) { return step; }
        int first_field(struct s *p) { return p->a + RED; }";
    assert_eq!(edited(text, "LIMIT 10", "LIMIT 11"), ["affected by_macro"]);
    assert_eq!(edited(text, "short", "char"), ["affected by_type"]);
    assert_eq!(edited(text, "= 5", "= 6"), ["affected by_label"]);
    assert_eq!(edited(text, "int b;", "int c, b;"), ["affected by_field"]);
    assert_eq!(edited(text, "= 3", "= 4"), ["changed new.c:step", "affected by_constant"]);
    assert_eq!(edited(text, "LIMIT 10", "LIMIT (2 * 5)"), NOTHING);
    assert_eq!(edited(text, "int b;", "int b, last;"), NOTHING);
}

#[test]
fn an_initialiser_is_an_item_of_its_own() {
    let text = "int a = 1, b = 2; int next(void) { static int n = 7; return n++; }";
    assert_eq!(edited(text, "b = 2", "b = 3"), ["changed b"]);
    assert_eq!(edited(text, "n = 7", "n = 8"), ["changed new.c:next:n", "changed next"]);
    assert_eq!(listed("int a;", "int a = 0;"), NOTHING);
}

#[test]
fn inactive_code_is_skipped() {
    let text = "int f(int x) {\n#ifdef OTHER\n x += 1;\n#else\n x += 2;\n#endif\n return x; }
#if 0\nstatic int g(void) { return 3; }\nint table[] = { 4 };\n#endif\n";
    assert_eq!(edited(text, "+= 1", "+= 5"), ["skipped f"]);
    assert_eq!(edited(text, "+= 2", "+= 5"), ["changed f"]);
    assert_eq!(edited(text, "return 3", "return 5"), ["skipped new.c:g"]);
    assert_eq!(edited(text, "{ 4 }", "{ 5 }"), ["skipped table"]);
    assert_eq!(edited(text, "#ifdef", "#ifndef"), ["changed f"]);
}

#[test]
fn branches_that_share_their_braces_hide_no_function() {
    let text = "#ifdef OTHER\nint f(int x) {\n#if A\n if (x) {\n#else\n if (!x) {\n#endif\n x++; } return x; }
        int g(a) int a; { return a + 1; }\n#endif\n int h(void) { return 0; }";
    assert_eq!(edited(text, "a + 1", "a + 2"), ["skipped g"]);
    assert_eq!(edited(text, "!x", "x < 0"), ["skipped f"]);
}

#[test]
fn a_definition_is_found_in_any_declarator() {
    let definitions = [
        "T __attribute__((noinline)) f(void) { return 1; }",
        "T (f)(void) { return 1; }",
        "T (*f(T n))(void) { return (void *)1; }",
        "struct __attribute__((packed)) s { T n; } f(void) { return (struct s){1}; }",
        "[[gnu::cold]] T f(void) { return 1; }",
        "T *f(a, b) T a; T (*b)(); { return (T *)1; }",
        "T h(T), (*f[3])(T) = {(void *)1}, g(void);",
        "__typeof__(T) f __attribute__((aligned(8))) = 1;",
    ];
    for definition in definitions {
        assert_eq!(
            edited(&format!("typedef int T; {definition}"), "1", "2"),
            ["changed f"],
            "{definition}"
        );
        assert_eq!(
            edited(&format!("#if 0\n{definition}\n#endif"), "1", "2"),
            ["skipped f"],
            "{definition}"
        );
    }
    assert_eq!(
        edited("#if 0\nAPI(int) PRINTF(2, 3) f(void) { return 1; }\n#endif", "1", "2"),
        ["skipped f"]
    );
}

#[test]
fn moved_assertions_are_no_change() {
    let text = "#include <assert.h>\nint f(int x) { assert(x); return x; }\nint line(void) { return __LINE__; }";
    assert_eq!(edited(text, ">\n", ">\n\n\n"), ["affected line"]);
}

#[test]
fn a_renamed_function_keeps_one_name() {
    let text = "static int half(int x) { return x / 2; } int f(int x) { return half(x); }";
    let comparison = files(text, &text.replace("half", "halve"));
    assert_eq!(summary(&comparison), ["changed f", "changed new.c:halve"]);
    assert_eq!(&*comparison.differences()[1].old.as_ref().unwrap().identifier, "half");
    let [old, new] = instar_c::Side::BOTH.map(|side| comparison.program(side).function("f"));
    assert_eq!(old, new);
}

#[test]
fn an_unrelated_function_is_no_renaming() {
    let old = "static int twice(int x) { return 2 * x; } int f(int x) { return twice(x) + 2; }";
    let new = "static int next(int x) { return x + 1; } int f(int x) { return 2 * next(x); }";
    assert_eq!(listed(old, new), ["changed f", "added new.c:next", "removed new.c:twice"]);
}

#[test]
fn renamed_variables_are_told_apart_by_their_users() {
    let text = "static int a, b; int f(void) { static int n; return a++ - b++ + n++; }";
    let renamed = text.replace("a, b", "z, y").replace("a++ - b++", "z++ - y++");
    let comparison = files(text, &renamed.replace(" n;", " m;").replace("n++", "m++"));
    let [old, new] = instar_c::Side::BOTH.map(|side| comparison.program(side).function("f"));
    assert_eq!(old, new);
}

#[test]
fn a_library_may_not_lose_a_public_name() {
    let library = "int f(int x) { return x * 3; }\n";
    assert_eq!(edited(library, "f(", "g("), ["added g", "removed f!"]);
    assert_eq!(edited(library, "int f", "static int f"), ["changed new.c:f", "removed new.c:f!"]);
    assert_eq!(edited(&format!("{library}{MAIN}"), "f(", "g("), ["changed g"]);
    assert_eq!(listed(&format!("{library}{MAIN}"), MAIN), ["removed f"]);
    let tested = [("lib.c", library), ("tests/all.c", MAIN)];
    assert_eq!(summary(&trees(&tested, &[("lib.c", "")])), ["removed f!"]);
    let private = [("lib.c", library), ("include/lib.h", "void other(int);")];
    assert_eq!(
        summary(&trees(
            &[("lib.c", "int helper(void) { return 1; }"), private[1]],
            &[("lib.c", "")]
        )),
        ["removed helper"]
    );
}

#[test]
fn a_function_that_moves_is_matched() {
    let helper = "static int helper(int x) { return x + 1; } int f(int x) { return helper(x); }";
    let comparison = trees(&[("a.c", helper), ("main.c", MAIN)], &[("a.c", ""), ("b.c", helper)]);
    assert_eq!(summary(&comparison), ["changed b.c:helper", "changed f"]);
}

#[test]
fn functions_of_one_name_are_kept_apart() {
    let program = |n: u8| {
        format!("static int h(void) {{ return {n}; }} int main(void) {{ return h() + {n}; }}")
    };
    let comparison = trees(&[("a.c", &program(1)), ("b.c", &program(2))], &[("b.c", &program(3))]);
    assert_eq!(summary(&comparison), ["changed b.c:h", "changed b.c:main"]);
}

#[test]
fn a_function_in_a_header_is_listed_once_for_each_meaning() {
    let header = |n: u8| format!("static inline int scale(int x) {{ return x * {n} + BIAS; }}");
    let user = |bias: u8, name: &str| {
        format!("#define BIAS {bias}\n#include \"h.h\"\nint {name}(void) {{ return scale(1); }}")
    };
    let (a, b, c) = (user(0, "a"), user(0, "b"), user(1, "c"));
    let comparison = trees(
        &[("h.h", &header(2)), ("a.c", &a), ("b.c", &b), ("c.c", &c)],
        &[("h.h", &header(3))],
    );
    assert_eq!(summary(&comparison), ["changed a.c:scale", "changed c.c:scale"]);
    assert_eq!(
        summary(&trees(
            &[("h.h", "static int f(void) { return 1; }")],
            &[("h.h", "static int f(void) { return 2; }")]
        )),
        ["changed h.h:f"]
    );
}

#[test]
fn a_file_that_is_meant_to_be_included_is_judged_there() {
    let part =
        |n: u8| format!("struct s {{ word w[{n}]; }}; static word f(void) {{ return {n}; }}");
    let comparison = trees(
        &[("all.c", "typedef int word;\n#include \"part.c\""), ("part.c", &part(1))],
        &[("part.c", &part(2))],
    );
    assert_eq!(summary(&comparison), ["changed all.c:f"]);
    assert_eq!(unreadable(&comparison), NOTHING);
}

#[test]
fn a_header_reaches_the_files_that_include_it() {
    let files = [
        ("src/a.c", "#include \"outer.h\"\nint f(void) { return N; }"),
        ("src/outer.h", "#include \"values.def\""),
        ("src/values.def", "#define N 1\n#define UNUSED 1"),
    ];
    assert_eq!(summary(&trees(&files, &[("src/values.def", "#define N 2")])), ["affected f"]);
    let harmless = trees(&files, &[("src/values.def", "#define N 1\n#define UNUSED 2")]);
    assert_eq!(summary(&harmless), NOTHING);
    assert!(is_noted(&harmless, "src/values.def"));
}

#[test]
fn a_change_in_another_language_is_noted() {
    let files = [("a.c", MAIN), ("start.S", "nop"), ("grammar.y", "%%")];
    assert!(is_noted(&trees(&files, &[("start.S", "ret")]), "not checked: start.S"));
    assert!(!is_noted(&trees(&files, &[]), "not checked"));
}

#[test]
fn what_acts_without_being_called_is_not_passed_over() {
    let start = "static int n; __attribute__((constructor)) static void start(void) { n = 1; }";
    assert!(
        problem(&files(&format!("static int n; {MAIN}"), &format!("{start}{MAIN}")))
            .contains("before `main`")
    );
    let caller = "int abs(int); int main(int n) { return rand(); }";
    let interposed = trees(&[("main.c", caller)], &[("rand.c", "int rand(void) { return 4; }")]);
    assert!(problem(&interposed).contains("from outside the tree"));
    assert!(problem(&files("int n;", "_Thread_local int n;")).contains("thread-local"));
}

#[test]
fn a_fingerprint_follows_meaning_and_not_layout() {
    let version = |limit: u8, gap: &str| {
        format!("enum {{ L = {limit} }};{gap}int f(int x) {{{gap}return x > L; }}")
    };
    let fingerprint =
        |new: String| files(&version(1, " "), &new).differences()[0].fingerprint.clone();
    assert_eq!(fingerprint(version(2, " ")), fingerprint(version(2, "\n\n")));
    assert_ne!(fingerprint(version(2, " ")), fingerprint(version(3, " ")));
}
