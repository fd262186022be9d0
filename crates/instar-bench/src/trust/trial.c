/* Runs two versions on the same random inputs. All that a run shows goes into one hash. */
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>

int snprintf(char *, unsigned long, const char *, ...);
unsigned long strcspn(const char *, const char *);

enum { SYSLOG = 1, TRACE = 2, FPRINTF = 4 };

/* What is no behaviour: the logs that are muted, and pairs of texts that count as one. */
static int muted;
static const char *const *alike;

static struct { long n[24]; int cells[4]; struct record r; double x; const char *word; } in;
static unsigned long state, seen;
/* A difference whose condition crashes counts as met. An assumption must always have a value. */
enum { ASSUMPTION = 1, DIFFERENCE };
static int watching, marked, broken;
static jmp_buf end;

/* A condition is evaluated unseen: a call in it gives the result that the next real one will. */
#define WATCH(kind, ...) (watching = kind, marked |= !!(__VA_ARGS__), watching = 0)
#define WHEN(...) WATCH(ASSUMPTION, __VA_ARGS__)
#define UNLESS(...) WHEN(!(__VA_ARGS__))
#define PARTS(...) WATCH(DIFFERENCE, __VA_ARGS__)
#define EXACT(a, op, b) ((long double)(a) op (long double)(b) == (long double)((a) op (b)))
#define UNSIGNED(a, b) ((__typeof__((a) + (b)))-1 > 0)
#define MISSING 0x5eed1e55
#define NULL ((void *)0)

static unsigned long mix(unsigned long hash, long value) {
    hash = (hash ^ value) * 0x9e3779b97f4a7c15u + 1;
    return hash ^ hash >> 31;
}

static void see(long value) { if (!watching) seen = mix(seen, value); }
static void see_text(const char *text) { do see(*text); while (*text++); }

static long draw(unsigned long bits) {
    static const long edges[] = {2147483647, -2147483648, 255, 128, 65535, 4294967295, 100, -128};
    switch (bits >> 60) {
    case 0: return mix(bits, 0);
    case 1: case 2: return edges[bits & 7] + (long)(bits >> 3 & 3) - 1;
    case 3: case 4: return (long)(bits % 400) - 100;
    default: return (long)(bits % 8) - 2;
    }
}

static const char *wording(const char *text) {
    for (const char *const *pair = alike; *pair; pair += 2)
        if (!strcmp(text, pair[0])) return pair[1];
    return text;
}

/* The words and the converted values are seen apart, so that only the words can be excused. */
static int print(int channel, const char *format, va_list values) {
    unsigned long before = seen;
    int length = 0;
    see(channel), see_text(wording(format));
    while (*format) {
        if (*format != '%') { format++, length++; continue; }
        char conversion[16], text[64];
        int size = strcspn(format, "dosux") + 1;
        snprintf(conversion, sizeof conversion, "%.*s", size, format);
        format += size;
        length += format[-1] == 's' ? snprintf(text, 64, conversion, va_arg(values, char *))
                : format[-2] == 'l' ? snprintf(text, 64, conversion, va_arg(values, long))
                                    : snprintf(text, 64, conversion, va_arg(values, int));
        see_text(text);
    }
    if (channel & muted) seen = before;
    return length;
}

#define PRINT(channel) va_list all; va_start(all, format); return print(channel, format, all)
static int mock_printf(const char *format, ...) { PRINT(0); }
static int mock_fprintf(void *stream, const char *format, ...) { PRINT(FPRINTF); }
/* Only the wrapper `trace` logs at level 7. */
static int mock_syslog(int level, const char *format, ...) { PRINT(level == 7 ? TRACE : SYSLOG); }
static int mock_puts(const char *text) { see_text(wording(text)); return 1; }
static void mock_exit(int status) { see('e'), see(status); _longjmp(end, 1); }
static void crash(int signal) {
    broken |= watching == ASSUMPTION, marked |= watching == DIFFERENCE;
    watching = 0, see('c');
    _longjmp(end, 1);
}
void note(long value) { see('n'), see(value), see(total), see(mask); }
int probe(long value) { int result = draw(mix(seen, value)); see('p'), see(value); return result; }

static unsigned long run(void (*enter)(void), unsigned long seed) {
    static const char *words[] = {"get", "put", "list", "LIST", "listing", "link", "mist", "x"};
    long *n = in.n;
    for (int i = 0; i < 24; i++) n[i] = draw(seed = mix(seed, i));
    for (int i = 0; i < 4; i++) in.cells[i] = draw(mix(seed, i)), table[i] = draw(mix(seed, i + 4));
    in.r = (struct record){n[12], n[13], n[14], {n[15], n[16]}, {n[17], n[18]}};
    total = n[19], mask = n[20];
    in.x = seed % 16 ? n[21] / 2.0 : __builtin_nan("");
    in.word = words[seed >> 8 & 7];
    state = seed >> 16, seen = 0;
    if (_setjmp(end)) return seen;
    enter();
    for (int i = 0; i < 4; i++) see(in.cells[i]), see(table[i]), see(in.r.bytes[i]);
    see(in.r.count), see(in.r.flags), see(in.r.level), see(in.r.pair.low), see(in.r.pair.high);
    see(total), see(mask);
    return seen;
}

/* Prints how many runs agree and differ, first of the unmarked and then of the marked; in how many
   a condition crashed; and the first inputs of an unmarked run that differs. */
static void try(long seed, void (*old)(void), void (*new)(void)) {
    struct sigaction action = {.sa_handler = crash, .sa_flags = SA_NODEFER};
    sigaction(SIGSEGV, &action, 0), sigaction(SIGFPE, &action, 0), sigaction(SIGILL, &action, 0);
    sigaction(SIGTRAP, &action, 0);
    int counts[5] = {0};
    char example[200] = "";
    for (int call = 0; call < CALLS; call++) {
        marked = broken = 0;
        int differs = run(old, mix(seed, call)) != run(new, mix(seed, call));
        int outcome = broken ? 4 : 2 * marked + differs;
        if (!counts[outcome]++ && outcome == 1)
            snprintf(example, sizeof example, "a=%d b=%u c=%ld d=%d x=%g verb=%s", (int)in.n[0],
                     (unsigned)in.n[1], in.n[2], (signed char)in.n[3], in.x, in.word);
    }
    for (int i = 0; i < 5; i++) printf("%d ", counts[i]);
    printf("%s\n", example);
}

#define printf mock_printf
#define fprintf mock_fprintf
#define syslog mock_syslog
#define puts mock_puts
#define exit mock_exit
#define abort() crash(0)
