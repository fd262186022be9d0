// Only the new label reaches the new code, and old clients never send it.
enum Option { o1, o2 }
enum Option a;
Int c;

input a;
if (a == o1) { output 2 + c; }
if (a == o2) { output 3 + c; }
