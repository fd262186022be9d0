//! The records of the library as x86-64 lays them out, with what their fields can hold.

use crate::Type;
use crate::libc::values::{Field, Record, Span};

const fn field(offset: u32, ty: Type, values: &'static [Span]) -> Field {
    Field { offset, ty, values }
}

const fn pointer(offset: u32) -> Field {
    field(offset, Type::Pointer, Field::NOT_NULL)
}

const fn any(size: u32) -> Record {
    Record { size, fields: &[] }
}

const UINT: Type = Type::Unsigned(32);

pub(super) const SECONDS: &[Span] = &[Span::new(0, i32::MAX as i128)];
const MICROSECONDS: &[Span] = &[Span::new(0, 999_999)];
const NANOSECONDS: &[Span] = &[Span::new(0, 999_999_999)];
pub(super) const IDS: &[Span] = &[Span::new(0, 65534)];
pub(super) const OFFSETS: &[Span] = &[Span::new(0, 1 << 40)];
/// How a child ended: by an exit, by a signal, or by one that left a core.
pub(super) const ENDINGS: &[Span] =
    &[Span::new(0, 0xff00).every(0x100), Span::new(1, 15), Span::new(0x83, 0x88)];

pub(super) const SIGSET: Record = any(8);
pub(super) const SIGACTION: Record = any(152);
pub(super) const STATUS: Record = Record { size: 4, fields: &[field(0, Type::INT, ENDINGS)] };

pub(super) const TIMEVAL: Record = Record {
    size: 16,
    fields: &[field(0, Type::LONG, SECONDS), field(8, Type::LONG, MICROSECONDS)],
};
pub(super) const TIMESPEC: Record = Record {
    size: 16,
    fields: &[field(0, Type::LONG, SECONDS), field(8, Type::LONG, NANOSECONDS)],
};
pub(super) const TIMEZONE: Record =
    Record { size: 8, fields: &[field(0, Type::LONG, &[Span::only(0)])] };
pub(super) const ITIMERVAL: Record = Record {
    size: 32,
    fields: &[
        field(0, Type::LONG, SECONDS),
        field(8, Type::LONG, MICROSECONDS),
        field(16, Type::LONG, SECONDS),
        field(24, Type::LONG, MICROSECONDS),
    ],
};

/// Two descriptors, which differ.
pub(super) const PAIR: Record = Record {
    size: 8,
    fields: &[
        field(0, Type::INT, &[Span::new(3, 1023).every(2)]),
        field(4, Type::INT, &[Span::new(4, 1022).every(2)]),
    ],
};

/// A soft limit, and a hard one that is no lower.
pub(super) const RLIMIT: Record = Record {
    size: 16,
    fields: &[
        field(0, Type::SIZE, &[Span::new(0, 4096)]),
        field(8, Type::SIZE, &[Span::new(4096, 1 << 20), Span::only(u64::MAX as i128)]),
    ],
};

/// The start of an address of the family `AF_UNIX`, `AF_INET` or `AF_INET6`.
pub(super) const SOCKADDR: Record = Record {
    size: 16,
    fields: &[field(0, Type::Unsigned(16), &[Span::new(1, 2), Span::only(10)])],
};

/// The modes of pipes, character devices, directories, block devices, files, sockets and links.
const MODES: &[Span] = &[
    Span::new(0o010_000, 0o017_777),
    Span::new(0o020_000, 0o027_777),
    Span::new(0o040_000, 0o047_777),
    Span::new(0o060_000, 0o067_777),
    Span::new(0o100_000, 0o107_777),
    Span::new(0o140_000, 0o147_777),
    Span::only(0o120_777),
];
const LINKS: &[Span] = &[Span::new(1, 65000)];
const BLOCK_SIZES: &[Span] = &[Span::only(512), Span::only(1024), Span::only(4096)];

const fn stat(modes: &'static [Span]) -> [Field; 13] {
    [
        field(16, Type::SIZE, LINKS),
        field(24, UINT, modes),
        field(28, UINT, IDS),
        field(32, UINT, IDS),
        field(48, Type::LONG, OFFSETS),
        field(56, Type::LONG, BLOCK_SIZES),
        field(64, Type::LONG, OFFSETS),
        field(72, Type::LONG, SECONDS),
        field(80, Type::LONG, NANOSECONDS),
        field(88, Type::LONG, SECONDS),
        field(96, Type::LONG, NANOSECONDS),
        field(104, Type::LONG, SECONDS),
        field(112, Type::LONG, NANOSECONDS),
    ]
}

/// What `stat` finds is never a link.
pub(super) const STAT: Record =
    Record { size: 144, fields: &stat(MODES.split_at(MODES.len() - 1).0) };
pub(super) const LSTAT: Record = Record { size: 144, fields: &stat(MODES) };

/// Its type is one of the `DT_` constants. Its name has no slash, and from one to twelve bytes.
pub(super) const DIRENT: Record = Record { size: 280, fields: &dirent() };

const fn dirent() -> [Field; 14] {
    const KINDS: &[Span] = &[Span::new(0, 12).every(2), Span::only(1)];
    const FIRST: &[Span] = &[Span::new(1, b'.' as i128), Span::new(b'0' as i128, 255)];
    const LATER: &[Span] = &[Span::new(0, b'.' as i128), FIRST[1]];
    const END: &[Span] = &[Span::only(0)];
    let mut fields = [field(18, Type::BYTE, KINDS); 14];
    let mut index = 1;
    while index < fields.len() {
        let values = match index {
            1 => FIRST,
            13 => END,
            _ => LATER,
        };
        fields[index] = field(18 + index as u32, Type::BYTE, values);
        index += 1;
    }
    fields
}

const fn passwd(name: &'static [Span], uid: &'static [Span]) -> [Field; 7] {
    let (uid, gid) = (field(16, UINT, uid), field(20, UINT, IDS));
    [field(0, Type::Pointer, name), pointer(8), uid, gid, pointer(24), pointer(32), pointer(40)]
}

const fn group(name: &'static [Span], gid: &'static [Span]) -> [Field; 4] {
    [field(0, Type::Pointer, name), pointer(8), field(16, UINT, gid), pointer(24)]
}

// An entry that is found by its name or its number holds that.
pub(super) const PASSWD: Record = Record { size: 48, fields: &passwd(&[], IDS) };
pub(super) const GROUP: Record = Record { size: 32, fields: &group(&[], IDS) };
pub(super) const PASSWD_BY_ID: Record = Record { size: 48, fields: &passwd(Field::NOT_NULL, &[]) };
pub(super) const GROUP_BY_ID: Record = Record { size: 32, fields: &group(Field::NOT_NULL, &[]) };

/// A host with addresses of IPv4.
pub(super) const HOSTENT: Record = Record {
    size: 32,
    fields: &[
        pointer(0),
        pointer(8),
        field(16, Type::INT, &[Span::only(2)]),
        field(20, Type::INT, &[Span::only(4)]),
        pointer(24),
    ],
};
