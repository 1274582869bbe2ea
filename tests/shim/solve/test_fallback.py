"""A wrong derivative gives way to differences."""

import ctypes

import numpy as np
import pytest
from pytest import approx

import e04kcf
from problems import (
    ROSENBROCK_START,
    Recorder,
    bits,
    rosenbrock,
    rosenbrock_hessian,
    rosenbrock_value,
    solve,
)


def flipped(x, sign=-1.0):
    f, g = rosenbrock(x)
    return f, g * [1, sign]


def fall_back(fun, method="adaptive", **options):
    with pytest.warns(e04kcf.ConvergenceWarning, match="goes on with differences") as caught:
        result = solve(fun, ROSENBROCK_START, None, method, check_gradient="fallback", **options)
    return result, [str(warning.message) for warning in caught]


def test_wrong_gradient(method):
    fun = Recorder(flipped)
    result, (warning,) = fall_back(fun, method)
    assert (result.ifail, result.nfev) == (0, len(fun.points))
    assert result.x == approx([1, 1])
    assert result.gradient_report.hints == ("", "the sign is flipped")
    assert repr(result.gradient_report) in warning


def test_wrong_jac_function_is_called_no_more():
    jac, alone = (Recorder(lambda x: flipped(x)[1]) for _ in range(2))
    assert fall_back(rosenbrock_value, jac=jac)[0].ifail == 0
    assert solve(rosenbrock_value, ROSENBROCK_START, jac=alone).ifail == 10
    assert len(jac.points) == len(alone.points)


def test_gradient_that_is_not_finite():
    assert fall_back(lambda x: flipped(x, np.nan))[0].x == approx([1, 1])


def test_wrong_hessian(method):
    result, (warning,) = fall_back(rosenbrock, method, hess=lambda x: 2 * rosenbrock_hessian(x))
    assert "Hessian is very likely wrong" in warning
    assert result.ifail == 0
    assert result.hess == approx(rosenbrock_hessian(np.ones(2)), rel=1e-5)


def test_both_wrong(method):
    result, _ = fall_back(flipped, method, hess=lambda x: 2 * rosenbrock_hessian(x))
    assert result.ifail == 0
    assert result.hess == approx(rosenbrock_hessian(np.ones(2)), rel=1e-5)


def test_right_gradient_changes_nothing(method):
    plain = solve(rosenbrock, ROSENBROCK_START, None, method)
    same = solve(rosenbrock, ROSENBROCK_START, None, method, check_gradient="fallback")
    assert (bits(same), same.gradient_report) == (bits(plain), None)


def test_limits_and_history_span_both_runs():
    def wrong_later(x):
        return flipped(x, -1 if x[0] > 0 else 1)

    first = solve(wrong_later, ROSENBROCK_START)
    assert (first.ifail, first.nit > 0) == (10, True)
    result, _ = fall_back(wrong_later, history=True)
    assert result.ifail == 0
    assert [state.nit for state in result.history] == list(range(result.nit + 1))
    assert np.all(np.diff([state.nfev for state in result.history]) >= 0)
    assert fall_back(wrong_later, maxfev=first.nfev + 20)[0].nfev == first.nfev + 20
    assert fall_back(wrong_later, maxiter=first.nit + 2)[0].nit == first.nit + 2


def test_compiled_objective():
    reals = ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_int), reals, reals, reals)
    def funct2(n, x, f, g):
        f[0], (g[0], g[1]) = flipped(np.array(x[:2]))

    assert fall_back(e04kcf.Compiled(funct2))[0].x == approx([1, 1])


def test_only_the_wrong_fits_of_many_are_redone():
    options = {"data": [1.0, -1.0, 1.0], "jac": True}
    plain = e04kcf.minimize_many(flipped, ROSENBROCK_START, **options)
    batch = e04kcf.minimize_many(flipped, ROSENBROCK_START, check_gradient="fallback", **options)
    assert (plain.ifail.tolist(), batch.ifail.tolist()) == ([0, 10, 0], [0, 0, 0])
    assert bits(batch[0]) == bits(plain[0])
    assert bits(batch[1]) == bits(fall_back(flipped)[0])
