"""The verdict among many flat directions: a few calls for each variable, and none passed over."""

import numpy as np
import pytest
from pytest import approx

from problems import solve

N = 120
# The value and the slope of a term in one variable d, which is 0 at the start.
TERMS = {
    "cubic": lambda d: (d**3 + d**4, 3 * d**2 + 4 * d**3),
    "quartic": lambda d: (d**6 - d**4, 6 * d**5 - 4 * d**3),
    "faint": lambda d: (1e-9 * (d**6 - d**4), 1e-9 * (6 * d**5 - 4 * d**3)),
    "one side": lambda d: (d**4 * (d - 1) * (d > 0), d**3 * (5 * d - 4) * (d > 0)),
    "hinge": lambda d: (max(d, 0) ** 4, 4 * max(d, 0) ** 3),
}
LEAST = {"cubic": -27 / 256, "quartic": -4 / 27, "faint": -4e-9 / 27, "one side": -256 / 3125}


def pairs(others, term=None, place=0):
    """Each pair of variables has a stiff difference. Its mean is level or quartic, but for one."""

    def fun(x):
        apart, mean = x[::2] - x[1::2], (x[::2] + x[1::2]) / 2 - 2
        values, slopes = others * mean**4, others * 4 * mean**3
        if term:
            values[place], slopes[place] = TERMS[term](mean[place])
        return 1 + apart @ apart + values.sum(), (slopes / 2 + [2 * apart, -2 * apart]).T.ravel()

    return fun


@pytest.mark.large
def test_rank_one_bowl_takes_about_two_hessians():
    j = np.arange(1.0, 201)
    result = solve(lambda x: ((j @ x - 1) ** 2 + 1, 2 * (j @ x - 1) * j), np.ones(200))
    assert (result.ifail, result.fun, result.nfev < 450) == (5, approx(1), True)
    assert result.x == approx(1 - j * (j.sum() - 1) / (j @ j), abs=1e-6)


@pytest.mark.parametrize(("others", "most"), [(0, 3 * N), (1, 4 * N)])
def test_singular_minimum_takes_a_few_calls_for_each_variable(method, others, most):
    result = solve(pairs(others), np.full(N, 2.0), method=method)
    assert (result.ifail, result.fun, result.nfev < most) == (5, 1, True)


def test_curved_floor_takes_a_few_calls_for_each_variable():
    def fun(x):
        r = x[::2] * x[1::2] - 2
        return r @ r, (2 * r * [x[1::2], x[::2]]).T.ravel()

    result = solve(fun, np.linspace(1, 2, N))
    assert (result.ifail, result.nfev < 6 * N) == (5, True)
    assert result.fun < 1e-20


@pytest.mark.parametrize("place", [0, 17, N // 2 - 1])
@pytest.mark.parametrize("others", [0, 1])
@pytest.mark.parametrize("term", LEAST)
def test_one_way_down_among_many_is_found(method, term, others, place):
    result = solve(pairs(others, term, place), np.full(N, 2.0), method=method)
    assert result.fun - 1 == approx(LEAST[term], rel=1e-4)


@pytest.mark.parametrize("place", [0, 17, N // 2 - 1])
@pytest.mark.parametrize("others", [0, 1])
def test_one_plateau_among_many_is_no_success(method, others, place):
    result = solve(pairs(others, "hinge", place), np.full(N, 2.0), method=method)
    assert result.ifail == 7
    assert f"x[{2 * place}]" in result.message or f"x[{2 * place + 1}]" in result.message


def test_one_ignored_variable_among_many_is_no_success(method):
    def fun(x):
        f, g = pairs(0)(x[1:])
        return f, np.r_[0, g]

    result = solve(fun, np.full(N + 1, 2.0), method=method)
    assert (result.ifail, "x[0]" in result.message) == (7, True)


@pytest.mark.parametrize("chosen", [(0, 1, 2), (3, 40, 90), (20, 21, 99)])
@pytest.mark.large
def test_product_that_vanishes_along_each_direction_is_found(method, chosen):
    chosen = 2 * np.array(chosen)

    def fun(x):
        f, g = pairs(0)(x)
        a, b, c = (x[chosen] + x[chosen + 1]) / 2 - 2
        for side in (0, 1):
            g[chosen + side] += np.array([b * c, a * c, a * b]) / 2
        return f + a * b * c, g

    assert solve(fun, np.full(200, 2.0), (1, 3), method).fun == approx(0, abs=1e-9)


def test_faint_curvature_beside_many_level_directions_is_not_taken_for_none():
    def fun(x):
        f, g = pairs(0)(x)
        mean = (x[10] + x[11]) / 2 - 5
        g[10:12] += 1e-7 * mean
        return f + 1e-7 * mean**2, g

    result = solve(fun, np.full(N, 2.0))
    assert (result.ifail, result.x[10]) == (5, approx(5, rel=1e-3))
