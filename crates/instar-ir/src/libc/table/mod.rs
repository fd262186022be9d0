//! The rows, by the part of the manual that they come from, and how one is found.

mod files;
mod mathematics;
mod network;
mod notation;
mod others;
mod processes;
mod records;
mod stdio;
mod stdlib;
mod strings;
mod time;

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::fact::{Fact, Operation};
use super::parameter::Parameter;
use super::row::Row;

const SECTIONS: [&[Row]; 8] = [
    strings::ROWS,
    stdio::ROWS,
    stdlib::ROWS,
    mathematics::ROWS,
    files::ROWS,
    network::ROWS,
    processes::ROWS,
    time::ROWS,
];

/// What headers put before a name to choose the behaviour of one standard.
const STANDARDS: [&str; 2] = ["__isoc99_", "__isoc23_"];

/// The rows of each name: the general one, and then its special cases.
static INDEX: LazyLock<FxHashMap<&str, Vec<&Row>>> = LazyLock::new(|| {
    let mut index = FxHashMap::<_, Vec<_>>::default();
    for row in all() {
        row.names.iter().for_each(|&name| index.entry(name).or_default().push(row));
    }
    index
});

fn all() -> impl Iterator<Item = &'static Row> {
    SECTIONS.into_iter().flatten()
}

/// The rows of a function, under any name that a header or the compiler gives it.
fn rows(name: &str) -> &'static [&'static Row] {
    let mut prefixes = STANDARDS.into_iter().chain(["__builtin_"]);
    let mut unprefixed = || INDEX.get(prefixes.find_map(|prefix| name.strip_prefix(prefix))?);
    let twin = || INDEX.get(name.strip_suffix("64")?).filter(|rows| rows[0].has(Fact::LargeFile));
    INDEX.get(name).or_else(&mut unprefixed).or_else(twin).map_or(&[], Vec::as_slice)
}

/// The row that holds for every call of a function.
pub fn row(name: &str) -> Option<&'static Row> {
    rows(name).first().copied()
}

/// The row that says most of one call, of which `argument` gives the integers that are known.
pub fn row_for(name: &str, argument: impl Fn(usize) -> Option<i64>) -> Option<&'static Row> {
    let applies = |row: &&Row| {
        row.parameters.iter().enumerate().all(|(position, parameter)| match *parameter {
            Parameter::Command(command) => argument(position) == Some(command),
            _ => true,
        })
    };
    rows(name).iter().copied().rfind(applies)
}

/// Whether the library has a function of this name, with a row or without.
pub fn is_name(name: &str) -> bool {
    others::contains(name, |name| row(name).is_some())
}

/// The functions whose rows are `wanted`.
pub fn names(wanted: impl Fn(&Row) -> bool) -> impl Iterator<Item = &'static str> {
    all().filter(move |row| wanted(row)).flat_map(|row| row.names).copied()
}

/// The other symbols that headers may turn a call of this function into.
pub fn symbols(name: &str) -> Vec<String> {
    let Some(row) = INDEX.get(name).map(|rows| rows[0]) else { return Vec::new() };
    let standards = STANDARDS.iter().filter(|_| row.parameters.contains(&Parameter::ScanFormat));
    let twin = row.has(Fact::LargeFile).then(|| format!("{name}64"));
    standards.map(|prefix| format!("{prefix}{name}")).chain(twin).collect()
}

impl Operation {
    /// The function that is its usual spelling.
    pub fn function(self) -> &'static str {
        names(|row| row.has(Fact::Is(self))).next().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PureFunction;
    use crate::libc::{Gives, Operand};

    #[test]
    fn a_name_has_one_general_row_and_it_comes_first() {
        for (name, rows) in INDEX.iter() {
            let is_special =
                |row: &Row| row.parameters.iter().any(|it| matches!(it, Parameter::Command(_)));
            assert!(!is_special(rows[0]) && rows[1..].iter().all(|row| is_special(row)), "{name}");
        }
    }

    #[test]
    fn rows_refer_to_what_exists() {
        for it in all() {
            let name = it.names[0];
            for count in it.parameters.iter().filter_map(|parameter| parameter.count()) {
                assert_eq!(it.parameter(count), Parameter::Size, "{name}");
            }
            if let Gives::Argument(position) | Gives::Child(position) = it.gives {
                assert!(position < it.parameters.len(), "{name}");
            }
            if let Some((general, operands)) = it.meaning() {
                assert_eq!(row(general).unwrap().parameters.len(), operands.len(), "{name}");
                assert!(!operands.contains(&Operand::Given(it.parameters.len())), "{name}");
            }
            assert!(it.bounded().is_none_or(|sibling| row(sibling).is_some()), "{name}");
        }
    }

    #[test]
    fn what_writes_nothing_has_no_argument_to_write_through() {
        for row in all() {
            let is_harmless = [Fact::Computes, Fact::Reads, Fact::Quiet].map(|it| row.has(it));
            let writes = row.positions(Parameter::is_written).count() > 0;
            assert!(!(writes && is_harmless.contains(&true)), "{}", row.names[0]);
        }
    }

    #[test]
    fn what_is_computed_is_said_to_be() {
        for (name, rows) in INDEX.iter() {
            assert!(PureFunction::named(name).is_none() || rows[0].has(Fact::Computes), "{name}");
        }
    }

    #[test]
    fn a_function_is_found_under_the_names_that_headers_give_it() {
        assert_eq!(row("open64"), row("open"));
        assert_eq!(row("__isoc99_sscanf"), row("sscanf"));
        assert_eq!(row("read64"), None);
        assert_eq!(row_for("fcntl", |_| None), row("fcntl"));
        assert_eq!(row_for("fcntl64", |_| Some(4)).unwrap().gives, Gives::ZERO);
        assert!(is_name("sqrtl") && is_name("wcslen") && !is_name("serve"));
    }
}
