//! `stdlib.h` and its neighbours: memory, numbers in text, the environment and the ways to end.

use super::notation::*;

rows! {
    malloc(Size) -> Value or Null: Quiet, Acquires(Memory), Unfilled, Is(Allocate);
    calloc(Size, Size) -> Value or Null: Quiet, Acquires(Memory), Is(AllocateZeros);
    realloc(Pointer, Size) -> Value or Null: Releases(Memory), Acquires(Memory);
    reallocarray(Pointer, Size, Size) -> Value or Null: Releases(Memory), Acquires(Memory);
    aligned_alloc | memalign(Size, Size) -> Value or Null: Acquires(Memory), Unfilled;
    posix_memalign(Edited, Size, Size) -> ZERO or ErrorNumber: Acquires(Memory), Unfilled;
    free(Pointer) -> Nothing: Releases(Memory), Is(Free);
    alloca(Size) -> Value: Scratch;
    mmap(Pointer, Size, Int, Int, Int, Int) -> Value or MinusOne:
        Acquires(Memory), Positions, LargeFile;
    munmap(Pointer, Size) -> ZERO or MinusOne: Releases(Memory), Unseen, Sure;
    mprotect | madvise(Pointer, Size, Int) -> ZERO or MinusOne: Unseen, Sure;
    mlock | munlock(Pointer, Size) -> ZERO or MinusOne: Unseen;
    msync(Pointer, Size, Int) -> ZERO or MinusOne: Like(Flush);

    atoi | atol | atoll | atof(Str) -> Value or Errno: Reads, Parses(Number);
    strtol | strtoll | strtoimax(Str, Edited, Int) -> Value or Errno: Writes, Parses(Number);
    strtoul | strtoull | strtoumax(Str, Edited, Int) -> Value or Errno: Writes, Parses(Number);
    strtod | strtof | strtold(Str, Edited) -> Value or Errno: Writes, Parses(Number);

    getenv | secure_getenv(Str) -> OBJECT or NotFound:
        Parses(Variable), Asks, Reflects(Environment);
    setenv(Text, Text, Truth) -> ZERO or MinusOne: Like(Environment);
    unsetenv(Text) -> ZERO or MinusOne: Like(Environment);
    putenv(In) -> ZERO or MinusOne: Keeps(0), Like(Environment);
    clearenv() -> ZERO: Like(Environment);
    getopt(Int, Edited, Text) -> Value or End: Parses(Options);
    getopt_long | getopt_long_only(Int, Edited, Text, In, Edited) -> Value or End: Parses(Options);

    rand | random | lrand48() -> NATURAL: Like(Random);
    srand | srandom(Synonyms(&[1, 0])) -> Nothing: Like(Random);
    srand48(Bits(0xffff_ffff)) -> Nothing: Like(Random);
    getrandom(Filled(1), Size, Int) -> Count or MinusOne: Receives;
    qsort(Edited, Size, Size, Callback) -> Nothing;
    bsearch(In, In, Size, Size, Callback) -> Value;

    __errno_location | __error() -> Value: Computes, Is(LocateErrno);
    exit(Bits(0xff)) -> Never: Is(Exit);
    _exit | _Exit | quick_exit(Bits(0xff)) -> Never;
    abort() -> Never;
    __builtin_trap() -> Never;
    atexit | at_quick_exit(Callback) -> ZERO or MinusOne: Like(Handler), Sure;
    setjmp | _setjmp(Edited) -> Value: ReturnsTwice;
    sigsetjmp | __sigsetjmp(Edited, Int) -> Value: ReturnsTwice;
    getcontext(Edited) -> ZERO or MinusOne: ReturnsTwice;
    longjmp | _longjmp | siglongjmp(In, Int) -> Elsewhere;
}
