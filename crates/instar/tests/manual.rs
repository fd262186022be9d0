//! The examples in the manual are true.

use std::{env, fs};

use instar::{Class, Config, Report};

use crate::support::{Folder, Outcome, checkout, instar};

fn page(name: &str) -> String {
    fs::read_to_string(checkout().join(name)).unwrap()
}

/// The first fenced block of a page that is in this language.
fn block(page: &str, language: &str) -> String {
    let after = page.split_once(&format!("```{language}\n")).unwrap().1;
    after.split_once("```").unwrap().0.into()
}

/// Asserts that a page has this text, or gives it that text if `UPDATE` is set.
fn assert_current(name: &str, text: &str) {
    if env::var_os("UPDATE").is_some() {
        fs::write(checkout().join(name), text).unwrap();
    }
    assert!(page(name) == text, "{name} is out of date; run this test with UPDATE=1");
}

#[test]
fn the_readme_shows_the_report_on_the_example() {
    let mut command = instar(&checkout());
    let outcome = Outcome::of(command.args(["check", "examples/server/v1", "examples/server/v2"]));
    outcome.says(1, &["1 incompatible, 6 compatible, 1 equivalent"]);
    let readme = page("README.md");
    let [shown, true_report] =
        [block(&readme, "text"), outcome.stdout].map(|t| format!("```text\n{t}"));
    assert_current("README.md", &readme.replacen(&shown, &true_report, 1));
}

#[test]
fn the_published_schema_is_current() {
    assert_current("docs/report.schema.json", &Report::json_schema());
}

#[test]
fn the_sample_configuration_is_valid() {
    let folder = Folder::with(&[(Config::FILE, &block(&page("docs/check.md"), "toml"))]);
    let config = Config::load(&folder.path(Config::FILE)).unwrap();
    assert!(!config.functions.log.is_empty() && !config.accept.is_empty());
}

#[test]
fn the_example_of_each_class_is_in_that_class() {
    for &class in Class::ALL {
        let text = Folder::with(&[]).run(&format!("explain {class}")).stdout;
        let code = |heading| text.split_once(heading).unwrap().1.split_once("\n\n").unwrap().0;
        let report = Folder::pair(code("\nOld\n"), code("\nNew\n")).report("old.c new.c");
        let verdict = match class {
            Class::Equivalence => "equivalent",
            Class::Other => "incompatible",
            _ => "compatible",
        };
        assert_eq!(report["verdict"], verdict, "{class}: {report:#}");
        let assumptions = report["assumptions"].as_array().unwrap();
        assert!(assumptions.iter().all(|made| made["class"] == class.name()), "{report:#}");
    }
}
