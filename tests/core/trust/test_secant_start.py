"""No Hessian is bought before it is needed, and x keeps off the directions that F ignores."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from problems import quadratic, solve


def rotated(values, rng):
    q = np.linalg.qr(rng.normal(size=(len(values), len(values))))[0]
    return (q * values) @ q.T


@pytest.mark.large
def test_sphere_with_a_dense_term_costs_one_hessian():
    n = 200
    result = solve(quadratic(2 * np.eye(n) + 2 / n, np.full(n, -2.0)), np.zeros(n))
    assert (result.ifail, result.nfev < n + 20) == (0, True)
    assert_allclose(result.x, 0.5, rtol=1e-9)


@pytest.mark.parametrize("at_zero", [False, True])
@pytest.mark.parametrize("units", ["alike", "as the start"])
@pytest.mark.large
def test_easy_dense_problem_costs_one_hessian(units, at_zero):
    n, rng = 150, np.random.default_rng(0)
    h, answer = rotated(np.linspace(1, 8, n), rng), rng.normal(size=n) * (not at_zero)
    scales = np.ones(n) if units == "alike" else 10 ** rng.uniform(-4, 4, n)
    start = rng.normal(size=n) if units == "alike" else scales

    def fun(x):
        d = x / scales - answer
        return d @ h @ d / 2 + np.sum(d**4) / 10, (h @ d + 0.4 * d**3) / scales

    result = solve(fun, start)
    assert (result.ifail, result.nfev < 1.6 * n) == (0, True)
    assert_allclose(result.x / scales, answer, atol=1e-8)


def test_hard_dense_problem_soon_gets_its_hessian():
    n, rng = 100, np.random.default_rng(0)
    h = rotated(np.logspace(0, 6, n), rng)
    result = solve(quadratic(h, -h @ np.ones(n)), np.zeros(n))
    assert (result.ifail, result.nfev < 4 * n) == (0, True)
    assert_allclose(result.x, 1, rtol=1e-7)


def test_first_step_stays_in_the_basin_of_the_start():
    def fun(x):
        return -np.sum(np.cos(x)), np.sin(x)

    start = 6 * np.pi + np.linspace(-1, 1, 12)
    assert_allclose(solve(fun, start).x, 6 * np.pi, rtol=1e-9)


@pytest.mark.parametrize(("n", "rank"), [(6, 3), (30, 1), (60, 20)])
def test_least_squares_of_low_rank_end_near_the_start(n, rank):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(rank, n)) * np.logspace(0, 2, rank)[:, None], rng.normal(size=rank)
    result = solve(lambda x: (np.sum((a @ x - b) ** 2) + 1, 2 * (a @ x - b) @ a), np.ones(n))
    least = np.linalg.norm(np.linalg.pinv(a) @ (a @ np.ones(n) - b))
    assert (result.ifail, result.fun) == (5, pytest.approx(1))
    assert np.linalg.norm(result.x - 1) < 1.5 * least


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("classes", "features", "exact"), [(3, 1, True), (5, 10, True), (3, 2, False)]
)
def test_softmax_intercepts_keep_their_mean(classes, features, exact, seed):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(300, features))
    scores = z @ rng.normal(size=(features, classes)) / features + rng.gumbel(size=(300, classes))
    chosen = np.eye(classes)[scores.argmax(axis=1)]
    design = np.c_[z * 10 ** rng.uniform(-1, 1, features) + rng.normal(size=features), np.ones(300)]
    penalised = np.r_[np.ones(features), 0][:, None]

    def fun(x):
        w = x.reshape(-1, classes)
        logs = design @ w
        logs -= np.logaddexp.reduce(logs, axis=1, keepdims=True)
        gradient = design.T @ (np.exp(logs) - chosen) + penalised * w
        return np.sum(penalised * w**2) / 2 - np.sum(chosen * logs), gradient.ravel()

    start = np.zeros(classes * (features + 1))
    result = solve(fun if exact else lambda x: fun(x)[0], start, jac=exact)
    assert result.ifail == 5
    assert np.linalg.norm(fun(result.x)[1]) < 1e-3
    assert abs(result.x[-classes:].mean()) < 1


def test_negative_curvature_among_many_variables_leads_to_a_near_minimum():
    """Rank-one approximation: u v' is the same for any c u and v / c."""
    rng = np.random.default_rng(0)
    m = np.outer(rng.normal(size=30), rng.normal(size=20)) + rng.normal(size=(30, 20)) / 10

    def fun(x):
        r = np.outer(x[:30], x[30:]) - m
        return np.sum(r**2), 2 * np.r_[r @ x[30:], x[:30] @ r]

    result = solve(fun, rng.normal(size=50))
    assert (result.ifail, result.fun) == (5, pytest.approx(np.sum(np.linalg.svd(m)[1][1:] ** 2)))
    assert abs(result.x).max() < 10
