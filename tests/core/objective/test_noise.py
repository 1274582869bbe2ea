"""A noisy objective ends at the best point that the noise allows, and is accused of nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from problems import (
    POWELL_BOUNDS,
    POWELL_START,
    POWELL_X,
    noisy,
    powell,
    rosenbrock,
    solve,
    with_gradient,
)

AT_A_MINIMUM = (0, 5, 6, 7)
PROBLEMS = {
    "powell": (powell, POWELL_START, POWELL_BOUNDS, POWELL_X),
    "rosenbrock": (rosenbrock, [-1.2, 1, 0.7], None, 1),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("seed", range(10))
def test_noise_from_an_inner_solver(method, name, seed):
    fun, x0, bounds, answer = PROBLEMS[name]
    result = solve(noisy(fun, 1e-10, seed), x0, bounds, method)
    assert result.success
    assert_allclose(result.x, answer, atol=1e-7)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("seed", range(10))
def test_single_precision_arithmetic(method, name, seed):
    fun, x0, bounds, answer = PROBLEMS[name]
    start = x0 + np.random.default_rng(seed).uniform(-0.1, 0.1, len(x0))
    result = solve(lambda x: fun(x.astype(np.float32)), start, bounds, method)
    assert result.ifail in AT_A_MINIMUM
    assert_allclose(result.x, answer, atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_heavy_noise_is_no_wrong_gradient(method, seed):
    result = solve(noisy(powell, 1e-5, seed), POWELL_START, POWELL_BOUNDS, method)
    assert result.ifail in AT_A_MINIMUM
    assert_allclose(result.x, POWELL_X, atol=1e-3)


def test_gradient_in_single_precision_delays_no_first_step():
    def first_step(real):
        def fun(x):
            d = x.astype(real) - np.arange(1, 11, dtype=real)
            return d @ d, 2 * d

        result = solve(fun, np.zeros(10), history=True)
        assert result.ifail == 0
        return result.history[1].nfev

    assert first_step(np.float32) <= first_step(np.float64)


def test_run_that_goes_round_in_a_circle_says_so(method):
    """G is exact, and leads away from whichever point the noise has made lowest."""
    messages = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        centre = 1e6 * rng.integers(2, size=6)
        flat = with_gradient(lambda x, centre=centre: np.sum((x - centre) ** 4))

        def fun(x, flat=flat, seed=seed):
            return noisy(flat, 1e-5, seed)(x)[0], flat(x)[1]

        result = solve(fun, centre + rng.uniform(0, 2, 6), np.c_[centre, centre + 3], method)
        assert result.fun < 1e-4
        assert result.nfev < 1000
        messages.append(result.message)
    assert any("round in a circle" in message and "noisy" in message for message in messages)
