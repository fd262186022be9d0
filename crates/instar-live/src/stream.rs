//! A program's input and output as text: integers separated by white space in, one to a line out.
//!
//! Both are buffered apart from the program, so a change of version can neither lose an input nor
//! repeat an output. Only [`Streams::exchange`] and [`Streams::flush`] ever wait.

use std::io::{self, Read, Write};

use encoding_rs::{Decoder, UTF_8, UTF_16BE, UTF_16LE};

const BUFFER: usize = 1 << 16;

/// A longer word is refused without waiting for its end.
const LONGEST_WORD: usize = 1 << 10;

/// Why input cannot be read or output written.
#[derive(Debug, thiserror::Error)]
pub enum StreamError {
    /// A word of the input is not an integer.
    #[error(
        "the input `{0}` is not an integer; a W program reads integers separated by white space"
    )]
    NotInteger(String),
    /// An integer of the input fits no variable, which is a crash.
    #[error("the input {0} does not fit a Long")]
    TooLarge(String),
    /// The system refused a read.
    #[error("cannot read the input")]
    Read(#[source] io::Error),
    /// The system refused a write.
    #[error("cannot write the output")]
    Write(#[source] io::Error),
}

/// A reader and a writer, with their buffers.
pub struct Streams<R, W> {
    reader: R,
    writer: W,
    /// The text that has been read, of which the part before `position` is consumed.
    text: Vec<u8>,
    position: usize,
    encoding: Encoding,
    exhausted: bool,
    chunk: Box<[u8]>,
    written: Vec<u8>,
}

enum Encoding {
    Unknown,
    Plain,
    Other(Decoder),
}

impl<R: Read, W: Write> Streams<R, W> {
    /// Streams over a reader and a writer, which need no buffers of their own.
    pub fn new(reader: R, writer: W) -> Self {
        let (text, written, chunk) = (Vec::new(), Vec::new(), vec![0; BUFFER].into());
        Streams {
            reader,
            writer,
            text,
            position: 0,
            encoding: Encoding::Unknown,
            exhausted: false,
            chunk,
            written,
        }
    }

    /// The next input, or `None` at the end. The output is flushed before any wait.
    pub fn read(&mut self) -> Result<Option<i64>, StreamError> {
        loop {
            if let Some(value) = self.take() {
                return Ok(Some(value));
            }
            if !self.exchange()? {
                return Ok(None);
            }
        }
    }

    /// Adds a value to the output.
    #[inline]
    pub fn write(&mut self, value: i64) {
        self.written.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
        self.written.push(b'\n');
    }

    /// Sends the output on its way.
    pub fn flush(&mut self) -> Result<(), StreamError> {
        if self.written.is_empty() {
            return Ok(());
        }
        let sent = self.writer.write_all(&self.written).and_then(|()| self.writer.flush());
        self.written.clear();
        sent.map_err(StreamError::Write)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.written.len() >= BUFFER
    }

    /// The next input, if the whole of it is at hand and it is a `Long`.
    #[inline]
    pub(crate) fn take(&mut self) -> Option<i64> {
        let is_at =
            |at: usize, test: fn(u8) -> bool| self.text.get(at).is_some_and(|&byte| test(byte));
        while is_at(self.position, is_space) {
            self.position += 1;
        }
        let negative = is_at(self.position, |byte| byte == b'-');
        let digits =
            self.position + usize::from(negative || is_at(self.position, |byte| byte == b'+'));
        let (mut end, mut value) = (digits, 0i64);
        while is_at(end, |byte| byte.is_ascii_digit()) {
            // The least Long has no positive counterpart, so the digits are gathered below zero.
            value = value.checked_mul(10)?.checked_sub((self.text[end] - b'0').into())?;
            end += 1;
        }
        let value = if negative { value } else { value.checked_neg()? };
        (end > digits && is_at(end, is_space)).then(|| {
            self.position = end;
            value
        })
    }

    /// After [`Self::take`] has failed: flushes, then waits for more text. False at its end.
    pub(crate) fn exchange(&mut self) -> Result<bool, StreamError> {
        self.flush()?;
        self.text.drain(..std::mem::take(&mut self.position));
        match self.text.iter().position(|&byte| is_space(byte)) {
            Some(end) => Err(refusal(&self.text[..end])),
            None if self.text.len() > LONGEST_WORD => Err(refusal(&self.text)),
            None if self.exhausted => Ok(false),
            None => self.fill().map(|()| true).map_err(StreamError::Read),
        }
    }

    fn fill(&mut self) -> io::Result<()> {
        let chunk = match self.reader.read(&mut self.chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            read => &self.chunk[..read?],
        };
        self.exhausted = chunk.is_empty();
        // One read must decide this: a client may send one digit and wait for the reply.
        if matches!(self.encoding, Encoding::Unknown) {
            self.encoding = match chunk {
                [0, ..] => Encoding::Other(UTF_16BE.new_decoder()),
                [_, 0, ..] => Encoding::Other(UTF_16LE.new_decoder()),
                [0x80..=0xff, ..] => Encoding::Other(UTF_8.new_decoder()),
                _ => Encoding::Plain,
            };
        }
        if let Encoding::Other(decoder) = &mut self.encoding {
            let mut text = String::with_capacity(4 * chunk.len() + 16);
            _ = decoder.decode_to_string(chunk, &mut text, self.exhausted);
            self.text.extend_from_slice(text.as_bytes());
        } else {
            self.text.extend_from_slice(chunk);
        }
        self.text.extend(self.exhausted.then_some(b'\n'));
        Ok(())
    }
}

#[inline]
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

fn refusal(word: &[u8]) -> StreamError {
    const SHOWN: usize = 40;
    let shown = String::from_utf8_lossy(&word[..word.len().min(SHOWN)]).into_owned();
    let shown = if word.len() > SHOWN { shown + "..." } else { shown };
    match word {
        [b'-' | b'+', digits @ ..] | digits
            if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) =>
        {
            StreamError::TooLarge(shown)
        }
        _ => StreamError::NotInteger(shown),
    }
}
