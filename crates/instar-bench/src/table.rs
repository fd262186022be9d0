//! Tables: reading the ones in `bench/`, and printing results as Markdown.

use serde::de::DeserializeOwned;

/// The rows of a tab-separated table with a heading.
pub(crate) fn read<Row: DeserializeOwned>(text: &str) -> anyhow::Result<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.delimiter(b'\t').quoting(false).from_reader(text.as_bytes());
    Ok(reader.into_deserialize().collect::<Result<_, _>>()?)
}

/// Prints a Markdown table whose columns line up. The first `labels` hold text, the rest numbers.
pub(crate) fn print(heading: &[&str], labels: usize, rows: &[Vec<String>]) {
    let heading: Vec<_> = heading.iter().map(|cell| cell.to_string()).collect();
    let width = |column: usize| {
        rows.iter().chain([&heading]).map(|row| row[column].chars().count()).fold(4, usize::max)
    };
    let widths: Vec<_> = (0..heading.len()).map(width).collect();
    let rule = widths
        .iter()
        .enumerate()
        .map(|(column, width)| "-".repeat(width - 1) + if column < labels { "-" } else { ":" });
    for row in [&heading, &rule.collect()].into_iter().chain(rows) {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
            if column < labels { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        println!("| {} |", cells.collect::<Vec<_>>().join(" | "));
    }
}

/// A part of a whole, as in `12 (30%)`.
pub(crate) fn share(part: usize, whole: usize) -> String {
    format!("{part} ({:.0}%)", 100.0 * part as f64 / whole.max(1) as f64)
}

/// The middle value, or the mean of the middle two; 0 of none.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    let at = |index: usize| values.get(index).copied().unwrap_or_default();
    at(values.len() / 2).midpoint(at(values.len().saturating_sub(1) / 2))
}
