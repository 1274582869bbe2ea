"""Kinks are neither noise nor a level floor."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from problems import solve_value

BOUNDS = [(None, None), (1e-6, None)]


def laplace(y):
    """Minus the log-likelihood, and its least value."""

    def cost(x):
        return len(y) * np.log(x[1]) + np.abs(y - x[0]).sum() / x[1]

    return cost, cost([np.median(y), np.abs(y - np.median(y)).mean()])


def test_success_among_kinks_is_at_the_minimum():
    for y in np.random.default_rng(1).laplace(-7, 3, (10, 80)):
        cost, least = laplace(y)
        result = solve_value(cost, [0, 1], BOUNDS)
        assert not result.success or result.fun < least + 0.01


@pytest.mark.parametrize("seed", range(8))
def test_straight_piece_between_kinks_is_not_flat(seed):
    cost, _ = laplace(np.random.default_rng(seed).laplace(-7, 0.5, 3000))
    fit = e04kcf.fit(cost, [-6, 1], errordef=0.5, bounds=BOUNDS, errors="ignore")
    assert not np.isinf(fit.stderr).any()


def test_fit_that_ends_on_a_small_kink_is_a_success():
    rng, grid, at = np.random.default_rng(1), np.linspace(-5, 5, 101), np.linspace(-4, 4, 257)
    table = np.exp(-(grid**2) / 2) + 0.01 * rng.normal(size=101)
    y = 3 * np.interp(at - 0.23, grid, table) + 0.2 * rng.normal(size=257)

    def cost(x):
        return np.sum((y - x[0] * np.interp(at - x[1], grid, table)) ** 2) / 0.04

    fit = e04kcf.fit(cost, [2, 0], errordef=1, errors="ignore")
    assert (fit.success, fit.values[1]) == (True, approx(0.225, abs=1e-6))
    assert fit.stderr[1] == approx(0.0116, rel=0.02)
