"""Objectives in machine code, from pointers and libraries."""

import ctypes
import importlib
import pickle
import threading
import time

import cffi
import numba
import numpy as np
import pytest
import scipy
from pytest import approx

import e04kcf
from e04kcf import Compiled
from problems import POWELL_BOUNDS, POWELL_START, bits, powell, solve
from tools import EXAMPLES, SOURCES, run, run_python

INTS, REALS = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)
SIGNATURE = "void (int *, double *, double *, double *)"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("a library") / "objectives.so"
    sources = EXAMPLES / "powell.f", SOURCES / "bowl.f90"
    run("gfortran", "-shared", "-fPIC", "-ffp-contract=off", *sources, "-o", path)
    return path


def from_ctypes(path, *types):
    function = ctypes.CDLL(path)["funct2_"]
    function.argtypes, function.restype = types or None, None
    return function


def from_cffi(path):
    ffi = cffi.FFI()
    address = ctypes.cast(from_ctypes(path), ctypes.c_void_p).value
    return ffi.cast("void (*)(const int *, double *, double *, double *)", address)


def from_capsule(path):
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    name = from_capsule.name = SIGNATURE.encode()
    return new(("PyCapsule_New", ctypes.pythonapi))(from_ctypes(path), name, None)


POINTERS = {
    "ctypes": lambda path: from_ctypes(path, INTS, REALS, REALS, REALS),
    "ctypes without types": from_ctypes,
    "address": lambda path: ctypes.cast(from_ctypes(path), ctypes.c_void_p),
    "cffi": from_cffi,
    "LowLevelCallable of cffi": lambda path: scipy.LowLevelCallable(from_cffi(path)),
    "LowLevelCallable of a capsule": lambda path: scipy.LowLevelCallable(from_capsule(path)),
}


@pytest.mark.parametrize("kind", POINTERS)
def test_pointer_gives_the_python_objectives_bits(library, method, kind):
    compiled = Compiled(POINTERS[kind](library))
    result = e04kcf.minimize(compiled, POWELL_START, bounds=POWELL_BOUNDS, method=method)
    assert bits(result) == bits(solve(powell, POWELL_START, POWELL_BOUNDS, method))


def test_cffi_in_api_mode(tmp_path, monkeypatch):
    ffi = cffi.FFI()
    ffi.cdef("void square(int *, double *, double *, double *); int other(int);")
    ffi.set_source(
        "squares",
        "void square(int *n, double *x, double *f, double *g)"
        "{ *g = 2 * (*x - 5); *f = *g * *g / 4; }"
        "int other(int k) { return k; }",
    )
    ffi.compile(tmpdir=str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    functions = importlib.import_module("squares").lib
    assert e04kcf.minimize(Compiled(functions.square), [0]).x == approx([5])
    with pytest.raises(e04kcf.InputError, match="has 1 arguments"):
        Compiled(functions.other)


def test_numba():
    ints, reals = numba.types.CPointer(numba.intc), numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(ints, reals, reals, reals, ints, reals))
    def distance(n, x, f, g, iuser, ruser):
        f[0] = 0
        for j in range(n[0]):
            f[0] += iuser[0] * (x[j] - ruser[j]) ** 2
            g[j] = 2 * iuser[0] * (x[j] - ruser[j])

    result = e04kcf.minimize(Compiled(distance), [0, 0], ([3, 4], [5]), bounds=(None, 3))
    assert [*result.x, result.fun] == approx([3, 3, 5])

    singles = numba.types.CPointer(numba.float32)
    wrong = numba.cfunc(numba.void(ints, singles, singles, singles))(lambda n, x, f, g: None)
    with pytest.raises(e04kcf.InputError, match="single precision"):
        Compiled(wrong)


@pytest.mark.parametrize(
    ("types", "words"),
    [
        ((INTS, REALS), "has 2 arguments"),
        ((ctypes.c_int, REALS, REALS, REALS), "takes N as `int`"),
        ((ctypes.POINTER(ctypes.c_int64), REALS, REALS, REALS), "takes N as"),
        ((INTS, ctypes.POINTER(ctypes.c_float), REALS, REALS), "-freal-4-real-8"),
    ],
)
def test_known_signature_is_checked(library, types, words):
    with pytest.raises(e04kcf.InputError, match=words):
        Compiled(from_ctypes(library, *types))


@pytest.mark.parametrize("pointer", [None, 1234, powell, "funct2_", ctypes.c_void_p()])
def test_not_a_pointer(pointer):
    with pytest.raises(e04kcf.InputError, match="pointer"):
        Compiled(pointer)


def test_library_with_either_signature(library):
    compiled = pickle.loads(pickle.dumps(Compiled.from_library(library)))
    assert solve(compiled, POWELL_START, POWELL_BOUNDS).fun == approx(2.433787512120733)
    centre = np.array([1.0, 2.0, 3.0])
    result = e04kcf.minimize(Compiled.from_library(library, "bowl_"), np.zeros(3), (centre,))
    assert result.x == approx(centre)


def test_library_that_cannot_be_used(library):
    with pytest.raises(e04kcf.CompileError, match="no symbol funct3_"):
        Compiled.from_library(library, "funct3_")
    with pytest.raises(e04kcf.CompileError, match="No such file"):
        Compiled.from_library(library.with_name("absent.so"))


def test_single_precision_library_is_caught_at_its_first_call(tmp_path):
    source, path = tmp_path / "single.f", tmp_path / "single.so"
    source.write_text((EXAMPLES / "powell.f").read_text().replace("DOUBLE PRECISION", "REAL"))
    run("gfortran", "-shared", "-fPIC", source, "-o", path)
    with pytest.raises(e04kcf.InputError, match="-freal-4-real-8"):
        e04kcf.minimize(Compiled.from_library(path), POWELL_START)


def test_arguments_that_do_not_suit_the_signature(library):
    four = Compiled(POINTERS["ctypes"](library))
    with pytest.raises(e04kcf.InputError, match="no args"):
        e04kcf.minimize(four, POWELL_START, ([1.0],))
    with pytest.raises(e04kcf.InputError, match="its own gradient"):
        e04kcf.minimize(four, POWELL_START, jac="cs")
    with pytest.raises(e04kcf.InputError, match="32-bit integers"):
        e04kcf.minimize(Compiled.from_library(library, "bowl_"), [0], ([1.0], [0.5]))


def test_callback_and_history_work_as_for_python(library):
    seen = []
    options = {"callback": seen.append, "history": True}
    result = solve(Compiled.from_library(library), POWELL_START, POWELL_BOUNDS, **options)
    assert len(seen) == result.nit == len(result.history) - 1


def test_python_runs_while_the_solve_does():
    fun = Compiled.from_source(SOURCES / "waiting.f90")
    flags = (ctypes.c_int * 3).in_dll(fun.library, "shared_")

    def answer():
        while not flags[0]:
            time.sleep(0.001)
        flags[1] = 1

    threading.Thread(target=answer, daemon=True).start()
    assert e04kcf.minimize(fun, [3, 4]).x == approx([1, 1])


@pytest.mark.parametrize(
    "call",
    [
        "minimize(fun, [3] * 2000, max_step=1e-3, method='classic')",
        "legacy.e04kcf(fun, [3] * 9000)",
        "minimize_many(fun, [[3] * 9] * 100_000)",
        "minimize_many(fun, [[3] * 9] * 100_000, workers=2)",
    ],
)
@pytest.mark.parametrize("receiver", ["main_thread", "current_thread"])
def test_ctrl_c_ends_a_long_solve(call, receiver):
    """The system hands a signal to any thread, and the main one then sees it only when it wakes."""
    done = run_python(f"""
        import ctypes, signal, threading, time
        from e04kcf import *

        fun = Compiled.from_source({str(SOURCES / "waiting.f90")!r})
        flags = (ctypes.c_int * 3).in_dll(fun.library, "shared_")
        flags[2] = 1

        def interrupt():
            while flags[0] < 50:
                time.sleep(0.001)
            time.sleep(0.15)
            print(flags[0])
            signal.pthread_kill(threading.{receiver}().ident, signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt).start()
        try:
            {call}
        except KeyboardInterrupt as error:  # A batch on threads puts the count back.
            print(error.partial.nfev.sum() if hasattr(error, "partial") else flags[0])
    """)
    at_signal, at_end = map(int, done.stdout.split())
    assert at_end - at_signal < 2000
    assert done.stderr == ""
