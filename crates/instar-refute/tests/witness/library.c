/* Calls each modelled function of the C library on ordinary and on awkward arguments. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <time.h>

#define COUNT(array) (int)(sizeof array / sizeof *array)
#define SIGN(order) ((order) < 0 ? -1 : (order) > 0)

static const char *texts[] = {"", "a", "ab", "AB", "abcabc", " -12x", "0x1F", "077", "+", "\377",
                              "99999999999999999999", "-9223372036854775808"};
static const double reals[] = {0.0, -0.0, 0.5, 1, -2.5, 0.1, 1e-5, 123456.789, 999999.5, 1e21, 5e-324};

static void say(const char *format, ...) {
    char line[24];
    va_list values, again;
    va_start(values, format);
    va_copy(again, values);
    printf("%d %s|", vsnprintf(line, sizeof line, format, values), line);
    vprintf(format, again);
    va_end(again);
    va_end(values);
    putchar('\n');
}

static void formats(void) {
    static const char *integers[] = {"%d", "%5d", "%-5i|", "%05d", "%+d", "% d", "%.3d", "%08.3d",
                                     "%.0d", "%u", "%#x", "%#X", "%#o", "%hd", "%hhu", "%3c"};
    static const char *floats[] = {"%f", "%.0f", "%+010.2f", "%e", "%.0E", "%g", "%.3G", "%-12.10g|"};
    static const int numbers[] = {0, 7, -1, 300, 70000};
    for (int i = 0; i < COUNT(integers); i++)
        for (int j = 0; j < COUNT(numbers); j++) say(integers[i], numbers[j]);
    for (int i = 0; i < COUNT(floats); i++) {
        for (int j = 0; j < COUNT(reals); j++) say(floats[i], reals[j]);
        say(floats[i], -INFINITY);
    }
    say("%ld %llx %zu %% %*d %-*s| %.*s %5.1s", -5L, -1LL, sizeof(int), -4, 1, 3, "a", 2, "abc", "xy");
    errno = 0, sqrt(reals[4]), printf("%m|%.3m|%-40m|");
    errno = 0, log(reals[0]), printf("%d %d %d|", errno, ffs(errno), ffsl(0));
    errno = 0, sqrt(reals[3]), say("%d <%s> <%.3s>", errno, (char *)0, (char *)0);
    fwrite("abcdef", 2, 2, stdout), fputs("g", stdout), fputc('h', stdout), puts("i");
}

static long offset(const char *found, const char *start) { return found ? found - start : -1; }

static void strings(const char *a, const char *b) {
    char buffer[64], *copy = strndup(a, 3);
    printf("%d %d %d %d ", SIGN(strcmp(a, b)), SIGN(strncmp(a, b, 1)), SIGN(strcasecmp(a, b)),
           SIGN(memcmp(a, b, 1)));
    printf("%ld %ld %ld ", offset(strchr(a, *b), a), offset(strrchr(a, *b), a), offset(strstr(a, b), a));
    printf("%ld %ld ", offset(strpbrk(a, b), a), offset(memchr(a, *b, strlen(a)), a));
    printf("%zu %zu %zu ", strspn(a, b), strcspn(a, b), strnlen(a, 2));
    printf("%s ", strncat(strcat(strcpy(buffer, a), b), a, 2));
    printf("%.8s ", strncpy(memset(buffer, '.', 8), b, 4));
    printf("%ld ", stpcpy(buffer, a) - buffer);
    copy = realloc(copy, 40);
    puts(memmove(strcat(copy, b) + 1, copy, 30) ? copy + 1 : "");
    free(copy);
}

static void numbers(const char *text) {
    for (int base = 0; base <= 16; base += base ? 6 : 10) {
        char *end;
        errno = 0;
        long number = strtol(text, &end, base);
        printf("%ld %ld %d ", number, end - text, errno);
        printf("%lu ", strtoul(text, 0, base));
    }
    printf("%d\n", strlen(text) < 9 ? atoi(text) : 0);
}

static void mathematics(double x) {
    int exponent;
    double whole, fraction = modf(x, &whole), mantissa = frexp(x, &exponent), size = fabs(x);
    printf("%.17g %.17g %.17g %.17g %d ", fraction, whole, mantissa, ldexp(x, 3), exponent);
    printf("%.17g %.17g %.17g %.17g ", sin(x), exp(-size), sqrt(size), pow(size, 0.3));
    printf("%.17g %.17g %.17g %.17g ", floor(x), round(x), rint(x), fmod(x, 0.75));
    printf("%.17g %.17g %.9g %.9g\n", atan2(x, 2), log(size + 1), cosf(x), tanhf(x));
}

static void tokens(const char *text) {
    char copy[40], *rest, *line;
    for (char *word = strtok(strcpy(copy, text), ", "); word; word = strtok(NULL, ","))
        printf("<%s>", word);
    for (char *word = strtok_r(strcpy(copy, text), " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        printf("(%s|%s)", word, rest);
    for (rest = strcpy(copy, text); rest;) printf("[%s]", strsep(&rest, ", "));
    const char *found[] = {strcasestr(text, "aB"), strchrnul(text, ','), memrchr(text, ' ', strlen(text)),
                           memmem(text, strlen(text), "2,", 2)};
    for (int i = 0; i < COUNT(found); i++) printf(" %s", found[i] ? found[i] : "-");
    int length = asprintf(&line, "%5s.", text);
    printf(" %d %s\n", length, line);
}

static void scans(const char *text) {
    int a = 7, b = 7;
    unsigned char small = 7;
    char word[40] = "", letter = '?', *end;
    printf("%d ", sscanf(text, "%d,%i %3s", &a, &b, word));
    printf("%d %d %s ", a, b, word);
    printf("%d ", sscanf(text, " %*1s%c", &letter));
    printf("%d ", sscanf(text, "A%2hhx", &small));
    double real = strtod(text, &end);
    printf("%c %d %g %g <%s>\n", letter, small, real, atof(text), end);
}

static void times(time_t time) {
    struct tm own, *shared = localtime(&time);
    char text[200];
    int length = strftime(text, sizeof text, "%a%A%b%B %c %C %d %D %e %F %h %H %I %j %m %M%n%p %R %S %T%t%u %U %w %W %y %Y %z %%", gmtime_r(&time, &own));
    printf("%d %s %d %d %s ", length, text, shared->tm_yday, shared->tm_isdst, own.tm_zone);
    printf("%g %s", difftime(time, 5), ctime(&time));
}

static void sets_and_pages(void) {
    sigset_t none, all;
    sigemptyset(&none), sigfillset(&all), sigaddset(&none, SIGHUP), sigdelset(&all, 64);
    for (int signal = 1; signal <= 64; signal += signal == 31 ? 3 : 1)
        printf("%d%d", sigismember(&none, signal), sigismember(&all, signal));
    char *page = mmap(NULL, 10, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    printf(" %d %d %d %d\n", page[4095], (isascii)(127), (isascii)(-1), (toascii)(200));
}

int main(void) {
    static const char *lines[] = {"", " ", ",", "12,010 words", "-3 ,4", "Ab,,c  d", "1.5e2,", "+.5e", "7,"};
    for (int i = 0; i < COUNT(lines); i++) tokens(lines[i]), scans(lines[i]);
    for (time_t time = -1; time < 1L << 35; time += 951868800 + time / 3) times(time);
    sets_and_pages();
    formats();
    for (int i = 0; i < COUNT(texts); i++) {
        numbers(texts[i]);
        for (int j = 0; j < COUNT(texts); j++) strings(texts[i], texts[j]);
    }
    for (int i = 0; i < COUNT(reals); i++) mathematics(reals[i]);
    for (int c = EOF; c < 256; c++) {
        printf("%d%d%d%d%d%d", !isalpha(c), !isdigit(c), !isspace(c), !ispunct(c), !isprint(c), !isxdigit(c));
        printf("%d%d%d%d %d %d\n", !(isupper)(c), !(isalnum)(c), !(iscntrl)(c), !(isblank)(c), tolower(c), toupper(c));
    }
    printf("%d %ld %x %x %s\n", abs(-3), labs(-4), htons(0x1234), ntohl(0x12345678), strerror(ENOENT));
    exit(3);
}
