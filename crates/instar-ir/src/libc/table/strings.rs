//! `string.h`, `strings.h` and `ctype.h`.

use super::notation::*;

rows! {
    memcpy(Room(2), Bytes(2), Size) -> Argument(0): Writes, Is(CopyBytes);
    memmove(Room(2), Bytes(2), Size) -> Argument(0): Writes, Is(MoveBytes);
    memset(Room(2), Int, Size) -> Argument(0): Writes, Is(FillBytes);
    mempcpy(Room(2), Bytes(2), Size) -> Value: Writes;
    memccpy(Room(3), Bytes(3), Int, Size) -> Value: Writes;
    bcopy(Bytes(2), Room(2), Size) -> Nothing:
        Writes, Means("memmove", &[Given(1), Given(0), Given(2)]);
    bzero(Room(1), Size) -> Nothing: Writes, Means("memset", &[Given(0), Zero, Given(1)]);
    explicit_bzero(Room(1), Size) -> Nothing: Writes;

    strcpy(Dest, Str) -> Argument(0): Writes, Composes, Is(CopyString), Bounded("strlcpy");
    strcat(Dest, Str) -> Argument(0): Writes, Composes, Bounded("strlcat");
    stpcpy(Dest, Str) -> Value: Writes, Bounded("stpncpy");
    strncpy(Room(2), Bytes(2), Size) -> Argument(0): Writes, Composes;
    stpncpy(Room(2), Bytes(2), Size) -> Value: Writes;
    strncat(Dest, Bytes(2), Size) -> Argument(0): Writes, Composes;
    strlcpy | strlcat(Room(2), Str, Size) -> Value: Writes, Composes;
    strxfrm(Room(2), Str, Size) -> Value or Errno: Writes;
    strdup(Str) -> Value or Null: Acquires(Memory), Is(Duplicate);
    strndup(Bytes(1), Size) -> Value or Null: Acquires(Memory);

    strlen(Str) -> Value: Reads, Is(Length);
    strnlen(Bytes(1), Size) -> Value: Reads;
    strcmp(Str, Str) -> Order: Reads, Is(Compare);
    strncmp(Bytes(2), Bytes(2), Size) -> Order: Reads, Is(Compare);
    strcasecmp(Str, Str) -> Order: Reads, IgnoresCase;
    strncasecmp(Bytes(2), Bytes(2), Size) -> Order: Reads, IgnoresCase;
    memcmp | bcmp(Bytes(2), Bytes(2), Size) -> Order: Reads;
    strcoll | strverscmp(Str, Str) -> Value: Reads;

    strchr(Str, Int) -> Value: Reads, Is(Search);
    strrchr | strchrnul | rawmemchr(Str, Int) -> Value: Reads;
    index(Str, Int) -> Value: Reads, Means("strchr", &[Given(0), Given(1)]);
    rindex(Str, Int) -> Value: Reads, Means("strrchr", &[Given(0), Given(1)]);
    memchr | memrchr(Bytes(2), Int, Size) -> Value: Reads;
    memmem(Bytes(1), Size, Bytes(3), Size) -> Value;
    strstr | strspn | strcspn | strpbrk(Str, Str) -> Value: Reads;
    strcasestr(Str, Str) -> Value: Reads, IgnoresCase;

    strtok(Edited, Text) -> Value: Static(Tokens);
    strtok_r(Edited, Text, Edited) -> Value: Marks;
    strsep(Edited, Text) -> Value;
    basename | dirname(Edited) -> Value;

    strerror(Int) -> Value: Reads, Static(ErrorText);
    gai_strerror | strerrordesc_np | strerrorname_np(Int) -> Value: Reads;
    strsignal(Int) -> Value: Static(ErrorText);
    strerror_r(Int, Room(2), Size) -> Value;

    isdigit(Int) -> Value: Reads, Is(Digit);
    isalnum | isalpha | isblank | iscntrl | isgraph | islower(Int) -> Value: Reads;
    isprint | ispunct | isspace | isupper | isxdigit | tolower | toupper(Int) -> Value: Reads;
    isascii | toascii(Int) -> Value: Computes;
    __ctype_b_loc | __ctype_tolower_loc | __ctype_toupper_loc() -> Value: Computes;
    setlocale(Int, Text) -> Value or NotFound: Static(NameText);
}
