/* Answers each number on standard input with one on standard output. */

int scanf(const char *, ...);
int dprintf(int, const char *, ...);
long answer(long);

int main(void)
{
    long number;
    while (scanf("%ld", &number) == 1)
        dprintf(1, "%ld\n", answer(number));
    return 0;
}
