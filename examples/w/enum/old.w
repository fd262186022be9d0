// The paper's figure on extending an enumeration, before the update.
enum Option { o1 }
enum Option a;
Int c;

input a;
if (a == o1) { output 2 + c; }
