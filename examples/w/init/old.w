// The paper's figure on a missing initialisation: unless `a` is positive, `b` is read with no value.
Int a;
Int b;
Int c;

if (a > 0) { b := c + 1; }
output b + c;
