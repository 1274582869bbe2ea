/* One call of a compiled objective, guarded against the mistakes that can be caught. */
#ifndef E04KCF_FOREIGN_H
#define E04KCF_FOREIGN_H

typedef void (*host_callback)(int *n, double *x, double *f, double *g, int *iuser, double *ruser);

/* What the routine did wrong. The shim's Fault has the same numbers. */
enum { FOREIGN_OK, FOREIGN_SINGLE, FOREIGN_OVERRUN, FOREIGN_STOPPED };

typedef struct {
    host_callback routine;
    int *iuser;
    int vetted;        /* a first call has shown that it keeps within GC(N) */
    char detail[200];  /* of a fault: the last index written, or the statement */
} foreign_t;

/* f arrives as a NaN. Needs no GIL. */
int foreign_call(foreign_t *foreign, int *n, double *x, double *f, double *g, double *ruser);

#endif
