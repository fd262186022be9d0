//! Keeping text short. Whatever is left out is marked or counted.

/// Names with commas between them: the first, and as many more as fit in `width` characters.
pub(crate) fn list(names: &[impl AsRef<str>], width: usize) -> String {
    const REST: usize = " and 99 more".len();
    let names = Vec::from_iter(names.iter().map(AsRef::as_ref));
    let ends = names.iter().scan(0, |length, name| {
        *length += name.chars().count() + 2;
        Some(*length - 2)
    });
    let ends = Vec::from_iter(ends);
    if names.len() < 2 || ends[names.len() - 1] <= width {
        return names.join(", ");
    }
    let shown = ends.partition_point(|end| end + REST <= width).max(1);
    format!("{} and {} more", names[..shown].join(", "), names.len() - shown)
}

/// Text of at most `width` characters, cut between words if it must be.
pub(crate) fn clip(text: &str, width: usize) -> String {
    if text.chars().nth(width).is_none() {
        return text.into();
    }
    let kept = String::from_iter(text.chars().take(width.saturating_sub(1)));
    let end = kept.rfind(' ').filter(|&space| 2 * space > kept.len()).unwrap_or(kept.len());
    format!("{}…", &kept[..end])
}

pub(crate) fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The parts of a text that are prose and code by turns, as its backticks mark them.
pub(crate) fn spans(text: &str) -> Vec<&str> {
    let parts = Vec::from_iter(text.split('`'));
    if parts.len() % 2 == 1 { parts } else { vec![text] }
}
