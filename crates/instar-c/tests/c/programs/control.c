#include <stdarg.h>
#include <stdio.h>

static int fall(int n)
{
    int sum = 0;
    switch (n) {
    case 0: sum += 1;
    default: sum += 10;
    case 1: sum += 100; break;
    case 2: for (; n < 6; n++) { if (n == 4) continue; case 3: sum += n; }
    }
    return sum;
}

static int tangle(int n)
{
    if (n & 1) goto inside;
    while (n < 20) {
        n += 3;
    inside:
        do { if (++n % 5 == 0) break; } while (n % 3);
    }
    return n;
}

static int ticket(void) { static int last = 40; { static int last; last--; } return ++last; }
static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static double total(const char *kinds, ...)
{
    va_list first, second;
    double sum = 0;
    va_start(first, kinds);
    va_copy(second, first);
    for (; *kinds; kinds++)
        sum += *kinds == 'i' ? va_arg(first, int) : va_arg(first, double);
    sum += va_arg(second, int);
    va_end(first);
    va_end(second);
    return sum;
}

int main(void)
{
    int (*const functions[])(int) = {fall, &tangle, fibonacci};
    for (int which = 0; which < 3; which++)
        for (int n = 0; n < 6; n++)
            printf("%d\n", (*functions[which])(n));
    ticket();
    printf("%d %d\n", ticket(), (int)(10 * total("idi", -1, 2.5f, 'a')));
}
