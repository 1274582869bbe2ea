/* For native.py: compiled objectives, and compiled peers that solve many of them in one call.
 *
 * Each fit has a row of data: the counts in BINS bins, then the seconds that a call must last.
 */
#include <cminpack-1/cminpack.h>
#include <math.h>
#include <nlopt.h>
#include <string.h>
#include <time.h>

enum { BINS = 64, ROW = BINS + 1, PEAK_N = 4, MEMORY = 10 };

typedef void objective_t(int *n, double *x, double *f, double *g, int *iuser, double *row);

typedef struct {
    objective_t *fun;
    double *row;
    long calls;
} job_t;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void stay_busy(const double *row)
{
    if (row[BINS] <= 0) return;
    for (double end = now() + row[BINS]; now() < end;) continue;
}

void rosenbrock(int *n, double *x, double *f, double *g, int *iuser, double *row)
{
    stay_busy(row);
    *f = g[0] = 0;
    for (int j = 0; j + 1 < *n; j++) {
        double a = x[j + 1] - x[j] * x[j], b = 1 - x[j];
        *f += 100 * a * a + b * b;
        g[j] -= 400 * x[j] * a + 2 * b;
        g[j + 1] = 200 * a;
    }
}

/* A peak's height, centre, width and floor against the counts: one residual, and its slopes. */
static double peak_residual(const double *x, int bin, const double *row, double *slopes)
{
    double z = (bin - x[1]) / x[2], shape = exp(-z * z / 2);
    slopes[0] = shape;
    slopes[1] = x[0] * shape * z / x[2];
    slopes[2] = slopes[1] * z;
    slopes[3] = 1;
    return x[0] * shape + x[3] - row[bin];
}

void peak(int *n, double *x, double *f, double *g, int *iuser, double *row)
{
    double slopes[PEAK_N];
    stay_busy(row);
    *f = g[0] = g[1] = g[2] = g[3] = 0;
    for (int bin = 0; bin < BINS; bin++) {
        double r = peak_residual(x, bin, row, slopes);
        *f += r * r;
        for (int j = 0; j < PEAK_N; j++) g[j] += 2 * r * slopes[j];
    }
}

static double for_nlopt(unsigned size, const double *x, double *g, void *data)
{
    job_t *job = data;
    int n = size;
    double f, unused[n];
    job->calls++;
    job->fun(&n, (double *)x, &f, g ? g : unused, NULL, job->row);
    return f;
}

/* Each peer takes a start for each fit in x, leaves the answers in x and f, and returns its calls. */
long nlopt_lbfgs(objective_t *fun, int fits, int n, double *x, double *lower, double *upper,
                 double *rows, double *f)
{
    job_t job = {fun};
    nlopt_opt solver = nlopt_create(NLOPT_LD_LBFGS, n);
    nlopt_set_min_objective(solver, for_nlopt, &job);
    nlopt_set_lower_bounds(solver, lower);
    nlopt_set_upper_bounds(solver, upper);
    nlopt_set_ftol_rel(solver, 1e-15);
    nlopt_set_vector_storage(solver, MEMORY);
    for (int k = 0; k < fits; k++) {
        job.row = rows + k * ROW;
        nlopt_optimize(solver, x + k * n, f + k);
    }
    nlopt_destroy(solver);
    return job.calls;
}

void setulb_(int *n, int *m, double *x, double *lower, double *upper, int *kinds, double *f,
             double *g, double *factr, double *pgtol, double *w, int *iw, char *task, int *print,
             char *text, int *flags, int *integers, double *reals, size_t, size_t);

long lbfgsb(objective_t *fun, int fits, int n, double *x, double *lower, double *upper,
            double *rows, double *f)
{
    enum { BOTH_BOUNDS = 2, WORD = 60 };
    int m = MEMORY, quiet = -1, kinds[n], iw[3 * n], flags[4], integers[44];
    double factr = 4.5, pgtol = 1e-10, g[n], w[2 * m * n + 5 * n + 11 * m * m + 8 * m], reals[29];
    char task[WORD], text[WORD];
    long calls = 0;
    for (int j = 0; j < n; j++) kinds[j] = BOTH_BOUNDS;
    for (int k = 0; k < fits; k++) {
        memcpy(memset(task, ' ', WORD), "START", 5);
        do {
            setulb_(&n, &m, x + k * n, lower, upper, kinds, f + k, g, &factr, &pgtol, w, iw, task,
                    &quiet, text, flags, integers, reals, WORD, WORD);
            if (task[0] != 'F') continue;
            calls++;
            fun(&n, x + k * n, f + k, g, NULL, rows + k * ROW);
        } while (task[0] == 'F' || task[0] == 'N');
    }
    return calls;
}

static int for_minpack(void *data, int m, int n, const double *x, double *r, double *jacobian,
                       int stride, int wanted)
{
    job_t *job = data;
    double slopes[PEAK_N];
    job->calls++;
    stay_busy(job->row);
    for (int bin = 0; bin < m; bin++) {
        double residual = peak_residual(x, bin, job->row, slopes);
        if (wanted == 1)
            r[bin] = residual;
        else
            for (int j = 0; j < n; j++) jacobian[bin + j * stride] = slopes[j];
    }
    return 0;
}

/* The peak only, as a sum of squares and with no bounds. The residuals are one call, and their
 * Jacobian another.
 */
long minpack(objective_t *fun, int fits, int n, double *x, double *lower, double *upper,
             double *rows, double *f)
{
    enum { WORK = 5 * PEAK_N + BINS };
    job_t job = {fun};
    double r[BINS], jacobian[BINS * PEAK_N], w[WORK];
    int order[PEAK_N];
    for (int k = 0; k < fits; k++) {
        job.row = rows + k * ROW;
        lmder1(for_minpack, &job, BINS, n, x + k * n, r, jacobian, BINS, 1e-10, order, w, WORK);
        f[k] = pow(enorm(BINS, r), 2);
    }
    return job.calls;
}
