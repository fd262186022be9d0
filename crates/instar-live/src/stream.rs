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
    /// The inputs of the last read, and how many of them the program has taken.
    inputs: Vec<i64>,
    taken: usize,
    /// What has been read after them: the start of a word, or a word that is no `Long`.
    text: Vec<u8>,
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
            inputs: Vec::new(),
            taken: 0,
            text,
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

    /// The next input, if it is at hand.
    #[inline]
    pub(crate) fn take(&mut self) -> Option<i64> {
        self.inputs.get(self.taken).copied().inspect(|_| self.taken += 1)
    }

    /// The inputs that have been taken since the last wait.
    pub(crate) fn taken(&self) -> &[i64] {
        &self.inputs[..self.taken]
    }

    /// After [`Self::take`] has failed: flushes, then waits for more text. False at its end.
    pub(crate) fn exchange(&mut self) -> Result<bool, StreamError> {
        self.flush()?;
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
        self.parse();
        Ok(())
    }

    /// Replaces the inputs with those that the text starts with.
    fn parse(&mut self) {
        let mut rest = &self.text[..];
        self.inputs.clear();
        self.inputs.extend(std::iter::from_fn(|| next_integer(&mut rest)));
        self.taken = 0;
        self.text.drain(..self.text.len() - rest.len());
    }
}

/// Skips white space, and then a `Long` if white space follows it.
#[inline]
fn next_integer(text: &mut &[u8]) -> Option<i64> {
    while let [first, rest @ ..] = text
        && is_space(*first)
    {
        *text = rest;
    }
    let (negative, digits) = match text {
        [sign @ (b'-' | b'+'), digits @ ..] => (*sign == b'-', digits),
        _ => (false, *text),
    };
    let (mut rest, mut value) = (digits, 0i64);
    while let [digit @ b'0'..=b'9', after @ ..] = rest {
        // The least Long has no positive counterpart, so the digits are gathered below zero.
        (rest, value) = (after, value.checked_mul(10)?.checked_sub((digit - b'0').into())?);
    }
    let value = if negative { value } else { value.checked_neg()? };
    (rest.len() < digits.len() && is_space(*rest.first()?)).then(|| {
        *text = rest;
        value
    })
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
