/* Where Yama is on, only root may trace a process that is not its own child. This lifts that for the
   example, so that its owner can update it. Any other server is updated with sudo. */

#ifdef __linux__
#include <sys/prctl.h>

__attribute__((constructor)) static void allow_tracing(void)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0);
}
#endif
