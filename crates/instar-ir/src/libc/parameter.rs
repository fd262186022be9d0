//! What a function does with one argument.

use super::values::Record;

/// One parameter of a [`Row`](super::Row). A `usize` is the position of the argument that counts
/// its bytes. Only those that say so are sure to crash on a null pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// An integer.
    Int,
    /// A number of bytes, items or seconds.
    Size,
    /// A floating-point number.
    Real,
    /// A character that it prints.
    Char,
    /// A file descriptor. The call fails if that is negative.
    Fd,
    /// An integer of which it only counts whether it is zero.
    Truth,
    /// An integer of which only these bits count.
    Bits(u64),
    /// An integer for which all these values mean the same.
    Synonyms(&'static [i64]),
    /// The permissions of a new file, ignored unless the flags before them ask for one.
    Creation,
    /// Just this number: the row is a special case of the first with its name.
    Command(i64),
    /// Whatever it is, no client can tell.
    Ignored,

    /// A pointer that it takes for what it is, null or not.
    Pointer,
    /// A pointer to an object of the library's, such as a mutex. Null crashes.
    Handle,
    /// A `FILE *`. Null crashes.
    Stream,
    /// A `FILE *`, or null for all of them.
    Streams,
    /// A function that it calls, now or later.
    Callback,

    /// A string that it reads. Null crashes.
    Str,
    /// A string that it may read.
    Text,
    /// The name of a file.
    Path,
    /// The mode of a stream, such as `"r+"`.
    Mode,
    /// Bytes that it reads, up to a count.
    Bytes(usize),
    /// A record or an array that it may read, with all that this points to.
    In,
    /// A format of `printf`; the values follow.
    Format,
    /// A format of `printf`; a `va_list` follows.
    ListFormat,
    /// A format of `scanf`; pointers follow, or a `va_list` of them.
    ScanFormat,
    /// Any further arguments.
    Rest,

    /// A buffer that it writes with no bound. Null crashes.
    Dest,
    /// A buffer that it writes, up to a count.
    Room(usize),
    /// A buffer that it fills with as many bytes as it returns, up to a count.
    Filled(usize),
    /// A buffer that it fills with a line and a terminator, up to a count.
    Line(usize),
    /// A record that it fills if it succeeds, unless the pointer is null.
    Out(&'static Record),
    /// Where it stores its result too, unless the pointer is null.
    Echo,
    /// An `fd_set`, or null. It clears the descriptors that are not ready.
    Watched,
    /// Memory that it may read and write in some other way.
    Edited,
    /// Memory that a stream goes on writing after the call, unless the pointer is null.
    Lent,
}

impl Parameter {
    /// Whether it is an address, unless it may be either.
    pub fn is_pointer(self) -> Option<bool> {
        use Parameter::*;
        match self {
            Ignored | Rest => None,
            Int | Size | Real | Char | Fd | Truth | Bits(_) | Synonyms(_) | Creation
            | Command(_) => Some(false),
            _ => Some(true),
        }
    }

    /// Whether a null pointer is sure to crash the call.
    pub fn is_dereferenced(self) -> bool {
        use Parameter::*;
        matches!(self, Handle | Stream | Str | Dest)
    }

    /// Whether the call may write the program's memory through it.
    pub fn is_written(self) -> bool {
        use Parameter::*;
        matches!(self, Dest | Room(_) | Filled(_) | Line(_) | Out(_) | Echo)
            || matches!(self, Watched | Edited | Lent)
    }

    /// Whether it is a string that the call reads.
    pub fn is_text(self) -> bool {
        use Parameter::*;
        matches!(self, Str | Text | Path | Mode | Format | ListFormat | ScanFormat)
    }

    /// The position of the argument that counts its bytes.
    pub fn count(self) -> Option<usize> {
        use Parameter::*;
        match self {
            Bytes(count) | Room(count) | Filled(count) | Line(count) => Some(count),
            _ => None,
        }
    }
}
