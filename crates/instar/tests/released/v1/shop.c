#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LIMIT 10

enum state { EMPTY, OPEN, PAID };
struct order { int count; unsigned rush : 1; char note[16]; enum state state; };

static const int rates[] = { 5, 7, 9 };
int fee = 2;

static int rate(int kind) { return rates[kind % 3u]; }

int is_large(const struct order *order) { return order->count > LIMIT; }

int twice(int x) { return x + x; }

double price(struct order order, int kind)
{
    switch (order.state) {
    case OPEN: return order.count * rate(kind) + order.rush;
    default: return 0.5;
    }
}

long sum(int count, ...)
{
    va_list list;
    long total = 0;
    va_start(list, count);
    for (int i = 0; i < count; i++) {
        int term = va_arg(list, int);
        total += term;
    }
    va_end(list);
    return total;
}

void label(const char *restrict name)
{
    if (name) {
        char text[32];
        snprintf(text, sizeof text, "%s", name);
        puts(text);
    }
}

int share(int total, int parts) { return total / parts; }

static int unused(void) { return 1; }

int main(int argc, char **argv) { return twice(argc) + fee; }
