"""Differences are taken on the scale on which F bends, whatever the start suggests."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import digamma, loggamma

from problems import solve_value, standard_errors


@pytest.mark.parametrize("rate", [1e3, 1e7, 1e9])
def test_minimum_close_to_a_bound(method, exact, rate):
    result = solve_value(lambda x: rate * x[0] - np.log(x[0]), [1], (1e-10, None), method, exact)
    assert result.ifail == 0
    assert result.x == approx([1 / rate], rel=1e-6, abs=0)


@pytest.mark.parametrize("rate", [1e-6, 1e6, 1e12])
def test_start_of_zero_in_the_wrong_units(method, exact, rate):
    result = solve_value(lambda x: (np.exp(-rate * x[0]) - 0.7) ** 2, [0], (0, None), method, exact)
    assert result.ifail == 0
    assert result.x == approx([-np.log(0.7) / rate], rel=1e-6, abs=0)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_start_of_one_in_the_wrong_units(method, exact):
    def value(x):
        return loggamma(x[0]) - x[0] * np.log(x[1]) - 16 * (x[0] - 1) + 1e7 * x[1]

    shape = brentq(lambda a: digamma(a) - np.log(a / 1e7) - 16, 1, 10)
    result = solve_value(value, [1, 1], (0, None), method, exact)
    assert result.ifail == 0
    assert result.x == approx([shape, shape / 1e7], rel=1e-6, abs=0)
    assert result.nfev < 400


@pytest.mark.parametrize("epoch", [2459000, 1.7e9])
def test_narrow_peak_under_a_large_offset(method, exact, epoch):
    def model(centre):
        return 10 / (1 + 4 * (epoch + np.arange(-5, 6) / 2 - centre) ** 2)

    def misfit(x):
        return np.sum((model(x[0]) - model(epoch + 0.15)) ** 2)

    result = solve_value(misfit, [epoch], None, method, exact)
    assert result.ifail == 0
    assert result.x - epoch == approx([0.15], abs=1e-6)
    assert result.nfev < 100


def test_likelihood_in_single_precision(method):
    y = np.arange(1, 6, dtype=np.float32)

    def value(x):
        mean, sigma = x.astype(np.float32)
        return 5 * np.log(sigma) + np.sum((y - mean) ** 2) / (2 * sigma**2)

    result = solve_value(value, [0, 1], [(None, None), (0.01, None)], method)
    assert result.ifail == 0
    assert result.x == approx([3, np.sqrt(2)], rel=1e-4)
    assert standard_errors(result) == approx(np.sqrt([2 / 5, 1 / 5]), rel=2e-3)
