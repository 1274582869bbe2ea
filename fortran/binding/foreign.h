/* A compiled objective: the data that each fit gives it, and one call of it, guarded against the
 * mistakes that can be caught.
 */
#ifndef E04KCF_FOREIGN_H
#define E04KCF_FOREIGN_H

#include <stddef.h>
#include <stdint.h>

typedef void (*host_callback)(int *n, double *x, double *f, double *g, int *iuser, double *ruser);

/* What the routine did wrong. The shim's Fault has the same numbers. */
enum { FOREIGN_OK, FOREIGN_SINGLE, FOREIGN_OVERRUN, FOREIGN_STOPPED, FOREIGN_UNSET };

/* Static storage to put back before each fit. */
typedef struct {
    uintptr_t target, source, bytes;
} reset_t;

/* What the caller supplied. The routine never sees it, only copies. */
typedef struct {
    const int *iuser;
    const double *ruser;
    size_t iuser_length, ruser_length;
    size_t stride;     /* from one fit's RUSER to the next; 0 if all have the same */
    const reset_t *resets;
    size_t reset_count;
} given_t;

typedef struct {
    host_callback routine;
    int has_gradient;  /* else the routine is a FUNCT1, which takes no g */
    int residuals;     /* if not 0, the routine is an LSFUN1, and its FVEC takes the place of g */
    given_t given;
    int *iuser;
    double *ruser;
    struct call **current; /* this thread's call in progress, which is slow to look up */
    int vetted;        /* a first call has shown that it keeps within GC(N) or FVEC(M) */
    char detail[200];  /* of a fault: the index concerned, or the statement */
} foreign_t;

/* Allocate the routine's copies of its data, and return 0 if memory has run out. `routine` and
 * `given` must be set. All later calls must come from the same thread.
 */
int foreign_open(foreign_t *foreign);
void foreign_close(foreign_t *foreign);

/* Undo whatever earlier fits have written, and load the data of this one, counted from 0. */
void foreign_begin(foreign_t *foreign, size_t fit);

/* Call the routine once, and return what it did wrong. On entry f is a NaN. */
int foreign_call(foreign_t *foreign, int *n, double *x, double *f, double *g);

#endif
