//! Text that others wrote: reading it, and showing it without obeying it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::Error;

/// No program or configuration comes near this many bytes, but a device can go on for ever.
const LARGEST_FILE: u64 = 256 << 20;

/// The content of a file or a pipe.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let read = || {
        let mut bytes = Vec::new();
        if File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
            return Err(io::Error::other(format!("it is over {} MiB", LARGEST_FILE >> 20)));
        }
        Ok(bytes)
    };
    read().map_err(|cause| Error::Read { path: path.into(), cause })
}

/// The text of a file in UTF-8, UTF-16 or Latin-1, with plain line feeds.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let binary = || Error::Read { path: path.into(), cause: io::Error::other("it is not text") };
    instar_w::decode(&read_bytes(path)?).ok_or_else(binary)
}

/// Whether a character could steer a terminal, or reorder what a reader sees.
pub(crate) fn is_active(character: char) -> bool {
    let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders || (character.is_control() && character != '\t')
}

/// One line, with control characters and overrides of direction spelled out as escapes.
pub fn printable(line: &str) -> String {
    let mut shown = String::with_capacity(line.len());
    for character in line.chars() {
        if is_active(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
