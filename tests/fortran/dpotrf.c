/* Preloaded, this ends the process at its first call of LAPACK's factorisation. */
#include <unistd.h>

void dpotrf_(void)
{
    _exit(42);
}
