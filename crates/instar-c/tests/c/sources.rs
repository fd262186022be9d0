//! Where versions come from, and how their files are saved.

use std::fs;

use instar_c::{Comparison, Error, Settings, Side, Tree};

use crate::support::{NOTHING, Sandbox, git, is_noted, open, summary, trees_with, try_files};

const ONE: &str = "int f(void) { return 1; }\n";
const TWO: &str = "int f(void) { return 2; }\n";

fn failure(old: &Tree, new: &Tree) -> Error {
    Comparison::open(old, new, &Settings::default()).unwrap_err()
}

#[test]
fn every_way_to_save_a_file_means_the_same() {
    let text =
        "/* café */\n#define GREETING \\\n \"olé\"\nconst char *f(void) { return GREETING; }\n";
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{bom}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let saved: [Vec<u8>; 8] = [
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("\u{feff}{text}").into(),
        text.trim_end().into(),
        text.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    for bytes in saved {
        assert_eq!(summary(&try_files(text, &bytes).unwrap()), NOTHING);
        assert_eq!(
            summary(&try_files(text.replace("olé", "olè"), &bytes).unwrap()),
            ["affected f"]
        );
    }
    let latin = try_files(b"int c = '\xe9';", "int c = '\\351';").unwrap();
    assert_eq!(summary(&latin), NOTHING);
}

#[test]
fn revisions_are_read_without_the_working_tree() {
    let sandbox = Sandbox::new();
    let old = sandbox.commit("v1", &[("dé jà/a b.c", ONE), ("instar.toml", "# one")]);
    let new = sandbox.commit("v2", &[("dé jà/a b.c", TWO), ("instar.toml", "# two")]);
    let edited = sandbox.write("repo/dé jà/a b.c", "not C");
    let comparison = open(&old, &new);
    assert_eq!(summary(&comparison), ["changed f"]);
    assert_eq!(comparison.source(Side::Old, "dé jà/a b.c").as_deref(), Some(ONE));
    assert_eq!(old.read("instar.toml").unwrap().as_deref(), Some("# one"));
    assert_eq!(old.read("absent").unwrap(), None);
    assert_eq!(fs::read_to_string(edited).unwrap(), "not C");
}

#[test]
fn a_folder_of_a_repository_sees_the_headers_above_it() {
    let sandbox = Sandbox::new();
    sandbox.commit(
        "v1",
        &[
            ("src/a.c", "#include \"../n.h\"\nint f(void) { return N; }"),
            ("n.h", "#define N 1"),
            ("b.c", ONE),
        ],
    );
    sandbox.commit("v2", &[("n.h", "#define N 2"), ("b.c", TWO)]);
    let [old, new] = ["v1", "v2"]
        .map(|tag| Tree::Revision { repository: sandbox.path("repo/src"), revision: tag.into() });
    assert_eq!(summary(&open(&old, &new)), ["affected f"]);
}

#[test]
fn what_a_build_left_serves_every_revision_and_is_no_change() {
    let sandbox = Sandbox::new();
    let text = "#include \"config.h\"\n#if FEATURE\nint f(void) { return 1; }\n#endif\n";
    let old = sandbox.commit("v1", &[("a.c", text), (".gitignore", "build")]);
    let working = sandbox.tree(
        "repo",
        &[
            ("a.c", &text.replace('1', "2")),
            ("build/config.h", "#define FEATURE 1"),
            ("build/made.c", "int made;"),
            ("new.c", "int fresh;"),
        ],
    );
    let comparison = open(&old, &working);
    assert_eq!(summary(&comparison), ["changed f", "added fresh"]);
    assert!(is_noted(&comparison, "build/config.h"));
}

#[test]
fn an_ignored_header_is_the_work_of_a_build_even_if_a_source_has_its_name() {
    let sandbox = Sandbox::new();
    let text = "#include <asm/types.h>\nint f(void) { return WIDTH + 1; }";
    let database = r#"[{"directory": ".", "file": "a.c", "command": "cc -Imade -c a.c"}]"#;
    let files = [("a.c", text), ("generic/types.h", "#define WIDTH 8"), (".gitignore", "made")];
    let old = sandbox.commit("v1", &files);
    let new = sandbox.commit("v2", &[("a.c", &text.replace('1', "2"))]);
    sandbox.write("repo/made/asm/types.h", "#include \"../../generic/types.h\"");
    sandbox.write("repo/compile_commands.json", database);
    let comparison = open(&old, &new);
    assert_eq!(summary(&comparison), ["changed f"]);
    assert!(is_noted(&comparison, "made/asm/types.h"));
}

#[test]
fn a_header_that_was_moved_but_not_committed_does_not_leak_into_the_revision() {
    let sandbox = Sandbox::new();
    let old = sandbox.commit(
        "v1",
        &[("src/a.c", "#include \"n.h\"\nint f(void) { return N; }"), ("lib/n.h", "#define N 1")],
    );
    fs::remove_file(sandbox.path("repo/lib/n.h")).unwrap();
    assert_eq!(
        summary(&open(&old, &sandbox.tree("repo", &[("src/n.h", "#define N 2")]))),
        ["affected f"]
    );
}

#[test]
fn nothing_is_taken_for_an_option_or_run() {
    let sandbox = Sandbox::new();
    let (old, marker) = (sandbox.commit("v1", &[("a.c", ONE)]), sandbox.path("marker"));
    let repository = sandbox.path("repo");
    for revision in
        [format!("--output={}", marker.display()), "--help".into(), "v1\nv1".into(), String::new()]
    {
        let new = Tree::Revision { repository: repository.clone(), revision };
        assert!(matches!(failure(&old, &new), Error::UnknownRevision { .. }));
    }
    git(&repository, &["config", "core.fsmonitor", &format!("touch '{}'", marker.display())]);
    let database = format!(
        r#"[{{"directory": ".", "file": "a.c", "command": "touch '{}' a.c"}}]"#,
        marker.display()
    );
    let working = sandbox.tree("repo", &[("a.c", TWO), ("compile_commands.json", &database)]);
    assert_eq!(summary(&open(&old, &working)), ["changed f"]);
    assert!(!marker.exists());
}

#[test]
fn bad_input_names_its_cause() {
    let sandbox = Sandbox::new();
    let (good, file) =
        (sandbox.tree("good", &[("a.c", ONE)]), Tree::File(sandbox.path("good/a.c")));
    assert!(matches!(failure(&good, &Tree::Directory(sandbox.path("absent"))), Error::Read { .. }));
    assert!(matches!(failure(&file, &Tree::File(sandbox.path("absent.c"))), Error::Read { .. }));
    assert!(matches!(
        failure(&good, &sandbox.tree("prose", &[("README", "")])),
        Error::NoSources { .. }
    ));
    assert!(matches!(failure(&good, &file), Error::FileAgainstTree));
    let revision = Tree::Revision { repository: sandbox.path("good"), revision: "v1".into() };
    assert!(matches!(failure(&revision, &good), Error::NoRepository { .. }));
    let database = sandbox.tree("database", &[("a.c", ONE), ("compile_commands.json", "{")]);
    assert!(matches!(failure(&good, &database), Error::CompileCommands { .. }));
    let paths = Settings { paths: vec!["elsewhere".into()], ..Settings::default() };
    let defines = Settings { defines: vec!["=1".into()], ..Settings::default() };
    for settings in [paths, defines] {
        assert!(matches!(Comparison::open(&good, &good, &settings), Err(Error::Setting { .. })));
    }
}

#[test]
fn filters_limit_what_is_listed() {
    let version = |n: u8| ["f", "g", "h"].map(|name| format!("int {name}(void) {{ return {n}; }}"));
    let ([f, g, h], [f2, g2, h2]) = (version(1), version(2));
    let listed = |paths: &[&str], excludes: &[&str]| {
        let [paths, excludes] =
            [paths, excludes].map(|list| list.iter().map(|&path| path.into()).collect());
        let settings = Settings { paths, excludes, ..Settings::default() };
        summary(&trees_with(
            &[("f.c", &f), ("lib/g.c", &g), ("lib/h.c", &h)],
            &[("f.c", &f2), ("lib/g.c", &g2), ("lib/h.c", &h2)],
            &settings,
        ))
    };
    assert_eq!(listed(&["./lib/"], &[]), ["changed g", "changed h"]);
    assert_eq!(listed(&["*h.c", "f.c"], &[]), ["changed f", "changed h"]);
    assert_eq!(listed(&[], &["lib"]), ["changed f"]);
}
