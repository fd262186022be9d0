//! All else that a manual page says of a function.

/// One statement of a [`Row`](super::Row).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    // Its effect, besides a failure in `errno`. With none of these it may do anything.
    /// It always returns, with a result that depends on the values of its arguments alone.
    Computes,
    /// It only reads: through its leading pointers, and the locale.
    Reads,
    /// It only reads, and writes through its arguments and into its static buffers.
    Writes,
    /// It is I/O and returns, but writes no memory of the program's unless `%n` asks for that.
    Quiet,

    /// It is an operation that the prover can take apart.
    Is(Operation),
    /// It is a call of this other function with these arguments.
    Means(&'static str, &'static [Operand]),
    /// Given just this format, and if its result is not used, compilers call a function instead
    /// that crashes on a null string.
    Folds(&'static str),
    /// This sibling does the same, but takes the size of the buffer.
    Bounded(&'static str),
    /// It has a twin for large files, whose name ends in `64`.
    LargeFile,

    /// When it succeeds, its result is not negative.
    Natural,
    /// What it allocates has no value yet.
    Unfilled,
    /// It shows `errno`, whatever its arguments.
    ReadsErrno,
    /// It overwrites this buffer of the library's, to which earlier results may still point.
    Static(Buffer),
    /// It gives this, which its caller should release. A lock is its first argument.
    Acquires(Resource),
    /// It lets go of this, which its first argument stands for.
    Releases(Resource),
    /// It holds on to the pointer at this position after it returns.
    Keeps(usize),
    /// It stores a pointer into its first argument through a later one.
    Marks,
    /// What it gives lasts only until its caller returns.
    Scratch,
    /// It prints there.
    Prints(Channel),
    /// It ends what it prints with a newline.
    Newline,
    /// It writes a string into its first argument, made of the text in the others.
    Composes,
    /// It compares letters without regard to their case.
    IgnoresCase,
    /// It turns this kind of text into values.
    Parses(Syntax),
    /// It sends raw bytes out of the program.
    Sends,
    /// It brings raw bytes into the program.
    Receives,
    /// It takes sizes or offsets of raw bytes outside the program.
    Positions,
    /// It runs another program.
    StartsProgram,
    /// It may return twice.
    ReturnsTwice,
    /// It sets or reads the rounding mode or the flags of floating point.
    FloatEnvironment,
    /// It opens a stream whose output runs code or writes memory of the program's.
    OpensMemory,

    // How a witness plays it. With none of the first three, and no model, a run ends there.
    /// Clients see the call, and may not be able to tell it from others of this kind.
    Like(Kin),
    /// It changes nothing, and answers alike throughout a run.
    Asks,
    /// It changes nothing that a client could notice.
    Unseen,
    /// Its answer follows from any earlier call of this kind about the same thing.
    Reflects(Kin),
    /// No witness makes it fail.
    Sure,
}

/// A meaning that the prover knows in detail. The first function with it is its usual spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// `strlen`
    Length,
    /// `strcmp`, or with a count `strncmp`
    Compare,
    /// `strchr`
    Search,
    /// `isdigit`
    Digit,
    /// `abs` or `fabs`
    Magnitude,
    /// `memcpy`
    CopyBytes,
    /// `memmove`
    MoveBytes,
    /// `memset`
    FillBytes,
    /// `strcpy`
    CopyString,
    /// `strdup`
    Duplicate,
    /// `malloc`
    Allocate,
    /// `calloc`
    AllocateZeros,
    /// `free`
    Free,
    /// `printf`
    Print,
    /// `fprintf`
    PrintTo,
    /// `scanf`
    ScanInput,
    /// What the macro `errno` calls
    LocateErrno,
    /// `exit`
    Exit,
}

/// An argument of the call that another [means](Fact::Means).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// The argument of the other at this position.
    Given(usize),
    /// The `int` 0.
    Zero,
    /// `stdin`
    Stdin,
}

/// Where a function prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// To `stdout`.
    Stdout,
    /// To `stderr`.
    Stderr,
    /// To the stream among its arguments.
    ToStream,
    /// To the descriptor that is its first argument.
    ToFd,
    /// To the system's log.
    Journal,
}

/// Something that a program holds until it lets go of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    /// A block of memory.
    Memory,
    /// A `FILE` or a `DIR`, which is a block of memory too.
    File,
    /// A file descriptor.
    Descriptor,
    /// A lock.
    Lock,
}

/// Static memory of the library's. Functions that share a buffer overwrite each other's results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Buffer {
    /// The `struct tm` of `localtime`.
    BrokenTime,
    /// The text of `ctime`.
    TimeText,
    /// The text for an error or a signal whose number is not known.
    ErrorText,
    /// Where `strtok` goes on.
    Tokens,
    /// The text of `inet_ntoa`.
    AddressText,
    /// An entry of the database of users.
    UserEntry,
    /// An entry of the database of groups.
    GroupEntry,
    /// An entry of the database of hosts or services.
    NetworkEntry,
    /// The name of a terminal, a login, a locale or a temporary file.
    NameText,
}

/// What a function parses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// A number in a string.
    Number,
    /// Whatever a format describes.
    Formatted,
    /// The options of a command line, whose letters are its third argument.
    Options,
    /// A variable of the environment.
    Variable,
}

/// Functions that can stand in for each other, so that a call of one in place of another proves
/// nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kin {
    /// They write to a stream or a descriptor.
    Output,
    /// They write to the system's log.
    Log,
    /// They read from a stream or a descriptor.
    Input,
    /// They open or make a file, a directory, a pipe or a socket.
    Open,
    /// They list a directory.
    List,
    /// They close something.
    Close,
    /// They copy, lock or set up a descriptor.
    Control,
    /// They move within a file.
    Seek,
    /// They force data onto a disk.
    Flush,
    /// They add, change or remove the name of a file.
    Entry,
    /// They change a file's size, owner, permissions or times.
    Attribute,
    /// They change the working directory or the root.
    Directory,
    /// They set the mask for new files.
    Mask,
    /// They give a socket an address.
    Address,
    /// They make a socket listen.
    Listen,
    /// They take a connection.
    Accept,
    /// They start a process.
    Spawn,
    /// They wait for a process or a thread.
    Wait,
    /// They send a signal.
    Signal,
    /// They set what a signal does.
    Handler,
    /// They block signals.
    SignalMask,
    /// They set a timer.
    Timer,
    /// They let time pass.
    Pause,
    /// They change the user.
    User,
    /// They change the groups.
    Group,
    /// They change the session or the process group.
    Session,
    /// They set a limit or a priority.
    Limit,
    /// They change the environment.
    Environment,
    /// They draw or seed random numbers.
    Random,
    /// They take a lock.
    Take,
    /// They give a lock up.
    Yield,
    /// They wake a thread.
    Wake,
}
