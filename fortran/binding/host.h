/* The hosted objective that core/objective/callback.f90 calls: a Python function or a compiled one.
 *
 * f2py's own callbacks leave by longjmp on an exception, which Ctrl-C can cause even in a wrapper
 * that catches everything. Here the exception stays set, Fortran is told to stop, and f2py raises
 * it once Fortran has returned.
 */
#ifndef E04KCF_HOST_H
#define E04KCF_HOST_H

#include <Python.h>

#include "curve.h"
#include "foreign.h"

/* The requests of core/objective/callback.f90. Python never wants the monitor's. */
enum {
    ASK_BOTH, ASK_VALUE, ASK_IMAGINARY, ASK_HESSIAN, ASK_REPORT, ASK_PREFETCH, ASK_MONITOR,
    ASK_RESIDUALS, ASK_JACOBIAN
};

typedef struct {
    int request, stop, iterations, calls; /* the words that Fortran sees as iuser */
    int residuals;                        /* their number, or 0 */
    PyObject *first;                      /* those at the start, until the core has asked; or None */
    PyObject *helper;                     /* the shim's Objective */
    PyObject *fun, *jac, *args;
    foreign_t compiled;                   /* its routine is null for a Python objective */
    curves_t curves;                      /* it has no points unless `fun` is a curve's model */
    const volatile int *cancelled;        /* set from outside to stop the run */
    double *point;                        /* a copy of the x that Python is being asked about */
    PyThreadState *released;              /* non-null while the GIL is released */
    uint32_t polled_at;
} host_t;

typedef void (*host_beginner)(host_t *host, const int *fit);

/* Set up a host from `parts`, which is the shim's Host tuple. Return 0 on an error. */
int host_open(host_t *host, PyObject *parts);
void host_close(host_t *host);
void host_begin(host_t *host, const int *fit); /* before each fit, counted from 1 */
void host_call(int *n, double *x, double *f, double *g, int *iuser, double *ruser);

/* Answer a request in Python. Return 0 to stop the run, with or without an exception. */
int serve_python(host_t *host, int n, double *x, double *f, double *g);

#endif
