#include "quota.h"

/* The number of at most six digits that the text starts with. */
int parse_blocks(const char *text)
{
    int value = 0;
    for (int i = 0; i < 6; i++) {
        if (text[i] < '0' || text[i] > '9')
            break;
        value = value * 10 + (text[i] - '0');
    }
    return value;
}

int fits(const struct account *account, int blocks)
{
    if (blocks > account->limit - account->used)
        return 0;
    return 1;
}

/* The new total, or -1 if the request is refused. */
int reserve(struct account *account, int blocks)
{
    if (!fits(account, blocks))
        return -1;
    account->used += blocks;
    return account->used;
}

int percent_used(const struct account *account)
{
    return 100 * account->used / account->limit;
}
