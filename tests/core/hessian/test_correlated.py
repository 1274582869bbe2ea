"""Fits whose variables are strongly correlated, or redundant: the verdict, and the error bars."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import loggamma

import e04kcf
from correlated import FAMILIES, worst_error
from problems import solve_value, standard_errors


def line_misfit(t, y):
    return lambda x: np.sum((x[0] + x[1] * t - y) ** 2)


def test_errors_of_a_narrow_gamma_distribution(method):
    y = np.array([9.9, 10, 10.1])

    def value(x):
        return np.sum(loggamma(x[0]) - x[0] * np.log(x[1]) - (x[0] - 1) * np.log(y) + x[1] * y)

    result = solve_value(value, [10, 1], (0, None), method)
    assert result.ifail == 0
    assert standard_errors(result) == approx([12246.8, 1224.70], rel=1e-4)


@pytest.mark.parametrize(("jac", "accuracy"), [(None, 1e-4), ("cs", 1e-3)])
@pytest.mark.parametrize("family", FAMILIES)
def test_errors_agree_with_the_exact_hessian(family, jac, accuracy):
    for seed in range(10):
        assert worst_error(family(np.random.default_rng(seed)), jac)[0] < accuracy


def test_line_through_unix_times(method, exact):
    misfit = line_misfit(1.7e9 + 3600 * np.arange(3), [1, 3, 2])
    result = solve_value(misfit, [0, 0], None, method, exact)
    assert result.success
    assert result.fun == approx(1.5, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_ill_conditioned_minimum_has_right_errors_or_none(method, exact, seed):
    rng = np.random.default_rng(seed)
    u = rng.choice([3600, 86400]) * np.arange(-10, 11)
    y = rng.normal(size=u.size) + 3 * u / u.max()
    result = solve_value(line_misfit(1.7e9 + u, y), [0, 0], None, method, exact)
    assert result.success
    assert result.x[1] == approx(u @ y / (u @ u), rel=1e-4, abs=0)
    if result.ifail == 0:
        assert standard_errors(result)[1] == approx((2 * u @ u) ** -0.5, rel=2e-3, abs=0)
    else:
        with pytest.warns(e04kcf.DoubtfulMinimumWarning):
            assert np.isnan(result.hess_inv).all()


def test_inverse_that_rounding_would_spoil_is_nan(method):
    k = np.arange(5)
    result = solve_value(line_misfit(1.7e9 + 200 * k, np.cos(k) + k), [0, 0], None, method)
    assert result.ifail == 0
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="nearly so"):
        assert np.isnan(result.hess_inv).all()


def test_redundant_variables_end_soon_after_f_is_final(method):
    t = np.arange(1, 21.0)
    y = 3 * t + np.sin(t)
    result = solve_value(
        lambda x: np.sum(((x[0] + x[1]) * t + x[2] - y) ** 2), [3, 2, 1], None, method
    )
    assert result.ifail == 5
    assert result.fun == approx(np.polyfit(t, y, 1, full=True)[1][0], rel=1e-12)
    assert result.nfev < 300
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="singular"):
        assert np.isnan(result.hess_inv).all()
