//! A change costs only the units that it reaches, and it is never missed in one that it does.
//!
//! A unit that is examined tells which of its headers are missing. So each bystander here includes
//! one that is, and the notes show whether it was.

use instar_c::{Cache, Comparison, Settings, Side};

use crate::support::{Files, NOTHING, Sandbox, is_noted, summary, trees, unreadable};

const ONE: &str = "#define K 1\n";
const TWO: &str = "#define K 2\n";

fn examined_bystander(comparison: &Comparison) -> bool {
    is_noted(comparison, "bystander.h")
}

/// What changes if `header` does, in a tree where `a.c` is `code` after it.
fn after_header(header: [&str; 2], code: &str) -> Vec<String> {
    let user = format!("#include \"h.h\"\n{code}");
    // The first unit that reads a changed header is examined in any case.
    let files = [("0.c", "#include \"h.h\"\n"), ("a.c", &user), ("h.h", header[0])];
    summary(&trees(&files, &[("h.h", header[1])]))
}

#[test]
fn a_header_reaches_only_those_who_use_what_changed() {
    let header = |n| format!("#define K {n}\nstruct s {{ char c[{n}]; }};\nint added{n}(void);\n");
    let files: Files = &[
        ("h.h", &header(1)),
        ("a.c", "#include \"h.h\"\nint f(void) { return K; }"),
        ("b.c", "#include \"h.h\"\n#include <bystander.h>\nint g(void) { return 1; }"),
    ];
    let comparison = trees(files, &[("h.h", &header(2))]);
    assert_eq!(summary(&comparison), ["affected f"]);
    assert!(!examined_bystander(&comparison));
    assert!(comparison.program(Side::Old).function("g").known().is_some());
}

#[test]
fn no_way_to_reach_a_unit_is_missed() {
    let ways = [
        ("#define LIMIT @", "#define CAT(a, b) a ## b\nint f(void) { return CAT(LIM, IT); }"),
        ("#define ON_@", "int f(void) {\n#ifdef ON_1\nreturn 1;\n#endif\nreturn 0; }"),
        ("enum { A = @, B };", "int f(void) { return B; }"),
        ("struct o { enum { A, B = @ } e; };", "int f(void) { return B; }"),
        ("struct o { struct i { char c[@]; } i; };", "int f(void) { return sizeof(struct i); }"),
        (
            "struct i; struct o { struct i *i; }; struct i { int pad[@], x; };",
            "int f(struct o *o) { return o->i->x; }",
        ),
        ("typedef char (t)[@]; typedef t u;", "int f(void) { return sizeof(u); }"),
        ("extern char (*(*p)(int))[@];", "int f(void) { return sizeof *p(0); }"),
        ("extern char a[]; extern char a[@];", "int f(void) { return sizeof a; }"),
        ("#pragma pack(@)", "struct s { char c; int i; };\nint f(struct s *s) { return s->i; }"),
        (
            "#define FD_BITS @\n#define size_t char[FD_BITS]",
            "int f(void) { return sizeof(size_t); }",
        ),
    ];
    for (header, code) in ways {
        let versions = ["1", "2"].map(|number| header.replace('@', number) + "\n");
        assert_eq!(after_header([&versions[0], &versions[1]], code), ["affected f"], "{header}");
    }
}

#[test]
fn a_header_s_own_code_is_compared_however_much_of_it_is_unused() {
    let spare = |n| format!("static inline int spare{n}(void) {{ return {n}; }}\n");
    let many: String = (0..200).map(spare).collect();
    let functions = many + "static inline int unused(void) { return K; }\n";
    let user = "#include \"k.h\"\n#include \"many.h\"\nint f(void) { return spare7(); }";
    let files: Files = &[("k.h", ONE), ("many.h", &functions), ("a.c", user)];
    assert_eq!(summary(&trees(files, &[("k.h", TWO)])), ["affected a.c:unused"]);
    let edited = trees(files, &[("a.c", &user.replace("spare7", "spare8"))]);
    assert_eq!(summary(&edited), ["changed f"]);
    assert!(edited.program(Side::New).function("a.c:spare8").known().is_some());
    assert!(edited.program(Side::New).function("a.c:spare9").known().is_none());
}

#[test]
fn an_error_in_a_declaration_that_nobody_needs_is_reported() {
    let files: Files = &[("h.h", "int g(int);\n"), ("a.c", "#include \"h.h\"\nint x;")];
    let comparison = trees(files, &[("h.h", "int g(int int int);\n")]);
    assert!(unreadable(&comparison)[0].starts_with("h.h"));
}

#[test]
fn a_macro_that_expands_as_before_is_no_change() {
    let header = ["#define K 1\n", "#define ONE 1\n#define K ONE\n"];
    assert_eq!(after_header(header, "int f(void) { return K; }"), NOTHING);
}

#[test]
fn a_computed_include_makes_no_other_unit_count_as_changed() {
    let files: Files = &[
        ("common.h", "#define QUOTE(a) #a\n#include QUOTE(k.h)\n#ifdef X\n#include X\n#endif\n"),
        ("k.h", ONE),
        ("a.c", "#include \"common.h\"\nint f(void) { return 1; }"),
        ("b.c", "#include \"common.h\"\n#include <bystander.h>\nint g(void) { return 1; }"),
    ];
    let comparison = trees(files, &[("a.c", "int f(void) { return 2; }")]);
    assert_eq!(summary(&comparison), ["changed f"]);
    assert!(!examined_bystander(&comparison));
}

#[test]
fn a_change_behind_a_computed_include_is_found() {
    let quote = "#define Q(a) #a\n#define QUOTE(a) Q(a)\n";
    let ways = [
        "#define NAME \"sub/k.def\"",
        "#define NAME <sub/k.def>",
        "#define STEM k\n#define NAME QUOTE(sub/STEM.def)",
        "#define CAT(a, b) a ## b\n#define HIDDEN \"sub/k.def\"\n#define NAME CAT(HID, DEN)",
    ];
    for way in ways {
        let user = "#include \"name.h\"\n#include NAME\nint f(void) { return K; }";
        let files: Files =
            &[("name.h", &format!("{quote}{way}\n")), ("a.c", user), ("sub/k.def", ONE)];
        assert_eq!(summary(&trees(files, &[("sub/k.def", TWO)])), ["affected f"], "{way}");
    }
}

const PASTES: &str = "#define Q(a) #a\n#define QUOTE(a) Q(a)\n#define CAT(a, b) a ## b\n";

#[test]
fn a_pasted_include_is_not_taken_for_any_c_file() {
    let bystander = format!("{PASTES}#include QUOTE(CAT(k, 1).h)\n#include <bystander.h>\nint g;");
    let files: Files = &[("k1.h", ONE), ("b.c", &bystander), ("a.c", "int f(void) { return 1; }")];
    let comparison = trees(files, &[("a.c", "int f(void) { return 2; }")]);
    assert_eq!(summary(&comparison), ["changed f"]);
    assert!(!examined_bystander(&comparison));
}

#[test]
fn a_c_file_behind_a_pasted_include_is_found() {
    let ways = [
        "#include QUOTE(CAT(k, 1).c)",
        "#define HIDDEN \"k1.c\"\n#include CAT(HID, DEN)",
        "#define HIDDEN <k1.c>\n#include CAT(HID, DEN)",
    ];
    for way in ways {
        let user = format!("{PASTES}{way}\nint f(void) {{ return K; }}");
        let comparison = trees(&[("a.c", &user), ("k1.c", ONE)], &[("k1.c", TWO)]);
        assert_eq!(summary(&comparison), ["affected f"], "{way}");
    }
}

#[test]
fn with_a_database_files_that_are_not_built_are_not_read() {
    let database = r#"[{"directory": ".", "file": "a.c", "command": "cc -include k.h -c a.c"}]"#;
    let files: Files = &[
        ("compile_commands.json", database),
        ("k.h", ONE),
        ("a.c", "int f(void) { return K; }"),
        ("binary.c", "\0"),
    ];
    let edited = trees(files, &[("a.c", "int f(void) { return -K; }")]);
    assert_eq!(summary(&edited), ["changed f"]);
    assert!(!is_noted(&edited, "binary.c"));
    assert_eq!(summary(&trees(files, &[("k.h", TWO)])), ["affected f"]);
}

#[test]
fn comparisons_that_share_a_cache_say_what_they_say_alone() {
    let sandbox = Sandbox::new();
    let user = "#include \"k.h\"\nint f(void) { return K; }";
    let versions = [
        sandbox.commit("v1", &[("a.c", user), ("k.h", ONE)]),
        sandbox.commit("v2", &[("k.h", TWO)]),
        sandbox.commit("v3", &[("k.h", ONE), ("b.c", "int g;")]),
    ];
    let (cache, settings) = (Cache::default(), Settings::default());
    for [old, new] in [[0, 1], [1, 2], [0, 2]].map(|pair| pair.map(|nth| &versions[nth])) {
        let shared = Comparison::open_with(old, new, &settings, &cache).unwrap();
        let alone = Comparison::open(old, new, &settings).unwrap();
        assert_eq!(format!("{:?}", shared.differences()), format!("{:?}", alone.differences()));
        assert!(!shared.differences().is_empty());
    }
}
