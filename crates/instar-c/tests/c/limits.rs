//! Input beyond the limits is refused, and input within them is read.

use instar_c::Side;

use crate::support::{Files, problem, summary, trees, unreadable};

const OLD: Files = &[("a.c", "int f(int x) { return x; }"), ("b.c", "int g(void) { return 1; }")];

/// Why `files` are refused. The rest of the tree must still be compared.
fn refusal(files: Files) -> String {
    let comparison = trees(OLD, &[files, &[("b.c", "int g(void) { return 2; }")]].concat());
    assert!(summary(&comparison).contains(&"changed g".to_owned()));
    unreadable(&comparison).pop().unwrap_or_else(|| problem(&comparison).to_owned())
}

fn returning(expression: &str) -> String {
    format!("int f(int x) {{ return {expression}; }}")
}

#[test]
fn macro_bombs_are_refused() {
    let doubling: String = (1..60).map(|n| format!("#define M{n} T(M{})\n", n - 1)).collect();
    assert!(
        refusal(&[(
            "a.c",
            &format!("#define T(a) a + a\n#define M0 x\n{doubling}{}", returning("M59"))
        )])
        .contains("macros expand")
    );
    let nested = returning(&format!("{}x{}", "TWICE(".repeat(50), ")".repeat(50)));
    assert!(
        refusal(&[("a.c", &format!("#define TWICE(a) a + a\n{nested}"))]).contains("macros expand")
    );
}

#[test]
fn range_bombs_are_refused() {
    for ranges in ["[0 ... 1999999999]", "[0 ... (1 << 30) - 1]", "[0 ... 9999][0 ... 9999]"] {
        let table = format!("char a[1 << 31][10000] = {{ {ranges} = 1 }};\n{}", returning("x"));
        assert!(refusal(&[("a.c", &table)]).contains("a range in an initialiser"), "{ranges}");
    }
    let table = "char a[1 << 30] = { [1 << 29 ... (1 << 29) + 255] = 1 };";
    let comparison = trees(OLD, &[("a.c", &format!("{table}\n{}", returning("x"))), OLD[1]]);
    assert_eq!(summary(&comparison), ["added a"]);
    assert!(comparison.program(Side::New).global("a").known().is_some());
}

#[test]
fn include_bombs_are_refused() {
    let user = format!("#include \"h.h\"\n{}", returning("x"));
    assert!(
        refusal(&[("a.c", &user), ("h.h", "#include \"h.h\"\n#include \"h.h\"\n")])
            .contains("limit")
    );
    assert!(
        refusal(&[("a.c", &user), ("h.h", "#include \"h.h\"\n")]).contains("nested too deeply")
    );
}

#[test]
fn deep_nesting_is_refused() {
    for depth in [300, 100_000] {
        let parentheses = returning(&format!("{}x{}", "(".repeat(depth), ")".repeat(depth)));
        assert!(refusal(&[("a.c", &parentheses)]).contains("nest"));
    }
    for link in ["x + ", "- ", "x ? 1 : ", "x, ", "(int)"] {
        assert!(
            refusal(&[("a.c", &returning(&format!("{}x", link.repeat(100_000))))])
                .contains("limit")
        );
    }
    let ladder =
        format!("int f(int x) {{ {} return 0; }}", "if (x) return 1; else ".repeat(40_000));
    assert!(refusal(&[("a.c", &ladder)]).contains("limit"));
}

#[test]
fn long_code_within_the_limits_is_read() {
    let chains =
        ["x + ", "x && ", "x = "].map(|link| returning(&format!("{}x", link.repeat(14_000))));
    let ladder = format!("int f(int x) {{ {} return 0; }}", "if (x) return 1; else ".repeat(200));
    let statements =
        format!("int f(int x) {{ {} return x; }}", "if (x) { x++; } x--; ".repeat(10_000));
    let table = format!(
        "int f(int x) {{ static const int t[] = {{ {} }}; return t[x]; }}",
        "1, ".repeat(50_000)
    );
    for text in chains.iter().chain([&ladder, &statements, &table]) {
        let comparison = trees(OLD, &[("a.c", text)]);
        assert_eq!(summary(&comparison), ["changed f"], "{}", problem(&comparison));
        assert!(comparison.program(Side::New).function("f").known().is_some());
    }
}

#[test]
fn bombs_that_make_no_more_tokens_are_refused() {
    let quoted = returning(&format!("sizeof {}\"\"{}", "Q(".repeat(60), ")".repeat(60)));
    let quoting = format!("#define R(a) #a #a\n#define Q(a) R(a)\n{quoted}");
    assert!(refusal(&[("a.c", &quoting)]).contains("limit"));
    let nested = returning(&format!("{}x{}", "I(".repeat(2_100), ")".repeat(2_100)));
    assert!(refusal(&[("a.c", &format!("#define I(a) a\n{nested}"))]).contains("limit"));
}

#[test]
fn a_bomb_counts_only_where_it_goes_off() {
    let doubling: String = (1..60).map(|n| format!("#define M{n} M{0} + M{0}\n", n - 1)).collect();
    let user = format!("#define DROP(a)\n#if 0\nM59\n#endif\n{}", returning("M59 DROP(M58)"));
    let files: Files = &[("bomb.h", &doubling), ("a.c", &format!("#define M59 -x\n{user}"))];
    let comparison = trees(OLD, files);
    assert_eq!(summary(&comparison), ["changed f"]);
}
