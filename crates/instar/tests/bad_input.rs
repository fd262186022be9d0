//! Bad input ends with exit code 2 and a message that names the cause.

use std::process::Stdio;

use crate::support::{Folder, instar};

const C: &str = "int f(void) { return 1; }\n";

fn folder() -> Folder {
    Folder::with(&[
        ("a.c", C),
        ("a.w", "Int x; output x;"),
        ("syntax.w", "Int x;\noutput x +;"),
        ("binary.c", "\x7fELF\0\0\u{1}\0\0\0"),
        ("binary.w", "\x7fELF\0\0\u{1}\0\0\0"),
        ("tree/a.c", C),
        ("empty/notes.txt", ""),
    ])
}

#[test]
fn bad_versions_are_named() {
    let folder = folder();
    let refusals: &[(&str, &[&str])] = &[
        ("a.c missing.c", &["missing.c", "No such file"]),
        ("missing.w a.w", &["missing.w", "No such file"]),
        ("tree missing", &["no such file, directory or revision `missing`"]),
        ("v1 v2", &["`v1`", "git repository"]),
        ("v1 v2 --repo missing", &["missing", "No such file"]),
        ("v1 v2 --repo a.c", &["--repo takes a directory"]),
        ("a.c", &["name the new file"]),
        ("a.c a.w", &["only one is a W program"]),
        ("a.c tree", &["only one is a file"]),
        ("tree empty", &["empty", "no C sources"]),
        ("a.c binary.c", &["binary.c", "binary file"]),
        ("a.w binary.w", &["binary.w", "binary file"]),
        ("a.w syntax.w", &["syntax.w:2:11", "output x +;"]),
    ];
    for (arguments, causes) in refusals {
        folder.run(&format!("check {arguments}")).refuses(causes);
    }
}

#[test]
fn bad_options_are_named() {
    let folder = folder();
    let refusals: &[(&str, &[&str])] = &[
        ("--allow confg", &["`confg`", "config, logging"]),
        ("--allow other", &["`other`"]),
        ("--effort 0", &["--effort"]),
        ("--format yaml", &["yaml", "sarif"]),
        ("--entry g", &["no function `g`"]),
        ("--config missing.toml", &["missing.toml", "No such file"]),
        ("--config binary.c", &["binary.c", "not text"]),
    ];
    for (option, causes) in refusals {
        folder.run(&format!("check a.c tree/a.c {option}")).refuses(causes);
    }
    folder.run("explain confg").refuses(&["confg", "config"]);
}

#[test]
fn an_error_does_not_steer_the_terminal() {
    let outcome = folder().run("check a.c \x1b[2J.c");
    outcome.refuses(&["\\u{1b}[2J.c"]);
}

#[test]
fn a_closed_pipe_ends_quietly_with_the_verdicts_code() {
    let folder = Folder::pair(C, "int f(void) { return 2; }\n");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = instar(&folder.path(""));
    command.args(["check", "old.c", "new.c"]).stdout(writer).stderr(Stdio::piped());
    let output = command.output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(1), &b""[..]));
}
