"""Compiled objectives that have no gradient."""

import copy
import ctypes
import json

import cffi
import numba
import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import Compiled, CompileError, InputError, minimize, minimize_many
from problems import bits
from routines import CENTRES, fixed, from_text, funct1, funct2, lay_out, shared_library
from tools import config, run

INTS, REALS = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)
SHORT, LONG = funct1("C = 5"), funct1("C = RUSER(IUSER(1))", data=True)


def square(x, c=5):
    return (x[0] - c) * (x[0] - c)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return shared_library(tmp_path_factory.mktemp("library"), LONG)


def with_types(path):
    function = ctypes.CDLL(path)["funct1_"]
    function.argtypes = INTS, REALS, REALS, INTS, REALS
    return function


def address(path):
    return ctypes.cast(with_types(path), ctypes.c_void_p)


MAKERS = {
    "source": lambda path: Compiled.from_source(path.with_name("helper.f")),
    "source by name": lambda path: Compiled.from_source(
        path.with_name("helper.f"), symbol="FUNCT1"
    ),
    "library": Compiled.from_library,
    "library by name": lambda path: Compiled.from_library(path, "funct1_", gradient=False),
    "ctypes": lambda path: Compiled(with_types(path)),
    "address": lambda path: Compiled(address(path), gradient=False),
    "cffi": lambda path: Compiled(
        cffi.FFI().cast("void (*)(int *, double *, double *, int *, double *)", address(path).value)
    ),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_same_bits_as_a_python_function(library, method, kind):
    fun = MAKERS[kind](library)
    expected = bits(minimize(square, [1], method=method))
    assert bits(minimize(fun, [1], ([9, 5],), method=method)) == expected
    assert bits(minimize(fun, [1], ([5, 9], [1]), method=method, jac="3-point")) == expected
    if fun.library is not None:
        assert bits(minimize(copy.deepcopy(fun), [1], ([5],), method=method)) == expected


def test_numba_batch_and_fit():
    ints, reals = numba.types.CPointer(numba.intc), numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.types.void(ints, reals, reals, ints, reals))
    def misfit(n, x, f, iuser, ruser):
        f[0] = 0
        for k in range(iuser[0]):
            f[0] += (x[0] - ruser[k]) ** 2

    rows = np.random.default_rng(0).normal(size=(200, 4))
    batch = minimize_many(Compiled(misfit), [1], data=rows)
    assert batch.success.all()
    assert batch.x[:, 0] == approx(rows.mean(axis=1), abs=1e-7)
    fit = e04kcf.fit(Compiled(misfit), [1], errordef=1, args=(rows[0],))
    assert (fit.stderr, np.ptp([*fit.interval(0)])) == (approx([0.5]), approx(1, rel=1e-3))


def test_batch_on_any_executor(tmp_path, executor):
    text = funct1("D = RUSER(1)\nC = D", "COMMON /BLOCK/ D", data=True)
    batch = minimize_many(from_text(tmp_path, text), [0], data=CENTRES, executor=executor)
    assert list(map(bits, batch)) == [bits(minimize(square, [0], (c,))) for (c,) in CENTRES]


def test_scratch_storage_does_not_make_a_batch_start_again(tmp_path):
    text = funct1("K = K + 1\nC = RUSER(1)", "COMMON /CALLS/ K", data=True)
    fun = from_text(tmp_path, text)
    batch = minimize_many(fun, [0], data=CENTRES)
    assert ctypes.c_int.in_dll(fun.library, "calls_").value == batch.nfev.sum()


def test_what_one_fit_keeps_does_not_reach_the_next(tmp_path):
    text = funct1("IF (C .EQ. 0) C = RUSER(1)", "SAVE C\nDATA C /0/", data=True)
    assert minimize_many(from_text(tmp_path, text), [0], data=CENTRES).x == approx(CENTRES)


def test_compare(tmp_path):
    table = e04kcf.compare(from_text(tmp_path, SHORT), [1], points={"old": [5.001], "far": [4]})
    verdicts = [table[name].verdict for name in ("e04kcf adaptive", "old", "far")]
    assert (verdicts, table["SciPy L-BFGS-B"].x) == (["yes", "near", "no"], approx([5]))


@pytest.mark.parametrize(("text", "options"), [(SHORT, []), (LONG, ["--ruser", "9,5"])])
def test_command_line(tmp_path, text, options):
    lay_out(tmp_path, {"a.f": text})
    command = "e04kcf", "solve", "a.f", "--x0", "1", "--against", "5", "--json", *options
    answer = json.loads(run(*command, cwd=tmp_path).stdout)
    assert (answer["x"], answer["comparison"][-1]["verdict"]) == (approx([5]), "yes")


@pytest.mark.parametrize(
    ("other", "options", "minimum"),
    [
        (funct2("C = 7"), {}, 7),
        (funct2("C = 7"), {"gradient": False}, 5),
        (funct1("C = 7").replace("FUNCT1", "FUNCT2"), {}, 5),
        (fixed("FUNCTION FUNCT2(T)\nFUNCT2 = T\nEND"), {}, 5),
        (funct1("C = 7").replace("FUNCT1", "MISFIT"), {"symbol": "misfit"}, 7),
    ],
)
def test_choice_among_routines(tmp_path, other, options, minimum):
    assert minimize(from_text(tmp_path, SHORT + other, **options), [0]).x == approx([minimum])


def test_routine_named_funct1_may_still_have_a_gradient(tmp_path):
    text = funct2("C = RUSER(1)", data=True).replace("FUNCT2", "FUNCT1")
    with pytest.warns(RuntimeWarning, match="gradient=False"):
        loaded = Compiled.from_library(shared_library(tmp_path, text), "funct1_")
    for fun in (loaded, from_text(tmp_path, text, symbol="funct1")):
        assert minimize(fun, [0], ([5],), jac=True).x == approx([5])


def test_source_that_uses_nag_library(tmp_path):
    text = funct1("C = NAG_WP", use="USE NAG_LIBRARY, ONLY: NAG_WP")
    with pytest.raises(CompileError, match="config --nag-library"):
        from_text(tmp_path, text)
    assert minimize(from_text(tmp_path, text, flags=config("--nag-library")), [0]).x == approx([8])


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda fun: minimize(fun, [0], jac=True), "gives no gradient, but jac=True"),
        (lambda fun: minimize(fun, [0], jac="cs"), "gives no gradient"),
        (lambda fun: minimize(fun, [0], jac=np.sin), "gives no gradient"),
        (lambda fun: minimize(fun, [0], ([1],)), r"takes \(N, XC, FC\) and so no args"),
        (lambda fun: e04kcf.check_gradient(fun, [0]), "no gradient to check: funct1_ has FUNCT1"),
        (lambda fun: e04kcf.legacy.e04kcf(fun, [0]), "E04KCF needs a gradient"),
    ],
)
def test_what_it_cannot_do(tmp_path, use, words):
    with pytest.raises(InputError, match=words):
        use(from_text(tmp_path, SHORT))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (SHORT.replace("DOUBLE PRECISION", "REAL"), {}, "FUNCT1's signature has `double"),
        (SHORT, {"gradient": True}, "no routine FUNCT2 in"),
        (SHORT, {"gradient": True, "symbol": "funct1"}, "3 arguments, but FUNCT2's"),
        (SHORT, {"gradient": "no"}, "gradient must be True or False"),
        (SHORT.replace("FUNCT1", "OTHER"), {}, "no routine FUNCT2 or FUNCT1 in"),
        (fixed("SUBROUTINE F(N, X)\nEND"), {"symbol": "f"}, "2 arguments, but FUNCT2.* and FUNCT1"),
    ],
)
def test_source_that_cannot_be_used(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        from_text(tmp_path, text, **options)
