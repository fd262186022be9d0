// The input 5 is an error. The paper's W has no exit, so a division by zero stands for one.
Int a;

input a;
if (1 / (a - 5)) { skip; }
output a;
