//! What is known of the C library. A program's own definition of a name takes precedence.

use instar_ir::PureFunction;

/// The functions that set or read the rounding mode or the flags of floating point.
pub(super) const FLOAT_ENVIRONMENT: [&str; 6] =
    ["fesetround", "fesetenv", "feupdateenv", "feholdexcept", "feclearexcept", "fetestexcept"];
/// The functions that open a stream on memory.
pub(super) const MEMORY_STREAMS: [&str; 3] = ["open_memstream", "fmemopen", "fopencookie"];

/// What a call does.
#[derive(Clone, Copy, Debug)]
pub enum Model {
    /// Anything: it is I/O, may read and write all memory that it can reach, and may not return.
    Unknown,
    /// Like `Unknown`, and it frees what an argument points to.
    Release,
    /// Computes its result from its arguments alone, in a known way.
    Mathematics(PureFunction),
    /// Computes its result from its arguments and, if it `reads`, from memory. Unless it is
    /// `total`, it may crash or hang instead.
    Pure { reads: bool, total: bool },
    /// Reads through this many leading pointers, and does nothing else.
    Scan { pointers: usize },
    /// Is I/O and returns, but writes only `errno`, and reads memory only through its arguments
    /// from this position on.
    Quiet { first_read: usize },
    /// `memcpy`, or `memmove` if the ranges may overlap.
    Copy { may_overlap: bool },
    /// `memset`.
    Fill,
    /// Gives the address of `errno`.
    Errno,
}

impl Model {
    pub fn of_library(name: &str) -> Model {
        if let Some(function) = PureFunction::named(name) {
            return Model::Mathematics(function);
        }
        match name {
            "free" | "realloc" | "reallocarray" | "munmap" | "fclose" | "closedir" => {
                Model::Release
            }
            "__ctype_b_loc" | "__ctype_tolower_loc" | "__ctype_toupper_loc" => {
                Model::Pure { reads: false, total: true }
            }
            "isalnum" | "isalpha" | "isblank" | "iscntrl" | "isdigit" | "isgraph" | "islower"
            | "isprint" | "ispunct" | "isspace" | "isupper" | "isxdigit" | "tolower"
            | "toupper" | "strerror" | "gai_strerror" => Model::Scan { pointers: 0 },
            "strlen" | "strnlen" | "strchr" | "strrchr" | "memchr" | "atoi" | "atol" => {
                Model::Scan { pointers: 1 }
            }
            "strcmp" | "strncmp" | "strcasecmp" | "strncasecmp" | "memcmp" | "strstr"
            | "strspn" | "strcspn" | "strpbrk" => Model::Scan { pointers: 2 },
            "printf" | "puts" | "putchar" | "perror" | "syslog" | "malloc" | "calloc" => {
                Model::Quiet { first_read: 0 }
            }
            "fprintf" | "fflush" => Model::Quiet { first_read: 1 },
            "fputc" | "putc" => Model::Quiet { first_read: 2 },
            "memcpy" => Model::Copy { may_overlap: false },
            "memmove" => Model::Copy { may_overlap: true },
            "memset" => Model::Fill,
            "__errno_location" | "__error" => Model::Errno,
            _ => Model::Unknown,
        }
    }

    /// Whether this is a function of the library that copies, compares, opens or runs a string.
    pub fn handles_text(name: &str) -> bool {
        formats(name).is_some()
            || compares(name)
            || starts_program(name)
            || matches!(name, "open" | "fopen" | "strdup" | "sscanf" | "getenv" | "setenv")
    }

    /// Whether this is a function of the library by which numbers enter or leave a program.
    pub fn converts_numbers(name: &str) -> bool {
        prints(name).is_some()
            || transfers_bytes(name)
            || ["printf", "scanf", "getc", "getchar", "putchar", "exit"]
                .iter()
                .any(|end| name.ends_with(end))
            || matches!(name, "atoi" | "atol" | "strtol" | "strtoul")
    }

    /// Whether this is a function of the library that reads at most a given number of bytes.
    pub fn is_counted(name: &str) -> bool {
        matches!(name, "memchr" | "memcmp" | "strncasecmp" | "strncmp" | "strnlen")
    }

    /// Whether a call may set `errno`, although it is taken to have no effect.
    pub fn may_set_errno(self) -> bool {
        matches!(self, Model::Mathematics(function) if function.ty.is_float())
    }

    /// Whether a call has no effect but its result.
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

/// The positions of the arguments for which a null pointer crashes a function of the library.
pub fn dereferences(name: &str) -> Vec<usize> {
    match name {
        "fclose" | "fgetc" | "getc" | "fprintf" | "vfprintf" | "fscanf" | "fseek" | "ftell"
        | "feof" | "ferror" | "fileno" | "rewind" | "readdir" | "puts" | "sprintf" | "sscanf"
        | "strdup" | "strtol" | "strtoul" | "strtod" | "getenv" => vec![0],
        "fputc" | "putc" => vec![1],
        "fputs" | "strcpy" | "strcat" => vec![0, 1],
        "fgets" => vec![2],
        _ => (0..Model::of_library(name).pointers()).collect(),
    }
}

pub fn never_returns(name: &str) -> bool {
    matches!(
        name,
        "exit"
            | "_exit"
            | "_Exit"
            | "quick_exit"
            | "abort"
            | "err"
            | "errx"
            | "verr"
            | "verrx"
            | "__assert_fail"
    )
}

/// Whether a function leaves without ending the program, although it never returns.
pub fn jumps_away(name: &str) -> bool {
    matches!(name, "longjmp" | "_longjmp" | "siglongjmp" | "pthread_exit")
}

pub fn starts_program(name: &str) -> bool {
    matches!(
        name,
        "execl" | "execle" | "execlp" | "execv" | "execve" | "execvp" | "popen" | "system"
    )
}

/// Whether calls to it are logging, whatever their arguments.
pub fn logs(name: &str) -> bool {
    matches!(name, "syslog" | "vsyslog" | "perror" | "warn" | "warnx" | "vwarn" | "vwarnx")
}

/// For a function that prints: the position of its stream, if it takes one, and of its text.
pub fn prints(name: &str) -> Option<(Option<usize>, usize)> {
    Some(match name {
        "printf" | "vprintf" | "puts" | "perror" | "warn" | "warnx" | "vwarn" | "vwarnx" => {
            (None, 0)
        }
        "syslog" | "vsyslog" | "err" | "errx" | "verr" | "verrx" | "__assert_fail" => {
            (None, usize::from(name != "__assert_fail"))
        }
        "fprintf" | "vfprintf" => (Some(0), 1),
        "fputs" | "fputc" | "putc" => (Some(1), 0),
        "fflush" => (Some(0), usize::MAX),
        _ => return None,
    })
}

/// For a function that writes text into its first argument: the position of the text.
pub fn formats(name: &str) -> Option<usize> {
    match name {
        "sprintf" | "vsprintf" | "strcpy" | "strcat" | "strncpy" | "strncat" | "strlcpy"
        | "strlcat" => Some(1),
        "snprintf" | "vsnprintf" => Some(2),
        _ => None,
    }
}

/// Whether a function's result is zero exactly when its two strings match.
pub fn compares(name: &str) -> bool {
    matches!(name, "strcmp" | "strcasecmp" | "strncmp" | "strncasecmp" | "memcmp")
}

/// Whether a function has no effect, if any argument that it takes is null.
pub fn asks(name: &str) -> bool {
    matches!(name, "getpid" | "getppid" | "getuid" | "geteuid" | "getgid" | "time" | "clock")
}

/// For a function that a log function may call to prepare a line: the argument that it writes
/// through, if any.
pub fn serves_logs(name: &str) -> Option<Option<usize>> {
    match name {
        "localtime" | "gmtime" | "ctime" | "getpid" | "openlog" | "closelog" => Some(None),
        "time" | "strftime" | "gettimeofday" => Some(Some(0)),
        "localtime_r" | "gmtime_r" => Some(Some(1)),
        _ => formats(name).map(|_| Some(0)),
    }
}

/// Whether a function moves raw bytes between memory and the world.
pub fn transfers_bytes(name: &str) -> bool {
    matches!(
        name,
        "read"
            | "write"
            | "pread"
            | "pwrite"
            | "fread"
            | "fwrite"
            | "send"
            | "sendto"
            | "recv"
            | "recvfrom"
            | "mmap"
            | "ioctl"
            | "lseek"
            | "fseek"
    )
}
