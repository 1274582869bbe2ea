#include "curve.h"

int curve_call(const curves_t *curves, int wants_jacobian, const double *values)
{
    void *const *addresses = wants_jacobian ? curves->jacobian : curves->model;
    return addresses && ((model_t)(uintptr_t)addresses[0])(values, addresses + 1, curves->out);
}

/* Return the numbers of the points that are kept. If they are not all, they go into `room`. */
static const double *gather(const curves_t *curves, int m, const double *all, double *room)
{
    if (!curves->kept) return all;
    for (int i = 0; i < m; i++) room[i] = all[curves->kept[curves->fit * m + i]];
    return room;
}

void curve_residuals(const curves_t *curves, int m, double *r)
{
    const double *values = gather(curves, m, curves->out, r), *y = curves->y + curves->fit * m;
    const double *sigma = curves->sigma ? curves->sigma + curves->fit * m : NULL;
    for (int i = 0; i < m; i++) r[i] = sigma ? (values[i] - y[i]) / sigma[i] : values[i] - y[i];
}

void curve_jacobian(const curves_t *curves, int m, int n, double *jacobian)
{
    const double *sigma = curves->sigma ? curves->sigma + curves->fit * m : NULL;
    for (size_t j = 0; j < (size_t)n; j++) {
        double *column = jacobian + j * m;
        const double *slopes = gather(curves, m, curves->out + j * curves->points, column);
        for (int i = 0; i < m; i++) column[i] = sigma ? slopes[i] / sigma[i] : slopes[i];
    }
}
