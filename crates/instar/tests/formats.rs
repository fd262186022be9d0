//! The reports: what each format holds, and that source text stays text in all of them.

use serde_json::Value;

use crate::support::{Folder, Outcome, checkout, instar};

const FORMATS: [&str; 5] = ["text", "json", "sarif", "markdown", "html"];

/// The report on one file of the example server, which has every verdict but `unproven`.
fn example(options: &[&str]) -> Outcome {
    let mut command = instar(&checkout().join("examples/server"));
    Outcome::of(command.args(["check", "v1", "v2"]).args(options).args(["--", "quota.c"]))
}

#[test]
fn every_format_is_the_same_for_any_number_of_threads() {
    for format in FORMATS {
        let [one, many] = ["1", "7"].map(|jobs| example(&["--format", format, "--jobs", jobs]));
        one.says(1, &["fits", "percent_used"]);
        assert_eq!(one.stdout, many.stdout, "{format}");
    }
}

#[test]
fn sarif_points_at_the_line_where_the_versions_part() {
    let log = example(&["--format", "sarif"]).json();
    assert_eq!(log["version"], "2.1.0");
    let run = &log["runs"][0];
    let results = run["results"].as_array().unwrap();
    let rules = run["tool"]["driver"]["rules"].as_array().unwrap();
    assert!(results.iter().all(|result| rules.iter().any(|rule| rule["id"] == result["ruleId"])));

    let errors: Vec<&Value> = results.iter().filter(|result| result["level"] == "error").collect();
    assert_eq!(errors.len(), 1);
    let place = &errors[0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "quota.c");
    assert!((21..=22).contains(&place["region"]["startLine"].as_u64().unwrap()), "{place}");
}

#[test]
fn the_page_loads_nothing() {
    let page = example(&["--format", "html"]).stdout;
    assert!(page.contains("default-src 'none'"));
    let page = page.replace("href=\"#", "");
    assert!(["src=", "href=", "url(", "@import"].iter().all(|link| !page.contains(link)));
}

#[test]
fn colour_obeys_the_environment() {
    let folder = Folder::pair("int f(void) { return 1; }", "int f(void) { return 2; }");
    let coloured = |variables: &[&str]| {
        let mut command = instar(&folder.path(""));
        command.args(["check", "old.c", "new.c"]).envs(variables.iter().map(|name| (name, "1")));
        Outcome::of(&mut command).stdout.contains('\x1b')
    };
    assert!(coloured(&["CLICOLOR_FORCE"]));
    assert!(!coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
    assert!(!coloured(&[]));
}

#[test]
fn source_text_stays_text() {
    let active = "</td><script>x</script> \x1b]0;title\x07 \u{9b}2J \u{202e} ``` [a](b) @all";
    let version = |n| format!("int f(void) {{\n/* {active} */ return {n};\n}}\n");
    let name = "<img> \x1b[2J\u{9b} [a](b) \u{e9}.c";
    let folder =
        Folder::with(&[(&format!("a/{name}"), &version(1)), (&format!("b/{name}"), &version(2))]);
    for format in FORMATS {
        let mut command = instar(&folder.path(""));
        command.args(["check", "a", "b", "--format", format]).env("CLICOLOR_FORCE", "1");
        let outcome = Outcome::of(&mut command);
        outcome.says(1, &[]);
        let text = &outcome.stdout;
        let obeyed = ["\x1b]", "\x1b[2J", "\x07", "\u{9b}", "\u{202e}"];
        assert!(obeyed.iter().all(|code| !text.contains(code)), "{format}: {text:?}");
        match format {
            "json" => assert_eq!(outcome.json()["items"][0]["file"], name),
            "sarif" => outcome.says(1, &["%3Cimg%3E%20%1B%5B2J%C2%9B%20%5Ba%5D%28b%29%20%C3%A9.c"]),
            "markdown" => outcome.says(1, &["&lt;img&gt;", "\\[a\\](b)", "\n````diff\n"]),
            "html" => assert!(!text.contains("<script>x") && !text.contains("<img>")),
            _ => outcome.says(1, &["\\u{1b}]0;title"]),
        }
    }
}

#[test]
fn a_long_change_is_cut_to_where_the_versions_part() {
    let version = |name: &str, last| {
        let steps: String = (0..40).map(|n| format!("    {name} += {n};\n")).collect();
        format!("int f(int {name})\n{{\n{steps}    return {name} + {last};\n}}\n")
    };
    let folder = Folder::pair(&version("a", 1), &version("b", 2));
    let outcome = folder.run("check old.c new.c");
    outcome.says(1, &["return a + 1;", "return b + 2;", "more changed lines"]);
    assert!(outcome.stdout.lines().count() < 45, "{}", outcome.stdout);
    folder.run("check old.c new.c --verbose").says(1, &["a += 20;", "b += 20;"]);
    assert!(!folder.run("check old.c new.c --brief").stdout.contains("return b"));
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        Folder::with(&[]).run(&format!("completions {shell}")).says(0, &["check", "reproducer"]);
    }
}

#[test]
fn every_command_has_a_manual_page_with_its_options() {
    let folder = Folder::with(&[("file", "")]);
    folder.run("man pages/man1").says(0, &[]);
    assert_eq!(folder.read("pages/man1/instar.1"), folder.run("man").stdout);
    let help = folder.run("--help").stdout;
    let listed = help.split_once("Commands:\n").unwrap().1.split_once("\n\n").unwrap().0.lines();
    let commands = listed.filter_map(|line| line[2..].split(' ').next());
    for command in commands.filter(|name| !["", "help"].contains(name)) {
        let page = folder.read(&format!("pages/man1/instar-{command}.1")).replace("\\-", "-");
        let help = folder.run(&format!("{command} --help")).stdout;
        let starts = help.lines().filter_map(|line| line.split_whitespace().next());
        for option in starts.filter(|word| word.starts_with("--")) {
            assert!(page.contains(option), "instar-{command}.1 lacks {option}");
        }
    }
    assert!(folder.read("pages/man1/instar-check.1").contains(".SH EXAMPLES\n.nf\ninstar check "));
    folder.run("man file/man1").refuses(&["cannot make file/man1"]);
}
