#include "host.h"

#define NO_IMPORT_ARRAY
#define PY_ARRAY_UNIQUE_SYMBOL _npy_f2py_ARRAY_API
#include <numpy/arrayobject.h>
#include <stdint.h>
#include <string.h>

#include "clock.h"

/* How long a compiled run goes between looks for Ctrl-C. */
enum { POLL_MILLISECONDS = 100 };

static int hold_gil(host_t *host)
{
    if (!host->released) return 0;
    PyEval_RestoreThread(host->released);
    host->released = NULL;
    return 1;
}

static void release_gil(host_t *host)
{
    host->polled_at = milliseconds();
    host->released = PyEval_SaveThread();
}

/* A Cython routine that raises leaves the exception set. PyErr_Occurred would need the GIL. */
static int has_raised(const PyThreadState *thread)
{
#if PY_VERSION_HEX >= 0x030C0000
    return thread->current_exception != NULL;
#else
    return thread->curexc_type != NULL;
#endif
}

/* Look for Ctrl-C now and then, while the GIL is released. Return 0 if a handler has raised. */
static int poll_signals(host_t *host)
{
    int ok;
    if (milliseconds() - host->polled_at < POLL_MILLISECONDS) return 1;
    hold_gil(host);
    ok = PyErr_CheckSignals() == 0;
    release_gil(host);
    return ok;
}

/* This and the next two answer a request, and return 0 to stop the run. */
static int ask_compiled(host_t *host, int *n, double *x, double *f, double *g)
{
    int fault = foreign_call(&host->compiled, n, x, f, g);
    if (has_raised(host->released)) return 0;
    if (!fault) return poll_signals(host);
    hold_gil(host);
    Py_XDECREF(PyObject_CallMethod(host->helper, "refuse", "iy", fault, host->compiled.detail));
    return 0;
}

static int ask_python(host_t *host, int n, double *x, double *f, double *g)
{
    int was_released = hold_gil(host), ok = serve_python(host, n, x, f, g);
    if (was_released) release_gil(host);
    return ok;
}

static int ask_curve(host_t *host, int n, double *x, double *f, double *g)
{
    const curves_t *curves = &host->curves;
    const int wants_jacobian = host->request == ASK_JACOBIAN;
    const int is_done = curve_call(curves, wants_jacobian, x);
    if (!(is_done ? poll_signals(host) : ask_python(host, n, x, f, curves->out))) return 0;
    if (wants_jacobian)
        curve_jacobian(curves, host->residuals, n, g);
    else
        curve_residuals(curves, host->residuals, g);
    return 1;
}

void host_call(int *n, double *x, double *f, double *g, int *iuser, double *ruser)
{
    host_t *host = (host_t *)iuser;
    const int request = host->request;
    const int is_call = request == ASK_BOTH || request == ASK_VALUE || request == ASK_RESIDUALS;
    (void)ruser;
    if (host->curves.points)
        host->stop = !ask_curve(host, *n, x, f, g);
    else if (host->compiled.routine && is_call)
        host->stop = !ask_compiled(host, n, x, f, g);
    else
        host->stop = !ask_python(host, *n, x, f, g);
    if (*host->cancelled) host->stop = 1;
}

/* `routine` is the shim's Routine tuple. */
static int open_compiled(foreign_t *compiled, PyObject *routine)
{
    given_t *given = &compiled->given;
    PyObject *address;
    PyArrayObject *iuser, *ruser, *resets;
    int has_gradient;
    if (!PyArg_ParseTuple(routine, "OpO!O!O!", &address, &has_gradient, &PyArray_Type, &iuser,
                          &PyArray_Type, &ruser, &PyArray_Type, &resets))
        return 0;
    compiled->routine = (host_callback)(uintptr_t)PyLong_AsVoidPtr(address);
    if (PyErr_Occurred()) return 0;
    compiled->has_gradient = has_gradient;
    given->iuser = PyArray_DATA(iuser);
    given->iuser_length = PyArray_DIM(iuser, 0);
    given->ruser = PyArray_DATA(ruser);
    given->ruser_length = PyArray_DIM(ruser, PyArray_NDIM(ruser) - 1);
    given->stride = PyArray_NDIM(ruser) == 2 ? given->ruser_length : 0;
    given->resets = PyArray_DATA(resets);
    given->reset_count = PyArray_DIM(resets, 0);
    if (foreign_open(compiled)) return 1;
    PyErr_NoMemory();
    return 0;
}

static void *data_or_null(PyObject *array)
{
    return array == Py_None ? NULL : PyArray_DATA((PyArrayObject *)array);
}

/* `tables` is the shim's Curves tuple. */
static int open_curves(curves_t *shared, PyObject *tables)
{
    PyObject *model, *jacobian, *out, *y, *sigma, *kept;
    if (!PyArg_ParseTuple(tables, "ipOOOOOO", &shared->points, &shared->unpacks, &model,
                          &jacobian, &out, &y, &sigma, &kept))
        return 0;
    shared->model = data_or_null(model);
    shared->jacobian = data_or_null(jacobian);
    shared->out = data_or_null(out);
    shared->y = data_or_null(y);
    shared->sigma = data_or_null(sigma);
    shared->kept = data_or_null(kept);
    return 1;
}

int host_open(host_t *host, PyObject *parts)
{
    PyObject *routine, *curves;
    PyArrayObject *cancelled, *point;
    memset(host, 0, sizeof *host);
    if (!PyArg_ParseTuple(parts, "OOOO!OO!O!iOO", &host->helper, &host->fun, &host->jac,
                          &PyTuple_Type, &host->args, &routine, &PyArray_Type, &cancelled,
                          &PyArray_Type, &point, &host->residuals, &host->first, &curves))
        return 0;
    host->cancelled = PyArray_DATA(cancelled);
    host->point = PyArray_DATA(point);
    host->compiled.residuals = host->residuals;
    if (curves != Py_None && !open_curves(&host->curves, curves)) return 0;
    if (routine != Py_None && !open_compiled(&host->compiled, routine)) return 0;
    if (host->compiled.routine || host->curves.model) release_gil(host);
    return 1;
}

void host_begin(host_t *host, const int *fit)
{
    host->curves.fit = *fit - 1;
    if (host->compiled.routine) foreign_begin(&host->compiled, *fit - 1);
}

void host_close(host_t *host)
{
    hold_gil(host);
    foreign_close(&host->compiled);
}
