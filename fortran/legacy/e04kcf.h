/* The library's routines as C and C++ see them. Every argument is passed by address. */
#ifndef E04KCF_H
#define E04KCF_H

#ifdef __cplusplus
extern "C" {
#endif

/* A program that calls e04kcf_ defines this. */
void funct2_(const int *n, const double *xc, double *fc, double *gc);

void e04kcf_(const int *n, const int *ibound, double *bl, double *bu, double *x, double *f,
             double *g, int *iw, const int *liw, double *w, const int *lw, int *ifail);

typedef void e04kzf_funct2(const int *n, const double *xc, double *fc, double *gc, int *iuser,
                           double *ruser);

void e04kzf_(const int *n, const int *ibound, e04kzf_funct2 *funct2, double *bl, double *bu,
             double *x, double *f, double *g, int *iw, const int *liw, double *w, const int *lw,
             int *iuser, double *ruser, int *ifail);

/* Read (*iflag == 0) or set (*iflag == 1) the Fortran unit for error or advisory messages. */
void x04aaf_(const int *iflag, int *nerr);
void x04abf_(const int *iflag, int *nadv);

#ifdef __cplusplus
}
#endif

#endif
