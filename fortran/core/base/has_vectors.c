/* On x86-64 the vector copies of the core are built for AVX2: see ../dispatch.f90. The compiler's
 * run-time library asks the processor once, when it is loaded.
 */
#include <stdint.h>

void e04kcf_has_vectors_(int64_t *answer)
{
    *answer = __builtin_cpu_supports("avx2") != 0;
}
