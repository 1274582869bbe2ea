/* E04ABF through the header, whose integers may have either size. */
#include <stdio.h>

#include "e04kcf.h"

static void parabola(const double *x, double *f) { *f = (*x - 3) * (*x - 3); }

int main(void) {
    double e1 = 0, e2 = 0, a = 0, b = 10, x, f;
    e04kcf_int maxcal = 30, ifail = -1;

    e04abf_(parabola, &e1, &e2, &a, &b, &maxcal, &x, &f, &ifail);
    printf("%d %d %.6f\n", (int)sizeof ifail, ifail != 0, x);
    return 0;
}
