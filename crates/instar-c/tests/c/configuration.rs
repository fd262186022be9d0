//! Headers, options and guesses.

use instar_c::{Comparison, Settings, Side};

use crate::support::{Files, Sandbox, files, is_noted, summary, trees, trees_with};

/// A file whose function is compiled only if `test` holds, in the versions 1 and 2.
fn guarded(head: &str, test: &str) -> [String; 2] {
    [1, 2].map(|n| format!("{head}\n#if {test}\nint f(void) {{ return {n}; }}\n#endif\n"))
}

fn compare(others: Files, [old, new]: [String; 2], settings: &Settings) -> Comparison {
    trees_with(&[others, &[("src/a.c", &old)]].concat(), &[("src/a.c", &new)], settings)
}

fn holds(others: Files, head: &str, test: &str) -> bool {
    let listed = summary(&compare(others, guarded(head, test), &Settings::default()));
    assert!(listed == ["changed f"] || listed == ["skipped f"], "{listed:?}");
    listed == ["changed f"]
}

#[test]
fn headers_are_found_anywhere_in_the_tree() {
    let places = [
        ("include/pkg/api.h", "#define A 1"),
        ("lib/util/deep.h", "#define B 1"),
        ("top.h", "#define C 1"),
    ];
    assert!(holds(
        &places,
        "#include <pkg/api.h>\n#include \"deep.h\"\n#include <top.h>",
        "A && B && C"
    ));
    assert!(holds(
        &[("src/n.h", "#define N 1"), ("other/n.h", "#define N 2")],
        "#include <n.h>",
        "N == 1"
    ));
    assert!(!holds(&[("win32/unix.h", "#define N 1")], "#include \"unix.h\"", "N"));
}

#[test]
fn a_template_for_another_system_is_passed_over() {
    let head = "#include \"config.h\"";
    assert!(holds(&[("cmake/config.h.in", "#define OWN 1")], head, "OWN"));
    assert!(!holds(&[("win/config.h.in", "#define OWN 1")], head, "OWN"));
}

#[test]
fn an_installed_header_hides_no_template_of_a_configuration() {
    // Debian has this header with libexpat, and other machines have nothing in the way.
    let template = [("expat_config.h.in", "#define OWN 1")];
    assert!(holds(&template, "#include \"expat_config.h\"", "OWN"));
}

#[test]
fn a_header_of_the_tree_hides_no_system_header() {
    let own = [("src/features.h", "#define OWN 1"), ("compat/stdio.h", "#define OWN 1")];
    assert!(holds(&own, "#include <stdio.h>", "defined EOF && !OWN"));
    assert!(holds(&own, "#include <stdio.h>\n#include \"features.h\"", "defined EOF && OWN"));
}

#[test]
fn a_missing_configuration_is_guessed() {
    let head = "#ifdef HAVE_CONFIG_H\n#include <config.h>\n#endif\n#include <sys/stat.h>";
    let script = [("configure.ac", "AC_INIT")];
    assert!(holds(
        &script,
        head,
        "HAVE_SYS_STAT_H && HAVE_STRDUP && HAVE_STRUCT_STAT_ST_SIZE && SIZEOF_INT == 4"
    ));
    assert!(!holds(
        &script,
        head,
        "HAVE_WINDOWS_H || HAVE_NO_SUCH_CALL || HAVE_DECL_NO_SUCH || HAVE_STRUCT_STAT_NO_SUCH"
    ));
    assert!(is_noted(
        &compare(&script, guarded(head, "1"), &Settings::default()),
        "config.h was guessed"
    ));
    assert!(!holds(&[script[0], ("config.h", "")], head, "HAVE_STRDUP"));
    assert!(holds(
        &[("options.h.in", "#undef HAVE_STRDUP\n#define N 1")],
        "#include \"options.h\"",
        "N && HAVE_STRDUP"
    ));
}

#[test]
fn a_configuration_that_one_version_has_serves_both() {
    let text = "#include \"config.h\"\nint f(void) { return LIMIT; }";
    let comparison = trees(&[("a.c", text)], &[("config.h", "#define LIMIT 3")]);
    assert!(
        comparison.differences().is_empty()
            && is_noted(&comparison, "taken from the other version")
    );
}

#[test]
fn the_user_has_the_last_word() {
    let headers = [("one/n.h", "#define N 1"), ("two/n.h", "#define N 2")];
    for (folder, test) in [("one", "N == 1 && M == 3"), ("two", "N == 2 && M == 3")] {
        let settings = Settings {
            include_dirs: vec![folder.into()],
            defines: vec!["M=3".into()],
            ..Settings::default()
        };
        assert_eq!(
            summary(&compare(&headers, guarded("#include \"n.h\"", test), &settings)),
            ["changed f"]
        );
    }
}

#[test]
fn a_database_gives_each_file_its_options() {
    let database = r#"[{"directory": "/built/elsewhere/build", "file": "../src/a.c",
        "command": "cc -DNAME='\"a b\"' -D LEVEL=2 -UGONE -I../two -include ../forced.h -funsigned-char -c ../src/a.c"}]"#;
    let others = [
        ("build/compile_commands.json", database),
        ("src/one/n.h", "#define N 1"),
        ("two/n.h", "#define N 2"),
        ("forced.h", "#define F 1"),
    ];
    assert!(holds(
        &others,
        "#include <n.h>",
        "N == 2 && LEVEL == 2 && F && defined NAME && __CHAR_UNSIGNED__"
    ));
    let unlisted = [("b.c", "int g(void) { return 1; }"), ("src/a.c", ""), others[0]];
    assert_eq!(summary(&trees(&unlisted, &[("b.c", "int g(void) { return 2; }")])), ["skipped g"]);
    let user = [("src/a.c", "int f(void) { return F; }"), others[0], others[3]];
    assert_eq!(summary(&trees(&user, &[("forced.h", "#define F 2")])), ["affected f"]);
}

#[test]
fn files_for_other_platforms_are_skipped() {
    let version = |n: u8| format!("#include <windows.h>\nDWORD f(void) {{ return {n}; }}");
    assert_eq!(summary(&trees(&[("a.c", &version(1))], &[("a.c", &version(2))])), ["skipped f"]);
    assert_eq!(summary(&files(&version(1), &version(2))), ["changed f?"]);
}

#[test]
fn old_and_new_dialects_need_no_option() {
    for text in [
        "f(a, b) char b; { return g(a) + b + 1; }",
        "bool f(int *p) { return p != nullptr && *p > 1; }",
        "typedef int bool; bool f(void) { return 1; }",
    ] {
        assert_eq!(summary(&files(text, &text.replace('1', "2"))), ["changed f"]);
    }
}

#[test]
fn an_export_compiles_with_its_flags() {
    let head = "#include \"config.h\"\n#include <deep.h>\n#if !HAVE_STRDUP || !N\n#error\n#endif";
    let comparison =
        compare(&[("lib/deep.h", "#define N 1")], guarded(head, "1"), &Settings::default());
    let sandbox = Sandbox::new();
    comparison.export(Side::New, &sandbox.path("out")).unwrap();
    let mut compiler = std::process::Command::new("cc");
    compiler.current_dir(sandbox.path("out")).args(comparison.flags(Side::New, "src/a.c"));
    assert!(compiler.args(["-fsyntax-only", "src/a.c"]).status().unwrap().success());
}
