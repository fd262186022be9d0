//! Talking to people. Nothing here panics when a stream is closed.

use std::fmt::Display;
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use anyhow::Context;

/// Writes a result to standard output, without its colours unless that is a terminal.
///
/// A reader that has gone away is no error, so a command still ends with its own exit code.
pub(crate) fn print(result: impl Display) -> anyhow::Result<()> {
    stream(result).or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })
}

/// Like [`print`], for a part of a result that is not worth finishing once its reader has gone.
pub(crate) fn stream(part: impl Display) -> anyhow::Result<()> {
    let mut stdout = anstream::stdout().lock();
    let written = stdout.write_all(part.to_string().as_bytes()).and_then(|()| stdout.flush());
    written.context("cannot write to standard output")
}

/// Tells why a command failed.
pub(crate) fn error(message: impl Display) {
    tell("error", AnsiColor::Red.on_default().bold(), message);
}

/// Tells of something that does not stop a command.
pub(crate) fn warning(message: impl Display) {
    tell("warning", AnsiColor::Yellow.on_default().bold(), message);
}

/// Says something beside the result.
pub(crate) fn remark(message: impl Display) {
    // With standard error closed too, there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{message}");
}

fn tell(label: &str, style: Style, message: impl Display) {
    let message = message.to_string();
    let lines: Vec<_> = message.lines().map(instar::printable).collect();
    remark(format_args!("{style}{label}:{style:#} {}", lines.join("\n")));
}

/// Whether an error only says that the reader of standard output has gone away.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe)
}

/// Panics are caught and reported where they matter, so they print only for someone who asks with
/// `INSTAR_PANICS`.
pub(crate) fn silence_panics() {
    if std::env::var_os("INSTAR_PANICS").is_none() {
        std::panic::set_hook(Box::new(|_| {}));
    }
}
