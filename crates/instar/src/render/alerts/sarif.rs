//! The alerts in SARIF 2.1.0, for code scanning.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::alert::{self, Alert};
use super::rule;
use crate::render::look::Detail;
use crate::report::Place;
use crate::{Report, printable};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/\
                      sarif-schema-2.1.0.json";
const RESERVED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// Accepted findings are among the results only in full detail, since GitHub would keep them open.
pub(crate) fn log(report: &Report, detail: Detail) -> Value {
    let rules = rule::ALL.map(|rule| {
        json!({
            "id": rule.id,
            "shortDescription": { "text": rule.title },
            "fullDescription": { "text": rule.meaning },
            "help": { "text": rule.help },
            "defaultConfiguration": { "level": rule.level },
        })
    });
    let notes =
        report.notes.iter().map(|note| json!({ "level": "note", "message": message(note) }));
    let driver = json!({ "name": "instar", "version": env!("CARGO_PKG_VERSION"), "rules": rules });
    let alerts = if detail == Detail::Full { alert::all(report) } else { alert::open(report) };
    json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": driver },
            "invocations": [{
                "executionSuccessful": true,
                "toolConfigurationNotifications": notes.collect::<Vec<_>>(),
            }],
            "results": alerts.iter().map(result).collect::<Vec<_>>(),
            "properties": { "verdict": report.verdict, "old": report.old, "new": report.new },
        }],
    })
}

fn result(Alert { rule, item, at, related, text }: &Alert) -> Value {
    let mut result = json!({
        "ruleId": rule.id,
        "level": rule.level,
        "message": message(text),
        "locations": [{
            "physicalLocation": location(at),
            "logicalLocations": [{ "name": item.name }],
        }],
        "properties": { "status": item.status, "classes": item.classes() },
    });
    if !related.is_empty() {
        let places = related.iter().enumerate().map(|(id, (at, text))| {
            json!({ "id": id, "physicalLocation": location(at), "message": message(text) })
        });
        result["relatedLocations"] = places.collect();
    }
    if let Some(fingerprint) = &item.fingerprint {
        result["partialFingerprints"] = json!({ "instarChange/v1": fingerprint });
    }
    if let Some(reason) = &item.accepted {
        result["suppressions"] = json!([{ "kind": "external", "justification": reason }]);
    }
    result
}

fn location(at: &Place) -> Value {
    let scheme = if at.file.starts_with('/') { "file://" } else { "" };
    let uri = format!("{scheme}{}", utf8_percent_encode(&at.file, RESERVED));
    json!({ "artifactLocation": { "uri": uri }, "region": { "startLine": at.line.max(1) } })
}

/// In a message, braces would start a placeholder and `[text](target)` would be a link.
fn message(text: &str) -> Value {
    let text = printable(text).replace('{', "{{").replace('}', "}}").replace("](", "] (");
    json!({ "text": text })
}
