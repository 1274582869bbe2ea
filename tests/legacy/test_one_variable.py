"""E04ABF, which minimises a function of one variable."""

import ctypes
import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from family import view
from routines import lay_out
from tools import SOURCES, TRAPS, config, link, numbers, run, run_under_valgrind

DEFAULT = 2**-26.5
SHAPES = {
    "parabola": lambda t: t * t,
    "quartic": lambda t: t**4,
    "lopsided": lambda t: math.expm1(5 * t) - 5 * t,
    "kink": lambda t: max(t, -100 * t),
    "cusp": lambda t: math.sqrt(abs(t)),
    "well": lambda t: -math.expm1(-5 * t * t),
}


@pytest.fixture(scope="module")
def e04abf(call):
    routine = ctypes.CDLL(str(call.path)).e04abf_

    def minimise(fun, a, b, e1=0, e2=0, maxcal=200):
        """Return the arguments on exit, and the points. FC is left unset where fun gives None."""
        points = []

        @ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
        def funct(x, f):
            points.append(view(x).item())
            if (value := fun(points[-1])) is not None:
                view(f)[0] = value

        real, whole = ctypes.c_double, ctypes.c_int
        cells = {"e1": real(e1), "e2": real(e2), "a": real(a), "b": real(b)}
        cells |= {"maxcal": whole(maxcal), "x": real(-7), "f": real(-7), "ifail": whole(1)}
        routine(funct, *map(ctypes.byref, cells.values()))
        return SimpleNamespace(points=points, **{key: it.value for key, it in cells.items()})

    return minimise


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return link(tmp_path_factory.mktemp("scalar"), "scalar.f", flags=[*TRAPS, "-frecursive"])


def test_published_example_and_habits_of_old_programs(program):
    published, nested, wild = map(numbers, run(program).stdout.splitlines())
    ifail, calls, x, f, a, b, tolerance = published
    assert (ifail, calls, f"{f:.4f}") == (0, 10, "-0.2172")
    assert (f"{a:.8f}", f"{b:.8f}") == ("4.49340940", "4.49340951")
    assert x == approx(4.493409457909, abs=1e-8)  # There tan(x) = x.
    assert tolerance == approx(DEFAULT, abs=1e-10)
    assert [nested[0], *nested[2:]] == approx([0, 2, 1], abs=1e-6)
    assert [wild[0], *wild[2:]] == approx([0, 3, 0], abs=1e-7)


def test_valgrind_finds_nothing(program):
    done = run_under_valgrind(program)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("module", ["e04kcf_interfaces", "nag_library"])
def test_modules_check_a_call_and_allow_those_habits(tmp_path, module, program):
    text = (SOURCES / "scalar.f").read_text()
    text = text.replace("      IMPLICIT", f"      USE {module}\n      IMPLICIT")
    lay_out(tmp_path, {"a.f": text, "wrong.f": text.replace("1D-6", "1E-6")})
    flags = [*config("--cflags"), *config("--nag-library")]
    assert run(link(tmp_path, tmp_path / "a.f", flags=flags)).stdout == run(program).stdout
    assert "Type mismatch" in run("gfortran", *flags, "wrong.f", cwd=tmp_path, status=1).stderr


def test_caller_in_c(tmp_path):
    flags = "-Wall", "-Werror", *config("--cflags")
    assert numbers(run(link(tmp_path, "scalar.c", flags=flags, compiler="cc")).stdout) == [4, 0, 3]


@pytest.mark.parametrize("shape", SHAPES)
def test_bracket_holds_the_minimum_and_calls_keep_apart(e04abf, shape):
    rng = np.random.default_rng(0)
    for _ in range(100):
        unit = 10 ** rng.uniform(-9, 9)
        a, centre = rng.normal() * unit, rng.uniform(-0.2, 1.2)
        e1, e2 = 10 ** rng.uniform(-8, -2, 2) * [1, unit]
        e2 = max(e2, 2e-16)

        def fun(x, a=a, unit=unit, centre=centre):
            return SHAPES[shape]((x - a) / unit - centre)

        out = e04abf(fun, a, a + unit, e1, e2)
        best, points = a + unit * np.clip(centre, 0, 1), np.sort(out.points)
        assert (out.ifail, out.maxcal, out.e1, out.e2) == (0, len(points), e1, e2)
        assert out.f == fun(out.x) == min(map(fun, points))
        assert a <= out.a <= best <= out.b <= a + unit
        assert min(out.x - out.a, out.b - out.x) > 0
        assert max(out.x - out.a, out.b - out.x) < 2.03 * (e1 * abs(out.x) + e2)
        assert a < points[0] <= points[-1] < a + unit
        assert np.all(np.diff(points) >= e1 * np.minimum(abs(points[1:]), abs(points[:-1])) + e2)


@pytest.mark.parametrize(("fun", "end"), [(math.exp, 1), (math.log, 1), (lambda x: 1 / x, 3)])
def test_minimum_at_an_end_gains_a_digit_a_call(e04abf, fun, end):
    out = e04abf(fun, 1, 3, maxcal=12)
    assert (out.ifail, out.x) == (0, approx(end, abs=DEFAULT * (1 + end)))
    assert end in (out.a, out.b)


def test_single_precision_values_give_the_digits_that_they_have(e04abf):
    """A minimum near an end must not be taken for the end, where near values are equal."""
    for centre in np.geomspace(1e-3, 0.9, 100):
        out = e04abf(lambda x, c=centre: np.float32(math.cosh(3 * (x - c))), 0, 1)
        assert (out.ifail, out.x) == (0, approx(centre, abs=5e-4))


def test_smallest_tolerances_still_end(e04abf):
    out = e04abf(lambda x: abs(x - 1000 / 3), 0, 1000, 2**-53, 2**-53)
    assert (out.ifail, out.e1, out.x) == (0, 2**-53, approx(1000 / 3, rel=1e-15))
    assert len(set(out.points)) == out.maxcal


@pytest.mark.parametrize("small", [0, -1, 1e-16])
def test_tolerance_that_is_too_small_is_replaced(e04abf, small):
    first, second = e04abf(abs, -1, 2, small, 1e-3), e04abf(abs, -1, 2, 1e-3, small)
    assert (first.e1, first.e2, second.e1, second.e2) == approx((DEFAULT, 1e-3, 1e-3, DEFAULT))


def test_limit_leaves_results_to_go_on_from(e04abf):
    whole = e04abf(math.cos, 1, 6)
    for limit in range(1, whole.maxcal):
        out = e04abf(math.cos, 1, 6, maxcal=limit)
        assert (out.ifail, out.maxcal, out.points) == (2, limit, whole.points[:limit])
        assert out.f == math.cos(out.x) == min(map(math.cos, out.points))
        assert e04abf(math.cos, out.a, out.b).x == approx(math.pi, abs=1e-7)
    assert e04abf(math.cos, 1, 6, maxcal=whole.maxcal).ifail == 0


@pytest.mark.parametrize("outside", [math.nan, math.inf, None])
@pytest.mark.parametrize("centre", [0.1, 0.4, 0.9])
def test_function_that_is_defined_only_in_part(e04abf, outside, centre):
    out = e04abf(lambda x: (x - centre) ** 2 if abs(x - centre) < 0.05 else outside, 0, 1)
    assert (out.ifail, out.x) == (0, approx(centre, abs=1e-7))


@pytest.mark.parametrize(("e2", "calls"), [(0, 200), (0.2, 3)])
def test_no_finite_value_is_no_success(e04abf, e2, calls):
    out = e04abf(lambda x: math.nan, 0, 1, e2=e2)
    assert (out.ifail, out.maxcal, out.a, out.b, math.isnan(out.f)) == (2, calls, 0, 1, True)


@pytest.mark.parametrize(
    "wrong",
    [{"a": 1}, {"a": 2}, {"a": -math.inf}, {"b": math.nan}, {"e2": math.nan}, {"maxcal": 0}],
    ids=str,
)
def test_bad_argument_changes_nothing(e04abf, wrong):
    given = {"a": 0, "b": 1, "e1": 0, "e2": 0, "maxcal": 30, **wrong}
    out = vars(e04abf(abs, **given))
    assert (out.pop("ifail"), out.pop("points")) == (1, [])
    assert out == approx({**given, "x": -7, "f": -7}, nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "words", "code"),
    [("B = 5", "B = 3", "must be above A", 1), ("L = 30", "L = 3", "in MAXCAL calls", 2)],
)
def test_failure_is_explained(tmp_path, old, new, words, code):
    lay_out(tmp_path, {"a.f": (SOURCES / "scalar.f").read_text().replace(old, new)})
    printed = run(link(tmp_path, tmp_path / "a.f"), status=1).stdout
    assert words in printed
    assert printed.endswith(f"E04ABF: IFAIL ={code:6}\n")
