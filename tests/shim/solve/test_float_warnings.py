"""NumPy's warnings reach the user from the start and the answer, and from no other point."""

import contextlib
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import e04kcf


@contextlib.contextmanager
def recording():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def warning_where(test):
    """It has its minimum at 2, and divides by zero, to no effect, where the test holds."""

    def residuals(x):
        np.divide(1, np.where(test(x[..., 0]), 0, 1))
        return np.stack([np.exp(x[..., 0] - 2) - 1, x[..., 0] - 2], axis=-1)

    return residuals


def squared(r):
    return lambda x: (r(x) ** 2).sum(axis=-1)


def with_gradient(r):
    return lambda x: (squared(r)(x), 2 * r(x) @ [np.exp(x - 2), [1]])


def in_threads(r):
    with ThreadPoolExecutor(2) as pool:
        return e04kcf.minimize(squared(r), [-1], bounds=(0, 9), executor=pool).x


RUNS = {  # Each starts from 0, to which its bound has moved it.
    "minimize": lambda r: e04kcf.minimize(squared(r), [-1], bounds=(0, 9)).x,
    "vectorized": lambda r: e04kcf.minimize(squared(r), [-1], bounds=(0, 9), vectorized=True).x,
    "executor": in_threads,
    "least_squares": lambda r: e04kcf.least_squares(r, [-1], bounds=(0, 9)).x,
    "many": lambda r: e04kcf.minimize_many(squared(r), [[-1]] * 2, bounds=(0, 9), workers=2).x[0],
    "legacy": lambda r: e04kcf.legacy.e04kcf(with_gradient(r), [-1], 2).x,
    "restarts": lambda r: (
        e04kcf.fit(squared(r), [-1], errordef=1, bounds=(0, 9), restarts=4, workers=2).values
    ),
}


@pytest.fixture(params=RUNS)
def run(request):
    return RUNS[request.param]


def test_points_on_the_way_are_silent(run):
    met = []

    def on_the_way(x):
        met.append(np.any(found := (x != 0) & (abs(x - 2) > 0.01)))
        return found

    with recording() as caught:
        assert run(warning_where(on_the_way)) == approx([2])
    assert (any(met), caught, np.geterrcall(), np.geterr()["divide"]) == (True, [], None, "warn")


@pytest.mark.parametrize("test", [lambda x: x == 0, lambda x: x > 1], ids=["start", "answer"])
def test_start_and_answer_warn_at_the_users_line(run, test):
    with recording() as caught:
        run(warning_where(test))
    found = {(each.category, str(each.message), each.filename) for each in caught}
    assert found == {(RuntimeWarning, "divide by zero encountered in divide", __file__)}


def test_power_law_through_zero():
    x, exponents = np.linspace(0, 5, 20), []

    def power(x, a, b):
        exponents.append(b)
        return a * x**b

    with recording() as caught:
        assert e04kcf.fit_curve(power, x, 5 * x**0.1, [1, 1]).values == approx([5, 0.1])
    assert (min(exponents) < 0, caught) == (True, [])


def test_users_own_settings_stay():
    fun, logged = squared(warning_where(lambda x: x > 0.5)), []
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        e04kcf.minimize(fun, [0])
    with np.errstate(divide="ignore"), recording() as caught:
        e04kcf.minimize(fun, [0])
    with np.errstate(divide="call", call=lambda kind, _: logged.append(kind)):
        e04kcf.minimize(fun, [0])
    assert (caught, set(logged)) == ([], {"divide by zero"})


def test_objectives_own_filters_apply():
    def fun(x):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return squared(warning_where(lambda x: x > 1))(x)

    with recording() as caught:
        e04kcf.minimize(fun, [0])
    assert caught == []


def test_callback_warns_as_ever():
    fun = squared(warning_where(lambda x: False))
    with recording() as caught:
        result = e04kcf.minimize(fun, [0], callback=lambda _: np.log(0.0))
    assert len(caught) == result.nit > 1


def test_run_within_an_objective_hands_its_warnings_to_the_outer_run():
    def outer(x):
        inner = warning_where(lambda u: (u == 0) & (x[0] != 0) & (abs(x[0] - 2) > 0.01))
        return e04kcf.least_squares(inner, [0]).fun + np.cosh(x[0] - 2)

    with recording() as caught:
        assert e04kcf.minimize(outer, [0]).x == approx([2])
    assert caught == []
