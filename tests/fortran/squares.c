/* A line through three points, by the least-squares routines as the header declares them. */
#include <stdio.h>

#include "e04kcf.h"

e04fdf_lsfun1 lsfun1_;

void lsfun1_(const int *m, const int *n, const double *x, double *r)
{
    static const double y[] = {0, 2, 1};
    for (int i = 0; i < *m; i++) r[i] = x[0] + x[*n - 1] * i - y[i];
}

static void shifted(const int *m, const int *n, const double *x, double *r, int *iuser,
                    double *ruser)
{
    lsfun1_(m, n, x, r);
    for (int i = 0; i < *m; i++) r[i] -= *iuser * *ruser;
}

int main(void)
{
    enum { LW = 39, NS = 26 };
    int m = 3, n = 2, lw = LW, one = 1, job = 0, iuser = 2, iw, ifail = 0;
    double x[2] = {0, 0}, w[LW], variances[2], f, ruser = 5;
    e04fdf_(&m, &n, x, &f, &iw, &one, w, &lw, &ifail);
    e04ycf_(&job, &m, &n, &f, w + NS - 1, w + NS + 1, &n, variances, w, &ifail);
    printf("%g %g %g %.9g %.9g\n", x[0], x[1], f, variances[0], variances[1]);
    e04fyf_(&m, &n, shifted, x, &f, w, &lw, &iuser, &ruser, &ifail);
    printf("%g %g\n", x[0], x02ajf_() * 0x1p53);
    return 0;
}
