// The total is now a Long, and `3` resets it.
enum Command { Add, Show, Reset }
enum Command command;
Int x;
Long total = 0;

while (1) {
  input command;
  if (command == Add) {
    input x;
    total := total + x;
  } else if (command == Reset) {
    total := 0;
  } else {
    output total;
  }
}
