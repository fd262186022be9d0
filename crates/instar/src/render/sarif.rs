//! The report in SARIF 2.1.0, for code scanning. There is a result for whatever a reviewer should
//! see beside the code, so none for what is equivalent on its own and without a warning, or is
//! added or removed without harm.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{Detail, wording};
use crate::report::{Item, Place, Status, Version};
use crate::{Report, Verdict, printable};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/\
                      sarif-schema-2.1.0.json";
const RESERVED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

struct Rule {
    id: &'static str,
    level: &'static str,
    meaning: &'static str,
}

const INCOMPATIBLE: Rule =
    Rule { id: "incompatible", level: "error", meaning: "Clients can notice this change" };
const UNPROVEN: Rule =
    Rule { id: "unproven", level: "warning", meaning: "This change is neither proved nor refuted" };
const SURPRISE: Rule =
    Rule { id: "surprise", level: "warning", meaning: "A proof of this change may mislead" };
const COMPATIBLE: Rule =
    Rule { id: "compatible", level: "note", meaning: "This change is proved under assumptions" };
const SKIPPED: Rule =
    Rule { id: "skipped", level: "note", meaning: "This change is in code that is not compiled" };
const CALLERS: Rule = Rule {
    id: "callers",
    level: "note",
    meaning: "This change is equivalent only as it is called",
};

pub(super) fn log(report: &Report) -> Value {
    let rules = [INCOMPATIBLE, UNPROVEN, SURPRISE, COMPATIBLE, SKIPPED, CALLERS].map(|rule| {
        json!({
            "id": rule.id,
            "shortDescription": { "text": rule.meaning },
            "defaultConfiguration": { "level": rule.level },
        })
    });
    let notes =
        report.notes.iter().map(|note| json!({ "level": "note", "message": message(note) }));
    let driver = json!({ "name": "instar", "version": env!("CARGO_PKG_VERSION"), "rules": rules });
    json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": driver },
            "invocations": [{
                "executionSuccessful": true,
                "toolConfigurationNotifications": notes.collect::<Vec<_>>(),
            }],
            "results": report.items.iter().flat_map(results).collect::<Vec<_>>(),
            "properties": { "verdict": report.verdict, "old": report.old, "new": report.new },
        }],
    })
}

fn results(item: &Item) -> Vec<Value> {
    let surprises = item.changes.iter().filter_map(|change| {
        Some(result(&SURPRISE, item, change.at.new.as_ref(), change.warning.as_ref()?))
    });
    let mut results: Vec<_> = verdict(item).into_iter().chain(surprises).collect();
    if let Some(reason) = &item.accepted {
        for result in &mut results {
            result["suppressions"] = json!([{ "kind": "external", "justification": reason }]);
        }
    }
    results
}

fn verdict(item: &Item) -> Option<Value> {
    let rule = match (item.verdict, item.status) {
        (Some(Verdict::Incompatible), _) => INCOMPATIBLE,
        (Some(Verdict::Unproven), _) => UNPROVEN,
        (Some(Verdict::Compatible), _) => COMPATIBLE,
        (Some(Verdict::Equivalent), _) if !item.through.is_empty() => CALLERS,
        (None, Status::Skipped) => SKIPPED,
        _ => return None,
    };
    let facts = wording::facts(item, Detail::Normal).into_iter();
    let facts: String = facts.map(|fact| format!(" {}: {}.", fact.label, fact.text)).collect();
    let text = format!("{} is {}.{facts}", item.name, item.verdict.map_or(rule.id, Verdict::name));
    let mut result = result(&rule, item, item.parting.new.as_ref(), &text);
    // The lines of the old version are in no file that a scanner has.
    let differences = item.differences.iter().flatten().filter(|it| it.version == Version::New);
    let related = Vec::from_iter(differences.enumerate().map(|(id, it)| {
        let text = format!("if {}: {}", it.when, wording::consequence(it));
        json!({ "id": id, "physicalLocation": location(&it.file, it.line), "message": message(&text) })
    }));
    if !related.is_empty() {
        result["relatedLocations"] = related.into();
    }
    Some(result)
}

fn location(file: &str, line: u32) -> Value {
    let scheme = if file.starts_with('/') { "file://" } else { "" };
    let uri = format!("{scheme}{}", utf8_percent_encode(file, RESERVED));
    json!({ "artifactLocation": { "uri": uri }, "region": { "startLine": line.max(1) } })
}

fn result(rule: &Rule, item: &Item, at: Option<&Place>, text: &str) -> Value {
    let at = at.cloned().unwrap_or_else(|| item.place());
    let mut result = json!({
        "ruleId": rule.id,
        "level": rule.level,
        "message": message(text),
        "locations": [{
            "physicalLocation": location(&at.file, at.line),
            "logicalLocations": [{ "name": item.name }],
        }],
        "properties": { "status": item.status, "classes": item.classes() },
    });
    if let Some(fingerprint) = &item.fingerprint {
        result["partialFingerprints"] = json!({ "instarChange/v1": fingerprint });
    }
    result
}

/// In a message, braces would start a placeholder and `[text](target)` would be a link.
fn message(text: &str) -> Value {
    let text = printable(text).replace('{', "{{").replace('}', "}}").replace("](", "] (");
    json!({ "text": text })
}
