//! Whole words in text that is not taken apart into tokens.

pub(crate) fn is_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Where `word` stands in `text`, and not within a longer one.
pub(crate) fn find(text: &str, word: &str) -> impl Iterator<Item = usize> {
    // Most texts do not have it at all, and `contains` is the quickest to say so.
    let text = if text.contains(word) { text } else { "" };
    text.match_indices(word).map(|(at, _)| at).filter(move |&at| {
        !text[..at].ends_with(is_part) && !text[at + word.len()..].starts_with(is_part)
    })
}

pub(crate) fn has(text: &str, word: &str) -> bool {
    find(text, word).next().is_some()
}

/// The line in which the byte `at` lies.
pub(crate) fn line_at(text: &str, at: usize) -> &str {
    let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
    text[start..].lines().next().unwrap_or_default()
}
