// The C library under other names, since the source may declare it differently or not at all.
extern void *library_stdin __asm__("stdin"), *library_stdout __asm__("stdout"),
    *library_stderr __asm__("stderr");
extern int *library_errno(void) __asm__("__errno_location");
extern void library_setbuf(void *, char *) __asm__("setbuf");
#define SAY __builtin_printf
static void say_pointer(const void *);
