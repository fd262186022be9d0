//! The alerts as a Code Quality report, which GitLab shows in a merge request.

use serde_json::{Value, json};

use super::alert::{self, Alert};
use super::rule::Level;
use crate::Report;

pub(crate) fn code_quality(report: &Report) -> Value {
    alert::open(report).iter().map(issue).collect()
}

fn issue(Alert { rule, item, at, text, .. }: &Alert) -> Value {
    let severity = match rule.level {
        Level::Error => "critical",
        Level::Warning => "major",
        Level::Note => "info",
    };
    // GitLab shows one issue for each fingerprint, and an item can have several alerts.
    let identity = format!("{}\0{}\0{text}", item.file, item.fingerprint.as_deref().unwrap_or(""));
    json!({
        "check_name": format!("instar/{}", rule.id),
        "description": text,
        "fingerprint": sha1_smol::Sha1::from(identity).digest().to_string(),
        "severity": severity,
        "location": { "path": at.file, "lines": { "begin": at.line } },
    })
}
