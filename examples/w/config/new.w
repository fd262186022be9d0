// The new setting `b` selects a feature. While it is 0, nothing changes.
Int a;
Int b;

if (b) {
  output a * 2;
} else {
  output a + 2;
}
