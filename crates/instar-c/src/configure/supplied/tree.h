/* The red-black trees of <sys/tree.h>, as an interface: the operations are calls whose code is not
   seen. RB_GENERATE hands the comparison to them, so that it counts as used. */
#pragma once

#define RB_HEAD(name, type) struct name { struct type *rbh_root; }
#define RB_ENTRY(type) struct { struct type *rbe_left, *rbe_right, *rbe_parent; int rbe_color; }
#define RB_INITIALIZER(head) { 0 }
#define RB_INIT(head) do { (head)->rbh_root = 0; } while (0)
#define RB_ROOT(head) (head)->rbh_root
#define RB_EMPTY(head) (RB_ROOT(head) == 0)
#define RB_LEFT(item, link) (item)->link.rbe_left
#define RB_RIGHT(item, link) (item)->link.rbe_right
#define RB_PARENT(item, link) (item)->link.rbe_parent

#define RB_PROTOTYPE(name, type, link, compare) \
    struct type *name##_RB_INSERT(struct name *, struct type *); \
    struct type *name##_RB_REMOVE(struct name *, struct type *); \
    struct type *name##_RB_FIND(struct name *, struct type *); \
    struct type *name##_RB_NFIND(struct name *, struct type *); \
    struct type *name##_RB_MINMAX(struct name *, int); \
    struct type *name##_RB_NEXT(struct type *); \
    struct type *name##_RB_PREV(struct type *);
#define RB_GENERATE(name, type, link, compare) \
    RB_PROTOTYPE(name, type, link, compare) \
    struct { void *by; unsigned long at; } name##_RB_ORDER = \
        { compare, __builtin_offsetof(struct type, link) };
#define RB_PROTOTYPE_STATIC RB_PROTOTYPE
#define RB_GENERATE_STATIC RB_GENERATE

#define RB_INSERT(name, head, item) name##_RB_INSERT(head, item)
#define RB_REMOVE(name, head, item) name##_RB_REMOVE(head, item)
#define RB_FIND(name, head, item) name##_RB_FIND(head, item)
#define RB_NFIND(name, head, item) name##_RB_NFIND(head, item)
#define RB_NEXT(name, head, item) name##_RB_NEXT(item)
#define RB_PREV(name, head, item) name##_RB_PREV(item)
#define RB_MIN(name, head) name##_RB_MINMAX(head, -1)
#define RB_MAX(name, head) name##_RB_MINMAX(head, 1)

#define RB_FOREACH(item, name, head) \
    for ((item) = RB_MIN(name, head); (item); (item) = name##_RB_NEXT(item))
#define RB_FOREACH_REVERSE(item, name, head) \
    for ((item) = RB_MAX(name, head); (item); (item) = name##_RB_PREV(item))
#define RB_FOREACH_SAFE(item, name, head, next) \
    for ((item) = RB_MIN(name, head); (item) && ((next) = name##_RB_NEXT(item), 1); (item) = (next))
#define RB_FOREACH_REVERSE_SAFE(item, name, head, next) \
    for ((item) = RB_MAX(name, head); (item) && ((next) = name##_RB_PREV(item), 1); (item) = (next))
