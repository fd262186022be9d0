//! What users of the first release keep must go on working. The files in `released/` were written
//! by that release or for it, and are never brought up to date.

use std::fs;
use std::path::PathBuf;

use instar::Report;
use serde_json::Value;

use crate::support::{Outcome, checkout, instar};

fn folder() -> PathBuf {
    checkout().join("crates/instar/tests/released")
}

fn kept(name: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(folder().join(name)).unwrap()).unwrap()
}

fn run(arguments: &str) -> Outcome {
    Outcome::of(instar(&folder()).args(arguments.split(' ')))
}

/// The fields whose words or choice of example are for people, and may get better.
const PROSE: [&str; 7] =
    ["assumption", "reason", "warning", "warnings", "notes", "witness", "parting"];

/// Asserts that `now` has all that `then` had, with the same values outside prose.
fn assert_keeps(then: &Value, now: &Value, path: &str, is_prose: bool) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            for (key, value) in then {
                let path = format!("{path}.{key}");
                let kept = now.get(key).unwrap_or_else(|| panic!("{path} is gone"));
                assert_keeps(value, kept, &path, is_prose || PROSE.contains(&&**key));
            }
        }
        (Value::Array(then), Value::Array(now)) => {
            assert!(is_prose || then.len() == now.len(), "{path} has another length: {now:#?}");
            for (index, (then, now)) in then.iter().zip(now).enumerate() {
                assert_keeps(then, now, &format!("{path}[{index}]"), is_prose);
            }
        }
        // What was left open may since have been refuted.
        _ if then == "unproven" && now == "incompatible" => {}
        _ if is_prose => assert_eq!(sort(then), sort(now), "{path}"),
        _ => assert_eq!(then, now, "{path}"),
    }
}

/// The type of a value, as a schema calls it.
fn sort(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

/// Whether today's schema has a place for every field and word of a value. A field that was added
/// since may be missing.
fn is_described(value: &Value, schema: &Value, root: &Value) -> bool {
    if let Some(target) = schema["$ref"].as_str() {
        return is_described(value, root.pointer(&target[1..]).unwrap(), root);
    }
    if let Some(choices) = schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        return choices.iter().any(|choice| is_described(value, choice, root));
    }
    if schema.is_object() && schema.get("type").is_none() {
        return true;
    }
    let sorts = schema["type"].as_array().cloned().unwrap_or(vec![schema["type"].clone()]);
    let has_parts = match value {
        Value::Array(all) => all.iter().all(|one| is_described(one, &schema["items"], root)),
        Value::Object(fields) => fields.iter().all(|(key, field)| {
            let described =
                schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]);
            is_described(field, described, root)
        }),
        _ => schema.get("const").is_none_or(|word| word == value),
    };
    sorts.contains(&sort(value).into()) && has_parts
}

#[test]
fn a_w_program_runs_as_it_did() {
    let input = fs::File::open(folder().join("input.txt")).unwrap();
    let outcome = Outcome::of(instar(&folder()).args(["run", "old.w"]).stdin(input));
    assert_eq!(outcome.stdout, fs::read_to_string(folder().join("output.txt")).unwrap());
}

#[test]
fn acceptances_still_match_and_reports_keep_every_field() {
    let schema: Value = serde_json::from_str(&Report::json_schema()).unwrap();
    let checks = [
        ("c.json", "v1 v2"),
        ("entry.json", "v1 v2 --config entry.toml"),
        ("w.json", "old.w new.w --config w.toml"),
    ];
    for (file, arguments) in checks {
        let (then, now) = (kept(file), run(&format!("check --format json {arguments}")));
        now.says(0, &[]);
        assert!(then["summary"]["accepted"].as_u64() > Some(0), "{file}");
        assert_keeps(&then, &now.json(), file, false);
        assert!(is_described(&then, &schema, &schema), "the schema no longer describes {file}");
    }
}

#[test]
fn a_word_or_field_that_the_schema_lacks_is_noticed() {
    let schema: Value = serde_json::from_str(&Report::json_schema()).unwrap();
    for (key, value) in [("verdict", "fine"), ("colour", "red")] {
        let mut report = kept("c.json");
        report["items"][0][key] = value.into();
        assert!(!is_described(&report, &schema, &schema), "{key}");
    }
}
