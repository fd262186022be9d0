// Two sums in one loop.
Int n;
Int i;
Int sum = 0;
Int squares = 0;

input n;
i := 0;
while (i < n) {
  sum := sum + i;
  squares := squares + i * i;
  i := i + 1;
}
output sum;
output squares;
