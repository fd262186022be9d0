//! `--entry` with several functions.

use serde_json::Value;

use crate::support::Folder;

/// `step` changes, but only `wide` lets that show. `gone` goes and `fresh` comes.
fn library() -> Folder {
    let version = |limit, own| {
        format!(
            "static int step(int x) {{ return x > {limit} ? 0 : x; }}
            int narrow(int x) {{ return step(x & 7); }}
            int wide(int x) {{ return step(x); }}
            int still(int x) {{ return x; }}
            int {own};\n"
        )
    };
    Folder::pair(
        &version(10, "gone(void) { return 1; }"),
        &version(20, "fresh(int x) { return -x; }"),
    )
}

/// Each item as `NAME VERDICT`, or with its status if it has no verdict.
fn verdicts(folder: &Folder, options: &str) -> Vec<String> {
    let report = folder.report(&format!("old.c new.c {options}"));
    let told = |item: &Value| {
        let sort = item["verdict"].as_str().or(item["status"].as_str());
        format!("{} {}", item["name"].as_str().unwrap(), sort.unwrap())
    };
    report["items"].as_array().unwrap().iter().map(told).collect()
}

#[test]
fn several_entries_can_be_named_in_any_way() {
    let folder = library();
    folder.write("api", "[stable]\n  still  # since 1.0\r\n\nwide narrow\n");
    folder.write("api.toml", "entry = [\"wide\", \"narrow\", \"still\"]\n");
    for options in [
        "--entry narrow,wide,still",
        "--entry still --entry wide,narrow --entry wide",
        "--entry @api",
        "--config api.toml",
    ] {
        let all = ["narrow equivalent", "wide incompatible", "still equivalent"];
        assert_eq!(verdicts(&folder, options), all, "{options}");
    }
    assert_eq!(verdicts(&folder, "--config api.toml --entry narrow"), ["narrow equivalent"]);
}

#[test]
fn an_entry_that_is_gone_breaks_the_interface() {
    let mut found = verdicts(&library(), "--entry still,gone,fresh");
    found.sort();
    assert_eq!(found, ["fresh added", "gone incompatible", "still equivalent"]);
}

#[test]
fn a_list_that_would_guard_less_than_it_says_is_refused() {
    let folder = library();
    folder.write("empty", "# none yet\n");
    folder.write("empty.toml", "entry = []\n");
    folder.write("number.toml", "entry = 3\n");
    for (options, cause) in [
        ("--entry still,narow", "no function `narow`"),
        ("--entry @absent", "cannot read absent"),
        ("--entry @empty", "empty names no function"),
        ("--entry ,", "names no function"),
        ("--config empty.toml", "names no function"),
        ("--config number.toml", "a list of names"),
    ] {
        folder.run(&format!("check old.c new.c {options}")).refuses(&[cause]);
    }
}
