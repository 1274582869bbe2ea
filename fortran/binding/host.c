#include "host.h"

#define NO_IMPORT_ARRAY
#define PY_ARRAY_UNIQUE_SYMBOL _npy_f2py_ARRAY_API
#include <numpy/arrayobject.h>
#include <stdint.h>
#include <string.h>

#include "clock.h"

/* The requests of core/objective/callback.f90. Python never wants the monitor's. */
enum {
    ASK_BOTH, ASK_VALUE, ASK_IMAGINARY, ASK_HESSIAN, ASK_REPORT, ASK_PREFETCH, ASK_MONITOR,
    ASK_RESIDUALS, ASK_JACOBIAN
};

/* How long a compiled run goes between looks for Ctrl-C. */
enum { POLL_MILLISECONDS = 100 };

/* A matrix is transposed so many rows at a time. */
enum { CACHED_ROWS = 128 };

static PyObject *copy_out(int n, const double *values)
{
    npy_intp length = n;
    PyObject *array = PyArray_SimpleNew(1, &length, NPY_DOUBLE);
    if (array) memcpy(PyArray_DATA((PyArrayObject *)array), values, n * sizeof(double));
    return array;
}

/* Copy a plain float64 vector of this length. Anything else is for the helper to judge. */
static int copy_in(PyObject *object, npy_intp length, double *values)
{
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != NPY_DOUBLE ||
        PyArray_NDIM(array) != 1 || PyArray_DIM(array, 0) != length || !PyArray_ISCARRAY_RO(array))
        return 0;
    memcpy(values, PyArray_DATA(array), length * sizeof(double));
    return 1;
}

/* Copy, and release, an array that the helper has made. */
static int take_array(PyObject *array, npy_intp length, double *values)
{
    int ok = array && copy_in(array, length, values);
    if (array && !ok) PyErr_SetString(PyExc_SystemError, "e04kcf: malformed array from the shim");
    Py_XDECREF(array);
    return ok;
}

static int take_float(PyObject *number, double *value)
{
    if (!number) return 0;
    *value = PyFloat_AsDouble(number);
    Py_DECREF(number);
    return !PyErr_Occurred();
}

static int read_value(host_t *host, PyObject *value, double *f)
{
    if (!PyFloat_Check(value))
        return take_float(PyObject_CallMethod(host->helper, "as_value", "(O)", value), f);
    *f = PyFloat_AS_DOUBLE(value);
    return 1;
}

static int read_gradient(host_t *host, PyObject *gradient, int n, double *g)
{
    return copy_in(gradient, n, g) ||
           take_array(PyObject_CallMethod(host->helper, "as_gradient", "(O)", gradient), n, g);
}

/* function(x, *args), with an x of its own. */
static PyObject *call_at(host_t *host, PyObject *function, int n, const double *x)
{
    Py_ssize_t extra = PyTuple_GET_SIZE(host->args);
    PyObject *point = copy_out(n, x), *all = point ? PyTuple_New(extra + 1) : NULL, *returned;
    if (!all) {
        Py_XDECREF(point);
        return NULL;
    }
    PyTuple_SET_ITEM(all, 0, point);
    for (Py_ssize_t i = 0; i < extra; i++)
        PyTuple_SET_ITEM(all, i + 1, Py_NewRef(PyTuple_GET_ITEM(host->args, i)));
    returned = PyObject_Call(function, all, NULL);
    Py_DECREF(all);
    return returned;
}

static int evaluate_python(host_t *host, int n, const double *x, double *f, double *g)
{
    PyObject *returned = call_at(host, host->fun, n, x);
    int ok;
    if (!returned) return 0;
    if (host->jac == Py_True) {
        if (!PyTuple_Check(returned) || PyTuple_GET_SIZE(returned) != 2)
            Py_SETREF(returned, PyObject_CallMethod(host->helper, "as_pair", "(O)", returned));
        ok = returned && read_value(host, PyTuple_GET_ITEM(returned, 0), f) &&
             read_gradient(host, PyTuple_GET_ITEM(returned, 1), n, g);
    } else {
        ok = read_value(host, returned, f);
        if (ok && host->request == ASK_BOTH) {
            Py_SETREF(returned, call_at(host, host->jac, n, x));
            ok = returned && read_gradient(host, returned, n, g);
        }
    }
    Py_XDECREF(returned);
    return ok;
}

static int fetch_residuals(host_t *host, int n, const double *x, double *r)
{
    int m = host->residuals, ok;
    PyObject *returned = host->first == Py_None ? call_at(host, host->fun, n, x)
                                                : Py_NewRef(host->first);
    host->first = Py_None;
    if (!returned) return 0;
    ok = copy_in(returned, m, r) ||
         take_array(PyObject_CallMethod(host->helper, "as_residuals", "(O)", returned), m, r);
    Py_DECREF(returned);
    return ok;
}

/* Copy a plain float64 matrix of this shape, in any order, to Fortran's. */
static int copy_matrix(PyObject *object, npy_intp m, npy_intp n, double *values)
{
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != NPY_DOUBLE ||
        PyArray_NDIM(array) != 2 || PyArray_DIM(array, 0) != m || PyArray_DIM(array, 1) != n ||
        !PyArray_ISBEHAVED_RO(array))
        return 0;
    for (npy_intp first = 0; first < m; first += CACHED_ROWS) {
        npy_intp end = first + CACHED_ROWS < m ? first + CACHED_ROWS : m;
        for (npy_intp j = 0; j < n; j++)
            for (npy_intp i = first; i < end; i++)
                values[i + j * m] = *(double *)PyArray_GETPTR2(array, i, j);
    }
    return 1;
}

static int fetch_jacobian(host_t *host, int n, const double *x, double *jacobian)
{
    int m = host->residuals, ok;
    PyObject *returned;
    if (!PyCallable_Check(host->jac))
        return take_array(PyObject_CallMethod(host->helper, "imaginary_parts", "NN", copy_out(n, x),
                                              copy_out(n, jacobian)),
                          (npy_intp)m * n, jacobian);
    returned = call_at(host, host->jac, n, x);
    ok = returned && copy_matrix(returned, m, n, jacobian);
    if (returned && !ok) {
        Py_SETREF(returned, PyObject_CallMethod(host->helper, "as_jacobian", "(O)", returned));
        ok = returned && copy_matrix(returned, m, n, jacobian);
    }
    Py_XDECREF(returned);
    return ok;
}

/* Answer a request in Python. Return 0 to stop the run, with or without an exception. */
static int serve_python(host_t *host, int n, double *x, double *f, double *g)
{
    PyObject *helper = host->helper;
    double go_on;
    memcpy(host->point, x, n * sizeof(double));
    switch (host->request) {
    case ASK_IMAGINARY:
        return take_float(
            PyObject_CallMethod(helper, "imaginary_part", "NN", copy_out(n, x), copy_out(n, g)), f);
    case ASK_HESSIAN:
        return take_array(PyObject_CallMethod(helper, "hessian", "(N)", copy_out(n, x)),
                          (npy_intp)n * n, g);
    case ASK_REPORT:
        return take_float(PyObject_CallMethod(helper, "report", "NdNiid", copy_out(n, x), *f,
                                              copy_out(n, g), host->iterations, host->calls, g[n]),
                          &go_on) && go_on != 0;
    case ASK_PREFETCH:
        return take_float(PyObject_CallMethod(helper, "prefetch", "iNN", (int)*f, copy_out(n, x),
                                              (int)*f == ASK_IMAGINARY ? copy_out(n, g)
                                                                       : Py_NewRef(Py_None)),
                          &go_on);
    case ASK_RESIDUALS:
        return PyErr_CheckSignals() == 0 && fetch_residuals(host, n, x, g);
    case ASK_JACOBIAN:
        return fetch_jacobian(host, n, x, g);
    default:
        return PyErr_CheckSignals() == 0 && evaluate_python(host, n, x, f, g);
    }
}

static int hold_gil(host_t *host)
{
    if (!host->released) return 0;
    PyEval_RestoreThread(host->released);
    host->released = NULL;
    return 1;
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

static int evaluate_compiled(host_t *host, int *n, double *x, double *f, double *g)
{
    int ok = 1, fault = foreign_call(&host->compiled, n, x, f, g);
    if (has_raised(host->released)) return 0;
    if (fault) {
        hold_gil(host);
        Py_XDECREF(PyObject_CallMethod(host->helper, "refuse", "iy", fault, host->compiled.detail));
        return 0;
    }
    if (milliseconds() - host->polled_at >= POLL_MILLISECONDS) {
        hold_gil(host);
        ok = PyErr_CheckSignals() == 0;
        host->polled_at = milliseconds();
        host->released = PyEval_SaveThread();
    }
    return ok;
}

void host_call(int *n, double *x, double *f, double *g, int *iuser, double *ruser)
{
    host_t *host = (host_t *)iuser;
    (void)ruser;
    if (host->compiled.routine && (host->request == ASK_BOTH || host->request == ASK_VALUE)) {
        host->stop = !evaluate_compiled(host, n, x, f, g);
    } else {
        int was_released = hold_gil(host);
        host->stop = !serve_python(host, *n, x, f, g);
        if (was_released) host->released = PyEval_SaveThread();
    }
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

int host_open(host_t *host, PyObject *parts)
{
    PyObject *routine;
    PyArrayObject *cancelled, *point;
    memset(host, 0, sizeof *host);
    if (!PyArg_ParseTuple(parts, "OOOO!OO!O!iO", &host->helper, &host->fun, &host->jac,
                          &PyTuple_Type, &host->args, &routine, &PyArray_Type, &cancelled,
                          &PyArray_Type, &point, &host->residuals, &host->first))
        return 0;
    host->cancelled = PyArray_DATA(cancelled);
    host->point = PyArray_DATA(point);
    if (routine == Py_None) return 1;
    if (!open_compiled(&host->compiled, routine)) return 0;
    host->polled_at = milliseconds();
    host->released = PyEval_SaveThread();
    return 1;
}

void host_begin(host_t *host, const int *fit)
{
    if (host->compiled.routine) foreign_begin(&host->compiled, *fit - 1);
}

void host_close(host_t *host)
{
    hold_gil(host);
    foreign_close(&host->compiled);
}
