"""Compiled residuals: an old program's LSFUN1, in both of its forms."""

import copy
import ctypes
import json

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

import e04kcf
from e04kcf import Compiled, InputError, least_squares
from problems import bits
from routines import fixed, from_text, funct2, lay_out, shared_library
from tools import run

INTS, REALS = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)
Y = [1.0, 3.0, 2.0]
LINE = [1, 0.5]
"""The line of least squares through Y, at 1, 2 and 3."""


def lsfun1(more="", declared="DATA Y /1D0, 3D0, 2D0/", last="M"):
    return fixed(f"""
        SUBROUTINE LSFUN1(M, N, X, F{more})
        IMPLICIT DOUBLE PRECISION (A-H, O-Z)
        DIMENSION X(N), F(M), Y(3)
        {declared}
        DO I = 1, {last}
        F(I) = X(1) + X(2)*I - Y(MIN(I, 3))
        END DO
        END""")


SHORT, LONG = lsfun1(), lsfun1(", IUSER, Y", "DIMENSION IUSER(*)")


def residuals(x):
    return x[0] + x[1] * np.arange(1, 4) - Y


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return shared_library(tmp_path_factory.mktemp("library"), LONG)


def with_types(path):
    function = ctypes.CDLL(path)["lsfun1_"]
    function.argtypes = INTS, INTS, REALS, REALS, INTS, REALS
    return function


MAKERS = {
    "source": lambda path: Compiled.from_source(path.with_name("helper.f")),
    "library": Compiled.from_library,
    "ctypes": lambda path: Compiled(with_types(path)),
    "address": lambda path: Compiled(ctypes.cast(with_types(path), ctypes.c_void_p)),
}


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("bounds", [None, (0, 0.9)])
def test_same_bits_as_a_python_function(library, kind, bounds):
    fun, expected = MAKERS[kind](library), least_squares(residuals, [0, 0], bounds=bounds)
    for each in [fun] if fun.library is None else [fun, copy.deepcopy(fun)]:
        result = least_squares(each, [0, 0], (Y,), m=3, bounds=bounds, history=True)
        assert bits(result) == bits(expected)
        assert_array_equal(result.jacobian, expected.jacobian)


def test_short_form_beside_a_main_program_and_a_funct2(tmp_path):
    text = fixed("PROGRAM OLD\nCALL E04FDF\nEND") + SHORT + funct2("C = 7")
    assert least_squares(from_text(tmp_path, text, symbol="lsfun1"), [0, 0], m=3).x == approx(LINE)


def test_numba_and_its_exception():
    ints, reals = numba.types.CPointer(numba.intc), numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(ints, ints, reals, reals))
    def reciprocal(m, n, x, f):
        f[0] = 1 / x[0] - 4

    assert least_squares(Compiled(reciprocal), [1], m=1, bounds=(0.1, 2)).x == approx([0.25])
    with pytest.raises(ZeroDivisionError):
        least_squares(Compiled(reciprocal), [0], m=1)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (SHORT, {}, "give m"),
        (SHORT, {"m": 0}, "m must be a whole number"),
        (lsfun1(last=3), {"m": 2}, r"set FVEC\(3\), but m is 2"),
        (lsfun1(last=3), {"m": 5}, r"left FVEC\(4\) unset, but m is 5"),
        (lsfun1(declared="STOP 'no data'"), {"m": 3}, "STOP no data"),
        (SHORT, {"m": 3, "args": (Y,)}, r"\(M, N, XC, FVEC\) and so no args"),
        (SHORT, {"m": 3, "jac": "cs"}, "gives no Jacobian"),
        (SHORT, {"m": 3, "vectorized": True}, "need a Python objective"),
        (SHORT.replace("DOUBLE PRECISION", "REAL"), {"m": 3}, "single precision"),
        (funct2("C = 7"), {"m": 3}, "FUNCT2's signature, which gives no residuals"),
    ],
)
def test_refusals(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        least_squares(from_text(tmp_path, text), [0, 0], **options)


def test_library_in_single_precision(tmp_path):
    fun = Compiled.from_library(shared_library(tmp_path, SHORT.replace("DOUBLE PRECISION", "REAL")))
    with pytest.raises(InputError, match="double precision"):
        least_squares(fun, [0, 0], m=3)


@pytest.mark.parametrize("kind", ["source", "library", "ctypes"])
def test_no_other_solver_calls_it_as_an_objective(library, kind):
    fun = MAKERS[kind](library)
    solvers = e04kcf.minimize, e04kcf.check_gradient, e04kcf.compare, e04kcf.legacy.e04kcf
    for solve in (*solvers, lambda fun, x: e04kcf.minimize_many(fun, [x])):
        with pytest.raises(InputError, match="pass it to least_squares"):
            solve(fun, [0, 0])


def test_m_of_a_python_function_is_checked():
    assert least_squares(residuals, [0, 0], m=3).success
    with pytest.raises(InputError, match="m is 4, but residuals returned 3"):
        least_squares(residuals, [0, 0], m=4)


def test_compare(tmp_path):
    points = {"old": [1.0001, 0.5], "far": [2, 0]}
    table = e04kcf.compare(from_text(tmp_path, SHORT), [0, 0], m=3, points=points)
    names = "e04kcf least_squares", "e04kcf classic", "old", "far"
    assert [table[name].verdict for name in names] == ["yes", "yes", "near", "no"]
    assert (table["far"].fun, table["SciPy SLSQP"].fun) == approx((2, 1.5))


@pytest.mark.parametrize(
    ("text", "options"), [(SHORT + funct2("C = 7"), []), (LONG, ["--ruser", "1,3,2"])]
)
def test_command_line(tmp_path, text, options):
    lay_out(tmp_path, {"a.f": text})
    command = "e04kcf", "solve", "a.f", "--x0", "0,0", "--m", "3", "--against", "1,.5", "--json"
    answer = json.loads(run(*command, *options, cwd=tmp_path).stdout)
    assert (answer["x"], answer["residuals"]) == (approx(LINE), approx([0.5, -1, 0.5]))
    assert answer["comparison"][-1]["verdict"] == "yes"


@pytest.mark.parametrize(
    ("options", "words"), [([], "as --m"), (["--m", "3", "--method", "classic"], "leave it out")]
)
def test_command_line_says_what_is_missing(tmp_path, options, words):
    lay_out(tmp_path, {"a.f": SHORT})
    assert (
        words
        in run("e04kcf", "solve", "a.f", "--x0", "0,0", *options, cwd=tmp_path, status=2).stderr
    )
