/* A quota server. It serves one client on standard input and output, as under inetd. */

#include <stdio.h>
#include <string.h>

#include "quota.h"

static int option_limit = 10000;
static int option_show_limit = 1;

static const struct option {
    const char *name;
    int *value;
} options[] = {
    {"limit", &option_limit},
    {"show_limit", &option_show_limit},
    {NULL, NULL},
};

static void set_option(const char *name, const char *value)
{
    for (const struct option *option = options; option->name; option++)
        if (strcmp(option->name, name) == 0)
            *option->value = parse_blocks(value);
}

static void greet(void)
{
    if (option_show_limit)
        printf("220-your limit is %d blocks\n", option_limit);
    printf("220 ready\n");
}

static void add(struct account *account, const char *argument)
{
    int total = reserve(account, parse_blocks(argument));
    if (total < 0)
        printf("552 not enough room\n");
    else
        printf("250 %d\n", total);
}

static void handle(struct account *account, const char *command, const char *argument)
{
    if (strcmp(command, "ADD") == 0)
        add(account, argument);
    else if (strcmp(command, "SHOW") == 0)
        printf("250 %d%%\n", percent_used(account));
    else if (strcmp(command, "ROOM") == 0)
        printf("250 %d\n", account->limit - account->used);
    else
        printf("500 unknown command\n");
}

int main(int argc, char **argv)
{
    for (int i = 1; i + 1 < argc; i += 2)
        set_option(argv[i], argv[i + 1]);

    struct account account = {option_limit, 0};
    char line[80];
    greet();
    while (fflush(stdout) == 0 && fgets(line, sizeof line, stdin)) {
        char command[8] = "", argument[8] = "";
        sscanf(line, "%7s %7s", command, argument);
        handle(&account, command, argument);
    }
    return 0;
}
