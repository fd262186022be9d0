#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define SHOW(e) printf("%s = %lld\n", #e, (long long)(e))
#define MAX(a, b) ({ typeof(a) x = (a), y = (b); x > y ? x : y; })

static int calls;
static int call(int n) { calls++; return n; }

static int run(const char *code)
{
    static const void *const steps[] = {&&add, &&twice, &&end};
    int n = 0;
    goto *steps[*code++ - '0'];
add: n += 1; goto *steps[*code++ - '0'];
twice: n *= 2; goto *steps[*code++ - '0'];
end: return n;
}

static int size(int n)
{
    switch (n) { case 0 ... 9: return 1; case 10 ... 99999: return 2; case -5000 ... -1: return 3; }
    return 4;
}

static long corner(int rows, int columns)
{
    long cells[rows][columns++];
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns - 1; j++) cells[i][j] = i * 10 + j;
    return cells[rows - 1][1] + sizeof cells * 100;
}

int main(void)
{
    unsigned bits = 0x00f0a100, product;
    unsigned long large = -1;
    long least = -__LONG_MAX__ - 1;
    double zero = 0;
    int sum;

    SHOW(MAX(call(3), call(4))); SHOW(call(5) ?: 6); SHOW(call(0) ?: 6L); SHOW(calls);
    SHOW(run("001102")); SHOW(corner(3, 2));
    SHOW(size(9)); SHOW(size(10)); SHOW(size(-1)); SHOW(size(100000)); SHOW(size(-5001));
    SHOW(__builtin_expect(calls > 1, 0) ? 7 : 8); SHOW(_Generic(zero, double: 1, default: 2)); SHOW(abs(-calls));
    SHOW(__builtin_popcount(bits)); SHOW(__builtin_clz(bits)); SHOW(__builtin_ctzl(bits)); SHOW(__builtin_parity(bits));
    SHOW(__builtin_ffs(bits)); SHOW(__builtin_ffs(bits & 1)); SHOW(__builtin_popcountl(large));
    SHOW(__builtin_bswap16(bits)); SHOW(__builtin_bswap32(bits)); SHOW(__builtin_bswap64(bits));
    SHOW(__builtin_add_overflow(__INT_MAX__, calls, &sum)); SHOW(sum);
    SHOW(__builtin_mul_overflow(bits, bits, &product)); SHOW(product);
    SHOW(__builtin_mul_overflow(large, 1, &large)); SHOW(__builtin_mul_overflow(large, 2, &large));
    SHOW(__builtin_sub_overflow(least, 1, &least)); SHOW(__builtin_add_overflow(least, -1, &least));
    SHOW(isnan(zero / zero) != 0); SHOW(isinf(1 / zero)); SHOW(isfinite(zero) != 0); SHOW(fabs(zero - 2));
    return 0;
}
