/* The requests that a host answers in Python. They all need the GIL. */
#include "host.h"

#define NO_IMPORT_ARRAY
#define PY_ARRAY_UNIQUE_SYMBOL _npy_f2py_ARRAY_API
#include <numpy/arrayobject.h>
#include <numpy/arrayscalars.h>
#include <string.h>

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

/* function(*x), with each value as a NumPy float. */
static PyObject *call_with_each(PyObject *function, int n, const double *x)
{
    PyObject *all = PyTuple_New(n), *returned;
    for (int j = 0; all && j < n; j++) {
        PyObject *value = PyArrayScalar_New(Double);
        if (!value) {
            Py_CLEAR(all);
            break;
        }
        PyArrayScalar_ASSIGN(value, Double, x[j]);
        PyTuple_SET_ITEM(all, j, value);
    }
    returned = all ? PyObject_Call(function, all, NULL) : NULL;
    Py_XDECREF(all);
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

/* Get the m residuals, or the m values of a curve's model. */
static int fetch_residuals(host_t *host, int m, int n, const double *x, double *r)
{
    int ok;
    PyObject *returned = host->first != Py_None ? Py_NewRef(host->first)
                         : host->curves.unpacks ? call_with_each(host->fun, n, x)
                                                : call_at(host, host->fun, n, x);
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

static int fetch_jacobian(host_t *host, int m, int n, const double *x, double *jacobian)
{
    int ok;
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

int serve_python(host_t *host, int n, double *x, double *f, double *g)
{
    PyObject *helper = host->helper;
    int m = host->curves.points ? host->curves.points : host->residuals;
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
        return PyErr_CheckSignals() == 0 && fetch_residuals(host, m, n, x, g);
    case ASK_JACOBIAN:
        return fetch_jacobian(host, m, n, x, g);
    default:
        return PyErr_CheckSignals() == 0 && evaluate_python(host, n, x, f, g);
    }
}
