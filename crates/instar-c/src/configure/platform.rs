//! What names say of the system that code is for.

use crate::source::{Snapshot, path};

/// Other systems, and interfaces that only they have, as words in paths and in macros.
const OTHERS: &str = "aix amiga amigaos android beos cygwin darwin devpoll djgpp dragonfly \
    eventport freebsd haiku hpux iocp irix kqueue macos macosx mingw msdos msvc netbsd netware \
    openbsd os2 os400 osx plan9 qnx riscos solaris sunos symbian tru64 vms vxworks win32 win64 \
    wince windows winnt";

/// The folders that hold this system's counterpart of code for another.
const OURS: [&str; 3] = ["linux", "posix", "unix"];

/// Whether a path or a macro's name has the name of another system in it.
pub(crate) fn names_other_system(name: &str) -> bool {
    let mut words = name.split(|c: char| !c.is_ascii_alphanumeric());
    words.any(|word| OTHERS.split(' ').any(|other| other.eq_ignore_ascii_case(word)))
}

/// Whether `file` lies in a folder for another system that has one for this system beside it, as
/// `os/win32` has `os/unix`. No build compiles both.
pub(crate) fn is_alternative(tree: &Snapshot, file: &str) -> bool {
    path::ancestors(file).any(|folder| {
        let name = path::name(folder);
        (name == "win" || names_other_system(name) && !OURS.iter().any(|ours| name.contains(ours)))
            && OURS.iter().any(|ours| tree.has_folder(&path::join(path::folder(folder), ours)))
    })
}

/// Whether a macro says which machine, system or compiler this is, or which version of a library.
pub(crate) fn describes_machine(name: &str) -> bool {
    const STARTS: [&str; 9] =
        ["__", "_M_", "_MSC", "_WIN", "WIN32", "WIN64", "_POSIX", "_LP", "SIZEOF_"];
    const WORDS: [&str; 10] =
        ["VERSION", "ENDIAN", "BIGENDIAN", "EBCDIC", "BSD", "sun", "sgi", "unix", "linux", "LINUX"];
    STARTS.iter().any(|start| name.starts_with(start))
        || name.split('_').any(|word| WORDS.contains(&word))
        || names_other_system(name)
}
