/* Each routine through the header, in C or C++, on F = (x - 3)**2 with N = 1. Each line has IFAIL
 * and X. The start, 9, is outside the box, which in the second round is one point.
 */
#include <stdio.h>

#include "e04kcf.h"

#ifdef __cplusplus
extern "C"
#endif
void funct1_(const int *n, const double *xc, double *fc) { *fc = (*xc - 3) * (*xc - 3); }

static void value(const int *n, const double *xc, double *fc, int *iuser, double *ruser)
{
    funct1_(n, xc, fc);
}

static void both(const int *n, const double *xc, double *fc, double *gc, int *iuser, double *ruser)
{
    funct1_(n, xc, fc);
    *gc = 2 * (*xc - 3);
}

static void hess2(const int *n, const double *xc, double *heslc, const int *lh, double *hesdc,
                  int *iuser, double *ruser)
{
    *hesdc = 2;
}

static void funct(int *iflag, const int *n, const double *xc, double *fc, double *gc, int *iw,
                  const int *liw, double *w, const int *lw)
{
    both(n, xc, fc, gc, iw, w);
}

static void h(int *iflag, const int *n, const double *xc, double *fhesl, const int *lh,
              double *fhesd, int *iw, const int *liw, double *w, const int *lw)
{
    *fhesd = 2;
}

int main(void)
{
    static const int n = 1, ibound = 0, liw = 3, lw = 13, never = -1, maxcal = 50;
    static const double zero = 0, stepmx = 1e5;

    for (int k = 0; k < 16; k++) {
        double x = 9, bl = k < 8 ? 0 : 5, bu = 5, f, g, w[13], hesl, hesd, r;
        int iw[3], istate, i, ifail = 0;
        switch (k % 8) {
        case 0: e04jaf_(&n, &ibound, &bl, &bu, &x, &f, iw, &liw, w, &lw, &ifail); break;
        case 1:
            e04jyf_(&n, &ibound, value, &bl, &bu, &x, &f, iw, &liw, w, &lw, &i, &r, &ifail);
            break;
        case 2:
            e04kyf_(&n, &ibound, both, &bl, &bu, &x, &f, &g, iw, &liw, w, &lw, &i, &r, &ifail);
            break;
        case 3:
            e04lyf_(&n, &ibound, both, hess2, &bl, &bu, &x, &f, &g, iw, &liw, w, &lw, &i, &r,
                    &ifail);
            break;
        case 4:
            e04kdf_(&n, funct, 0, &never, &maxcal, &zero, &zero, &zero, &stepmx, &ibound, &bl, &bu,
                    &x, &hesl, &n, &hesd, &istate, &f, &g, iw, &liw, w, &lw, &ifail);
            break;
        case 5:
            e04lbf_(&n, funct, h, 0, &never, &maxcal, &zero, &zero, &stepmx, &ibound, &bl, &bu, &x,
                    &hesl, &n, &hesd, &istate, &f, &g, iw, &liw, w, &lw, &ifail);
            break;
        case 6: e04hcf_(&n, funct, &x, &f, &g, iw, &liw, w, &lw, &ifail); break;
        default: e04hdf_(&n, funct, h, &x, &g, &hesl, &n, &hesd, iw, &liw, w, &lw, &ifail);
        }
        printf("%d %.17g\n", ifail, x);
    }
    return 0;
}
