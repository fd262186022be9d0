// The C library under other names, since the source may declare it differently or not at all.
extern void *library_stdin __asm__("stdin"), *library_stdout __asm__("stdout"),
    *library_stderr __asm__("stderr");
extern int *library_errno(void) __asm__("__errno_location");
extern void library_setbuf(void *, char *) __asm__("setbuf");
#define SAY __builtin_printf
static void say_pointer(const void *);

// A stream that shows what is written to it, under its number.
struct stream_calls { void *read, *write, *seek, *close; };
extern void *library_stream(void *, const char *, struct stream_calls) __asm__("fopencookie");
static long show_written(void *number, const char *bytes, unsigned long count) {
    static void *latest;
    if (number != latest) SAY("[stream %ld] ", (long)(latest = number));
    __builtin_fwrite(bytes, 1, count, library_stdout);
    return count;
}
static char *labelled_stream(long number) {
    void *stream = library_stream((void *)number, "w", (struct stream_calls){0, show_written});
    library_setbuf(stream, 0);
    return stream;
}
