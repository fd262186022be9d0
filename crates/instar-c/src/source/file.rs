//! One file, decoded and outlined.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::{fs, io};

use super::text;
use crate::digest::Digest;
use crate::syntax::{Outline, Sketch};
use crate::{Place, limits};

/// The content of a file. Two versions share it if it did not change.
#[derive(Debug)]
pub(crate) struct Source {
    /// UTF-8 with `\n` line ends; empty if there is a problem.
    pub text: Arc<str>,
    /// Why the file could not be read.
    pub problem: Option<String>,
    /// Stands for the text or, if there is none, for the bytes. `None` if those are unknown too.
    digest: Option<Digest>,
    outline: OnceLock<Outline>,
}

impl Source {
    pub(crate) fn from_bytes(bytes: &[u8]) -> Source {
        if bytes.len() as u64 > limits::FILE_BYTES {
            return Source::unreadable(too_large(), Some(Digest::of(bytes)));
        }
        match text::decode(bytes) {
            Some(text) => Source {
                digest: Some(Digest::of(&text)),
                text: text.into(),
                problem: None,
                outline: OnceLock::new(),
            },
            None => Source::unreadable(
                "it is a binary file, not C text".into(),
                Some(Digest::of(bytes)),
            ),
        }
    }

    pub(crate) fn from_disk(path: &Path) -> Source {
        match read_regular(path) {
            Ok(bytes) => Source::from_bytes(&bytes),
            Err(error) => Source::unreadable(error.to_string(), None),
        }
    }

    pub(super) fn unreadable(problem: String, digest: Option<Digest>) -> Source {
        Source { text: "".into(), problem: Some(problem), digest, outline: OnceLock::new() }
    }

    /// Whether both are known to have the same content.
    pub(super) fn same_as(&self, other: &Source) -> bool {
        self.digest.is_some() && self.digest == other.digest && self.text == other.text
    }

    pub(crate) fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::of(&self.text))
    }

    /// Where a sketch of its outline stands, if this is `file`.
    pub(crate) fn place(&self, file: &str, sketch: &Sketch) -> Place {
        let lines = |text: &str| text.bytes().filter(|&byte| byte == b'\n').count() as u32;
        let first_line = 1 + lines(&self.text[..sketch.bytes.start]);
        Place {
            identifier: sketch.identifier.clone(),
            file: file.into(),
            first_line,
            last_line: first_line + lines(&self.text[sketch.bytes.clone()]),
            exported: sketch.exported,
        }
    }
}

/// Reads a file, but no device or pipe, which might never end.
pub(crate) fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        Err(io::Error::other("it is not a regular file"))
    } else if metadata.len() > limits::FILE_BYTES {
        Err(io::Error::other(too_large()))
    } else {
        fs::read(path)
    }
}

fn too_large() -> String {
    format!("it is larger than the limit of {} MiB", limits::FILE_BYTES >> 20)
}
