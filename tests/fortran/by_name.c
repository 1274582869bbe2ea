/* The callbacks that E04JAF, E04KCF and E04FDF find by name, for a test to set. */
#include "e04kcf.h"

e04jaf_funct1 *given_funct1;
e04fdf_lsfun1 *given_lsfun1;
void (*given_funct2)(const int *n, const double *xc, double *fc, double *gc);

void funct1_(const int *n, const double *xc, double *fc) { given_funct1(n, xc, fc); }

void funct2_(const int *n, const double *xc, double *fc, double *gc) { given_funct2(n, xc, fc, gc); }

void lsfun1_(const int *m, const int *n, const double *xc, double *fvec) {
    given_lsfun1(m, n, xc, fvec);
}
