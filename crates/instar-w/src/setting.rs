//! Values that a user gives to variables from outside the program: `NAME=VALUE`.

use std::fmt;
use std::str::FromStr;

use crate::syntax::{Program, VariableId};

/// `name=value` for a scalar or for every element of an array, or `name[index]=value`. The value
/// is a number or a label. A setting belongs to no one program until it is resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    /// The variable.
    pub name: String,
    /// The element, from 1.
    pub index: Option<u32>,
    /// The value as it was written.
    pub value: String,
}

/// A setting that fits a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The variable.
    pub variable: VariableId,
    /// The element, which is within bounds; `None` for the whole variable.
    pub index: Option<u32>,
    /// A value of the variable's type.
    pub value: i64,
}

/// Why a setting cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SettingError {
    /// It is not of the form `NAME=VALUE`.
    #[error("expected NAME=VALUE or NAME[INDEX]=VALUE")]
    Malformed,
    /// The program does not declare the name.
    #[error("cannot set `{name}`: {file} declares no such variable")]
    Undeclared {
        /// The name.
        name: String,
        /// The program's file.
        file: String,
    },
    /// The variable has no such element.
    #[error("cannot set `{0}`: the variable has no such element")]
    Index(Setting),
    /// The variable's type has no such value.
    #[error("cannot set `{0}`: that is no value of the type `{1}`")]
    Value(Setting, String),
}

impl Setting {
    /// Gives a number to a whole variable.
    pub fn new(name: &str, value: i64) -> Setting {
        Setting { name: name.into(), index: None, value: value.to_string() }
    }

    /// Finds the variable and the value in a program.
    pub fn resolve(&self, program: &Program) -> Result<Binding, SettingError> {
        let declarations = program.declarations();
        let variable = declarations.variable(&self.name).ok_or_else(|| {
            SettingError::Undeclared { name: self.name.clone(), file: program.source.name().into() }
        })?;
        let (ty, length) = (program[variable].ty, program[variable].length.unwrap_or(0));
        if self.index.is_some_and(|index| !(1..=length).contains(&index)) {
            return Err(SettingError::Index(self.clone()));
        }
        let mut labels = (1..).map_while(|position| declarations.label(ty, position)).zip(1..);
        let label = labels.find(|(label, _)| ***label == self.value).map(|(_, position)| position);
        match label.or_else(|| self.value.parse().ok()) {
            Some(value) if declarations.holds(ty, value) => {
                Ok(Binding { variable, index: self.index, value })
            }
            _ => Err(SettingError::Value(self.clone(), declarations.show_type(ty).to_string())),
        }
    }
}

impl FromStr for Setting {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Setting, SettingError> {
        let (place, value) = text.split_once('=').ok_or(SettingError::Malformed)?;
        let (name, index) = match place.trim().strip_suffix(']').and_then(|p| p.split_once('[')) {
            Some((name, index)) => (name, Some(index.parse().or(Err(SettingError::Malformed))?)),
            None => (place.trim(), None),
        };
        Ok(Setting { name: name.into(), index, value: value.trim().into() })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            Some(index) => write!(f, "{}[{index}]={}", self.name, self.value),
            None => write!(f, "{}={}", self.name, self.value),
        }
    }
}
