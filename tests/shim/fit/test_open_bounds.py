"""A cost that is written for iminuit may be wrong or undefined on its bounds."""

from typing import Annotated

import numpy as np
import pytest
from iminuit import Minuit
from iminuit.cost import BinnedNLL, ExtendedBinnedNLL, LeastSquares, Template, UnbinnedNLL
from iminuit.typing import Gt
from pytest import approx
from scipy.special import ndtr

import e04kcf
from fits import T, Y, ends_off

SHAPES = [[210, 200, 190, 180, 170, 160], [0, 12, 140, 130, 9, 0]]


def minuit_from(cost, *start):
    minuit = Minuit(cost, *start)
    minuit.tol = 1e-5
    return minuit.migrad()


@pytest.mark.parametrize(
    ("start", "restarts"), [([1000, 100], 0), ([500, 500], 10), ([0.1, 0.1], 0)]
)
def test_template_does_not_dip_at_no_yield(start, restarts):
    cost = Template([52, 47, 95, 88, 41, 38], np.arange(7.0), SHAPES)
    fit = e04kcf.fit(cost, start, restarts=restarts)
    assert (fit.success, fit.values) == (
        True,
        approx(list(minuit_from(cost, 250, 100).values), 1e-4),
    )


def test_interval_of_a_small_yield_ends_before_zero():
    shapes = [[300, 200, 120, 60, 20, 5, 0, 0], [0, 0, 5, 20, 60, 80, 40, 20]]
    cost = Template([43, 25, 22, 8, 3, 4, 1, 0], np.arange(9.0), shapes)
    minuit = minuit_from(cost, 100, 4).minos(cl=0.95)
    expected = minuit.values[1] + np.array([minuit.merrors[1].lower, minuit.merrors[1].upper])
    assert ends_off(e04kcf.fit(cost, [100, 4]).interval(1, 0.95), expected) < 1e-3


@pytest.mark.parametrize("restarts", [0, 4])
def test_minimum_on_a_limit_is_exactly_there(restarts):
    cost = Template([60, 55, 30, 28, 45, 44], np.arange(7.0), SHAPES)
    fit = e04kcf.fit(cost, [200, 50], restarts=restarts)
    assert (fit.success, fit.values, list(fit.states)) == (
        True,
        approx([262, 0], abs=0, rel=1e-6),
        ["free", "lower"],
    )
    assert [each.count for each in fit.minima] == [1 + restarts]
    assert (fit.interval(1).low, fit.interval(1).low_at_bound) == (0, True)


@pytest.mark.parametrize("seed", range(20))
def test_width_does_not_leap_to_where_the_tails_underflow(seed):
    rng = np.random.default_rng(seed)
    counts, edges = np.histogram(rng.normal(size=30), 40, (-4, 4))
    cost = BinnedNLL(counts, edges, lambda x, mean, width: ndtr((x - mean) / width))
    fit = e04kcf.fit(cost, [0.5, 4], bounds={"width": (0, None)})
    assert fit.success
    assert fit.result.fun == approx(minuit_from(cost, 0, 1).fval, abs=1e-5)


def test_bounds_that_the_user_gives_are_open_too():
    counts, edges = np.histogram(np.random.default_rng(58).exponential(1, 30), 50, (0, 5))
    cost = ExtendedBinnedNLL(counts, edges, lambda t, events, tau: -events * np.expm1(-t / tau))
    fit = e04kcf.fit(cost, {"events": 100, "tau": 1}, bounds=[(0, None), (0.1, 10)])
    assert -fit.values["events"] * np.expm1(-5 / fit.values["tau"]) == approx(counts.sum())


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_cost_is_never_called_on_a_limit(method):
    def density(t, lifetime: Annotated[float, Gt(0)]):
        assert lifetime > 0
        return np.exp(-t / lifetime) / lifetime

    times = np.random.default_rng(0).exponential(0.1, 200)
    fit = e04kcf.fit(UnbinnedNLL(times, density), {"lifetime": 1}, method=method, restarts=3)
    assert fit.values["lifetime"] == approx(times.mean())


def test_fixed_value_on_a_limit_is_exact():
    def model(t, a: Annotated[float, 0:], b: Annotated[float, 0:]):
        assert a == 0
        return b * t

    fit = e04kcf.fit(LeastSquares(T, Y, 1, model), {"a": 0, "b": 1}, fixed="a")
    assert fit.values["b"] == approx(T @ Y / (T @ T))


def test_executor_changes_nothing(process_pool):
    cost = Template([60, 55, 30, 28, 45, 44], np.arange(7.0), SHAPES)
    plain, pooled = (e04kcf.fit(cost, [900, 50], executor=each) for each in (None, process_pool))
    assert (list(pooled.values), pooled.nfev) == (list(plain.values), plain.nfev)
