// The same sums, each in a loop of its own.
Int n;
Int i;
Int sum = 0;
Int squares = 0;

input n;
i := 0;
while (i < n) {
  sum := sum + i;
  i := i + 1;
}
i := 0;
while (i < n) {
  squares := squares + i * i;
  i := i + 1;
}
output sum;
output squares;
