//! A value that a variable is given at the switch.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

/// An integer for a variable of the new program, or for a part of one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Setting {
    /// Such as `limit`, `server.hz`, `table[2].size`, `parse::depth` or `net.c:limit`.
    pub name: String,
    /// Its value.
    pub value: i128,
}

impl FromStr for Setting {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let malformed = || format!("`{text}` is not of the form NAME=INTEGER");
        let (name, value) = text.split_once('=').ok_or_else(malformed)?;
        let value = match value.trim().strip_prefix("0x") {
            Some(digits) => i128::from_str_radix(digits, 16),
            None => value.trim().parse(),
        };
        Ok(Setting { name: name.trim().into(), value: value.map_err(|_| malformed())? })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.value)
    }
}
