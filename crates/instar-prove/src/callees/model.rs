//! What a call does, as far as a proof needs to know.

use instar_ir::PureFunction;
use instar_ir::libc::{self, Channel, Fact, Gives, Kin, Operation, Parameter, Resource, Row};

/// What a call does.
#[derive(Clone, Copy, Debug)]
pub enum Model {
    /// Anything: it is I/O, may read and write all memory that it can reach, and may not return.
    Unknown,
    /// Like `Unknown`, and it frees what an argument points to.
    Release,
    /// Computes its result from its arguments alone, in a known way.
    Mathematics(PureFunction),
    /// Computes its result from its arguments.
    Pure {
        /// Whether the result depends on memory too.
        reads: bool,
        /// Whether it is sure neither to crash nor to hang.
        total: bool,
    },
    /// Reads through its leading pointers, and does nothing else.
    Scan {
        /// How many those are.
        pointers: usize,
    },
    /// Is I/O and returns, but writes only `errno`.
    Quiet {
        /// It reads memory only through its arguments from this position on.
        first_read: usize,
    },
    /// `memcpy` or `memmove`.
    Copy {
        /// Whether the ranges may overlap.
        may_overlap: bool,
    },
    /// `memset`.
    Fill,
    /// Gives the address of `errno`.
    Errno,
}

impl Model {
    /// The model of the C library's function of this name, in a program that lends its streams no
    /// memory.
    pub fn of_library(name: &str) -> Model {
        let Some(row) = libc::row(name) else { return Model::Unknown };
        let leading = |wanted: fn(&&Parameter) -> bool| row.parameters.iter().take_while(wanted);
        match row.operation() {
            Some(Operation::CopyBytes) => Model::Copy { may_overlap: false },
            Some(Operation::MoveBytes) => Model::Copy { may_overlap: true },
            Some(Operation::FillBytes) => Model::Fill,
            Some(Operation::LocateErrno) => Model::Errno,
            _ if row.has(Fact::Computes) => PureFunction::named(name)
                .map_or(Model::Pure { reads: false, total: true }, Model::Mathematics),
            _ if row.has(Fact::Reads) => {
                Model::Scan { pointers: leading(|it| it.is_pointer() == Some(true)).count() }
            }
            _ if row.has(Fact::Quiet) => {
                Model::Quiet { first_read: row.stream().map_or(0, |stream| stream + 1) }
            }
            _ if matches!(row.releases(), Some(Resource::Memory | Resource::File)) => {
                Model::Release
            }
            _ => Model::Unknown,
        }
    }

    /// Whether this is a function of the library that copies, compares, opens or runs a string.
    pub fn handles_text(name: &str) -> bool {
        libc::row(name).is_some_and(|row| {
            let takes_text = row.positions(Parameter::is_text).count() > 0;
            row.channel().is_none()
                && (takes_text || row.has(Fact::Composes) || row.gives == Gives::Order)
        })
    }

    /// Whether numbers enter or leave a program by this function of the library, or by one whose
    /// name ends like that of the most usual ones.
    pub fn converts_numbers(name: &str) -> bool {
        let is_usual = |row: &Row| {
            row.channel() == Some(Channel::Stdout)
                || row.kin() == Some(Kin::Input) && !row.transfers_bytes()
                || row.operation() == Some(Operation::Exit)
        };
        let converts = |row: &Row| {
            row.channel().is_some()
                || row.transfers_bytes()
                || matches!(row.parses(), Some(libc::Syntax::Number | libc::Syntax::Formatted))
        };
        libc::row(name).is_some_and(converts)
            || name.char_indices().any(|(start, _)| libc::row(&name[start..]).is_some_and(is_usual))
    }

    /// Whether this is a function of the library that reads at most as many bytes as its last
    /// argument says.
    pub fn is_counted(name: &str) -> bool {
        libc::row(name)
            .is_some_and(|row| row.has(Fact::Reads) && row.parameter(0).count().is_some())
    }

    /// Whether a call has no effect but its result, and perhaps an error in `errno`.
    pub fn is_silent(self) -> bool {
        matches!(
            self,
            Model::Mathematics(_) | Model::Pure { .. } | Model::Scan { .. } | Model::Errno
        )
    }

    /// How many leading arguments it is sure to use as pointers.
    pub fn pointers(self) -> usize {
        match self {
            Model::Scan { pointers } => pointers,
            Model::Copy { .. } => 2,
            Model::Fill => 1,
            _ => 0,
        }
    }
}
