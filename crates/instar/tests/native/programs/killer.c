/* Preloaded into the updater, this kills it just before its Nth step that acts on another process.
   A kill at a random time would hardly ever fall into the microseconds that matter. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Atomic long left;
static long (*call)(long, ...);

__attribute__((constructor)) static void start(void)
{
    call = dlsym(RTLD_NEXT, "syscall");
    left = atol(getenv("STEPS"));
    unsetenv("LD_PRELOAD");
}

static void step(void)
{
    if (left-- == 0)
        kill(getpid(), SIGKILL);
}

ssize_t pwrite64(int file, const void *bytes, size_t size, off64_t offset)
{
    step();
    return call(SYS_pwrite64, file, bytes, size, offset);
}

long counted(long number, long a, long b, long c, long d, long e, long f) __asm__("syscall");
long counted(long number, long a, long b, long c, long d, long e, long f)
{
    if (number == SYS_ptrace && a != PTRACE_GETREGS && a != PTRACE_SYSCALL)
        step();
    return call(number, a, b, c, d, e, f);
}
