//! What the C library does with the pointers that it is given, as its table has it.

use instar_ir::libc::{Buffer, Fact, Gives, Parameter, Row, Syntax};

use super::fate::{Fate, Fates, Object};

/// The most arguments that a format is taken to have.
const ARGUMENTS: usize = 32;

pub(super) fn fates(row: &Row) -> Fates {
    let is_open = row
        .parameters
        .iter()
        .any(|it| matches!(it, Parameter::Format | Parameter::ScanFormat | Parameter::Rest));
    let count = if is_open { ARGUMENTS } else { row.parameters.len() };
    let objects = (0..count).map(|position| (Object::Parameter(position), fate(row, position)));
    // What it edits may be a list of buffers, as for `readv`.
    let written = Fate { is_written: true, ..Fate::default() };
    let edited = row.positions(|it| it == Parameter::Edited).filter(|_| row.has(Fact::Receives));
    let within = edited.map(|position| (Object::Within(position), written.clone()));
    Fates { objects: objects.chain(within).collect(), dangling: Vec::new() }
}

fn fate(row: &Row, position: usize) -> Fate {
    let parameter = row.parameter(position);
    let is_scanned =
        parameter == Parameter::Rest && row.parameters.contains(&Parameter::ScanFormat);
    let is_opaque = matches!(parameter, Parameter::Pointer | Parameter::Handle | Parameter::Rest);
    // The end of a number, or of a token, is stored through a later argument.
    let marks_end =
        position == 0 && (row.has(Fact::Parses(Syntax::Number)) || row.has(Fact::Marks));
    let ends = row.positions(|it| it == Parameter::Edited).filter(|&end| marks_end && end > 0);
    let is_returned = may_return(row, position);
    Fate {
        is_returned,
        is_kept: parameter == Parameter::Lent
            || row.has(Fact::Keeps(position))
            || parameter == Parameter::Edited
                && (row.has(Fact::OpensMemory) || row.has(Fact::Static(Buffer::Tokens))),
        kept_in: ends.collect(),
        is_written: parameter.is_written() || is_scanned,
        is_lent: is_opaque && row.format().is_none(),
        is_unqualified: is_returned,
    }
}

/// Whether the result, if it is a pointer, may lead into an argument.
fn may_return(row: &Row, position: usize) -> bool {
    let parameter = row.parameter(position);
    let is_searched = position == 0
        && (row.has(Fact::Reads) || row.parses().is_some() || parameter.count().is_some());
    match row.gives {
        Gives::Argument(returned) => returned == position,
        Gives::Value if row.acquires().is_none() => {
            is_searched || parameter.is_written() || row.parameters.contains(&Parameter::Callback)
        }
        _ => false,
    }
}
