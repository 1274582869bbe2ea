"""The random probes that spare a verdict most of the curvature which J'J neglects."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import Ifail


def bent(n, curvatures):
    """Residuals with J'J = I at x = 1, where F is stationary and S / 2 is `curvatures`."""

    def residuals(x):
        return np.append(x - 1, 1 + (x - 1) @ curvatures @ (x - 1) / 2)

    def jacobian(x):
        return np.vstack([np.eye(n), curvatures @ (x - 1)])

    return residuals, jacobian


def symmetric(n, size, seed):
    """A random matrix whose eigenvalues reach about `size`."""
    matrix = np.random.default_rng(seed).normal(size=(n, n))
    return size * (matrix + matrix.T) / np.sqrt(8 * n)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("n", [5, 8, 30])
@pytest.mark.parametrize("seed", range(10))
def test_saddle_in_the_cross_terms_alone_is_left(seed, n, given):
    u = np.random.default_rng(seed).choice([-1, 1], n)
    curvatures = -1.05 * (np.outer(u, u) - np.eye(n)) / (n - 1)
    residuals, jacobian = bent(n, curvatures)
    result = e04kcf.least_squares(residuals, np.ones(n), jac=jacobian if given else None)
    assert result.fun == approx(1 - (0.05 / 1.05) ** 2)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("pair", [(0, 1), (3, 17), (18, 19)])
def test_saddle_in_one_cross_term_is_left(pair, given):
    curvatures = np.zeros((20, 20))
    curvatures[pair] = curvatures[pair[::-1]] = 1.05
    residuals, jacobian = bent(20, curvatures)
    result = e04kcf.least_squares(residuals, np.ones(20), jac=jacobian if given else None)
    assert result.fun == approx(1 - (0.05 / 1.05) ** 2)


@pytest.mark.parametrize("n", [20, 100])
def test_small_curvature_takes_calls_in_proportion_to_n(n):
    residuals, jacobian = bent(n, symmetric(n, 0.01, n))
    result = e04kcf.least_squares(residuals, np.ones(n))
    assert (result.ifail, result.nfev <= 4 * n) == (Ifail.SUCCESS, True)
    assert result.hess == approx(2 * np.eye(n), abs=0.02)

    calls = []
    result = e04kcf.least_squares(
        residuals, np.ones(n), jac=lambda x: calls.append(x) or jacobian(x)
    )
    assert (result.ifail, len(calls) <= 10) == (Ifail.SUCCESS, True)


@pytest.mark.parametrize("given", [False, True])
def test_large_curvature_is_measured_whole(given):
    curvatures = symmetric(12, 0.5, 0) + np.ones((12, 12)) / 2
    residuals, jacobian = bent(12, curvatures)
    result = e04kcf.least_squares(residuals, np.ones(12), jac=jacobian if given else None)
    assert result.hess == approx(2 * (np.eye(12) + curvatures), abs=1e-3)
