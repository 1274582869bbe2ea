/* The reference problem from C, through both routines. FUNCT2 is in Fortran. */
#include <stdio.h>

#include "e04kcf.h"

static void counted(const int *n, const double *xc, double *fc, double *gc, int *iuser,
                    double *ruser)
{
    funct2_(n, xc, fc, gc);
    iuser[0] += 1;
    ruser[0] = *fc;
}

int main(void)
{
    const int n = 4, ibound = 0, liw = 6, lw = 44, get = 0;
    int unit = 0;

    for (int successor = 0; successor < 2; successor++) {
        double x[] = {3, -1, 0, 1}, bl[] = {1, -2, -1e6, 1}, bu[] = {3, 0, 1e6, 3};
        double f, g[4], w[44], last = 0;
        int iw[6], calls = 0, ifail = 1;
        if (successor)
            e04kzf_(&n, &ibound, counted, bl, bu, x, &f, g, iw, &liw, w, &lw, &calls, &last, &ifail);
        else
            e04kcf_(&n, &ibound, bl, bu, x, &f, g, iw, &liw, w, &lw, &ifail);
        printf("%d %d %.17g %.17g\n", ifail, successor ? calls : iw[5], f, x[2]);
    }
    x04aaf_(&get, &unit);
    printf("%d\n", unit);
    return 0;
}
