//! What is known of the C library's functions that the interpreter leaves to the outside.
//!
//! This keeps the answers plausible, limits what is compared to what the function really reads,
//! and tells when two different calls may well have one effect.

/// What a function does with one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// It uses the value, but not what that may point to.
    Scalar,
    /// It reads a string, unless the pointer is null.
    String,
    /// It reads as many bytes as the next argument says.
    Buffer,
    /// It writes as many bytes as it returns, at most as many as the next argument says.
    Filled,
    /// It writes a string that fits the size in the next argument.
    Line,
    /// It reads a record.
    Record,
    /// It writes this many bytes, unless the pointer is null.
    Result(u8),
    /// A format of `printf`, with the values after it.
    Format,
    /// A format of `printf`, with a `va_list` after it.
    ListFormat,
}

/// What a function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reply {
    /// A number in this range, or -1 for a failure.
    Fallible(i32, i32),
    /// A number in this range.
    Certain(i32, i32),
    /// The count of bytes of its buffer that it handled, or -1.
    Count,
    /// How many of the conversions in its format it made, each into a further argument, or -1.
    Converted,
    /// A pointer, or null for a failure.
    Pointer,
    /// Its first argument, or null for a failure.
    First,
    /// It never returns.
    Never,
}

/// A function of the library.
#[derive(Clone, Copy, Debug)]
pub(super) struct Known {
    /// Functions of one family can stand in for each other. Those that only ask have none.
    pub(super) family: Option<&'static str>,
    /// The roles of the first arguments; any others are scalars.
    pub(super) roles: &'static [Role],
    pub(super) reply: Reply,
}

/// The family of the functions that write to a stream or descriptor.
pub(super) const OUTPUT: &str = "output";

const STATUS: Reply = Reply::Fallible(0, 0);
const DESCRIPTOR: Reply = Reply::Fallible(3, 1023);
const PROCESS: Reply = Reply::Fallible(0, 32767);
const DONE: Reply = Reply::Certain(0, 0);
/// The address of a socket of IPv4.
const ADDRESS: Role = Role::Result(16);
const STAT: Role = Role::Result(144);

pub(super) fn known(name: &str) -> Option<Known> {
    let name = name.strip_suffix("64").unwrap_or(name);
    let effect =
        effect(name).map(|(family, roles, reply)| Known { family: Some(family), roles, reply });
    effect.or_else(|| query(name).map(|(roles, reply)| Known { family: None, roles, reply }))
}

fn effect(name: &str) -> Option<(&'static str, &'static [Role], Reply)> {
    use Role::*;
    Some(match name {
        "write" | "pwrite" | "send" => (OUTPUT, &[Scalar, Buffer], Reply::Count),
        "sendto" => (OUTPUT, &[Scalar, Buffer, Scalar, Scalar, Buffer], Reply::Count),
        "dprintf" => (OUTPUT, &[Scalar, Format], Reply::Fallible(1, 1)),
        "warn" | "warnx" => (OUTPUT, &[Format], DONE),
        "err" | "errx" => (OUTPUT, &[Scalar, Format], Reply::Never),
        "syslog" => ("log", &[Scalar, Format], DONE),
        "vsyslog" => ("log", &[Scalar, ListFormat], DONE),
        "openlog" | "closelog" => ("log", &[String], DONE),
        "read" | "pread" | "recv" => ("input", &[Scalar, Filled], Reply::Count),
        "getchar" | "getc" | "fgetc" => ("input", &[], Reply::Fallible(0, 255)),
        "scanf" => ("input", &[String], Reply::Converted),
        "fgets" => ("input", &[Line], Reply::First),
        "open" | "creat" | "mkstemp" => ("open", &[String], DESCRIPTOR),
        "openat" => ("open", &[Scalar, String], DESCRIPTOR),
        "fopen" | "popen" => ("open", &[String, String], Reply::Pointer),
        "fdopen" => ("open", &[Scalar, String], Reply::Pointer),
        "opendir" => ("open", &[String], Reply::Pointer),
        "socket" => ("open", &[], DESCRIPTOR),
        "pipe" | "pipe2" => ("open", &[Result(8)], STATUS),
        "socketpair" => ("open", &[Scalar, Scalar, Scalar, Result(8)], STATUS),
        "readdir" => ("list", &[], Reply::Pointer),
        "close" | "fclose" | "closedir" | "pclose" | "shutdown" => ("close", &[], STATUS),
        "dup" | "dup2" | "fcntl" | "flock" => ("descriptor", &[], Reply::Fallible(0, 1023)),
        "lseek" => ("seek", &[], Reply::Fallible(0, i32::MAX)),
        "fseek" | "fseeko" | "rewind" => ("seek", &[], STATUS),
        "fsync" | "fdatasync" => ("sync", &[], STATUS),
        "unlink" | "remove" | "rmdir" => ("remove", &[String], STATUS),
        "rename" | "link" | "symlink" => ("link", &[String, String], STATUS),
        "mkdir" | "mkfifo" => ("create", &[String], STATUS),
        "chmod" | "chown" | "lchown" | "truncate" => ("attribute", &[String], STATUS),
        "fchmod" | "fchown" | "ftruncate" => ("attribute", &[], STATUS),
        "utime" | "utimes" => ("attribute", &[String, Record], STATUS),
        "chdir" | "chroot" => ("directory", &[String], STATUS),
        "umask" => ("mask", &[], Reply::Certain(0, 0o777)),
        "bind" | "connect" => ("address", &[Scalar, Buffer], STATUS),
        "accept" | "accept4" => ("accept", &[Scalar, ADDRESS], DESCRIPTOR),
        "select" => ("input", &[Scalar, Record, Record, Record, Record], Reply::Fallible(1, 1)),
        "listen" => ("listen", &[], STATUS),
        "setsockopt" => ("option", &[Scalar, Scalar, Scalar, Buffer], STATUS),
        "fork" | "vfork" => ("fork", &[], PROCESS),
        "system" => ("fork", &[String], Reply::Fallible(0, 0xff00)),
        "wait" => ("wait", &[Result(4)], Reply::Fallible(1, 32767)),
        "waitpid" => ("wait", &[Scalar, Result(4)], PROCESS),
        "kill" | "raise" | "killpg" => ("signal", &[], STATUS),
        "signal" => ("handler", &[], DONE),
        "sigaction" => ("handler", &[Scalar, Record, Result(152)], STATUS),
        "sigprocmask" | "pthread_sigmask" => ("signal mask", &[Scalar, Record, Result(8)], DONE),
        "alarm" => ("timer", &[], Reply::Certain(0, 60)),
        "sleep" | "usleep" => ("sleep", &[], DONE),
        "nanosleep" => ("sleep", &[Record], STATUS),
        "setuid" | "seteuid" | "setreuid" | "setresuid" => ("user", &[], STATUS),
        "setgid" | "setegid" | "setregid" | "setresgid" => ("group", &[], STATUS),
        "setsid" | "setpgid" => ("session", &[], PROCESS),
        "setrlimit" => ("limit", &[Scalar, Record], STATUS),
        "setenv" => ("environment", &[String, String], STATUS),
        "putenv" | "unsetenv" => ("environment", &[String], STATUS),
        "rand" | "random" | "lrand48" => ("random", &[], Reply::Certain(0, i32::MAX)),
        "srand" | "srandom" | "srand48" => ("random", &[], DONE),
        "pthread_mutex_lock" | "pthread_spin_lock" => ("lock", &[], DONE),
        "pthread_rwlock_rdlock" | "pthread_rwlock_wrlock" => ("lock", &[], DONE),
        "pthread_mutex_unlock" | "pthread_spin_unlock" => ("unlock", &[], DONE),
        "pthread_rwlock_unlock" => ("unlock", &[], DONE),
        "pthread_cond_signal" | "pthread_cond_broadcast" => ("wake", &[], DONE),
        _ => return None,
    })
}

/// Functions that change nothing that a client could notice. Each answers alike throughout a run.
fn query(name: &str) -> Option<(&'static [Role], Reply)> {
    use Role::*;
    Some(match name {
        "getpid" | "getppid" | "getpgrp" => (&[], Reply::Certain(2, 32767)),
        "getuid" | "geteuid" | "getgid" | "getegid" => (&[], Reply::Certain(0, 65534)),
        "getpagesize" => (&[], Reply::Certain(4096, 4096)),
        "isatty" | "feof" | "ferror" => (&[], Reply::Certain(0, 1)),
        "fileno" => (&[], Reply::Certain(3, 1023)),
        "fflush" | "setvbuf" | "setbuf" | "clearerr" | "tzset" => (&[], DONE),
        "munmap" | "mprotect" | "pthread_mutex_init" | "pthread_mutex_destroy" => (&[], DONE),
        "pthread_rwlock_init" | "pthread_rwlock_destroy" => (&[], DONE),
        "pthread_self" => (&[], Reply::Certain(1, i32::MAX)),
        "getsockname" | "getpeername" => (&[Scalar, ADDRESS], STATUS),
        "time" => (&[Result(8)], Reply::Certain(0, i32::MAX)),
        "gettimeofday" => (&[Result(16)], DONE),
        "clock_gettime" | "getrlimit" => (&[Scalar, Result(16)], DONE),
        "getenv" | "getpwnam" | "getgrnam" | "gethostbyname" => (&[String], Reply::Pointer),
        "getpwuid" | "getgrgid" => (&[], Reply::Pointer),
        "access" => (&[String], STATUS),
        "stat" | "lstat" => (&[String, STAT], STATUS),
        "fstat" => (&[Scalar, STAT], STATUS),
        _ => return None,
    })
}

/// Whether this is a function of the library that computes, or touches memory, in a way that an
/// arbitrary answer would misrepresent.
pub(super) fn needs_model(name: &str) -> bool {
    const PREFIXES: &str = "__ inet_ wcs wmem isw tow mbs pthread_ posix_";
    const NAMES: &str = "_longjmp _setjmp aligned_alloc asctime asctime_r basename bsearch \
        ceill ctime_r dirname div execl execlp execv execve execvp fabsl floorl fnmatch \
        fputc_unlocked fputs_unlocked fread freopen frexpf fscanf ftell fwrite_unlocked \
        getaddrinfo getc_unlocked getcwd getdelim getline getopt getopt_long getsockopt glob \
        ilogb ioctl ldexpf ldiv lgamma lldiv longjmp lrintf lroundf mblen mbrtowc mbtowc \
        memalign memccpy mktime modff nan poll powl qsort rawmemchr readlink readv realpath \
        recvfrom recvmsg regcomp regexec regfree sendfile sendmsg setjmp setlocale \
        siglongjmp signbit sincos sqrtl stpncpy strerror_r strptime strsignal strtof strtold \
        strverscmp strxfrm swab sysconf timegm ungetc vsscanf writev";
    PREFIXES.split(' ').any(|prefix| name.starts_with(prefix))
        || NAMES.split_whitespace().any(|listed| listed == name)
}
