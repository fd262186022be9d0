//! Runs the pairs of programs in `cases/`, whose README gives the format.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs, thread};

use instar::report::{Item, Kind};
use instar::{Class, Config, Format, Look, Report, Verdict, Versions};

use crate::support::Folder;

struct Case {
    /// `file:line name`
    title: String,
    extension: &'static str,
    /// The words of the header after the name.
    header: Vec<String>,
    /// Each section by its name and the path after it, if any.
    sections: BTreeMap<(String, String), String>,
}

/// The files of one version, each with its path.
type Tree = BTreeMap<String, String>;

const SECTIONS: [&str; 7] = ["both", "old", "new", "config", "says", "never says", "when"];

#[test]
fn every_case_gets_its_verdict() {
    let filter = env::var("CASE").unwrap_or_default();
    let mut cases = all_cases();
    cases.retain(|case| filter.split(',').any(|part| case.title.contains(part)));
    assert!(!cases.is_empty(), "no case matches `{filter}`");

    let (queue, failures) = (Mutex::new(cases.iter()), Mutex::new(BTreeSet::new()));
    let next = || queue.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(case) = next() {
                    let failure = case.run().err().map(|why| format!("{}: {why}", case.title));
                    failures.lock().unwrap().extend(failure);
                }
            });
        }
    });
    let failures = Vec::from_iter(failures.into_inner().unwrap());
    let (failed, all) = (failures.len(), cases.len());
    assert!(failures.is_empty(), "\n{}\n{failed} of {all} cases failed", failures.join("\n"));
}

fn all_cases() -> Vec<Case> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let folder = env::var_os("CASES").map_or(folder, Into::into);
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|file| file.extension().is_some_and(|found| found == "cases"));
    files.flat_map(|file| parse(&file)).collect()
}

fn parse(path: &Path) -> Vec<Case> {
    let file = path.file_name().unwrap().to_string_lossy();
    let extension = if file == "w.cases" || file.starts_with("w-") { "w" } else { "c" };
    let (mut cases, mut section) = (Vec::new(), <(String, String)>::default());
    let text = fs::read_to_string(path).unwrap();
    for (number, line) in (1..).zip(text.lines()) {
        if let Some(header) = line.strip_prefix("=== ") {
            let (name, header) = header.split_once(':').unwrap_or((header, ""));
            let header = header.split_whitespace().map(String::from).collect();
            let title = format!("{file}:{number} {name}");
            cases.push(Case { title, extension, header, sections: BTreeMap::new() });
            section = Default::default();
        } else if let Some(heading) = line.strip_prefix("--- ") {
            let name = SECTIONS.into_iter().find(|name| heading.starts_with(name));
            let name = name.unwrap_or_else(|| panic!("{file}:{number}: unknown section"));
            section = (name.into(), heading[name.len()..].trim().into());
        } else if let Some(case) = cases.last_mut() {
            case.sections.entry(section.clone()).or_default().extend([line, "\n"]);
        }
    }
    cases
}

impl Case {
    fn section(&self, name: &str) -> &str {
        self.sections.get(&(name.into(), String::new())).map_or("", String::as_str)
    }

    fn lines_of(&self, section: &str) -> impl Iterator<Item = &str> {
        self.section(section).lines().filter(|line| !line.trim().is_empty())
    }

    /// The files of the `old` or the `new` version. A lone file has the empty path.
    fn tree(&self, version: &str) -> Tree {
        let mut tree = Tree::new();
        for wanted in ["both", version] {
            for ((_, path), text) in self.sections.iter().filter(|((name, _), _)| name == wanted) {
                tree.entry(path.clone()).or_default().push_str(text);
            }
        }
        if tree.is_empty() { Tree::from([Default::default()]) } else { tree }
    }

    fn run(&self) -> Result<(), String> {
        let [old, new] = ["old", "new"].map(|version| self.tree(version));
        let report = self.check(&old, &new)?;
        self.judge(&report).map_err(|why| format!("{why}{}", account(&report)))?;
        if report.items.iter().any(rests_on_unread_code) && self.header[0] == "unproven" {
            return Ok(());
        }
        for (name, version) in [("old", old), ("new", new)] {
            let report = self.check(&version, &one_line_down(&version))?;
            if report.verdict != Verdict::Equivalent || has_warning(&report) {
                let found = report.verdict;
                return Err(format!("{name} against itself is {found}{}", account(&report)));
            }
        }
        Ok(())
    }

    /// Writes a version, and gives the file or folder to check.
    fn lay_out(&self, folder: &Folder, name: &str, tree: &Tree) -> PathBuf {
        if let Some(text) = tree.get("") {
            let file = format!("{name}.{}", self.extension);
            folder.write(&file, text);
            return folder.path(&file);
        }
        let root = folder.path(name);
        for (path, text) in tree {
            folder
                .write(&format!("{name}/{path}"), text.replace("@ROOT@", &root.to_string_lossy()));
        }
        root
    }

    fn check(&self, old: &Tree, new: &Tree) -> Result<Report, String> {
        let folder = Folder::with(&[]);
        let (old, new) = (self.lay_out(&folder, "old", old), self.lay_out(&folder, "new", new));
        if !self.section("config").is_empty() || !new.is_dir() {
            let beside = if new.is_dir() { new.clone() } else { folder.path("") };
            fs::write(beside.join(Config::FILE), self.section("config")).unwrap();
        }
        let check = || -> anyhow::Result<Report> {
            let versions = Versions::paths(&old, &new)?;
            let mut config = Config { jobs: NonZeroUsize::new(1), ..Config::find(&versions)? };
            let options = self.header.iter().position(|word| word.starts_with("--"));
            for option in self.header[options.unwrap_or(self.header.len())..].chunks(2) {
                match (&*option[0], option.get(1)) {
                    ("--entry", Some(name)) => config.entry = Some(name.clone()),
                    ("--effort", Some(effort)) => config.effort = Some(effort.parse()?),
                    ("--allow", Some(list)) => {
                        config.allow = list.parse().map_err(anyhow::Error::msg)?;
                    }
                    _ => anyhow::bail!("bad option {option:?}"),
                }
            }
            Ok(instar::check(&versions, &config)?)
        };
        check().map_err(|error| error.to_string())
    }

    fn judge(&self, report: &Report) -> Result<(), String> {
        let words = self.header.iter().take_while(|word| !word.starts_with("--"));
        let words: Vec<_> = words.flat_map(|word| word.split(',')).collect();
        let (expected, exactly, classes) = match &words[..] {
            [expected, "exactly", classes @ ..] => (*expected, true, classes),
            [expected, classes @ ..] => (*expected, false, classes),
            [] => return Err("the header expects nothing".into()),
        };
        let verdict = report.verdict;
        let right = match expected {
            "proved" => verdict.is_proved(),
            "not-proved" => !verdict.is_proved(),
            "not-equivalent" => verdict != Verdict::Equivalent,
            "not-refuted" => verdict != Verdict::Incompatible,
            "explained" => !verdict.is_proved() && is_explained(report),
            "flagged" => !verdict.is_proved() || has_warning(report),
            _ => verdict.name() == expected,
        };
        let found: BTreeSet<_> = report.items.iter().flat_map(|item| item.classes()).collect();
        let missing = classes.iter().any(|name| !found.iter().any(|class| class.name() == *name));
        let mut assumed = Class::assuming().filter(|class| found.contains(class));
        if !right || missing || (exactly && assumed.any(|class| !classes.contains(&class.name()))) {
            let found: Vec<_> = found.iter().map(|class| class.name()).collect();
            return Err(format!(
                "expected {}, found {verdict} {}",
                words.join(" "),
                found.join(",")
            ));
        }

        let (wanted, listed) = (Vec::from_iter(self.lines_of("when")), conditions(report));
        if !wanted.is_empty() && wanted != listed {
            return Err(format!("the differences are {listed:?}"));
        }

        let text = flowing(&report.render(Format::Text, Look::default()));
        if text.contains("a bug of its own") {
            return Err("instar panicked".into());
        }
        if let Some(line) = self.lines_of("never says").find(|line| text.contains(&flowing(line))) {
            return Err(format!("the report says `{line}`"));
        }
        match self.lines_of("says").find(|line| !text.contains(&flowing(line))) {
            Some(line) => Err(format!("the report does not say `{line}`")),
            None => Ok(()),
        }
    }
}

/// The same program, each of whose sources starts one line later.
fn one_line_down(tree: &Tree) -> Tree {
    let is_source = |path: &str| path.is_empty() || path.ends_with(".c") || path.ends_with(".h");
    let blank = |path: &str| if is_source(path) { "\n" } else { "" };
    tree.iter().map(|(path, text)| (path.clone(), format!("{}{text}", blank(path)))).collect()
}

/// Whether all code that is not proved has a complete list of differences.
fn is_explained(report: &Report) -> bool {
    let mut open =
        report.items.iter().filter(|item| item.needs_review() && item.kind != Kind::Data);
    open.all(|item| item.differences.as_ref().is_some_and(|list| !list.is_empty()))
}

/// The differences of all items, as `VERSION LINE: CONDITION`.
fn conditions(report: &Report) -> Vec<String> {
    let all = report.items.iter().flat_map(|item| item.differences.iter().flatten());
    all.map(|it| format!("{} {}: {}", it.version, it.line, it.when)).collect()
}

fn has_warning(report: &Report) -> bool {
    report.items.iter().flat_map(|item| &item.changes).any(|change| change.warning.is_some())
}

/// Text without its layout.
fn flowing(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn rests_on_unread_code(item: &Item) -> bool {
    item.kind == Kind::File
        || item.reason.as_ref().is_some_and(|reason| reason.contains("which cannot be read"))
}

fn account(report: &Report) -> String {
    if env::var_os("REPORT").is_some() {
        return format!("\n{}", report.render(Format::Text, Look::default()));
    }
    let reasons = report.items.iter().filter_map(|item| item.reason.as_ref());
    reasons.map(|reason| format!(" ({reason})")).collect()
}
