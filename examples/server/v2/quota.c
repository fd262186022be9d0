#include "quota.h"

#define MAX_DIGITS 6

static int is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* The number of at most six digits that the text starts with. */
int parse_blocks(const char *text)
{
    int blocks = 0, length = 0;
    while (length < MAX_DIGITS && is_digit(text[length]))
        blocks = 10 * blocks + text[length++] - '0';
    return blocks;
}

int fits(const struct account *account, int blocks)
{
    int room = account->limit - account->used;
    return blocks < room;
}

/* The new total, or -1 if the request is refused. */
int reserve(struct account *account, int blocks)
{
    if (blocks > 4096)
        return -1;
    if (!fits(account, blocks))
        return -1;
    account->used += blocks;
    return account->used;
}

int percent_used(const struct account *account)
{
    if (account->limit == 0)
        return 100;
    return 100 * account->used / account->limit;
}
