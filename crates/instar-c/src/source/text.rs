//! From the bytes of a file, however an editor saved it, to UTF-8 with `\n` line ends.

use std::borrow::Cow;
use std::fmt::Write;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use memchr::memchr;

/// The text of a file, or `None` if it is binary.
pub(crate) fn decode(bytes: &[u8]) -> Option<Arc<str>> {
    let text = match wide_encoding(bytes) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0,
        None => narrow(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)),
    };
    let text = match memchr(b'\r', text.as_bytes()).is_some() {
        true => text.replace("\r\n", "\n").replace('\r', "\n").into(),
        false => text,
    };
    // DOS editors end a file with Control-Z.
    memchr(0, text.as_bytes()).is_none().then(|| text.trim_end_matches('\x1a').into())
}

/// A text with each `$Id: ... $` as git stores it: `$Id$`.
pub(super) fn unstamped(text: &str) -> String {
    let mut parts = text.split("$Id:");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |plain, part| match part.find(['$', '\n']) {
        Some(end) if part[end..].starts_with('$') => plain + "$Id" + &part[end..],
        _ => plain + "$Id:" + part,
    })
}

/// UTF-16 shows by its byte-order mark or, as C is mostly ASCII, by a zero in every other byte.
fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(256)];
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let most = start.len() * 2 / 5;
    match (start, zeros(0), zeros(1)) {
        ([0xff, 0xfe, ..], ..) => Some(UTF_16LE),
        ([0xfe, 0xff, ..], ..) => Some(UTF_16BE),
        (_, 0, odd) if odd > most => Some(UTF_16LE),
        (_, even, 0) if even > most => Some(UTF_16BE),
        _ => None,
    }
}

/// Keeps what is UTF-8 and reads every other byte as Latin-1.
fn narrow(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    let mut read = 0;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        read += chunk.valid().len();
        for &byte in chunk.invalid() {
            read += 1;
            // A character constant must stay one byte.
            if text.ends_with('\'') && bytes.get(read) == Some(&b'\'') {
                let _ = write!(text, "\\{byte:o}");
            } else {
                text.push(char::from(byte));
            }
        }
    }
    text.into()
}
