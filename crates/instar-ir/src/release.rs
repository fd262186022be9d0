//! The change of a program's own version number.

use std::collections::BTreeSet;

use crate::{Both, Name};

/// How two versions of a program number themselves.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Release {
    /// The number as people write it, such as `7.2.6`.
    pub number: Both<String>,
    /// The macros, labels and variables that hold it, or a part of it, as an integer.
    pub names: BTreeSet<Name>,
    /// Literals that spell the new number and may mean something else, as `HTTP/1.1` does.
    pub lookalikes: Vec<String>,
}

impl Release {
    /// A text of the new version with the old number for the new one, if it has that.
    pub fn restored(&self, text: &[u8]) -> Option<Vec<u8>> {
        let Both { old, new } = self.number.map(|number| number.as_bytes());
        let has = |part: &[u8]| text.windows(part.len().max(1)).any(|window| window == part);
        if !has(new) || self.lookalikes.iter().any(|literal| has(literal.as_bytes())) {
            return None;
        }
        let (mut restored, mut at) = (Vec::new(), 0);
        while at < text.len() {
            let is_whole = text[at..].strip_prefix(new).is_some_and(|after| {
                !matches!(text[..at], [.., b'0'..=b'9'] | [.., b'0'..=b'9', b'.'])
                    && !matches!(after, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
            });
            restored.extend(if is_whole { old } else { &text[at..=at] });
            at += if is_whole { new.len() } else { 1 };
        }
        (restored != text).then_some(restored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_whole_number_is_restored() {
        let number = Both { old: "1.9".into(), new: "1.10".into() };
        let release =
            Release { number, lookalikes: vec!["wire/1.10".into()], ..Release::default() };
        let restored = |text: &str| release.restored(text.as_bytes());
        assert_eq!(restored("v1.10, or 1.10."), Some(b"v1.9, or 1.9.".into()));
        for other in ["11.10", "1.100", "10.0.1.10", "1.10.2", "speaks wire/1.10"] {
            assert_eq!(restored(other), None, "{other}");
        }
    }
}
