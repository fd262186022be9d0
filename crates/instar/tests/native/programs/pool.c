/* A master with two forked workers. Each worker has threads that serve one connection at a time on
   the socket `socket`. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { WORKERS = 2, THREADS = 2 };

void reply(long *served, long number, char *text);

static int listener;

static void *serve(void *unused)
{
    for (;;) {
        int client = accept(listener, NULL, NULL);
        char text[128];
        long length, served = 0;
        while ((length = read(client, text, sizeof text - 1)) > 0) {
            text[length] = 0;
            reply(&served, atol(text), text);
            dprintf(client, "%s\n", text);
        }
        close(client);
    }
    return unused;
}

static void work(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, serve, NULL);
    pthread_join(threads[0], NULL);
}

int main(void)
{
    struct sockaddr_un address = {AF_UNIX, "socket"};
    listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, 8))
        return 1;
    for (int i = 0; i < WORKERS; i++)
        if (fork() == 0)
            work();
    long number;
    while (scanf("%ld", &number) == 1)
        dprintf(1, "%ld\n", number);
    return 0;
}
