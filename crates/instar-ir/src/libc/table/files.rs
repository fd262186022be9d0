//! Descriptors, files and directories. The descriptor of a directory is an `Int`, since `AT_FDCWD`
//! is negative.

use super::notation::*;
use super::records::{DIRENT, LSTAT, OFFSETS, PAIR, STAT};

const PERMISSIONS: u64 = 0o7777;
/// The flags of `open` but `O_LARGEFILE`, which is always set.
const OPEN_FLAGS: u64 = 0xffff_ffff & !0o100_000;
/// The flags that `F_SETFL` can change.
const STATUS_FLAGS: u64 = 0o1_066_000;
/// An access mode, with or without `O_APPEND` and `O_NONBLOCK`.
const STATUSES: &[Span] =
    &[Span::new(0, 2), Span::new(0x400, 0x402), Span::new(0x800, 0x802), Span::new(0xc00, 0xc02)];

const F_GETFD: i64 = 1;
const F_SETFD: i64 = 2;
const F_GETFL: i64 = 3;
const F_SETFL: i64 = 4;
const F_SETLK: i64 = 6;
const F_SETLKW: i64 = 7;
const F_SETOWN: i64 = 8;
const SEEK_SET: i64 = 0;

rows! {
    open(Path, Bits(OPEN_FLAGS), Creation) -> FD or MinusOne:
        Acquires(Descriptor), Like(Open), LargeFile;
    openat(Int, Path, Bits(OPEN_FLAGS), Creation) -> FD or MinusOne:
        Acquires(Descriptor), Like(Open), LargeFile;
    creat(Path, Bits(PERMISSIONS)) -> FD or MinusOne: Acquires(Descriptor), Like(Open), LargeFile;
    mkstemp(Edited) -> FD or MinusOne: Acquires(Descriptor), Like(Open), LargeFile;
    mkdtemp(Edited) -> Argument(0) or Null: Like(Entry);
    pipe(Out(&PAIR)) -> ZERO or MinusOne: Acquires(Descriptor), Like(Open);
    pipe2(Out(&PAIR), Int) -> ZERO or MinusOne: Acquires(Descriptor), Like(Open);
    eventfd(Int, Int) -> FD or MinusOne: Acquires(Descriptor), Like(Open);
    close(Fd) -> ZERO or MinusOne: Releases(Descriptor), Like(Close);

    read(Fd, Filled(2), Size) -> Count or MinusOne: Receives, Like(Input);
    pread(Fd, Filled(2), Size, Int) -> Count or MinusOne: Receives, Like(Input), LargeFile;
    write(Fd, Bytes(2), Size) -> Count or MinusOne: Sends, Like(Output);
    pwrite(Fd, Bytes(2), Size, Int) -> Count or MinusOne: Sends, Like(Output), LargeFile;
    readv(Fd, Edited, Int) -> Value or MinusOne: Receives;
    writev(Fd, In, Int) -> Value or MinusOne: Sends;
    sendfile(Fd, Fd, Edited, Size) -> Value or MinusOne: Positions, LargeFile;
    lseek(Fd, Int, Int) -> Among(OFFSETS) or MinusOne:
        Positions, Like(Seek), Reflects(Seek), LargeFile;
    lseek(Fd, Int, Command(SEEK_SET)) -> Argument(1) or MinusOne: Positions, Like(Seek);
    fsync | fdatasync | syncfs(Fd) -> ZERO or MinusOne: Like(Flush);
    sync() -> Nothing: Like(Flush);
    posix_fadvise(Int, Int, Int, Int) -> ZERO or ErrorNumber: Unseen, Sure, LargeFile;

    dup(Fd) -> FD or MinusOne: Acquires(Descriptor), Like(Control);
    dup2(Fd, Fd) -> Argument(1) or MinusOne: Natural, Like(Control);
    dup3(Fd, Fd, Int) -> Argument(1) or MinusOne: Like(Control);
    flock(Fd, Int) -> ZERO or MinusOne: Like(Control);
    lockf(Fd, Int, Int) -> ZERO or MinusOne: Like(Control), LargeFile;
    fcntl(Fd, Int, Rest) -> Value or MinusOne: LargeFile;
    fcntl(Fd, Command(F_GETFD), Ignored) -> TRUTH or MinusOne: Asks, Reflects(Control);
    fcntl(Fd, Command(F_GETFL), Ignored) -> Among(STATUSES) or MinusOne: Asks, Reflects(Control);
    fcntl(Fd, Command(F_SETFD), Bits(1)) -> ZERO or MinusOne: Like(Control);
    fcntl(Fd, Command(F_SETFL), Bits(STATUS_FLAGS)) -> ZERO or MinusOne: Like(Control);
    fcntl(Fd, Command(F_SETLK), In) -> ZERO or MinusOne: Like(Control);
    fcntl(Fd, Command(F_SETLKW), In) -> ZERO or MinusOne: Like(Control);
    fcntl(Fd, Command(F_SETOWN), Int) -> ZERO or MinusOne: Like(Control);
    ioctl(Fd, Int, Rest) -> Value or MinusOne: Positions;
    isatty(Fd) -> TRUTH or Errno: Asks;
    ttyname(Fd) -> OBJECT or Null: Asks, Static(NameText);
    tcsetattr(Fd, Int, In) -> ZERO or MinusOne: Like(Control);

    stat(Path, Out(&STAT)) -> ZERO or MinusOne:
        Asks, Reflects(Entry), Reflects(Attribute), LargeFile;
    lstat(Path, Out(&LSTAT)) -> ZERO or MinusOne:
        Asks, Reflects(Entry), Reflects(Attribute), LargeFile;
    fstat(Fd, Out(&STAT)) -> ZERO or MinusOne: Asks, Reflects(Attribute), LargeFile;
    fstatat(Int, Path, Out(&STAT), Int) -> ZERO or MinusOne: Asks, LargeFile;
    access | eaccess | euidaccess(Path, Int) -> ZERO or MinusOne:
        Asks, Reflects(Entry), Reflects(Attribute);
    faccessat(Int, Path, Int, Int) -> ZERO or MinusOne: Asks;
    readlink(Path, Filled(2), Size) -> Count or MinusOne;
    realpath(Path, Edited) -> Value or Null;
    getcwd(Room(1), Size) -> Value or Null;

    unlink | remove | rmdir(Path) -> ZERO or MinusOne: Like(Entry);
    unlinkat(Int, Path, Int) -> ZERO or MinusOne: Like(Entry);
    rename | link(Path, Path) -> ZERO or MinusOne: Like(Entry);
    renameat(Int, Path, Int, Path) -> ZERO or MinusOne: Like(Entry);
    linkat | renameat2(Int, Path, Int, Path, Int) -> ZERO or MinusOne: Like(Entry);
    symlink(Text, Path) -> ZERO or MinusOne: Like(Entry);
    symlinkat(Text, Int, Path) -> ZERO or MinusOne: Like(Entry);
    mkdir | mkfifo(Path, Bits(PERMISSIONS)) -> ZERO or MinusOne: Like(Entry);
    mkdirat | mkfifoat(Int, Path, Bits(PERMISSIONS)) -> ZERO or MinusOne: Like(Entry);

    chmod(Path, Bits(PERMISSIONS)) -> ZERO or MinusOne: Like(Attribute);
    fchmod(Fd, Bits(PERMISSIONS)) -> ZERO or MinusOne: Like(Attribute);
    fchmodat(Int, Path, Bits(PERMISSIONS), Int) -> ZERO or MinusOne: Like(Attribute);
    chown | lchown(Path, Int, Int) -> ZERO or MinusOne: Like(Attribute);
    fchown(Fd, Int, Int) -> ZERO or MinusOne: Like(Attribute);
    fchownat(Int, Path, Int, Int, Int) -> ZERO or MinusOne: Like(Attribute);
    truncate(Path, Int) -> ZERO or MinusOne: Like(Attribute), LargeFile;
    ftruncate(Fd, Int) -> ZERO or MinusOne: Like(Attribute), LargeFile;
    posix_fallocate(Int, Int, Int) -> ZERO or ErrorNumber: Like(Attribute), LargeFile;
    utime | utimes | lutimes(Path, In) -> ZERO or MinusOne: Like(Attribute);
    futimes | futimens(Fd, In) -> ZERO or MinusOne: Like(Attribute);
    utimensat(Int, Path, In, Int) -> ZERO or MinusOne: Like(Attribute);
    umask(Bits(0o777)) -> Among(&[Span::new(0, 0o777)]): Like(Mask), Reflects(Mask);

    chdir | chroot(Path) -> ZERO or MinusOne: Like(Directory);
    fchdir(Fd) -> ZERO or MinusOne: Like(Directory);
    opendir(Path) -> OBJECT or Null: Acquires(File), Like(Open);
    fdopendir(Fd) -> OBJECT or Null: Acquires(File), Like(Open);
    readdir(Handle) -> Object(&DIRENT) or End: Like(List), LargeFile;
    rewinddir(Handle) -> Nothing: Like(List);
    dirfd(Handle) -> FD or MinusOne: Asks, Sure;
    closedir(Pointer) -> ZERO or MinusOne: Releases(File), Like(Close);
}
