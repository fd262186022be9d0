//! What goes over the socket.
//!
//! A request is a greeting line, a line of JSON, and as many bytes of source as that announces.
//! A reply is a line of JSON.

use std::io::{self, BufRead, Read, Write};

use instar_w::limits::SOURCE_BYTES;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const GREETING: &[u8] = b"instar update 1\n";
const LONGEST_HEADER: u64 = 1 << 20;
const LONGEST_REPLY: u64 = 1 << 30;

/// A request for an update, as it is sent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Submission {
    /// The name of the new version's file, for reports. It is never opened.
    pub file: String,
    /// The content of that file.
    #[serde(skip)]
    pub source: Vec<u8>,
    /// Settings, each as `NAME=VALUE`.
    pub settings: Vec<String>,
    /// Whether to stop short of the switch.
    pub dry_run: bool,
    /// The classes that may be assumed, as `--allow` names them.
    pub allow: String,
    /// Multiplies the budgets of the proof.
    pub effort: u32,
    /// The seconds for which the update may wait.
    pub timeout: u64,
}

#[derive(Serialize, Deserialize)]
struct Header<S> {
    #[serde(flatten)]
    submission: S,
    bytes: usize,
}

/// The answer to a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reply {
    /// The answer in a word.
    pub status: Status,
    /// The answer for people.
    pub text: String,
}

/// What became of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The update was applied or, in a dry run, could be.
    Accepted,
    /// It was refused.
    Refused,
    /// It was refused for want of a proof.
    Unproven,
    /// The request or its program is malformed.
    Malformed,
}

impl Submission {
    /// Writes the request.
    pub fn write(&self, writer: &mut impl Write) -> io::Result<()> {
        writer.write_all(GREETING)?;
        write_line(writer, &Header { submission: self, bytes: self.source.len() })?;
        writer.write_all(&self.source)
    }

    /// Reads a request. Memory is taken only for bytes that really arrive, and within limits.
    pub fn read(reader: &mut impl BufRead) -> io::Result<Submission> {
        for &expected in GREETING {
            let mut byte = [0];
            reader.read_exact(&mut byte)?;
            if byte != [expected] {
                return Err(io::Error::other(
                    "this is not a request from this version of `instar update`",
                ));
            }
        }
        let Header::<Submission> { mut submission, bytes } = read_line(reader, LONGEST_HEADER)?;
        if bytes > SOURCE_BYTES {
            return Err(io::Error::other(format!(
                "the program exceeds the limit of {} MiB",
                SOURCE_BYTES >> 20
            )));
        }
        if reader.take(bytes as u64).read_to_end(&mut submission.source)? < bytes {
            return Err(io::Error::other("the request breaks off"));
        }
        Ok(submission)
    }
}

impl Reply {
    pub(super) fn write(&self, writer: &mut impl Write) -> io::Result<()> {
        write_line(writer, self)
    }

    pub(super) fn read(reader: &mut impl BufRead) -> io::Result<Reply> {
        read_line(reader, LONGEST_REPLY)
    }
}

fn write_line(writer: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    writer.write_all(&line)
}

fn read_line<T: DeserializeOwned>(reader: &mut impl BufRead, longest: u64) -> io::Result<T> {
    let mut line = Vec::new();
    reader.take(longest).read_until(b'\n', &mut line)?;
    match line.last() {
        Some(b'\n') => Ok(serde_json::from_slice(&line)?),
        _ => Err(io::Error::other("the message is too long, or breaks off")),
    }
}
