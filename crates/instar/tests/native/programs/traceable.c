/* Where Yama is on, only a parent may trace a process, unless that allows others. */

int prctl(int, ...);
int pthread_atfork(void (*)(void), void (*)(void), void (*)(void));

enum { PR_SET_PDEATHSIG = 1, PR_SET_PTRACER = 0x59616d61, SIGKILL = 9 };

static void allow(void)
{
    prctl(PR_SET_PTRACER, -1L, 0L, 0L, 0L);
    /* No worker outlives its test. */
    prctl(PR_SET_PDEATHSIG, (long)SIGKILL, 0L, 0L, 0L);
}

__attribute__((constructor)) static void allow_all(void)
{
    allow();
    pthread_atfork(0, 0, allow);
}
