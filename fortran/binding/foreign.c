#include "foreign.h"

#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Spare elements behind XC and GC at the first call, for a routine written for a larger N. */
enum { SPARE = 1000 };

typedef struct {
    jmp_buf back;
    foreign_t *foreign;
} call_t;

static _Thread_local call_t *current;

/* Called by stops.c. */
__attribute__((visibility("default"))) void e04kcf_leave_objective(const char *statement)
{
    if (!current) return;
    snprintf(current->foreign->detail, sizeof current->foreign->detail, "%s", statement);
    _longjmp(current->back, 1);
}

/* A routine that sets only the first four bytes of f is single precision. */
static int call(foreign_t *foreign, int *n, double *x, double *f, double *g, double *ruser)
{
    call_t inner, *volatile outer = current;
    uint32_t before[2], after[2];
    memcpy(before, f, sizeof before);
    inner.foreign = foreign;
    if (_setjmp(inner.back)) {
        current = outer;
        return FOREIGN_STOPPED;
    }
    current = &inner;
    foreign->routine(n, x, f, g, foreign->iuser, ruser);
    current = outer;
    memcpy(after, f, sizeof after);
    return after[1] == before[1] && after[0] != before[0] ? FOREIGN_SINGLE : FOREIGN_OK;
}

int foreign_call(foreign_t *foreign, int *n, double *x, double *f, double *g, double *ruser)
{
    const int length = *n;
    const uint64_t untouched = UINT64_MAX;
    double *long_x = foreign->vetted ? NULL : calloc(2 * (length + SPARE), sizeof *x), *long_g;
    int fault;
    if (!long_x) return call(foreign, n, x, f, g, ruser);

    foreign->vetted = 1;
    long_g = long_x + length + SPARE;
    memcpy(long_x, x, length * sizeof *x);
    memcpy(long_g, g, length * sizeof *g);
    memset(long_g + length, 0xff, SPARE * sizeof *g);
    fault = call(foreign, n, long_x, f, long_g, ruser);
    memcpy(g, long_g, length * sizeof *g);
    for (int last = length + SPARE; last > length && fault == FOREIGN_OK; last--) {
        if (memcmp(long_g + last - 1, &untouched, sizeof untouched) == 0) continue;
        snprintf(foreign->detail, sizeof foreign->detail, "%d", last);
        fault = FOREIGN_OVERRUN;
    }
    free(long_x);
    return fault;
}
