//! Scratch folders, and running the binary in them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// A folder that is removed when the test ends.
pub(crate) struct Folder(tempfile::TempDir);

/// What a run of the binary did.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// The root of the checkout.
pub(crate) fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The binary, to be run in a folder whatever the caller's taste in colour.
pub(crate) fn instar(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_instar"));
    command.current_dir(folder).env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
    command
}

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// A folder that holds `old.c` and `new.c`.
    pub(crate) fn pair(old: &str, new: &str) -> Folder {
        Folder::with(&[("old.c", old), ("new.c", new)])
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let file = self.path(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs the binary here with arguments that are separated by spaces.
    pub(crate) fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(instar(self.0.path()).args(arguments.split(' ')))
    }

    /// The JSON report of `instar check` with these arguments.
    pub(crate) fn report(&self, arguments: &str) -> Value {
        self.run(&format!("check --format json {arguments}")).json()
    }

    /// Commits all files, in a new repository if need be, and tags the commit.
    pub(crate) fn commit(&self, tag: &str) {
        for step in ["init", "add .", &format!("commit -m {tag}"), &format!("tag {tag}")] {
            self.git(step);
        }
    }

    /// Runs git here with arguments that are separated by spaces.
    pub(crate) fn try_git(&self, arguments: &str) -> Outcome {
        let mut git = Command::new("git");
        git.current_dir(self.0.path()).env("GIT_CONFIG_GLOBAL", "/dev/null");
        git.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid"]);
        Outcome::of(git.args(arguments.split(' ')))
    }

    #[track_caller]
    pub(crate) fn git(&self, arguments: &str) {
        let outcome = self.try_git(arguments);
        assert_eq!(outcome.code, 0, "{outcome:?}");
    }
}

impl Outcome {
    pub(crate) fn of(command: &mut Command) -> Outcome {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        Outcome { code: output.status.code().expect("no signal ends it"), stdout, stderr }
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON in {self:?}"))
    }

    /// Asserts the exit code, and that the result holds each of these texts.
    #[track_caller]
    pub(crate) fn says(&self, code: i32, texts: &[&str]) {
        let all = texts.iter().all(|text| self.stdout.contains(text));
        let Outcome { stdout, stderr, .. } = self;
        assert!(self.code == code && all, "exit {}, wanted {texts:?}\n{stdout}{stderr}", self.code);
    }

    /// Asserts a refusal of bad input that names each of these causes.
    #[track_caller]
    pub(crate) fn refuses(&self, causes: &[&str]) {
        let all = causes.iter().all(|cause| self.stderr.contains(cause));
        assert!(self.code == 2 && self.stdout.is_empty() && all, "wanted {causes:?} in {self:?}");
    }
}

/// The item of this name in a JSON report.
#[track_caller]
pub(crate) fn item<'a>(report: &'a Value, name: &str) -> &'a Value {
    let found = report["items"].as_array().unwrap().iter().find(|item| item["name"] == name);
    found.unwrap_or_else(|| panic!("no item {name} in {report:#}"))
}
