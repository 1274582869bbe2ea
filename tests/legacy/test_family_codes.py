"""Every exit code of every routine, and the IFAIL protocol."""

import re

import numpy as np
import pytest
from pytest import approx

from family import ARGUMENTS, CHECKS, FULLS, MINIMISERS, VALUES, StopError, least_lengths
from problems import endless, failing_at, rosenbrock, sphere
from tools import run_python


def jump_near_the_minimum(x):
    f, g = sphere(x, 3)
    return 1 + f + 100 * (x[0] > 2.9999), g


def endless_hessian(x):
    c, s = np.cos(x[2]), np.sin(x[2])
    return 2e4 * np.array([[1, 0, s], [0, 1, -c], [s, -c, x[0] * c + x[1] * s]])


def constant(*rows):
    return lambda x: np.array(rows, float)


def shallow_saddle(x):
    """G shows a saddle that F does not follow."""
    return 1 + x[0] ** 2 + 1e-10 * x[1] ** 2, x * [2, -2e-10]


TWO = constant([2, 0], [0, 2])
ENDINGS = {  # The objective, its Hessian and the start, by E04KCF's code
    0: (sphere, TWO, [1, 2]),
    2: (endless, endless_hessian, [1, 2, 0]),
    3: (lambda x: (np.nan, x), TWO, [1, 2]),
    5: (lambda x: (x.sum() ** 2, 2 * x.sum() + 0 * x), constant([2, 2], [2, 2]), [1, 2]),
    6: (jump_near_the_minimum, constant(*2 * np.eye(3)), [2.9999, 3, 3]),
    7: (lambda x: ((x[0] - 3) ** 2, (x - 3) * [2, 0]), constant([2, 0], [0, 0]), [1, 2]),
    8: (shallow_saddle, constant([2, 0], [0, -2e-10]), [1, 0]),
    9: (lambda x: (x[0] + x[1] ** 2, [1, 2 * x[1]]), constant([0, 0], [0, 2]), [1, 2]),
    10: (lambda x: (x @ x, x * [2, -2]), constant([2, 0], [0, -2]), [1, 2]),
}
COMPREHENSIVE = {0: 0, 2: 2, 3: 3, 5: 3, 6: 3, 7: 5, 8: 5, 9: 5, 10: 5}
CASES = [
    (name, code)
    for name in MINIMISERS
    for code in ENDINGS
    if not (name in VALUES and code in (8, 10))
]


@pytest.mark.parametrize(("name", "code"), CASES)
def test_ending(call, name, code):
    fun, hess, start = ENDINGS[code]
    out = call(name, fun, start, hess=hess, stepmx=1e9)
    assert out.ifail == (COMPREHENSIVE[code] if name in FULLS else code)
    assert np.array_equal(out.f, fun(out.x)[0], equal_nan=True)
    assert not out.f > fun(np.array(start, float))[0]
    assert list(out.log.points[-1]) == list(out.x)


@pytest.mark.parametrize("name", FULLS)
@pytest.mark.parametrize("maxcal", range(1, 8))
def test_last_call_is_at_x_and_within_maxcal(call, name, maxcal):
    out = call(name, endless, [1, 2, 0], hess=endless_hessian, maxcal=maxcal)
    assert (out.ifail, out.log.monitored[-1].nf) == (2, maxcal)
    assert list(out.log.points[-1]) == list(out.x)


@pytest.mark.parametrize(
    ("name", "each"), [("e04jaf", 400), ("e04jyf", 400), ("e04kyf", 2000), ("e04lyf", 50)]
)
def test_limit_on_calls(call, name, each):
    out = call(name, endless, [1, 2, 0], hess=endless_hessian)
    assert (out.ifail, len(out.log.points), out.iw[4]) == (2, 3 * each, 3 * each)


def test_limit_without_a_gradient_leaves_room_for_a_large_hessian(call):
    n = 280
    out = call("e04jyf", lambda x: (np.sum((x - 1) ** 2 + (x - 1) ** 4), None), np.full(n, 2))
    assert (out.ifail, out.x) == (0, approx(np.ones(n)))
    assert 400 * n < len(out.log.points) <= 4 * n * n


def test_long_valley_outlasts_the_limit_and_a_restart_finishes_it(call):
    first = call("e04jyf", rosenbrock, [-1.2, 1] * 30)
    second = call("e04jyf", rosenbrock, first.x)
    assert (first.ifail, second.ifail, second.x) == (2, 0, approx(np.ones(60), abs=1e-6))


@pytest.mark.parametrize("width", 10.0 ** np.arange(-15, 1, 3))
@pytest.mark.parametrize("slope", [0, 1])
@pytest.mark.parametrize("place", [0, 1])
def test_narrow_box_pins_a_variable(call, place, slope, width):
    def fun(x):
        return 1 + (x[0] - 3) ** 2 + slope * x[1], None

    out = call("e04jaf", fun, [0, place], bounds=[(-10, 10), (place, place + width)])
    assert (out.ifail in (0, 5), out.x[0]) == (True, approx(3))


@pytest.mark.parametrize(("entry", "code"), [(0, 0), (1, 11), (np.nan, 3)])
def test_hessian_of_e04lyf_is_checked(call, entry, code):
    assert call("e04lyf", sphere, [1, 2], hess=constant([2, 0], [entry, 2])).ifail == code


def bad_arguments(name):
    cases = [{"n": 0}, {"n": 10_001}, {"n": 2**31 - 1}, {"x": [1, np.nan]}, {"ibound": -1}]
    cases += [{key: least - 1} for key, least in least_lengths(name, 2).items()]
    cases += [{"ibound": 5 if name in FULLS else 4}, {"bl": [0, 2e6]}, {"bu": [np.nan, 1]}]
    cases += [{"maxcal": 0}, {"eta": 1.0}, {"stepmx": 0.0}, {"stepmx": 1e-3, "xtol": 1e-2}]
    cases += [{key: bad} for key in ("eta", "xtol", "delta", "stepmx") for bad in (-1.0, np.nan)]
    cases += [{"x": [np.inf, 1]}] * (name in CHECKS)
    return [each for each in cases if each.keys() <= set(ARGUMENTS[name].split())]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_bad_argument_makes_no_call_and_changes_nothing(call, name):
    untouched = vars(call(name, sphere, [1, 2], hess=TWO, n=0))
    assert np.isnan(untouched["w"]).all()
    for given in bad_arguments(name):
        given = {
            key: np.array(each, float) if np.ndim(each) else each for key, each in given.items()
        }
        out = call(name, sphere, [1, 2], hess=TWO, **given)
        assert (out.ifail, out.log.order) == (1, []), given
        for key in untouched.keys() & {"x", "bl", "bu", "f", "g", "hesd", "istate"}:
            assert np.array_equal(vars(out)[key], given.get(key, untouched[key]), equal_nan=True)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_least_lengths_for_one_variable(call, name):
    assert call(name, sphere, [1], hess=constant([2])).ifail == 0
    for key, least in least_lengths(name, 1).items():
        if key in ARGUMENTS[name].split():
            assert call(name, sphere, [1], hess=constant([2]), **{key: least - 1}).ifail == 1


def stop(x):
    raise StopError(-7)


@pytest.mark.parametrize("name", FULLS + CHECKS)
def test_negative_iflag_ends_the_run_at_any_call(call, name):
    fun, hess, start = ENDINGS[5]
    whole = call(name, fun, start, hess=hess).log
    for k in range(1, len(whole.points) + 1):
        out = call(name, failing_at(k, stop, fun), start, hess=hess)
        assert (out.ifail, len(out.log.points), out.log.order[-1]) == (-7, k, "funct")
        if k > 1:
            assert list(out.g) == list(fun(out.x)[1])
            assert name in CHECKS or out.f == min(fun(x)[0] for x in out.log.points[:-1])
    for k in range(1, len(whole.hessians) + 1):
        out = call(name, fun, start, hess=failing_at(k, stop, hess))
        assert (out.ifail, len(out.log.hessians), out.log.order[-1]) == (-7, k, "h")


def in_a_new_process(call, body, **options):
    """Fortran's output and its STOP belong to the whole process."""
    head = "import contextlib, numpy as np, resource; from family import *; from problems import *"
    return run_python(f"{head}; call = Family({str(call.path)!r})\n{body}", **options).stdout


@pytest.mark.parametrize("name", ARGUMENTS)
def test_ifail_protocol(call, name):
    body = f"""
def fail(ifail):
    return call({name!r}, lambda x: (np.nan, x), [1], hess=lambda x: 2, ifail=ifail)
call({name!r}, sphere, [1], hess=lambda x: 2, ifail=0)
fail(1), fail(-1), fail(0), print("returned")"""
    funct = "FUNCT1" if name in VALUES else "FUNCT" if name in FULLS + CHECKS else "FUNCT2"
    message = [
        f" ** {funct} gave an FC that is not finite at the start.",
        f" ** ABNORMAL EXIT from routine {name.upper()}: IFAIL =     {2 if name in CHECKS else 3}",
    ]
    assert in_a_new_process(call, body, status=1).splitlines() == 2 * message


def test_messages_name_the_cause_within_80_columns(call):
    body = """
def stop(x):
    raise StopError(-2**31)
def wrong(x):
    return np.diag([2, 5])
for name, fun, given in [
    ("e04lyf", sphere, {}),
    ("e04hdf", sphere, {}),
    ("e04hcf", lambda x: (x @ x, x * [2, 3]), {}),
    ("e04kdf", stop, {}),
    ("e04kdf", sphere, {"maxcal": 1}),
    ("e04kdf", sphere, {"stepmx": -1e300}),
    ("e04kdf", sphere, {"liw": 1}),
    ("e04jyf", sphere, {"lw": 24}),
    ("e04jyf", sphere, {"n": 10000, "liw": 10002, "lw": -2**31}),
]:
    call(name, fun, [1, 2], hess=wrong, ifail=-1, **given)"""
    lines = in_a_new_process(call, body).splitlines()
    assert [line.removeprefix(" ** ") for line in lines[::2]] == [
        "Column 2 from HESS2 is very likely not the derivative of GC.",
        "Column 2 from H is very likely not the derivative of GC.",
        "GC(2) from FUNCT is very likely not the derivative of FC.",
        "A callback set IFLAG to -2147483648, and so ended the run.",
        "No convergence in MAXCAL calls. Restart from X; F may have no minimum.",
        "STEPMX =-1.0000E+300, but it must be above 0, and at least XTOL.",
        "LIW = 1, but it must be at least 2.",
        "LW = 24, but it must be at least max(N*(N + 23)/2, 13) = 25.",
        "LW = -2147483648, but it must be at least max(N*(N + 23)/2, 13) = 50115000.",
    ]
    codes = [int(re.fullmatch(r" \*\* ABNORMAL .*IFAIL = +(\S+)", each)[1]) for each in lines[1::2]]
    assert codes == [11, 2, 2, -(2**31), 2, 1, 1, 1, 1]
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("name", [*VALUES, "e04kyf", *FULLS, *CHECKS])
def test_no_memory(call, name):
    """The core needs 72 MB, and is left 20 beyond what the caller's arrays take."""
    body = f"""
@contextlib.contextmanager
def short_of_memory():
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + 20 * 2**20, hard))
    yield
    resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
call.around = short_of_memory
out = call({name!r}, sphere, np.full(3000, 2), (0, 1), ibound=1, ifail=-1)
assert (out.ifail, out.log.order) == (-999, [])
assert np.all(out.x == 2) and np.all(vars(out).get("bu", 1) == 1)"""
    explanation, verdict = in_a_new_process(call, body).splitlines()
    assert "no memory" in explanation
    assert verdict.endswith(f"{name.upper()}: IFAIL =  -999")
