//! What each version tells the prover.

use instar_c::{Error, Side};
use instar_ir::{Definition, NamedKind};

use crate::support::{files, trees};

/// The printed IR of the function `f`.
fn printed(text: &str) -> String {
    files(text, text).program(Side::New).function("f").known().expect("f is readable").to_string()
}

#[test]
fn constants_keep_their_names() {
    let text = "#include <errno.h>\n#include <stddef.h>
        #define LIMIT (1 << 4)\n#define ALIAS LIMIT\n#define ABOVE(x, y) ((x) > (y))\n#define MASK 2
        enum { RED = 3 }; typedef struct { int a; struct { long b; } in; } pair;
        long f(pair *p, int x) {
            switch (x) { case RED: return sizeof(pair); case ALIAS: return sizeof *p * 2; case EINTR: return offsetof(pair, a); }
            return ABOVE(x & MASK, LIMIT) + p->in.b;
        }";
    let ir = printed(text);
    for name in [
        "RED=3",
        "ALIAS=16",
        "MASK=2",
        "LIMIT=16",
        "pair=16",
        "pair.a=0",
        "pair.in=8",
        "pair.in.b=0",
    ] {
        assert!(ir.contains(name), "{name} is not in\n{ir}");
    }
    assert!(!ir.contains("EINTR"));
}

#[test]
fn conditions_are_quoted_from_the_source() {
    let text = "#define MAX 9\n#define LEN(p) ((p)->n)\nstruct s { int n; };
        int f(struct s *p, int k) { if (!p || (k + 1) * 2 > MAX && LEN(p) != 0) return 6 / (k - 1); return 0; }";
    let function = files(text, text).program(Side::New).function("f").known().unwrap();
    let debug = format!("{function:?}");
    for quote in
        ["\"p\"", "\"(k + 1) * 2 > MAX\"", "\"LEN(p) != 0\"", "\"p != NULL\"", "\"k - 1 != 0\""]
    {
        assert!(debug.contains(&format!("Origin({quote})")), "{quote} is not in {debug}");
    }
}

#[test]
fn checks_stand_only_where_something_can_fail() {
    let checks = |body: &str| {
        printed(&format!(
            "struct s {{ int a[4], n, tail[1]; }} g; long f(struct s *p, int i) {{ {body} }}"
        ))
        .matches("check ")
        .count()
    };
    assert_eq!(checks("return (long)&p->a[i] + g.n + g.a[3] + i / 2 + (i << 3);"), 0);
    assert_eq!(
        [
            checks("return p->n;"),
            checks("return g.a[4];"),
            checks("return 1 << i;"),
            checks("return i % -1;")
        ],
        [1; 4]
    );
    assert_eq!(
        [checks("return p->a[i];"), checks("return p->tail[i];"), checks("return i / g.n;")],
        [2; 3]
    );
}

#[test]
fn what_is_not_modelled_is_pinned_down() {
    let pairs = [
        ("long double f(long double x) { return x + 1; }", "+", "-"),
        ("long double f(long double x) { return x + 1.5L; }", "1.5", "2.5"),
        ("int f(__int128 x) { return x >> 70; }", "__int128", "unsigned __int128"),
        ("int f(volatile int *p) { *p; return 0; }", "*p;", ""),
        ("int f(_Atomic int *p) { *p += 1; return 0; }", "*p += 1", "*p = *p + 1"),
        ("int f(int *p) { return __atomic_load_n(p, 5); }", "5", "0"),
        ("int f(int x) { asm(\"incl %0\" : \"+r\"(x)); return x; }", "incl", "decl"),
    ];
    for (text, from, to) in pairs {
        assert_ne!(printed(text), printed(&text.replace(from, to)), "{text}");
    }
}

#[test]
fn a_function_of_the_tree_is_not_the_builtin_of_its_name() {
    for (ty, name) in [("int", "abs"), ("long", "labs"), ("double", "fabs")] {
        let ir = printed(&format!(
            "{ty} {name}({ty} x) {{ return x; }} int f(void) {{ return {name}(-1); }}"
        ));
        assert!(ir.contains(&format!("call {name}(")), "{ir}");
    }
}

#[test]
fn a_global_is_read_only_or_private_only_if_all_code_agrees() {
    let library = "static int read, written, taken, hidden; int public; static int table[2];
        int *f(int i) { written = read + table[i] + public; return &taken; }
        void g(void) { hidden = UNKNOWN; }";
    let facts = |main: &str, name: &str| {
        let comparison = trees(&[("a.c", library), ("main.c", main)], &[]);
        let global = comparison.program(Side::Old).global(name).known().unwrap();
        (global.read_only, *global.aliased)
    };
    assert_eq!([facts("", "a.c:read"), facts("", "a.c:table")], [(true, false); 2]);
    assert_eq!(facts("", "a.c:written"), (false, false));
    assert_eq!(
        [facts("", "a.c:taken"), facts("", "a.c:hidden"), facts("", "public")],
        [(false, true); 3]
    );
    assert_eq!(facts("int main(void) { return 0; }", "public"), (true, false));
    assert_eq!(
        facts("extern int public; int main(void) { return public++; }", "public"),
        (false, false)
    );
    assert_eq!(
        facts(
            "extern int public;\n#define AT(x) &pub##x\nint main(void) { return *AT(lic) = use(AT(lic)); }",
            "public"
        ),
        (false, true)
    );
}

#[test]
fn unchanged_files_answer_when_asked() {
    let header =
        "#define UNUSED (3 + 4)\nenum { A, B }; struct s { int x, y; }; int get(struct s *);";
    let files = [
        ("h.h", header),
        ("get.c", "#include \"h.h\"\nint get(struct s *p) { return p->y; }"),
        (
            "one.c",
            "#include \"h.h\"\nint (*hook)(struct s *) = get; int main(void) { return get(0); }",
        ),
        ("two.c", "int main(void) { return 0; }"),
    ];
    let comparison = trees(&files, &[]);
    let program = comparison.program(Side::Old);
    assert_eq!(program.users("get"), ["hook", "one.c:main"].map(Into::into));
    assert_eq!(program.users("s.y"), ["get".into()]);
    assert_eq!(comparison.callers("get"), [("one.c:main".into(), "one.c".into())]);
    let constants = [
        (NamedKind::Macro, "UNUSED"),
        (NamedKind::Label, "B"),
        (NamedKind::Field, "s.y"),
        (NamedKind::Size, "s"),
        (NamedKind::Label, "C"),
        (NamedKind::Label, "x"),
    ];
    assert_eq!(
        constants.map(|(kind, name)| program.constant("get", kind, name)),
        [Some(7), Some(1), Some(4), Some(8), None, None]
    );
    assert_eq!(program.function("printf"), Definition::Absent);
    assert!(matches!(program.function("main"), Definition::Unreadable(_)));
    assert!(matches!(comparison.entry("main"), Err(Error::AmbiguousEntry { .. })));
    assert!(matches!(comparison.entry("absent"), Err(Error::NoEntry { .. })));
    assert_eq!(&*comparison.entry("two.c:main").unwrap().name, "two.c:main");
}
