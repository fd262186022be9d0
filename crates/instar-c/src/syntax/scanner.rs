//! The words and marks of a text, with no more care than skimming needs.

use memchr::{memchr, memchr3};

/// A token, as far as it is told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Piece<'a> {
    Word(&'a str),
    Number,
    /// A string or a character.
    Literal(&'a str),
    /// One byte of punctuation.
    Mark(u8),
    Newline,
    /// A digraph, a raw string or a universal character name.
    Exotic,
    End,
}

/// Whether each byte can be part of a word.
const IS_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([true; 256], 0u8);
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$';
        byte += 1;
    }
    table
};

/// A position in a text in which no line ends in a backslash.
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Scanner<'a> {
        Scanner { text, at: 0 }
    }

    /// The text from the next piece on.
    pub(super) fn rest(&mut self) -> &'a str {
        self.skip_space();
        &self.text[self.at..]
    }

    /// Whether this byte comes next, with no space before it.
    pub(super) fn is_at(&self, byte: u8) -> bool {
        self.byte(0) == byte
    }

    /// Passes over so many bytes, and the quote or bracket that closes them.
    pub(super) fn skip(&mut self, bytes: usize) {
        self.at += bytes;
        self.at += usize::from(matches!(self.byte(0), b'"' | b'>'));
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Piece<'a> {
        self.skip_space();
        let (start, first) = (self.at, self.byte(0));
        if IS_WORD[first as usize] {
            let rest = &self.text.as_bytes()[start..];
            self.at += rest.iter().position(|&byte| !IS_WORD[byte as usize]).unwrap_or(rest.len());
            return match self.byte(0) {
                b'"' if self.text[..self.at].ends_with('R') && self.at - start <= 3 => {
                    Piece::Exotic
                }
                b'\'' if first.is_ascii_digit() => Piece::Exotic,
                _ if first.is_ascii_digit() => Piece::Number,
                _ => Piece::Word(&self.text[start..self.at]),
            };
        }
        self.at += usize::from(first != 0);
        match first {
            0 => Piece::End,
            b'\n' => Piece::Newline,
            b'"' | b'\'' => self.literal(first),
            b'\\' => Piece::Exotic,
            b'%' if matches!(self.byte(0), b':' | b'>') => Piece::Exotic,
            _ => Piece::Mark(first),
        }
    }

    /// The byte so far ahead. No text has a zero in it, so that stands for the end.
    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn skip_space(&mut self) {
        loop {
            match self.byte(0) {
                b' ' | b'\t' | b'\x0b' | b'\x0c' => self.at += 1,
                b'/' if matches!(self.byte(1), b'*' | b'/') => self.skip_comment(),
                _ => return,
            }
        }
    }

    fn skip_comment(&mut self) {
        let inner = &self.text.as_bytes()[self.at + 2..];
        let length = match self.byte(1) {
            b'/' => memchr(b'\n', inner),
            _ => memchr::memchr_iter(b'/', inner)
                .find(|&slash| inner[..slash].ends_with(b"*"))
                .map(|slash| slash + 1),
        };
        self.at += 2 + length.unwrap_or(inner.len());
    }

    /// Reads on to the closing quote, or else to the end of the line.
    fn literal(&mut self, quote: u8) -> Piece<'a> {
        let start = self.at;
        loop {
            let rest = self.text.as_bytes().get(self.at..).unwrap_or_default();
            self.at += memchr3(quote, b'\\', b'\n', rest).unwrap_or(rest.len());
            if self.byte(0) != b'\\' {
                self.at += usize::from(self.byte(0) == quote);
                return Piece::Literal(&self.text[start..self.at]);
            }
            self.at += if matches!(self.byte(1), 0 | b'\n') { 1 } else { 2 };
        }
    }
}
