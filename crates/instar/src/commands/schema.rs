//! `instar schema`

use instar::Report;

use super::Exit;
use crate::console;

pub(crate) fn run() -> anyhow::Result<Exit> {
    console::print(Report::json_schema())?;
    Ok(Exit::Success)
}
