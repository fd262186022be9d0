//! `instar.toml`, and accepting findings in it.

use crate::support::{Folder, item};

/// A pair that is `compatible` only if `note` is known to be a log function.
fn noting() -> Folder {
    Folder::pair(
        "void note(int);\nint f(int a) { return a; }\n",
        "void note(int);\nint f(int a) { note(a); return a; }\n",
    )
}

const LOG: &str = "# caf\u{e9}\n[functions]\nlog = [\"note\"]\n";

#[test]
fn the_file_is_found_or_named_and_flags_win() {
    let folder = noting();
    assert_ne!(folder.run("check old.c new.c").code, 0);
    folder.write("other.toml", LOG);
    folder.run("check old.c new.c --config other.toml").says(0, &["configured by other.toml"]);
    folder.write("instar.toml", format!("allow = \"none\"\nformat = \"json\"\n{LOG}"));
    assert_ne!(folder.run("check old.c new.c").json()["verdict"], "compatible");
    folder.run("check old.c new.c --allow logging --format text").says(0, &["compatible: "]);
}

#[test]
fn a_revision_has_its_own_file_or_else_the_working_trees() {
    let folder = Folder::with(&[("f.c", &noting().read("old.c"))]);
    folder.commit("v1");
    folder.write("f.c", noting().read("new.c"));
    folder.commit("v2");
    folder.write("instar.toml", LOG);
    folder.run("check v1 v2").says(0, &["configured by instar.toml"]);
    folder.commit("v3");
    folder.write("instar.toml", "");
    folder.run("check v1 v3").says(0, &["configured by v3:instar.toml"]);
}

#[test]
fn the_file_may_be_saved_in_any_common_way() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{LOG}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let forms = [
        LOG.replace('\n', "\r\n").into_bytes(),
        format!("\u{feff}{}", LOG.trim_end()).into_bytes(),
        LOG.chars().map(|character| character as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let folder = noting();
    for form in forms {
        folder.write("instar.toml", form);
        folder.run("check old.c new.c").says(0, &["logging"]);
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    let mistakes: &[(&str, &[&str])] = &[
        ("strict = true\nexclde = []", &["line 2", "exclde", "`exclude`"]),
        ("[functions]\n\nlogs = []", &["line 3", "logs", "`log`"]),
        ("allow = [\"confg\"]", &["line 1", "`confg`"]),
        ("effort = 0", &["line 1", "nonzero"]),
        ("reproducer = \"somewhere\"", &["unknown field `reproducer`"]),
        ("[[accept]]\nname = \"f\"", &["line 1", "missing field"]),
        ("[functions", &["line 1"]),
    ];
    let folder = noting();
    for (text, causes) in mistakes {
        folder.write("instar.toml", text);
        folder.run("check old.c new.c").refuses(&[&["instar.toml"], *causes].concat());
    }
}

fn version(f: &str, g: &str) -> String {
    format!("int f(int a) {{ return {f}; }}\nint g(int a) {{ return {g}; }}\n")
}

#[test]
fn an_acceptance_lapses_when_the_function_changes_again() {
    let folder = Folder::pair(&version("1", "a"), &version("2", "a + 0"));
    folder.write("instar.toml", LOG);
    folder.run("accept old.c new.c --item f --reason intended").says(0, &["accepted f"]);
    assert!(folder.read("instar.toml").starts_with(LOG));
    folder.run("check old.c new.c").says(0, &["apart from accepted findings", "intended"]);
    let report = folder.report("old.c new.c");
    assert_eq!([&report["verdict"], &report["outstanding"]], ["incompatible", "equivalent"]);
    assert_eq!(item(&report, "f")["accepted"], "intended");

    folder.write("new.c", format!("/* moved */\n\n{}", version(" 2 ", "0 + a")));
    folder.run("check old.c new.c").says(0, &["1 accepted"]);
    folder.write("new.c", version("3", "a"));
    folder.run("check old.c new.c").says(1, &["acceptance of f has lapsed"]);

    folder.run("accept old.c new.c --item new.c:f --reason again").says(0, &[]);
    assert_eq!(folder.read("instar.toml").matches("[[accept]]").count(), 1);
    folder.run("check old.c new.c").says(0, &["again"]);
}

#[test]
fn accepting_keeps_acceptances_that_were_written_inline() {
    let folder = Folder::pair(&version("1", "1"), &version("2", "2"));
    let fingerprint = item(&folder.report("old.c new.c"), "g")["fingerprint"].clone();
    let inline =
        format!(r#"name = "g", file = "new.c", fingerprint = {fingerprint}, reason = "x""#);
    folder.write("instar.toml", format!("accept = [{{ {inline} }}]\n"));
    folder.run("check old.c new.c").says(1, &["1 incompatible, 1 accepted"]);
    folder.run("accept old.c new.c --item f --reason y").says(0, &[]);
    folder.run("check old.c new.c").says(0, &["2 accepted"]);
}

#[test]
fn only_an_open_finding_can_be_accepted() {
    let folder = Folder::pair(&version("1", "a"), &version("2", "a + 0"));
    folder.run("accept old.c new.c --item f --item g --reason x").refuses(&["`g` is equivalent"]);
    folder.run("accept old.c new.c --item h --reason x").refuses(&["`h` is not among"]);
    folder.run("accept old.c new.c --item f --reason=").refuses(&["--reason is empty"]);
    assert!(!folder.path("instar.toml").exists());
}
