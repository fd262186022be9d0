//! `stdio.h`, and the other functions that print: `err.h`, `syslog.h` and `assert.h`.

use super::notation::*;
use super::records::{ENDINGS, OFFSETS};

rows! {
    printf(Format) -> Length or MinusOne: Quiet, Prints(Stdout), Is(Print), Folds("%s\n");
    fprintf(Stream, Format) -> Length or MinusOne:
        Quiet, Prints(ToStream), Is(PrintTo), Folds("%s");
    vprintf(ListFormat, Pointer) -> Length or MinusOne: Prints(Stdout);
    vfprintf(Stream, ListFormat, Pointer) -> Length or MinusOne: Prints(ToStream);
    dprintf(Fd, Format) -> Length or MinusOne: Prints(ToFd), Like(Output);
    vdprintf(Fd, ListFormat, Pointer) -> Length or MinusOne: Prints(ToFd), Like(Output);
    puts(Str) -> Value or MinusOne: Quiet, Prints(Stdout), Newline;
    fputs | fputs_unlocked(Str, Stream) -> Value or MinusOne: Prints(ToStream);
    putchar | putchar_unlocked(Char) -> Value or MinusOne: Quiet, Prints(Stdout);
    fputc | fputc_unlocked | putc_unlocked(Char, Stream) -> Value or MinusOne:
        Quiet, Prints(ToStream);
    putc(Char, Stream) -> Value or MinusOne:
        Quiet, Prints(ToStream), Means("fputc", &[Given(0), Given(1)]);
    fwrite | fwrite_unlocked(In, Size, Size, Pointer) -> Value or Short: Sends;
    fflush(Streams) -> ZERO or MinusOne: Quiet, Prints(ToStream), Unseen, Sure;

    sprintf(Dest, Format) -> Length or MinusOne: Writes, Composes, Bounded("snprintf");
    vsprintf(Dest, ListFormat, Pointer) -> Length or MinusOne:
        Writes, Composes, Bounded("vsnprintf");
    snprintf(Room(1), Size, Format) -> Length or MinusOne: Writes, Composes;
    vsnprintf(Room(1), Size, ListFormat, Pointer) -> Length or MinusOne: Writes, Composes;
    asprintf(Dest, Format) -> Length or MinusOne: Acquires(Memory);
    vasprintf(Dest, ListFormat, Pointer) -> Length or MinusOne: Acquires(Memory);

    perror(Text) -> Nothing: Quiet, Prints(Stderr), ReadsErrno;
    psignal(Int, Text) -> Nothing: Prints(Stderr), Like(Output);
    warn(Format) -> Nothing: Prints(Stderr), ReadsErrno, Like(Output);
    warnx(Format) -> Nothing: Prints(Stderr), Like(Output);
    vwarn(ListFormat, Pointer) -> Nothing: Prints(Stderr), ReadsErrno, Like(Output);
    vwarnx(ListFormat, Pointer) -> Nothing: Prints(Stderr), Like(Output);
    err(Bits(0xff), Format) -> Never: Prints(Stderr), ReadsErrno, Like(Output);
    errx(Bits(0xff), Format) -> Never: Prints(Stderr), Like(Output);
    verr(Bits(0xff), ListFormat, Pointer) -> Never: Prints(Stderr), ReadsErrno, Like(Output);
    verrx(Bits(0xff), ListFormat, Pointer) -> Never: Prints(Stderr), Like(Output);
    error(Int, Int, Format) -> Nothing;
    __assert_fail(Text, Text, Int, Text) -> Never: Prints(Stderr);
    syslog(Int, Format) -> Nothing: Quiet, Prints(Journal), Like(Log);
    vsyslog(Int, ListFormat, Pointer) -> Nothing: Prints(Journal), Like(Log);
    openlog(Text, Int, Int) -> Nothing: Keeps(0), Like(Log);
    closelog() -> Nothing: Like(Log);

    fgetc | fgetc_unlocked | getc_unlocked(Stream) -> BYTE or End: Like(Input);
    getc(Stream) -> BYTE or End: Like(Input), Means("fgetc", &[Given(0)]);
    getchar() -> BYTE or End: Like(Input), Means("fgetc", &[Stdin]);
    getchar_unlocked() -> BYTE or End: Like(Input);
    ungetc(Int, Pointer) -> Value or End;
    fgets | fgets_unlocked(Line(1), Size, Stream) -> Argument(0) or End: Like(Input);
    gets(Edited) -> Argument(0) or End: Bounded("fgets");
    getline(Edited, Edited, Pointer) -> Value or End: Acquires(Memory);
    getdelim(Edited, Edited, Int, Pointer) -> Value or End: Acquires(Memory);
    fread | fread_unlocked(Edited, Size, Size, Pointer) -> Value or Short: Receives;
    scanf(ScanFormat) -> Converted or End: Parses(Formatted), Is(ScanInput), Like(Input);
    fscanf | vfscanf(Stream, ScanFormat) -> Converted or End: Parses(Formatted);
    sscanf | vsscanf(Str, ScanFormat) -> Converted or End: Parses(Formatted);

    fopen(Path, Mode) -> OBJECT or Null: Acquires(File), Like(Open), LargeFile;
    fdopen(Fd, Mode) -> OBJECT or Null: Acquires(File), Like(Open);
    freopen(Path, Mode, Stream) -> Argument(2) or Null: LargeFile;
    tmpfile() -> OBJECT or Null: Acquires(File), Like(Open), LargeFile;
    tmpnam(Edited) -> Value or NotFound: Static(NameText);
    popen(Text, Mode) -> OBJECT or Null: Acquires(File), StartsProgram, Like(Open);
    fmemopen(Edited, Size, Mode) -> Value or Null: Acquires(File), OpensMemory;
    open_memstream | open_wmemstream(Edited, Edited) -> Value or Null: Acquires(File), OpensMemory;
    fopencookie(Pointer, Mode, Rest) -> Value or Null: Acquires(File), OpensMemory;
    fclose(Stream) -> ZERO or MinusOne: Releases(File), Like(Close);
    pclose(Stream) -> Among(ENDINGS) or MinusOne: Releases(File), Like(Close);

    setvbuf(Stream, Lent, Int, Size) -> ZERO or MinusOne: Unseen, Sure;
    setbuf(Stream, Lent) -> Nothing: Unseen;
    setbuffer(Stream, Lent, Size) -> Nothing: Unseen;
    setlinebuf(Stream) -> Nothing: Unseen;
    flockfile(Stream) -> Nothing: Acquires(Lock), Unseen;
    funlockfile(Stream) -> Nothing: Releases(Lock), Unseen;

    fseek(Stream, Int, Int) -> ZERO or MinusOne: Positions, Like(Seek);
    fseeko(Stream, Int, Int) -> ZERO or MinusOne: Positions, Like(Seek), LargeFile;
    rewind(Stream) -> Nothing: Like(Seek);
    ftell(Stream) -> Among(OFFSETS) or MinusOne;
    ftello(Stream) -> Among(OFFSETS) or MinusOne: LargeFile;
    feof | feof_unlocked(Stream) -> Flag(Indicator::End): Asks;
    ferror | ferror_unlocked(Stream) -> Flag(Indicator::Error): Asks;
    clearerr(Stream) -> Nothing: Unseen;
    fileno(Stream) -> Underlying or MinusOne: Asks, Sure;
}
