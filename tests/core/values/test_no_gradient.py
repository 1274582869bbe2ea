"""Gradients by differences, by the complex step, and from automatic differentiation."""

import autograd
import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import e04kcf
from problems import (
    POWELL_BOUNDS,
    POWELL_START,
    POWELL_X,
    Recorder,
    bits,
    powell,
    rosenbrock_value,
    solve,
)

TIMES = np.linspace(0, 5e3, 20)


def decay_fit(x):
    return np.sum((x[0] * np.exp(-x[1] * TIMES) - 2e4 * np.exp(-1e-3 * TIMES)) ** 2)


ORDINARY = {  # F, the start, the bounds and the answer
    "reference": (lambda x: powell(x)[0], POWELL_START, POWELL_BOUNDS, POWELL_X),
    "rosenbrock": (rosenbrock_value, [0.5, -1, 2, 0, 1.5], (-2, 2), 1),
    "logarithm": (lambda x: x[0] - np.log(x[0]), [5], (1e-300, 10), 1),
    "exponentials": (lambda x: np.sum(np.exp(x - 1) - x), [0, 2, -3], None, 1),
    "steep start": (lambda x: np.cosh(x[0] - 1), [600], None, 1),
    "corner": (lambda x: x @ x, [3, 4], (1, 5), 1),
    "badly scaled fit": (decay_fit, [1e4, 1e-4], (0, None), [2e4, 1e-3]),
}


@pytest.mark.parametrize(("jac", "accuracy"), [(None, 1e-6), ("cs", 1e-9)])
@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_problems_end_in_success(method, name, jac, accuracy):
    value, x0, bounds, answer = ORDINARY[name]
    fun = Recorder(value)
    result = solve(fun, x0, bounds, method, jac=jac, errors="raise")
    assert (result.ifail, result.nfev) == (0, len(fun.points))
    assert_allclose(result.x, answer, rtol=accuracy)


@pytest.mark.parametrize("offset", [1e3, 1e6])
def test_large_offset_does_not_spoil_the_differences(method, offset):
    start = np.add([-1.2, 1], offset)
    result = solve(lambda x: rosenbrock_value(x - offset), start, None, method, jac=None)
    assert result.ifail == 0
    assert_allclose(result.x - offset, 1, atol=1e-6)


@pytest.mark.parametrize("value", [lambda x: (x.sum() - 1) ** 2, lambda x: np.sum((x - 1) ** 4)])
def test_singular_minimum(method, value):
    result = solve(value, [0, 0], None, method, jac=None)
    assert result.success
    assert result.fun < 1e-20


def test_saddle_is_left(method):
    assert solve(lambda x: x[0] ** 2 - x[1] ** 2, [1, 0], (-1, 1), method, jac=None).fun == -1


@pytest.mark.parametrize("n", [2, 5])
def test_start_at_the_minimum(method, n):
    result = solve(rosenbrock_value, np.ones(n), None, method, jac=None)
    assert (result.ifail, result.fun) == (0, 0)


def test_three_point_is_the_default():
    default = e04kcf.minimize(rosenbrock_value, [-1.2, 1])
    assert bits(default) == bits(e04kcf.minimize(rosenbrock_value, [-1.2, 1], jac="3-point"))


@pytest.mark.parametrize("jac", [None, "cs"])
def test_maxfev_counts_every_call(method, jac):
    for limit in range(1, 80):
        fun = Recorder(rosenbrock_value)
        result = solve(fun, [-1.2, 1], None, method, jac=jac, maxfev=limit)
        assert (result.ifail, result.nfev, len(fun.points)) == (2, limit, limit)
        assert result.fun == rosenbrock_value(result.x)


def test_complex_step_needs_a_complex_value():
    with pytest.raises(e04kcf.InputError, match="must return one complex number"):
        e04kcf.minimize(lambda x: np.linalg.norm(x) ** 2, [1, 2], jac="cs")


def test_derivatives_from_autograd(method):
    def value(x):
        return anp.sum(anp.exp(x) - anp.arange(1, 4) * x)

    for options in ({}, {"hess": autograd.hessian(value)}):
        result = solve(autograd.value_and_grad(value), [1, 1, 1], (None, 1), method, **options)
        assert result.ifail == 0
        assert_allclose(result.x, [0, np.log(2), 1], atol=1e-10)
