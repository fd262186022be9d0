/* The disk space that one client has reserved. */

struct account {
    int limit; /* in blocks */
    int used;
};

int parse_blocks(const char *text);
int fits(const struct account *account, int blocks);
int reserve(struct account *account, int blocks);
int percent_used(const struct account *account);
