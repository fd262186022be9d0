//! What the hosts of pull requests are told: SARIF, GitHub's annotations and GitLab's report.

use serde_json::Value;

use crate::support::Folder;

/// A repository whose two commits have these files.
fn update(old: &[(&str, &str)], new: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(old);
    folder.commit("v1");
    new.iter().for_each(|(name, text)| folder.write(name, text));
    folder.commit("v2");
    folder
}

fn returning(file: &str) -> Folder {
    update(
        &[(file, "int f(int x) {\n return 1;\n}\n")],
        &[(file, "int f(int x) {\n return 2;\n}\n")],
    )
}

fn results(folder: &Folder, options: &str) -> Vec<Value> {
    let log = folder.run(&format!("check v1 v2 --format sarif{options}")).json();
    log["runs"][0]["results"].as_array().unwrap().clone()
}

/// Each result as `NAME FILE:LINE`.
fn places(folder: &Folder, options: &str) -> Vec<String> {
    let place = |result: &Value| {
        let location = &result["locations"][0];
        let (name, at) = (&location["logicalLocations"][0]["name"], &location["physicalLocation"]);
        let (file, line) = (&at["artifactLocation"]["uri"], &at["region"]["startLine"]);
        format!("{name} {file}:{line}").replace('"', "")
    };
    results(folder, options).iter().map(place).collect()
}

#[test]
fn an_alert_lies_on_the_edit_and_not_where_its_effect_shows() {
    let version = |step| {
        format!(
            "int f(int x)\n{{\n    /* by {step} */\n    x += {step};\n    x *= 3;\n    return x;\n}}\n"
        )
    };
    let folder = update(&[("a.c", &version(1))], &[("a.c", &version(2))]);
    assert_eq!(places(&folder, ""), ["f a.c:4"]);
}

#[test]
fn an_alert_on_unchanged_text_lies_on_the_edit_that_causes_it() {
    let header = |n| {
        format!(
            "/* Edition {n}:\n   x STEP RED {n} */\n#define BASE {n}\n#define LIMIT (BASE + 1)\nenum colour {{\n    \
             RED = {n},\n    GREEN\n}};\n#define STEP {n}\n"
        )
    };
    let code = "#include \"a.h\"\nint limit(int x) { return x > LIMIT; }\n\
                int step(int x) { return x + STEP; }\nint red(int x) { return x * RED; }\n";
    let folder = update(&[("a.h", &header(1)), ("a.c", code)], &[("a.h", &header(2))]);
    assert_eq!(places(&folder, " --allow none"), ["limit a.h:3", "step a.h:9", "red a.h:6"]);
    let related = results(&folder, " --allow none")[1]["relatedLocations"].clone();
    let definition = &related.as_array().unwrap().last().unwrap()["physicalLocation"];
    assert_eq!(definition["region"]["startLine"], 3);
}

#[test]
fn an_alert_on_a_deletion_lies_beside_it() {
    let version =
        |step| format!("int f(int x)\n{{\n    x++;\n{step}    x *= 3;\n    return x;\n}}\n");
    let folder = update(&[("a.c", &version("    x ^= 5;\n"))], &[("a.c", &version(""))]);
    assert_eq!(places(&folder, ""), ["f a.c:4"]);
}

#[test]
fn a_file_is_named_from_the_top_of_the_repository() {
    let folder = returning("lib/net/a.c");
    assert_eq!(places(&folder, " --repo lib"), ["f lib/net/a.c:2"]);
    assert_eq!(places(&folder, ""), ["f lib/net/a.c:2"]);
    assert_eq!(folder.report("v1 v2 --repo lib")["items"][0]["file"], "net/a.c");
}

#[test]
fn an_accepted_finding_is_no_alert() {
    let folder = returning("a.c");
    folder.run("accept v1 v2 --item f --reason meant").says(0, &[]);
    assert_eq!(results(&folder, ""), Vec::<Value>::new());
    assert_eq!(folder.run("check v1 v2 --format github").stdout, "");
    assert_eq!(folder.run("check v1 v2 --format gitlab").stdout, "[]\n");
    assert_eq!(results(&folder, " --verbose")[0]["suppressions"][0]["justification"], "meant");
}

#[test]
fn every_rule_has_the_texts_that_code_scanning_needs() {
    let log = returning("a.c").run("check v1 v2 --format sarif").json();
    let rules = log["runs"][0]["tool"]["driver"]["rules"].as_array().unwrap();
    assert_eq!(rules.len(), 6);
    for rule in rules {
        let texts = ["shortDescription", "fullDescription", "help"].map(|it| &rule[it]["text"]);
        assert!(texts.iter().all(|it| (1..1024).contains(&it.as_str().unwrap().len())), "{rule}");
    }
}

#[test]
fn a_name_cannot_end_an_annotation_or_start_another() {
    let outcome = returning("a,b:%0A\n::stop.c").run("check v1 v2 --format github");
    outcome.says(1, &["::error file=a%2Cb%3A%250A\\n%3A%3Astop.c,line=2,title=", "f is incompat"]);
    assert_eq!(outcome.stdout.lines().count(), 1);
}

#[test]
fn one_check_writes_several_formats() {
    let folder = returning("a.c");
    let outcome = folder.run("check v1 v2 --also gitlab=quality.json --also text=plain.txt");
    outcome.says(1, &["incompatible"]);
    assert_eq!(folder.read("plain.txt"), outcome.stdout);
    let issues: Value = serde_json::from_str(&folder.read("quality.json")).unwrap();
    assert_eq!(
        issues[0]["location"],
        serde_json::json!({ "path": "a.c", "lines": { "begin": 2 } })
    );
    assert_eq!(
        [&issues[0]["check_name"], &issues[0]["severity"]],
        ["instar/incompatible", "critical"]
    );

    folder.run("check v1 v2 --also html").refuses(&["FORMAT=FILE"]);
    folder.run("check v1 v2 --also pdf=a").refuses(&["`pdf`", "html"]);
    let lost = folder.run("check v1 v2 --also html=nowhere/a.html");
    lost.says(2, &["incompatible"]);
    assert!(lost.stderr.contains("cannot write nowhere/a.html"), "{lost:?}");
}

#[test]
fn the_verdict_that_fails_can_be_chosen() {
    let codes = |folder: Folder, check: &str| {
        ["unproven", "incompatible", "never"]
            .map(|verdict| folder.run(&format!("check {check} --fail-on {verdict}")).code)
    };
    assert_eq!(codes(returning("a.c"), "v1 v2"), [1, 1, 0]);
    let warned = || Folder::pair("int f(int x) { return x; }", "unsigned f(int x) { return x; }");
    assert_eq!(codes(warned(), "old.c new.c --deny-warnings"), [3, 0, 0]);
    assert_eq!(codes(warned(), "old.c gone.c"), [2, 2, 2]);
}
