"""A profile's points from the fit's Hessian: few calls, and no saddle taken for a minimum."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import e04kcf
import profiles
from fits import sigmas

Z = sigmas(0.6827)


@pytest.mark.parametrize("kind", ["normal", "decay", "polynomial", "peak", "logistic"])
def test_no_more_calls_than_minos_and_truer_ends(kind, exact):
    model = profiles.KINDS[kind](np.random.default_rng(0), float)
    calls, error, minos_calls, _ = profiles.compare(model, exact, 0.6827)
    assert calls <= minos_calls
    assert error < 1e-5


@pytest.mark.parametrize("others", [1, 2, 3, 5, 12])
@pytest.mark.parametrize("spread", ["one", "two", "all"])
def test_valley_that_forks_is_followed_off_its_ridge(others, spread, exact):
    """By symmetry the slopes are 0 on y = 0, where the curvature along v is 1 - 4 x**2."""
    v = {"one": np.eye(others)[0], "two": np.arange(others) < 2, "all": np.ones(others)}[spread]
    v = v / np.linalg.norm(v * 1.0)

    def cost(p):
        x, y, u = p[0], p[1:], p[1:] @ v
        f = 4 * x * x + y @ y - 4 * x * x * u * u / 0.6 + 20 * u**4
        g = np.r_[8 * x - 8 * x * u * u / 0.6, 2 * y + (80 * u**3 - 8 * x * x * u / 0.6) * v]
        return (f, g) if exact else f

    end = brentq(lambda x: 4 * x * x - (4 * x * x / 0.6 - 1) ** 2 / 80 - Z * Z, 0.4, 0.6)
    interval = e04kcf.fit(cost, np.zeros(others + 1), errordef=1, jac=exact).interval(0)
    assert (*interval, interval.success) == approx((-end, end, True), rel=1e-5)


@pytest.mark.parametrize("others", [2, 4, 12])
def test_saddle_that_only_a_cross_term_shows(others):
    def cost(p):
        x, y = p[0], p[1:]
        return x * x + y @ y + 3 * x * y[0] * y[-1] + y[0] ** 4 + y[-1] ** 4

    end = brentq(lambda x: x * x - (3 * x - 2) ** 2 / 8 - Z * Z, 0.7, 1.5)
    interval = e04kcf.fit(cost, np.zeros(others + 1), errordef=1).interval(0)
    assert tuple(interval) == approx((-end, end), rel=1e-5)


def test_variable_leaves_its_bound_on_one_side():
    def cost(x, y):
        return x * x + (y + 0.5 - x) ** 2

    fit = e04kcf.fit(cost, {"x": 1, "y": 1}, errordef=1, bounds={"y": (0, None)})
    low = brentq(lambda x: cost(x, 0) - 0.125 - Z * Z, -2, 0)
    assert tuple(fit.interval("x")) == approx((low, (0.125 + Z * Z) ** 0.5), rel=1e-5)


def test_variable_that_stays_on_its_bound_adds_few_calls():
    calls = []
    for pinned in (0, 1):
        bounds = [(None, None)] * 6 + [(1, None)] * pinned
        fit = e04kcf.fit(lambda x: x @ x, np.full(6 + pinned, 2), errordef=1, bounds=bounds)
        before = fit.nfev
        assert tuple(fit.interval(0)) == approx((-Z, Z))
        calls.append(fit.nfev - before)
    assert calls[1] <= calls[0] + 3
