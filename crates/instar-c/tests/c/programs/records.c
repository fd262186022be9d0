#include <stdio.h>

struct point { short x; long y; };
struct shape { char name[6]; struct point corners[2]; union { int whole; unsigned char bytes[4]; }; };
struct flags { unsigned low : 3; int middle : 7; _Bool on : 1; unsigned long wide : 40; char after; };
struct __attribute__((packed)) tight { unsigned char a : 7; long b : 60; };

static struct shape square = {"square", {[1] = {3, 4}}, {.whole = 0x01020304}};
static struct flags preset = {5, -3, 1, 1UL << 39, 'x'};
static const char *const words[] = {"zero", &"xone"[1], square.name + 5};
static long *const inner = &square.corners[1].y;
static struct point *origin = &(struct point){7, 8};
static int grid[2][3] = {1, 2, 3, [1][2] = 6, [0][0] = 9};

struct link { struct link *next; int n; };

static struct point flip(struct point p) { p.y = -p.y; return p; }
static void show(struct flags f) { printf("%d %d %d %lu %c\n", f.low, f.middle, f.on, (unsigned long)f.wide, f.after); }

int main(void)
{
    struct shape copy = square, fresh = {.name = "ab", .corners[0].y = square.bytes[1]};
    struct point a = {1, 2}, b = flip(a), c;
    struct flags f = {.middle = 60};
    struct tight t = {1, -5};
    char text[] = "abc";

    c = a = (struct point){b.y, a.x};
    copy.corners[0] = a.x < 0 ? flip(flip(c)) : b;
    printf("%d %ld %ld %ld\n", c.x, c.y, flip(b).y, copy.corners[0].y + square.corners[0].y);
    printf("%s %ld %d %zu\n", fresh.name, fresh.corners[0].y, fresh.whole, sizeof text + sizeof copy);
    printf("%s %c %ld %d %d %d\n", words[1], *words[2], *inner, origin->x, grid[0][0], grid[1][1] + grid[1][2]);
    struct link last = {0, 3}, middle = {&last, 2}, first = {&middle, 1}, *head = &first, taken;
    taken = *head = *head->next;
    printf("%d %d\n", taken.n, first.n);
    show(preset);
    printf("%d\n", f.low = 13);
    printf("%d\n", f.middle += 10);
    printf("%d\n", f.low /= -1);
    printf("%d\n", f.low - 9 < 0);
    f.on = 2; f.wide--; f.after = 'y';
    show(f);
    t.b *= 3; t.a--;
    printf("%lu %d %ld\n", (unsigned long)(f.wide + 2), t.a, (long)t.b);
    return 0;
}
