// A server for a running total. `1 x` adds x, and `2` shows the total.
enum Command { Add, Show }
enum Command command;
Int x;
Int total = 0;

while (1) {
  input command;
  if (command == Add) {
    input x;
    total := total + x;
  } else {
    output total;
  }
}
