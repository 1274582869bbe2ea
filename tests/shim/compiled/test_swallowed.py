"""What goes wrong inside a compiled objective ends the run, with its cause."""

import ctypes
import signal
import sys

import cffi
import numba
import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import Compiled, minimize, minimize_many
from routines import CENTRES, funct2, lay_out, shared_library
from tools import run, run_python

INTS, REALS = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)
CALLBACKS = {
    "ctypes": ctypes.CFUNCTYPE(None, INTS, REALS, REALS, REALS, INTS, REALS),
    "cffi": cffi.FFI().callback("void(int *, double *, double *, double *, int *, double *)"),
}
ENTRIES = {
    "minimize": lambda fun: minimize(fun, [3]),
    "legacy": lambda fun: e04kcf.legacy.e04kcf(fun, [3]),
    "check_gradient": lambda fun: e04kcf.check_gradient(fun, [3]),
    "compare": lambda fun: e04kcf.compare(fun, [3]),
}
TIMES = np.arange(10)


@pytest.fixture(scope="module")
def decay():
    ints, reals = numba.types.CPointer(numba.intc), numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(ints, reals, reals, reals, ints, reals))
    def misfit(n, x, f, g, iuser, ruser):
        f[0] = g[0] = g[1] = 0
        for t in range(iuser[0]):
            e = np.exp(-t / x[1])
            r = x[0] * e - ruser[t]
            f[0] += r * r
            g[0] += 2 * r * e
            g[1] += 2 * r * e * x[0] * t / x[1] ** 2

    return Compiled(misfit)


def callback(act, kind="ctypes"):
    """x**2, which calls `act` with the number of each call."""
    calls = []

    def square(n, x, f, g, iuser, ruser):
        calls.append(x[0])
        f[0] = g[0] = 0
        act(len(calls))
        f[0], g[0] = x[0] ** 2, 2 * x[0]

    return Compiled(CALLBACKS[kind](square)), calls


def test_numba_gives_the_exception_or_the_true_fit(decay, method):
    readings, raised = 8 * 0.5**TIMES, 0
    for start in [(10, 10), *np.random.default_rng(0).uniform(1, 20, (199, 2))]:
        try:
            result = minimize(decay, start, (readings,), bounds=(0, None), method=method)
        except ZeroDivisionError:
            raised += 1
        else:
            assert result.x == approx([8, 1 / np.log(2)])
    assert raised


def test_numba_exception_keeps_the_finished_fits(decay):
    starts = np.tile([8, 1.4], (64, 1))
    starts[41, 1] = 0
    for workers in (1, 2):
        with pytest.raises(ZeroDivisionError) as caught:
            minimize_many(decay, starts, data=CENTRES * 4 * 0.5**TIMES, workers=workers)
        partial = caught.value.partial
        assert (partial.success[40], partial.ifail[41]) == (True, -1)
        assert partial.x[partial.success, 1] == approx(1 / np.log(2))


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("kind", CALLBACKS)
def test_exception_in_a_callback_ends_the_run_at_that_call(kind, entry, capfd):
    hook = sys.unraisablehook
    fun, calls = callback(lambda k: 1 / (k - 2), kind)
    with pytest.raises(ZeroDivisionError):
        ENTRIES[entry](fun)
    assert (len(calls), capfd.readouterr().err) == (2, "")
    assert sys.unraisablehook is hook
    assert minimize(fun, [3]).x == approx([0])


def test_ctrl_c_in_a_callback():
    fun, calls = callback(lambda k: k == 2 and signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            minimize(fun, [3])
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(calls) == 2


def test_nested_run_takes_only_its_own_exception():
    def act(k):
        with pytest.raises(KeyError):
            minimize(callback(lambda _: {}[0])[0], [1])
        return 1 / (k - 3)

    with pytest.raises(ZeroDivisionError):
        minimize(callback(act)[0], [3])


def test_error_in_a_finaliser_is_not_the_objectives(monkeypatch):
    class Litter:
        def __del__(self):
            raise KeyError

    seen = []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: seen.append(report.exc_type))
    result = minimize(callback(lambda _: Litter())[0], [3])
    assert result.success
    assert seen == [KeyError] * result.nfev


def test_exception_that_is_left_set_as_cython_leaves_it(tmp_path):
    text = """
        extern void *PyExc_KeyError;
        int PyGILState_Ensure(void), calls;
        void PyGILState_Release(int), PyErr_SetNone(void *);
        void funct2_(int *n, double *x, double *f, double *g) {
            *f = *x * *x, *g = 2 * *x;
            if (++calls < 2) return;
            int state = PyGILState_Ensure();
            PyErr_SetNone(PyExc_KeyError);
            PyGILState_Release(state);
        }"""
    lay_out(tmp_path, {"c.c": text})
    run("cc", "-shared", "-fPIC", "c.c", "-o", "c.so", cwd=tmp_path)
    fun = Compiled.from_library(tmp_path / "c.so")
    with pytest.raises(KeyError) as caught:
        minimize_many(fun, [[3]] * 64)
    assert not caught.value.partial.success.any()
    assert ctypes.c_int.in_dll(fun.library, "calls").value == 2


@pytest.mark.parametrize("statement", ["STOP", "PAUSE"])
def test_library_that_ends_the_process_does_not_pass_for_a_success(tmp_path, statement):
    path = shared_library(tmp_path, funct2(f"PRINT *, 'last words'\n{statement}"))
    code = f"from e04kcf import *; minimize(Compiled.from_library({str(path)!r}), [0])"
    done = run_python(code, status=2)
    assert "the objective ended the process" in done.stderr
    assert "last words" in done.stdout
