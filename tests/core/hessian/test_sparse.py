"""A Hessian's structure is found, and tested, in far fewer than n probes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from problems import quadratic, solve

N = 240
ROW, COLUMN = np.indices((N, N))
APART = abs(ROW - COLUMN)
PATTERNS = {
    "diagonal": APART == 0,
    "tridiagonal": APART <= 1,
    "band": APART <= 5,
    "ring": (APART <= 1) | (APART == N - 1),
    "blocks of 3": ROW // 3 == COLUMN // 3,
    "blocks of 8": ROW // 8 == COLUMN // 8,
    "uneven blocks": (ROW // 7 == COLUMN // 7) & ((ROW % 7 < 2) == (COLUMN % 7 < 2)),
    "interleaved blocks": APART % (N // 3) == 0,
    "grid": (APART <= 1) | (APART == 16),
    "arrow": (APART == 0) | (np.maximum(ROW, COLUMN) == N - 1),
    "shared and own": (ROW // 4 == COLUMN // 4) | (np.minimum(ROW, COLUMN) < 3),
}


def definite(pattern, rng):
    """Diagonally dominant, and so badly scaled that secant steps alone would be slow."""
    h = np.triu(rng.uniform(0.3, 1, pattern.shape) * pattern, 1)
    h += h.T
    h += np.diag(h.sum(axis=1) + 0.1)
    scales = 10 ** rng.uniform(-1, 1, len(h))
    return h * np.outer(scales, scales)


def assert_solves(h, rng):
    answer = rng.uniform(1, 2, len(h))
    result = solve(quadratic(h, -h @ answer), np.ones(len(h)))
    assert result.ifail == 0
    assert_allclose(result.x, answer, rtol=1e-7)
    roots = np.sqrt(np.outer(np.diag(h), np.diag(h)))
    assert_allclose(result.hess / roots, h / roots, atol=1e-4)
    return result


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.large
def test_whole_run_takes_fewer_calls_than_half_a_dense_hessian(name):
    rng = np.random.default_rng(0)
    assert assert_solves(definite(PATTERNS[name], rng), rng).nfev < N / 2


@pytest.mark.large
def test_sphere_takes_a_few_calls():
    result = solve(lambda x: (np.sum((x - 1) ** 2), 2 * (x - 1)), np.zeros(200))
    assert (result.ifail, result.nfev <= 12) == (0, True)
    assert_allclose(result.x, 1, rtol=1e-10)


@pytest.mark.parametrize("strays", [1, 3, 30, 300])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.large
def test_entries_outside_the_guess_are_found(strays, seed):
    rng = np.random.default_rng(seed)
    pattern = PATTERNS["tridiagonal"].copy()
    pattern[tuple(np.sort(rng.integers(N, size=(2, strays)), axis=0))] = True
    result = assert_solves(definite(pattern, rng), rng)
    assert result.nfev < (N / 2 if strays <= 3 else 5 * N)


@pytest.mark.parametrize("seed", range(20))
def test_saddle_in_one_stray_entry_is_left(seed):
    i, j = np.random.default_rng(seed).choice(100, 2, replace=False)

    def fun(x):
        d = x - 1
        g = 2 * d + 4 * d**3
        g[[i, j]] += 3 * d[[j, i]]
        return np.sum(d**2 + d**4) + 3 * d[i] * d[j], g

    result = solve(fun, np.ones(100))
    assert result.ifail == 0
    assert result.fun == pytest.approx(-1 / 8)


@pytest.mark.large
def test_column_that_is_freed_late_is_right():
    rng = np.random.default_rng(1)
    h = definite(PATTERNS["band"], rng)
    answer = np.maximum(rng.normal(size=N), 0)
    multipliers = np.where(answer > 0, 0, np.sqrt(np.diag(h)))
    result = solve(quadratic(h, multipliers - h @ answer), np.zeros(N), (0, None))
    assert result.ifail == 0
    assert_allclose(result.x, answer, atol=1e-7)


def test_variables_whose_start_is_in_the_wrong_units():
    units = np.where(np.arange(60) % 10 == 3, 1e-7, np.where(np.arange(60) % 10 == 7, 1e7, 1))

    def fun(x):
        return np.sum(np.cosh(np.minimum(x / units - 1, 300))), np.sinh(
            np.minimum(x / units - 1, 300)
        ) / units

    result = solve(fun, np.zeros(60))
    assert result.ifail == 0
    assert_allclose(result.x, units, rtol=1e-7)


def test_roughness_does_not_cost_dense_hessians():
    """F has ripples far shorter than |x|, which fail the test of any pattern."""
    centre = np.linspace(500, 600, 100)

    def fun(x):
        d = x - centre
        return np.sum(d**2 - np.cos(20 * d) / 400), 2 * d + np.sin(20 * d) / 20

    result = solve(fun, centre + np.linspace(-40, 50, 100))
    assert (result.ifail, result.nfev < 200) == (0, True)
    assert_allclose(result.x, centre, rtol=1e-9)
