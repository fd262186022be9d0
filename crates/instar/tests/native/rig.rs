//! Builds versions of a small server with `cc`, runs one, talks to it and updates it.

use std::io::{BufRead, BufReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use std::time::Duration;

use serde_json::Value;

use crate::support::{Folder, Outcome, instar};

/// What every version has unless it brings its own `main.c`: it answers each number on standard
/// input with the result of `long answer(long)`.
const MAIN: &str = include_str!("programs/main.c");
/// Lets the tests trace their servers where Yama is on.
const TRACEABLE: &str = include_str!("programs/traceable.c");

/// The versions of one program, each in a folder of its name with its build as `server`.
pub(super) struct Project {
    pub folder: Folder,
    compiler: String,
}

/// A running version. It is killed when this is dropped.
pub(super) struct Server<'p> {
    project: &'p Project,
    pub child: Child,
    pub line: Line,
}

/// A connection on which a reply is one line.
pub(super) struct Line(pub BufReader<UnixStream>);

impl Project {
    /// `compiler` is a command with its options.
    pub(super) fn new(compiler: &str) -> Project {
        Project { folder: Folder::with(&[]), compiler: compiler.into() }
    }

    /// The versions `v1` and `v2` of `app.c`, built with `-O2`.
    pub(super) fn pair(old: &str, new: &str) -> Project {
        let project = Project::new("cc -g -O2");
        project.build("v1", &[("app.c", old)]).build("v2", &[("app.c", new)]);
        project
    }

    /// The same, where the second is the first with some texts replaced.
    pub(super) fn edit(old: &str, edits: &[(&str, &str)]) -> Project {
        Project::pair(old, &edited(old, edits))
    }

    pub(super) fn build(&self, version: &str, files: &[(&str, &str)]) -> &Project {
        self.build_with(version, files, "")
    }

    pub(super) fn build_with(
        &self,
        version: &str,
        files: &[(&str, &str)],
        options: &str,
    ) -> &Project {
        for (name, text) in [("main.c", MAIN), ("traceable.c", TRACEABLE)].iter().chain(files) {
            self.folder.write(&format!("{version}/{name}"), text);
        }
        self.shell(&format!(
            "cd {version} && {} -fPIE -pie -pthread -o server *.c {options}",
            self.compiler
        ));
        self
    }

    /// Runs a command in the project's folder, and gives its output.
    #[track_caller]
    pub(super) fn shell(&self, command: &str) -> String {
        let outcome =
            Outcome::of(Command::new("sh").args(["-c", command]).current_dir(self.folder.path("")));
        assert_eq!(outcome.code, 0, "{command}: {}", outcome.stderr);
        outcome.stdout
    }

    /// Starts a version, and waits until it has answered a 0.
    pub(super) fn start(&self, version: &str) -> Server<'_> {
        let (ours, theirs) = UnixStream::pair().unwrap();
        let mut command = Command::new(self.folder.path(&format!("{version}/server")));
        command.current_dir(self.folder.path("")).stdin(OwnedFd::from(theirs.try_clone().unwrap()));
        let child = command.stdout(OwnedFd::from(theirs)).spawn().unwrap();
        let mut server = Server { project: self, child, line: Line::new(ours) };
        server.ask(0);
        server
    }
}

impl Server<'_> {
    pub(super) fn ask(&mut self, number: i64) -> i64 {
        self.line.ask(number)
    }

    /// The command that updates it from one version to another, with options between spaces.
    pub(super) fn command(&self, old: &str, new: &str, options: &str) -> Command {
        let mut command = instar(&self.project.folder.path(""));
        let arguments =
            format!("update --pid {} --binary {new}/server {old} {new} {options}", self.child.id());
        command.args(arguments.split_whitespace());
        command
    }

    /// Updates it from `v1` to `v2`.
    pub(super) fn update(&self, options: &str) -> Outcome {
        Outcome::of(&mut self.command("v1", "v2", options))
    }

    /// Asserts that an update with all changes accepted is applied, and gives its JSON.
    #[track_caller]
    pub(super) fn apply(&self, old: &str, new: &str) -> Value {
        let outcome = Outcome::of(&mut self.command(old, new, "--accept all --format json"));
        let answer = outcome.json();
        assert!(outcome.code == 0 && answer["outcome"] == "applied", "{:#}", answer["hazards"]);
        answer
    }

    /// Asserts that the update to `v2` is refused in these words even with all changes accepted,
    /// and that it leaves no trace.
    #[track_caller]
    pub(super) fn refuses(&self, texts: &[&str]) {
        self.update("--accept all --timeout 0").says(1, texts);
        assert_eq!(self.annexes(), 0);
    }

    pub(super) fn status(&self) -> Value {
        self.project.folder.run(&format!("status --format json --pid {}", self.child.id())).json()
    }

    /// How many versions are mapped besides the first.
    pub(super) fn annexes(&self) -> usize {
        let maps = std::fs::read_to_string(format!("/proc/{}/maps", self.child.id())).unwrap();
        maps.matches("memfd:instar").count()
    }
}

impl Drop for Server<'_> {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Line {
    pub(super) fn new(stream: UnixStream) -> Line {
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Line(BufReader::new(stream))
    }

    pub(super) fn send(&mut self, number: i64) {
        self.0.get_mut().write_all(format!("{number}\n").as_bytes()).unwrap();
    }

    #[track_caller]
    pub(super) fn receive(&mut self) -> String {
        let mut line = String::new();
        assert!(self.0.read_line(&mut line).unwrap() > 0, "the server has gone");
        line.trim_end().into()
    }

    #[track_caller]
    pub(super) fn ask(&mut self, number: i64) -> i64 {
        self.send(number);
        self.receive().parse().unwrap()
    }
}

/// A text with some parts replaced, each of which it must have.
#[track_caller]
pub(super) fn edited(text: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(text.into(), |text: String, (old, new)| {
        assert!(text.contains(old), "no `{old}` in {text}");
        text.replace(old, new)
    })
}

/// Whether a program is installed. If not, it says that what needs it is skipped.
pub(super) fn is_installed(program: &str) -> bool {
    let is_there = Command::new(program).arg("--version").output().is_ok();
    if !is_there {
        eprintln!("skipped: {program} is not installed");
    }
    is_there
}
