// Now `b` always has a value. Runs that never used the missing one are as before.
Int a;
Int b;
Int c;

b := 2;
if (a > 0) { b := c + 1; }
output b + c;
