#include "foreign.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define EXPORTED __declspec(dllexport)
#define SET_JUMP setjmp
#define JUMP longjmp
#else /* On macOS the plain forms save the signal mask, by a system call. */
#define EXPORTED __attribute__((visibility("default")))
#define SET_JUMP _setjmp
#define JUMP _longjmp
#endif

/* Each array has this many spare elements behind it, for a routine that was written for a longer
 * one. Those of XC, GC and FVEC are there at the first call only.
 */
enum { SPARE = 1000 };

/* A double made of this byte is a NaN. */
enum { NAN_BYTE = 0xff };

/* The exit status of a Fortran run-time error, and of bad input to the command line. */
enum { FAILURE_STATUS = 2 };

typedef void (*funct1_t)(int *n, double *x, double *f, int *iuser, double *ruser);
typedef void (*lsfun1_t)(int *m, int *n, double *x, double *r, int *iuser, double *ruser);

typedef struct call {
    jmp_buf back;
    foreign_t *foreign;
} call_t;

#ifdef _WIN32 /* GCC's thread-local variables are freed before at_exit runs. This slot never is. */
static DWORD slot;
#endif

/* Return where this thread keeps its call in progress, or NULL if memory has run out. */
static call_t **this_thread(void)
{
#ifdef _WIN32
    if (!TlsGetValue(slot)) TlsSetValue(slot, calloc(1, sizeof(call_t *)));
    return TlsGetValue(slot);
#else
    static _Thread_local call_t *current;
    return &current;
#endif
}

static call_t *call_in_progress(void)
{
    call_t **place = this_thread();
    return place ? *place : NULL;
}

/* Leave the objective that is running, at a STOP. stops.c calls this. */
EXPORTED void e04kcf_leave_objective(const char *statement)
{
    call_t *current = call_in_progress();
    if (!current) return;
    snprintf(current->foreign->detail, sizeof current->foreign->detail, "%s", statement);
    JUMP(current->back, 1);
}

/* A library that was built without stops.c ends the process at STOP or PAUSE, with status 0. There
 * is no way back from here, but it must not pass for a run that went well.
 */
static void at_exit(void)
{
    if (!call_in_progress()) return;
    *this_thread() = NULL;
    fputs("e04kcf: the objective ended the process, by STOP, PAUSE, exit or a run-time error\n",
          stderr);
#ifdef __GLIBC__ /* It lets exit nest, and so Fortran's files are still flushed. */
    exit(FAILURE_STATUS);
#else
    fflush(NULL);
    _Exit(FAILURE_STATUS);
#endif
}

/* This runs once, when the extension is loaded, and so needs no lock. */
__attribute__((constructor)) static void watch_for_exit(void)
{
#ifdef _WIN32
    slot = TlsAlloc();
#endif
    atexit(at_exit);
}

int foreign_open(foreign_t *foreign)
{
    foreign->current = this_thread();
    foreign->iuser = malloc((foreign->given.iuser_length + SPARE) * sizeof(int));
    foreign->ruser = malloc((foreign->given.ruser_length + SPARE) * sizeof(double));
    if (foreign->current && foreign->iuser && foreign->ruser) return 1;
    foreign_close(foreign);
    return 0;
}

void foreign_close(foreign_t *foreign)
{
    free(foreign->iuser);
    free(foreign->ruser);
}

void foreign_begin(foreign_t *foreign, size_t fit)
{
    const given_t *given = &foreign->given;
    memcpy(foreign->iuser, given->iuser, given->iuser_length * sizeof(int));
    memset(foreign->iuser + given->iuser_length, 0, SPARE * sizeof(int));
    memcpy(foreign->ruser, given->ruser + fit * given->stride,
           given->ruser_length * sizeof(double));
    memset(foreign->ruser + given->ruser_length, NAN_BYTE, SPARE * sizeof(double));
    for (const reset_t *each = given->resets; each < given->resets + given->reset_count; each++)
        memcpy((void *)each->target, (const void *)each->source, each->bytes);
}

/* Call the routine by its own signature. A residual that it does not set is NaN. */
static void enter(const foreign_t *foreign, int *n, double *x, double *f, double *g)
{
    void (*routine)(void) = (void (*)(void))foreign->routine;
    int m = foreign->residuals;
    if (m) {
        memset(g, NAN_BYTE, m * sizeof *g);
        ((lsfun1_t)routine)(&m, n, x, g, foreign->iuser, foreign->ruser);
    } else if (foreign->has_gradient) {
        foreign->routine(n, x, f, g, foreign->iuser, foreign->ruser);
    } else {
        ((funct1_t)routine)(n, x, f, foreign->iuser, foreign->ruser);
    }
}

/* Call the routine. One that sets only the first four bytes of f is single precision. */
static int call(foreign_t *foreign, int *n, double *x, double *f, double *g)
{
    call_t inner, *volatile outer = *foreign->current;
    uint32_t before[2], after[2];
    memcpy(before, f, sizeof before);
    inner.foreign = foreign;
    if (SET_JUMP(inner.back)) {
        *inner.foreign->current = outer;
        return FOREIGN_STOPPED;
    }
    *foreign->current = &inner;
    enter(foreign, n, x, f, g);
    *foreign->current = outer;
    memcpy(after, f, sizeof after);
    return after[1] == before[1] && after[0] != before[0] ? FOREIGN_SINGLE : FOREIGN_OK;
}

static int is_untouched(const double *element)
{
    const uint64_t untouched = UINT64_MAX;
    return memcmp(element, &untouched, sizeof untouched) == 0;
}

static int blame(foreign_t *foreign, int fault, size_t index)
{
    snprintf(foreign->detail, sizeof foreign->detail, "%lu", (unsigned long)index);
    return fault;
}

/* Return the fault that the first call has left in g, which has this length before its spare. */
static int inspect(foreign_t *foreign, const double *g, size_t length)
{
    for (size_t last = length + SPARE; last > length; last--)
        if (!is_untouched(g + last - 1)) return blame(foreign, FOREIGN_OVERRUN, last);
    for (size_t i = 0; i < (size_t)foreign->residuals; i++)
        if (is_untouched(g + i)) return blame(foreign, FOREIGN_UNSET, i + 1);
    return FOREIGN_OK;
}

int foreign_call(foreign_t *foreign, int *n, double *x, double *f, double *g)
{
    const size_t of_x = *n, of_g = foreign->residuals ? foreign->residuals : *n;
    double *long_x = foreign->vetted ? NULL : calloc(of_x + of_g + 2 * SPARE, sizeof *x), *long_g;
    int fault;
    if (!long_x) return call(foreign, n, x, f, g);

    foreign->vetted = 1;
    long_g = long_x + of_x + SPARE;
    memcpy(long_x, x, of_x * sizeof *x);
    memcpy(long_g, g, of_g * sizeof *g);
    memset(long_g + of_g, NAN_BYTE, SPARE * sizeof *g);
    fault = call(foreign, n, long_x, f, long_g);
    memcpy(g, long_g, of_g * sizeof *g);
    if (fault == FOREIGN_OK) fault = inspect(foreign, long_g, of_g);
    free(long_x);
    return fault;
}
