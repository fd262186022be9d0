// The paper's figure on new configuration variables, before the update.
Int a;

output a + 2;
