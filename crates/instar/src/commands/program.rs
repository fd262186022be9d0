//! Reading a W program, for the commands that take one.

use std::path::Path;

use anyhow::anyhow;
use instar_w::Program;

pub(super) fn read(file: &Path) -> anyhow::Result<Program> {
    parse(&file.to_string_lossy(), instar::read_text(file)?.as_bytes())
}

/// The name appears in every report, so whatever could steer a terminal is taken out of it here.
pub(super) fn parse(name: &str, bytes: &[u8]) -> anyhow::Result<Program> {
    Program::from_bytes(&instar::printable(name), bytes)
        .map_err(|error| anyhow!("{}", error.render(false).trim_start_matches("error: ")))
}
