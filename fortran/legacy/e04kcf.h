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

void e04kyf_(const int *n, const int *ibound, e04kzf_funct2 *funct2, double *bl, double *bu,
             double *x, double *f, double *g, int *iw, const int *liw, double *w, const int *lw,
             int *iuser, double *ruser, int *ifail);

/* heslc holds the strict lower triangle by rows, and hesdc the diagonal. */
typedef void e04lyf_hess2(const int *n, const double *xc, double *heslc, const int *lh,
                          double *hesdc, int *iuser, double *ruser);

void e04lyf_(const int *n, const int *ibound, e04kzf_funct2 *funct2, e04lyf_hess2 *hess2,
             double *bl, double *bu, double *x, double *f, double *g, int *iw, const int *liw,
             double *w, const int *lw, int *iuser, double *ruser, int *ifail);

/* A program that calls e04jaf_ defines funct1_ with this type, and in C++ as extern "C". The name
 * is not declared here, so that any other program may have its own use for it.
 */
typedef void e04jaf_funct1(const int *n, const double *xc, double *fc);

void e04jaf_(const int *n, const int *ibound, double *bl, double *bu, double *x, double *f,
             int *iw, const int *liw, double *w, const int *lw, int *ifail);

typedef void e04jyf_funct1(const int *n, const double *xc, double *fc, int *iuser, double *ruser);

void e04jyf_(const int *n, const int *ibound, e04jyf_funct1 *funct1, double *bl, double *bu,
             double *x, double *f, int *iw, const int *liw, double *w, const int *lw, int *iuser,
             double *ruser, int *ifail);

/* A negative *iflag from either of the first two ends the run. *posdef is a Fortran LOGICAL. */
typedef void e04kdf_funct(int *iflag, const int *n, const double *xc, double *fc, double *gc,
                          int *iw, const int *liw, double *w, const int *lw);
typedef void e04lbf_h(int *iflag, const int *n, const double *xc, double *fhesl, const int *lh,
                      double *fhesd, int *iw, const int *liw, double *w, const int *lw);
typedef void e04kdf_monit(const int *n, const double *xc, const double *fc, const double *gc,
                          const int *istate, const double *gpjnrm, const double *cond,
                          const int *posdef, const int *niter, const int *nf, int *iw,
                          const int *liw, double *w, const int *lw);

void e04kdf_(const int *n, e04kdf_funct *funct, e04kdf_monit *monit, const int *iprint,
             const int *maxcal, const double *eta, const double *xtol, const double *delta,
             const double *stepmx, const int *ibound, double *bl, double *bu, double *x,
             double *hesl, const int *lh, double *hesd, int *istate, double *f, double *g, int *iw,
             const int *liw, double *w, const int *lw, int *ifail);

void e04lbf_(const int *n, e04kdf_funct *funct, e04lbf_h *h, e04kdf_monit *monit,
             const int *iprint, const int *maxcal, const double *eta, const double *xtol,
             const double *stepmx, const int *ibound, double *bl, double *bu, double *x,
             double *hesl, const int *lh, double *hesd, int *istate, double *f, double *g, int *iw,
             const int *liw, double *w, const int *lw, int *ifail);

void e04hcf_(const int *n, e04kdf_funct *funct, const double *x, double *f, double *g, int *iw,
             const int *liw, double *w, const int *lw, int *ifail);

void e04hdf_(const int *n, e04kdf_funct *funct, e04lbf_h *h, const double *x, double *g,
             double *hesl, const int *lh, double *hesd, int *iw, const int *liw, double *w,
             const int *lw, int *ifail);

/* A program that calls e04fdf_ defines lsfun1_ with this type, as it would funct1_. */
typedef void e04fdf_lsfun1(const int *m, const int *n, const double *xc, double *fvec);

void e04fdf_(const int *m, const int *n, double *x, double *fsumsq, int *iw, const int *liw,
             double *w, const int *lw, int *ifail);

typedef void e04fyf_lsfun1(const int *m, const int *n, const double *xc, double *fvec, int *iuser,
                           double *ruser);

void e04fyf_(const int *m, const int *n, e04fyf_lsfun1 *lsfun1, double *x, double *fsumsq,
             double *w, const int *lw, int *iuser, double *ruser, int *ifail);

/* v holds the singular vectors by columns. */
void e04ycf_(const int *job, const int *m, const int *n, const double *fsumsq, const double *s,
             double *v, const int *ldv, double *cj, double *work, int *ifail);

double x02ajf_(void);

/* Read (*iflag == 0) or set (*iflag == 1) the Fortran unit for error or advisory messages. */
void x04aaf_(const int *iflag, int *nerr);
void x04abf_(const int *iflag, int *nadv);

#ifdef __cplusplus
}
#endif

#endif
