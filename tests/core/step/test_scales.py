"""Variables and slopes on extreme scales."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import xlogy

import e04kcf
from problems import solve, solve_value

T = np.linspace(0, 4, 15)
Y = 6 * np.exp(-0.9 * T) + 0.1 * np.random.default_rng(3).normal(size=15)


def fit_decay(unit):
    def cost(x):
        return np.sum((Y - x[0] / unit * np.exp(-x[1] * T)) ** 2) / 0.01

    return e04kcf.fit(cost, [5 * unit, 0.6], errordef=1, errors="ignore")


@pytest.mark.parametrize("unit", [1e-50, 1e-65, 1e-79])
def test_tiny_variable_fits_as_in_units_of_one(unit):
    fit, right = fit_decay(unit), fit_decay(1)
    assert fit.success
    assert fit.values / [unit, 1] == approx(right.values)
    assert fit.stderr / [unit, 1] == approx(right.stderr, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-85, 1e-100, 1e-110])
def test_variable_below_the_smallest_size_is_no_success(unit):
    fit = fit_decay(unit)
    assert (fit.success, "below 1e-80" in fit.message) == (False, True)


def test_steep_straight_slope_beside_noisy_curvature():
    on, off = np.array([4, 0]), np.array([20, 2])

    def value(x):
        signal, background = 2e13 * x[0], x[1:]
        counted = xlogy(on, signal + background / 4) + xlogy(off, background)
        return np.sum(signal + 1.25 * background - counted)

    result = solve_value(value, [1, 21, 3], (0, None))
    assert (result.ifail, result.nfev < 500) == (0, True)
    assert result.x == approx([0, 19.2, 1.6], abs=1e-6)


@pytest.mark.large
def test_badly_scaled_plateau_does_not_cost_a_hessian_at_each_step():
    """Many variables, some of which start at 0 and have a unit far from 1."""
    rng = np.random.default_rng(6)
    n, height = (
        rng.integers(80, 200),
        10 ** ((250 if rng.random() < 0.3 else 10) * rng.uniform(-1, 1)),
    )

    def some(share):
        return rng.random(n) < share

    units = 10 ** (np.where(some(0.3), 12, 1) * (1.4 * rng.random(n) - 1))
    centre = np.where(some(0.3), 0, 4 * rng.random(n) - 2)
    start = np.where(some(0.3), 0, (6 * rng.random(n) - 3) * units)
    lower = np.where(some(0.5), -np.inf, (3 * rng.random(n) - 3) * units)
    upper = np.maximum(lower, 0) + 10 ** (2 - 14 * rng.random(n) ** 4) * units
    upper[some(0.5)] = np.inf

    def fun(x):
        z = np.clip(x / units - centre, -1e9, 1e9)
        share = np.exp(-min(z @ z, 800))
        return -height * share, height * (2 * share * z / units)

    box = list(zip(lower, upper, strict=True))
    result = solve(fun, np.clip(start, lower, upper), box, maxfev=60_000)
    assert (result.ifail != 2, result.nfev < 20 * result.nit) == (True, True)
    assert result.fun == approx(fun(np.clip(centre * units, lower, upper))[0], rel=1e-3)


@pytest.mark.parametrize("start", [1e-60, 1e-79, 1e-100, 1e-300])
@pytest.mark.parametrize("least", [0, 2])
def test_start_next_to_zero_is_not_a_tiny_variable(method, exact, start, least):
    result = solve_value(
        lambda x: (x[0] - least) ** 2 + (x[1] - 1) ** 2, [start, 3], None, method, exact
    )
    assert (result.ifail, result.x) == (0, approx([least, 1], abs=1e-8))
