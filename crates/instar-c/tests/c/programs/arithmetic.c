#include <stdbool.h>
#include <stdio.h>

#define SHOW(e) printf("%s = %lld\n", #e, (long long)(e))

static int counter;
static int next(void) { return ++counter; }
static int digits(int a, int b, int c) { return a * 100 + b * 10 + c; }
static double mean(a, b) float a; char b; { return (a + b) / 2; }

int main(void)
{
    signed char small = -128;
    unsigned char byte = 255;
    unsigned word = 7;
    long big = -7;
    int n = 5, table[4] = {1, 2, 3, 4}, *p = table;
    bool flag = 256;
    float third = 1.0f / 3;

    SHOW(--small); SHOW(byte++); SHOW(byte); SHOW(-word); SHOW(word > -1); SHOW(word > big);
    SHOW(big / 2); SHOW(big % 2); SHOW(big >> 1); SHOW(word << 29L); SHOW(~byte); SHOW('\377');
    SHOW(n /= 0.5); SHOW(n <<= 2); SHOW(byte -= 3); SHOW(small >>= 1); SHOW(n %= word);
    SHOW(flag); SHOW(flag++); SHOW(flag--); SHOW(flag--); SHOW(flag); SHOW((bool)0.1); SHOW(!third);
    SHOW(third * 3 == 1); SHOW(third == 1.0 / 3); SHOW(third++ * 1e6); SHOW(-third * 1e6);
    SHOW(0.0 / 0.0 ? 1 : 2); SHOW(-0.0 ? 1 : 2); SHOW(mean(1.5, 300) * 100);
    SHOW(*p++); SHOW(*++p); SHOW(p - table); SHOW(p[-1]); SHOW(1[p]); SHOW(*(p -= 2u)); SHOW(p < p + 1);
    SHOW(digits(next(), next(), next())); SHOW(digits(counter, next(), counter));
    SHOW(next() - next()); SHOW(counter - next()); SHOW(counter + next()); SHOW(counter += next());
    SHOW((n = 2, n + 1)); SHOW(n && next()); SHOW(!n || (n = 0)); SHOW(n ? big : word);
    return 0;
}
