"""Bad input is refused with its name and value; good input is taken in every usual form."""

import re
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds

import e04kcf
from problems import ROSENBROCK_START, Recorder, failing_at, rosenbrock, solve, sphere

nan, inf = np.nan, np.inf


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [(0, 1), (3, 2)]}, "bounds[1] is (3.0, 2.0): the lower bound is above"),
        ({"bounds": [(0, 1), (nan, 2)]}, "bounds[1] is (nan, 2.0): a bound is NaN"),
        ({"bounds": [(inf, inf), (0, 1)]}, "bounds[0] is (inf, inf): it holds no finite"),
        ({"bounds": [(0, 1)] * 3}, "bounds has length 3, but there are 2"),
        ({"bounds": [(np.array([nan]), 1)]}, "a bound is NaN"),
        ({"bounds": [(np.zeros(2), 1)] * 2}, "bounds[0][0] must be"),
        ({"bounds": [(0, 1), (0, 1, 2)]}, "bounds[1] must be a (low, high) pair, but is (0, 1, 2)"),
        ({"bounds": [(0, 1), (0, "a")]}, "bounds[1][1] must be a real number, but is 'a'"),
        ({"bounds": [(0, 1), (0, 1j)]}, "bounds[1][1] must be a real number, but is 1j"),
        ({"bounds": 5}, "bounds must be (low, high) pairs, but is 5"),
        ({"bounds": Bounds([0, 0, 0], 1)}, "bounds.lb has shape (3,)"),
        ({"x0": []}, "x0 is empty"),
        ({"x0": [1, nan]}, "x0[1] must be finite, but is nan"),
        ({"x0": [-inf, 1]}, "x0[0] must be finite, but is -inf"),
        ({"x0": [1, 2 + 1j]}, "x0[1] must be real, but is complex: (2+1j)"),
        ({"x0": [1, None]}, "x0[1] must be a real number, but is None"),
        ({"x0": ["1", "2"]}, "x0[0] must be a real number, but is '1'"),
        ({"x0": [1, 10**400]}, "x0[1] must be a real number"),
        ({"x0": [[1, 2], [3, 4]]}, "x0 must be one-dimensional, but has shape (2, 2)"),
        ({"x0": [1, [2, 3]]}, "x0 must be an array of real numbers"),
        ({"x0": np.ma.array([1, 2], mask=[0, 1])}, "x0[1] must be finite"),
        ({"x0": np.zeros(10_001)}, "x0 has 10001 variables, but the most"),
        ({"fun": 3}, "fun must be callable or Compiled, but is 3"),
        ({"jac": "2-point"}, "jac must be True, a callable, None, '3-point' or 'cs', but is '2-"),
        ({"hess": "yes"}, "hess must be callable or None, but is 'yes'"),
        ({"callback": 1}, "callback must be callable or None, but is 1"),
        ({"method": "BFGS"}, "method must be 'classic' or 'adaptive', but is 'BFGS'"),
        ({"errors": "no"}, "errors must be 'raise' or 'warn' or 'ignore', but is 'no'"),
        ({"xtol": 0}, "xtol must be above 0 and below 1, but is 0.0"),
        ({"xtol": nan}, "xtol must be above 0 and below 1, but is nan"),
        ({"max_step": -1}, "max_step must be above 0, but is -1.0"),
        ({"maxfev": 0}, "maxfev must be a whole number of at least 1, but is 0"),
        ({"maxiter": np.nan}, "maxiter must be a whole number of at least 0, but is nan"),
        ({"maxfev": 0.5}, "maxfev must be a whole number of at least 1, but is 0.5"),
        ({"fatol": -1}, "fatol must be finite and at least 0, but is -1.0"),
        ({"fatol": nan}, "fatol must be finite and at least 0, but is nan"),
        ({"catch": "ValueError"}, "catch must hold subclasses of Exception, but has 'ValueError'"),
        ({"catch": [KeyboardInterrupt]}, "catch must hold subclasses of Exception"),
        ({"check_gradient": "fall"}, "must be True or False, or 'fallback', but is 'fall'"),
        ({"history": "yes"}, "history must be True or False, but is 'yes'"),
        ({"max_iter": 5}, "no option max_iter=5: did you mean maxiter?"),
        ({"constraints": ()}, "no option constraints=(): the options are"),
    ],
)
def test_bad_argument(arguments, words):
    fun = Recorder(sphere)
    with pytest.raises(e04kcf.InputError, match=re.escape(words)):
        e04kcf.minimize(**{"fun": fun, "x0": [1, 2], "jac": True, **arguments})
    assert not fun.points


@pytest.mark.parametrize("call", [1, 2, 4, 25])
@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (None, "must return the pair (f, gradient), but returned None"),
        (1.0, "must return the pair (f, gradient), but returned 1.0"),
        ((1.0, [1, 2], 3), "must return the pair (f, gradient)"),
        ((None, [1, 2]), "f must be a real number, but is None"),
        ((np.ones(2), [1, 2]), "f must be one real number, but has shape (2,)"),
        ((1 + 2j, [1, 2]), "f must be real, but is complex"),
        ((np.complex128(1j), [1, 2]), "f must be real, but is complex"),
        ((1.0, None), "gradient must be a vector of length 2, but is None"),
        ((1.0, np.ones(3)), "gradient must be a vector of length 2, but has shape (3,)"),
        ((1.0, 2.0), "gradient must be a vector of length 2, but has shape ()"),
        ((1.0, np.array([1, 2j])), "g[1] must be real, but is complex"),
    ],
)
def test_bad_return(method, call, returned, words):
    fun = failing_at(call, lambda x: returned)
    with pytest.raises(e04kcf.InputError, match=re.escape(words)) as caught:
        solve(fun, ROSENBROCK_START, None, method)
    assert len(fun.points) == call
    if call > 1:
        assert caught.value.result.fun == min(rosenbrock(x)[0] for x in fun.points[:-1])


def test_forgotten_jac_true_is_pointed_out():
    with pytest.raises(e04kcf.InputError, match="pass jac=True"):
        e04kcf.minimize(sphere, [1, 2])


@pytest.mark.parametrize(
    "bounds",
    [
        (1, None),
        [1, inf],
        [(1, 9)],
        [(1, None)],
        (np.ones(1), np.array([9])),
        [(np.ones(1), np.array([9])), (np.ones(1), None)],
        [(1, None), (1, inf)],
        np.array([[1, inf], [1, 5]]),
        zip([1, 1], [None, 7], strict=True),
        [(Fraction(1), 9), (np.float32(1), 9)],
        Bounds(1, inf),
        Bounds([1, 1], [4, 5]),
    ],
)
def test_forms_of_bounds(bounds):
    assert_array_equal(solve(sphere, [3, -3], bounds).x, 1)


def test_fractional_and_infinite_limits():
    assert solve(rosenbrock, ROSENBROCK_START, maxiter=inf, maxfev=inf).ifail == 0
    assert solve(rosenbrock, ROSENBROCK_START, maxiter=100.1).ifail == 0
    assert solve(rosenbrock, ROSENBROCK_START, maxiter=3.9).nit == 3
    assert solve(rosenbrock, ROSENBROCK_START, maxfev=np.float32(9.5)).nfev == 9


@pytest.mark.parametrize("form", [np.float32, np.array, np.atleast_1d, np.longdouble])
def test_forms_of_the_value(form):
    assert_allclose(solve(lambda x: [form(sphere(x, 1)[0]), 2 * (x - 1)], [3, 4]).x, 1)


def test_arguments_are_left_unchanged():
    x0, bounds = np.array([5.0, 6.0]), np.array([[1.0, 2.0], [-inf, inf]])
    solve(sphere, x0, bounds)
    assert_array_equal(x0, [5, 6])
    assert_array_equal(bounds, [[1, 2], [-inf, inf]])


def test_callable_without_a_fixed_signature():
    assert_allclose(solve(lambda *a: sphere(*a), [3], args=2.0).x, 2)


@pytest.mark.large
def test_the_largest_n(method):
    n = 10_000
    result = solve(lambda x: (x.sum(), np.ones(n)), np.zeros(n), (0, 1), method)
    assert (result.ifail, result.fun) == (0, 0)


@pytest.mark.parametrize("x0", [1e-310, 1e-200, 1e100, 1e200, -1.7e308])
@pytest.mark.parametrize("bounds", [None, (-1.7e308, 1.7e308)])
def test_extreme_starts_end_honestly(method, x0, bounds):
    fun = Recorder(lambda x: (np.hypot(1, x[0] - 1), (x - 1) / np.hypot(1, x - 1)))
    result = solve(fun, [x0], bounds, method)
    assert np.isfinite(fun.points).all()
    assert not result.success or result.x == pytest.approx(1)
