"""Success means a local minimum, and a local minimum means success."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from problems import (
    ROSENBROCK_START,
    Recorder,
    quadratic,
    rosenbrock,
    rosenbrock_value,
    solve,
    with_gradient,
)


def peano(x):
    return (x[1] - x[0] ** 2) * (x[1] - 2 * x[0] ** 2)


STATIONARY_STARTS = {  # F, n, and its least value over [-1, 1]**n
    "maximum": (lambda x: -(x @ x), 3, -3),
    "bilinear": (lambda x: x[0] * x[1], 2, -1),
    "inflection": (lambda x: x[0] ** 3, 1, -1),
    "flat maximum": (lambda x: 5 - x[0] ** 4, 1, 4),
    "monkey saddle": (lambda x: x[0] ** 3 - 3 * x[0] * x[1] ** 2, 2, -2),
    "trilinear": (lambda x: x[0] * x[1] * x[2], 3, -1),
    "falls only along a curve": (peano, 2, -1 / 8),
    "the same, raised": (lambda x: 1 + peano(x), 2, 7 / 8),
}


@pytest.mark.parametrize("name", STATIONARY_STARTS)
def test_stationary_start_is_left(method, name):
    value, n, least = STATIONARY_STARTS[name]
    result = solve(with_gradient(value), np.zeros(n), (-1, 1), method)
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-12)


def test_saddle_reached_along_its_ridge_is_left(method):
    assert solve(with_gradient(peano), [0, 0.5], (-1, 1), method).fun == pytest.approx(-1 / 8)


def test_zero_multipliers_that_hide_a_way_down(method):
    result = solve(quadratic([[2, -3], [-3, 2]], [0, 0]), [0, 0], (0, 1), method)
    assert (result.ifail, result.fun) == (0, -1)


def test_negative_curvature_that_the_bounds_shut_out(method):
    result = solve(quadratic([[2, 3], [3, 2]], [0, 0]), [0.5, 0.25], (0, 1), method)
    assert result.success
    assert_allclose(result.x, 0, atol=1e-10)


SINGULAR_MINIMA = {  # F, the start, and the least value
    "quartic": (lambda x: x[0] ** 4, [1], 0),
    "raised quartic": (lambda x: 1 + x[0] ** 4, [1], 1),
    "tenth power": (lambda x: 1 + x[0] ** 10, [1], 1),
    "line": (lambda x: (x[0] + x[1] - 1) ** 2, [3, 5], 0),
    "distant line": (lambda x: (x[0] + x[1] - 1000) ** 2, [1, 2], 0),
    "circle": (lambda x: (x @ x - 1) ** 2, [0.3, 2], 0),
    "circle from its centre": (lambda x: (x @ x - 1) ** 2 + 3, [0, 0], 3),
    "hyperbola": (lambda x: (x[0] * x[1] - 2) ** 2 + 1, [3, 3], 1),
}


@pytest.mark.parametrize("name", SINGULAR_MINIMA)
def test_singular_minimum_is_code_5(method, name):
    value, x0, least = SINGULAR_MINIMA[name]
    result = solve(with_gradient(value), x0, None, method)
    assert result.ifail == 5
    assert result.fun == pytest.approx(least, rel=1e-15, abs=1e-20)


NO_MINIMUM = {
    "falls to zero": lambda x: np.exp(-x[0]),
    "falls to one": lambda x: 1 + np.exp(-x[0]),
    "reciprocal": lambda x: 1 / x[0],
    "logarithm": lambda x: -np.log(x[0]),
    "concave": lambda x: -(x[0] ** 2),
    "overflows": lambda x: -np.exp(x[0]),
}


@pytest.mark.parametrize("name", NO_MINIMUM)
def test_run_to_infinity_is_no_success(method, name):
    assert solve(with_gradient(NO_MINIMUM[name]), [1], (0.1, None), method).ifail in (7, 9)


def test_valley_to_infinity_is_no_success(method):
    valley = with_gradient(lambda x: x[0] ** 2 + (x[0] * x[1] - 1) ** 2)
    assert not solve(valley, [1, 2], None, method).success


def test_plateau_at_the_start_is_no_success(method):
    result = solve(with_gradient(lambda x: 1 - np.exp(-(x @ x))), [3e3, -1e3], (-1e4, 1e4), method)
    assert (result.ifail, result.success) == (7, False)
    assert "plateau" in result.message


def test_edge_of_the_domain_is_no_minimum(method):
    def fun(x):
        return ((x[0] - 3) ** 2 if x[0] <= 2 else np.nan), 2 * (x - 3)

    result = solve(fun, [0], None, method)
    assert result.ifail in (2, 3)
    assert_allclose(result.x, 2, rtol=1e-9)


def test_steep_start_does_not_loosen_the_tests(method):
    result = solve(with_gradient(lambda x: np.cosh(x[0] - 1)), [600], None, method)
    assert result.ifail == 0
    assert_allclose(result.x, 1, rtol=1e-9)


def test_minimum_next_to_a_singular_bound(method):
    entropy = with_gradient(lambda x: x[0] * np.log(1e10 * x[0]) - x[0])
    result = solve(entropy, [1], (0, None), method)
    assert result.ifail == 0
    assert_allclose(result.x, 1e-10, rtol=1e-8)


@pytest.mark.parametrize("offset", [1e3, 1e6])
def test_variables_with_a_large_offset(method, offset):
    result = solve(lambda x: rosenbrock(x - offset), np.add(ROSENBROCK_START, offset), None, method)
    assert result.ifail == 0
    assert_allclose(result.x - offset, 1, atol=1e-7)


def test_gradient_leads_where_a_large_constant_hides_f(method):
    result = solve(with_gradient(lambda x: 1e10 + rosenbrock_value(x)), [-1.2, 1], None, method)
    assert result.ifail == 0
    assert_allclose(result.x, 1, atol=1e-8)


def test_variables_eighteen_orders_apart(method):
    units = np.array([1e-9, 1e9])
    fun = with_gradient(lambda x: rosenbrock_value(x / units))
    result = solve(fun, ROSENBROCK_START * units, None, method)
    assert result.ifail == 0
    assert_allclose(result.x, units, rtol=1e-8)


def test_ill_conditioned_quadratic(method):
    hilbert = 1 / (1 + np.add.outer(np.arange(8), np.arange(8)))  # condition number 1.5e10
    result = solve(lambda x: quadratic(hilbert, np.zeros(8))(x - 1), np.zeros(8), None, method)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


def test_many_bounds_change_in_one_iteration(method):
    centre = np.where(np.arange(60) % 2, 2.0, -2.0)
    result = solve(quadratic(np.eye(60), -centre), -np.sign(centre), (-1, 1), method)
    assert (result.ifail, result.x.tolist()) == (0, np.sign(centre).tolist())
    assert result.nit <= 6


@pytest.mark.large
def test_sparse_hessian_is_differenced_in_groups():
    n = 150
    h = 2.01 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    result = solve(quadratic(h, -h @ np.ones(n)), np.linspace(2, 3, n))
    assert_allclose(result.x, 1, rtol=1e-9)
    assert_allclose(result.hess, h, atol=1e-6)
    assert result.nfev < 2 * n


def test_coupling_that_is_absent_at_the_start_is_found():
    def value(x):
        return np.sum((x - 1) ** 2) + (x[0] * x[-1]) ** 2

    result = solve(with_gradient(value), np.zeros(30))
    assert result.ifail == 0
    assert result.hess[0, -1] == pytest.approx(4 * result.x[0] * result.x[-1], rel=1e-5)


@pytest.mark.parametrize("width", [1e-9, 1e-14, 2.3e-16])
def test_variable_pinned_by_a_narrow_interval(method, width):
    fun = Recorder(rosenbrock)
    lower, upper = [0.5, -2], [0.5 + width, 2]
    result = solve(fun, [0.5, 1], list(zip(lower, upper, strict=True)), method)
    assert result.ifail == 0
    assert_allclose(result.x, [0.5, 0.25], atol=1e-8)
    assert fun.stayed_within(lower, upper)
