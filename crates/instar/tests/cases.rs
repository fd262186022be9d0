//! Runs the pairs of programs in `cases/`, whose README gives the format.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;
use std::{env, fs, thread};

use instar::{Class, Config, Format, Look, Report, Verdict, Versions};

use crate::support::Folder;

struct Case {
    /// `file:line name`
    title: String,
    extension: &'static str,
    /// The words of the header after the name.
    header: Vec<String>,
    sections: BTreeMap<String, String>,
}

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
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|file| file.extension().is_some_and(|found| found == "cases"));
    files.flat_map(|file| parse(&file)).collect()
}

fn parse(path: &Path) -> Vec<Case> {
    let file = path.file_name().unwrap().to_string_lossy();
    let extension = if file == "w.cases" || file.starts_with("w-") { "w" } else { "c" };
    let (mut cases, mut section) = (Vec::new(), "");
    let text = fs::read_to_string(path).unwrap();
    for (number, line) in (1..).zip(text.lines()) {
        if let Some(header) = line.strip_prefix("=== ") {
            let (name, header) = header.split_once(':').unwrap_or((header, ""));
            let header = header.split_whitespace().map(String::from).collect();
            let title = format!("{file}:{number} {name}");
            cases.push(Case { title, extension, header, sections: BTreeMap::new() });
            section = "";
        } else if let Some(name) = line.strip_prefix("--- ") {
            section = name.trim();
            let known = ["both", "old", "new", "config", "says"].contains(&section);
            assert!(known, "{file}:{number}: unknown section `{section}`");
        } else if let Some(case) = cases.last_mut() {
            case.sections.entry(section.into()).or_default().extend([line, "\n"]);
        }
    }
    cases
}

impl Case {
    fn section(&self, name: &str) -> &str {
        self.sections.get(name).map_or("", String::as_str)
    }

    fn run(&self) -> Result<(), String> {
        let [old, new] =
            ["old", "new"].map(|name| [self.section("both"), self.section(name)].concat());
        let report = self.check(&old, &new)?;
        self.judge(&report).map_err(|why| format!("{why}{}", account(&report)))?;
        for (name, version) in [("old", old), ("new", new)] {
            let report = self.check(&version, &format!("\n{version}"))?;
            if report.verdict != Verdict::Equivalent {
                let found = report.verdict;
                return Err(format!("{name} against itself is {found}{}", account(&report)));
            }
        }
        Ok(())
    }

    fn check(&self, old: &str, new: &str) -> Result<Report, String> {
        let names = ["old", "new"].map(|name| format!("{name}.{}", self.extension));
        let folder = Folder::with(&[(&names[0], old), (&names[1], new)]);
        folder.write(Config::FILE, self.section("config"));
        let check = || -> anyhow::Result<Report> {
            let versions = Versions::paths(folder.path(&names[0]), folder.path(&names[1]))?;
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

        let text = flowing(&report.render(Format::Text, Look::default()));
        if text.contains("a bug of its own") {
            return Err("instar panicked".into());
        }
        match self.section("says").lines().find(|line| !text.contains(&flowing(line))) {
            Some(line) => Err(format!("the report does not say `{line}`")),
            None => Ok(()),
        }
    }
}

/// Text without its layout.
fn flowing(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn account(report: &Report) -> String {
    if env::var_os("REPORT").is_some() {
        return format!("\n{}", report.render(Format::Text, Look::default()));
    }
    let reasons = report.items.iter().filter_map(|item| item.reason.as_ref());
    reasons.map(|reason| format!(" ({reason})")).collect()
}
