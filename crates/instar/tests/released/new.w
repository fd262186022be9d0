// Takes numbers from a total, shows it, or stops.
enum Command { Add, Show, Stop }
enum Command command;
Int x;
Int going = 1;
Long total = 0;

while (going) {
  input command;
  if (command == Add) {
    input x;
    total := total - x;
  } else if (command == Show) {
    output total;
  } else {
    going := 0;
  }
}
