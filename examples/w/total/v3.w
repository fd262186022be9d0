// `4` shows how many numbers have been added, which no earlier version has counted.
enum Command { Add, Show, Reset, Count }
enum Command command;
Int x;
Long total = 0;
Long added = 0;

while (1) {
  input command;
  if (command == Add) {
    input x;
    total := total + x;
    added := added + 1;
  } else if (command == Reset) {
    total := 0;
  } else if (command == Count) {
    output added;
  } else {
    output total;
  }
}
