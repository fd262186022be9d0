// The paper's figure on exiting after an error, before the update.
Int a;

input a;
output a;
