/* The interface of OpenBSD's <imsg.h>, under its older and its newer names. */
#pragma once
#include <stdint.h>
#include <sys/types.h>

#define MAX_IMSGSIZE 16384
#define IMSG_HEADER_SIZE sizeof(struct imsg_hdr)

struct ibuf;
struct msgbuf { uint32_t queued; int fd; };
struct imsgbuf { struct msgbuf w; int fd; pid_t pid; };
struct imsg_hdr { uint32_t type, len, peerid, pid; };
struct imsg { struct imsg_hdr hdr; int fd; void *data; struct ibuf *buf; };

int imsg_compose(struct imsgbuf *, uint32_t, uint32_t, pid_t, int, const void *, size_t);
ssize_t imsg_get(struct imsgbuf *, struct imsg *);
int imsg_get_data(struct imsg *, void *, size_t), imsg_get_fd(struct imsg *);
size_t imsg_get_len(struct imsg *);
uint32_t imsg_get_id(struct imsg *), imsg_get_type(struct imsg *);
void imsg_free(struct imsg *);

void imsg_init(struct imsgbuf *, int), imsg_clear(struct imsgbuf *);
ssize_t imsg_read(struct imsgbuf *);
int imsg_flush(struct imsgbuf *), msgbuf_write(struct msgbuf *);

int imsgbuf_init(struct imsgbuf *, int);
void imsgbuf_allow_fdpass(struct imsgbuf *), imsgbuf_clear(struct imsgbuf *);
int imsgbuf_read(struct imsgbuf *), imsgbuf_write(struct imsgbuf *), imsgbuf_flush(struct imsgbuf *);
uint32_t imsgbuf_queuelen(struct imsgbuf *);
