#include "curve.h"

#include <string.h>

int curve_call(const curves_t *curves, int wants_jacobian, const double *values)
{
    void *const *addresses = wants_jacobian ? curves->jacobian : curves->model;
    return addresses && ((model_t)(uintptr_t)addresses[0])(values, addresses + 1, curves->out);
}

/* Copy the numbers of the points that are kept. */
static void gather(const curves_t *curves, int m, const double *all, double *some)
{
    if (!curves->kept) {
        memcpy(some, all, m * sizeof *some);
        return;
    }
    for (int i = 0; i < m; i++) some[i] = all[curves->kept[curves->fit * m + i]];
}

static void weigh(const curves_t *curves, int m, double *column)
{
    if (!curves->sigma) return;
    for (int i = 0; i < m; i++) column[i] /= curves->sigma[curves->fit * m + i];
}

void curve_residuals(const curves_t *curves, int m, double *r)
{
    gather(curves, m, curves->out, r);
    for (int i = 0; i < m; i++) r[i] -= curves->y[curves->fit * m + i];
    weigh(curves, m, r);
}

void curve_jacobian(const curves_t *curves, int m, int n, double *jacobian)
{
    for (size_t j = 0; j < (size_t)n; j++) {
        gather(curves, m, curves->out + j * curves->points, jacobian + j * m);
        weigh(curves, m, jacobian + j * m);
    }
}
