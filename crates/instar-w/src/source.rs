//! Source text: decoding it as people save it, and finding the line of a place in it.

use std::ops::Range;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use instar_ir::Location;

/// The text in a file's bytes, with plain line feeds; `None` if the file is not text.
///
/// The bytes may be UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let guess = match bytes {
        _ if let Some((marked, _)) = Encoding::for_bom(bytes) => marked,
        [1..0x80, 0, ..] => UTF_16LE,
        [0, 1..0x80, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, _) = guess.decode_with_bom_removal(bytes);
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// The byte after the last.
    pub end: u32,
}

impl Span {
    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A named text.
#[derive(Debug)]
pub struct Source {
    name: Arc<str>,
    text: String,
    line_starts: Vec<u32>,
}

impl Source {
    pub(crate) fn new(name: &str, text: &str) -> Source {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = [0].into_iter().chain(breaks).collect();
        Source { name: name.into(), text: text.into(), line_starts }
    }

    /// The name of the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line on which a span starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.line_starts.partition_point(|&start| start <= span.start) as u32
    }

    /// The character of its line at which a span starts, counted from 1.
    pub fn column(&self, span: Span) -> u32 {
        let start = self.line_starts[self.line(span) as usize - 1];
        self.text[start as usize..span.start as usize].chars().count() as u32 + 1
    }

    /// The file and line at which a span starts.
    pub fn location(&self, span: Span) -> Location {
        Location { file: self.name.clone(), line: self.line(span) }
    }
}
