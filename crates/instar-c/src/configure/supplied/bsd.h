/* What the system headers of the BSDs give every program, and those of Linux do not. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE 1
#endif
#include <sys/types.h>
#include <stddef.h>
#include <stdint.h>

#define __dead __attribute__((__noreturn__))
#define __dead2 __dead
#define __packed __attribute__((__packed__))
#define __printflike(string, first) __attribute__((__format__(__printf__, string, first)))
#define __bounded__(...)

size_t strlcpy(char *, const char *, size_t);
size_t strlcat(char *, const char *, size_t);
long long strtonum(const char *, long long, long long, const char **);
void *recallocarray(void *, size_t, size_t, size_t);
void freezero(void *, size_t);
const char *getprogname(void);
void setproctitle(const char *, ...);
int pledge(const char *, const char *);
int unveil(const char *, const char *);
extern char *__progname;
extern int optreset;

/* The system's own headers use this word as a name, so those that do come first. */
#include <netdb.h>
#include <signal.h>
#include <sys/stat.h>
#define __unused __attribute__((__unused__))

#define INFTIM (-1)
#define TTY_NAME_MAX 32

#include <sys/queue.h>
#define TAILQ_END(head) NULL
#define TAILQ_FOREACH_SAFE(item, head, link, next) \
    for ((item) = TAILQ_FIRST(head); (item) && ((next) = TAILQ_NEXT(item, link), 1); (item) = (next))
#define TAILQ_FOREACH_REVERSE_SAFE(item, head, type, link, next) \
    for ((item) = TAILQ_LAST(head, type); (item) && ((next) = TAILQ_PREV(item, type, link), 1); \
         (item) = (next))
#define LIST_FOREACH_SAFE(item, head, link, next) \
    for ((item) = LIST_FIRST(head); (item) && ((next) = LIST_NEXT(item, link), 1); (item) = (next))
#define SLIST_FOREACH_SAFE(item, head, link, next) \
    for ((item) = SLIST_FIRST(head); (item) && ((next) = SLIST_NEXT(item, link), 1); (item) = (next))
#define TAILQ_REPLACE(head, old, new, link) do { \
    (new)->link.tqe_next = (old)->link.tqe_next; \
    if ((new)->link.tqe_next) (new)->link.tqe_next->link.tqe_prev = &(new)->link.tqe_next; \
    else (head)->tqh_last = &(new)->link.tqe_next; \
    (new)->link.tqe_prev = (old)->link.tqe_prev; \
    *(new)->link.tqe_prev = (new); \
} while (0)
