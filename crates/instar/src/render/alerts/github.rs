//! The alerts as annotations of GitHub Actions, which need no permission and work from forks.

use super::alert::{self, Alert};
use super::rule::Level;
use crate::{Report, printable};

/// One workflow command a line, worst first, since GitHub shows only so many.
pub(crate) fn annotations(report: &Report) -> String {
    let mut alerts = alert::open(report);
    alerts.sort_by_key(|alert| (alert.rule.level, alert.item.status));
    alerts.iter().map(annotation).collect()
}

fn annotation(Alert { rule, at, text, .. }: &Alert) -> String {
    let level = match rule.level {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "notice",
    };
    let escaped = |text: &str| printable(text).replace('%', "%25");
    let file = escaped(&at.file).replace(':', "%3A").replace(',', "%2C");
    format!("::{level} file={file},line={},title={}::{}\n", at.line, rule.title, escaped(text))
}
