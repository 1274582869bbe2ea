/* The residuals of many curves, (model - y) / sigma, from a model that is the same for all.
 *
 * The arithmetic is that of the shim's ResidualPath, and gives the same bits.
 */
#ifndef E04KCF_CURVE_H
#define E04KCF_CURVE_H

#include <stddef.h>
#include <stdint.h>

/* A model in machine code, or its Jacobian. It gets the addresses of the arrays in the curves' x.
 * It returns 0 if it has failed, and Python is then asked instead, which knows how to say why.
 */
typedef int (*model_t)(const double *values, void *const *x, double *out);

typedef struct {
    int points;              /* the number of values that the model returns */
    int unpacks;             /* the Python model takes each variable as an argument */
    /* Each of these is null, or holds the address of a model_t and then those for its x. */
    void *const *model, *const *jacobian;
    double *out;             /* room for what the model or its Jacobian returns */
    /* These three have a row for each fit, with a number for each residual. */
    const double *y, *sigma; /* sigma is null if there is none */
    const intptr_t *kept;    /* each residual's point, or null if every point gives one */
    size_t fit;              /* the one that is running, counted from 0 */
} curves_t;

/* Put the model's values, or its Jacobian, in `out`. Return 0 if machine code cannot do that. */
int curve_call(const curves_t *curves, int wants_jacobian, const double *values);

/* Turn the model's values in `out` into the m residuals. */
void curve_residuals(const curves_t *curves, int m, double *r);

/* Turn the model's Jacobian in `out` into theirs. Both are in Fortran's order. */
void curve_jacobian(const curves_t *curves, int m, int n, double *jacobian);

#endif
