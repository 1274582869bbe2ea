"""A region where F is huge or not finite is stepped back from, and slid along."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from problems import solve_value, with_gradient

pytestmark = pytest.mark.parametrize("penalty", [1e10, np.inf, np.nan])


def walled(value, beyond, penalty):
    return lambda x: penalty if beyond(x.real) else value(x)


def test_wall_across_the_way_down(method, exact, penalty):
    fun = walled(
        lambda x: (x[0] - 0.1) ** 2 + 100 * (x[1] - 0.85) ** 2, lambda x: x.sum() >= 1, penalty
    )
    result = solve_value(fun, [0.5, 0.4], (0, 1), method, exact)
    assert result.ifail == 0
    assert result.x == approx([0.1, 0.85])
    assert result.hess == approx(np.diag([2, 200]), rel=1e-5, abs=1e-5)


def test_round_obstacle(method, exact, penalty):
    fun = walled(lambda x: (x[0] - 2) ** 2 + (x[1] - 0.1) ** 2, lambda x: x @ x < 1, penalty)
    result = solve_value(fun, [-2, 0.2], None, method, exact)
    assert result.ifail == 0
    assert result.x == approx([2, 0.1])


def test_wall_within_a_difference_step_is_no_curvature(method, exact, penalty):
    fun = walled(lambda x: 1 + np.sum((x - 1) ** 2), lambda x: x[0] > 1 + 1e-6, penalty)
    result = solve_value(fun, [0, 0], None, method, exact)
    assert result.ifail == 0
    assert result.hess == approx(2 * np.eye(2), abs=1e-4)


def test_lowest_point_of_a_wall_is_reached_and_is_no_success(method, exact, penalty):
    fun = walled(lambda x: (x[0] - 1) ** 2 + 10 * (x[1] - 1) ** 2, lambda x: x.sum() > 1, penalty)
    with pytest.raises(e04kcf.NoProgressError, match="against an edge") as caught:
        e04kcf.minimize(with_gradient(fun) if exact else fun, [0, 0], jac=exact, method=method)
    assert caught.value.result.fun == approx(10 / 11, rel=1e-3)
