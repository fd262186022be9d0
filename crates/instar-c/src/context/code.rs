//! The tokens of one definition as written, with the brackets around each.

use crate::Place;
use crate::syntax::{Lexed, spelling};

/// Asking past either end gives the empty word.
pub(super) struct Code {
    pub(super) words: Vec<String>,
    /// For each token, how many lines of the text come before it.
    pub(super) lines: Vec<u32>,
    /// For each token, the bracket that is open there. A closing bracket is within its pair.
    openers: Vec<Option<usize>>,
}

impl Code {
    pub(super) fn of(text: &str) -> Code {
        let lexed = Lexed::of(text);
        let (mut words, mut lines, mut openers) = (Vec::new(), Vec::new(), Vec::new());
        let (mut open, mut line, mut read) = (Vec::new(), 0, 0);
        for (at, token) in lexed.tokens.iter().enumerate() {
            let start = (token.span.lo as usize).clamp(read, text.len());
            line += text.as_bytes()[read..start].iter().filter(|&&byte| byte == b'\n').count();
            read = start;
            let word = String::from_utf8_lossy(spelling(token, &lexed.interner)).into_owned();
            openers.push(open.last().copied());
            match &*word {
                "(" | "[" | "{" => open.push(at),
                ")" | "]" | "}" => _ = open.pop(),
                _ => {}
            }
            words.push(word);
            lines.push(line as u32);
        }
        Code { words, lines, openers }
    }

    /// The lines of a file that a definition stands on.
    pub(super) fn at(file: &str, place: &Place) -> Code {
        let start = after_lines(file, place.first_line.saturating_sub(1));
        let rest = after_lines(start, (place.last_line + 1).saturating_sub(place.first_line));
        Code::of(&start[..start.len() - rest.len()])
    }

    pub(super) fn word(&self, at: usize) -> &str {
        self.words.get(at).map_or("", |word| word)
    }

    pub(super) fn before(&self, at: usize) -> &str {
        self.word(at.wrapping_sub(1))
    }

    /// The brackets that are open at a token, innermost first.
    pub(super) fn around(&self, at: usize) -> impl Iterator<Item = usize> {
        let opener = |at: usize| self.openers.get(at).copied().flatten();
        std::iter::successors(opener(at), move |&inner| opener(inner))
    }

    /// The tokens after an opening bracket, up to and with the one that closes it.
    pub(super) fn within(&self, opener: usize) -> impl Iterator<Item = usize> {
        (opener + 1..self.words.len()).take_while(move |&at| self.around(at).any(|it| it == opener))
    }

    /// The names before the parentheses that are open at a token, innermost first.
    pub(super) fn calls_around(&self, at: usize) -> impl Iterator<Item = &str> {
        self.around(at).filter(|&it| self.word(it) == "(").map(|it| self.before(it))
    }
}

/// A text without its first lines. They are counted a stretch at a time, which is many times faster.
fn after_lines(mut text: &str, lines: u32) -> &str {
    const STRETCH: usize = 4096;
    let mut lines = lines as usize;
    while lines > 0 && !text.is_empty() {
        let (stretch, rest) = text.split_at(text.ceil_char_boundary(STRETCH));
        let mut ends = memchr::memchr_iter(b'\n', stretch.as_bytes());
        match ends.clone().count() {
            count if count < lines => (text, lines) = (rest, lines - count),
            _ => return ends.nth(lines - 1).map_or("", |end| &text[end + 1..]),
        }
    }
    text
}
