"""The limits, the callback, the history, and an exact Hessian."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import e04kcf
from problems import (
    POWELL_BOUNDS,
    POWELL_START,
    ROSENBROCK_START,
    Recorder,
    bits,
    powell,
    quadratic,
    rosenbrock,
    rosenbrock_hessian,
    rosenbrock_value,
    solve,
    solve_value,
)


def test_adaptive_is_the_default_and_spends_fewer_calls():
    start = np.tile(ROSENBROCK_START, 10)
    default = e04kcf.minimize(rosenbrock, start, jac=True)
    assert bits(default) == bits(solve(rosenbrock, start, None, "adaptive"))
    assert default.nfev < solve(rosenbrock, start, None, "classic").nfev / 2


def test_separate_gradient_function(method):
    def jac(x, scale):
        return scale * rosenbrock(x)[1]

    options = {"method": method, "args": (4,)}
    apart = solve(lambda x, scale: scale * rosenbrock_value(x), [-1, 2], jac=jac, **options)
    assert_array_equal(apart.x, solve(rosenbrock, [-1, 2], None, method).x)


@pytest.mark.parametrize("limit", [0, 1, 7])
def test_maxiter(method, limit):
    result = solve(rosenbrock, ROSENBROCK_START, None, method, maxiter=limit)
    assert (result.ifail, result.nit) == (2, limit)
    assert "maxiter" in result.message


def test_maxiter_that_is_just_enough(method):
    full = solve(powell, POWELL_START, POWELL_BOUNDS, method)
    assert bits(solve(powell, POWELL_START, POWELL_BOUNDS, method, maxiter=full.nit)) == bits(full)


@pytest.mark.parametrize("fun", [rosenbrock, quadratic([[2, 0], [0, -2]], [0, 0])])
def test_max_step(method, fun):
    result = solve(fun, [-1.2, 0], (-2, 2), method, max_step=0.05, history=True)
    steps = np.diff([state.x for state in result.history], axis=0)
    assert result.success
    assert np.linalg.norm(steps, axis=1).max() <= 0.05 * (1 + 1e-12)


@pytest.mark.parametrize("xtol", [1e-2, 1e-4, 1e-8, 1e-15])
def test_xtol_is_met(method, xtol):
    result = solve(rosenbrock, ROSENBROCK_START, None, method, xtol=xtol)
    assert result.success
    assert_allclose(result.x, 1, atol=3 * xtol)


def test_loose_xtol_saves_calls(method):
    loose = solve(powell, POWELL_START, POWELL_BOUNDS, method, xtol=1e-3)
    assert loose.nfev < solve(powell, POWELL_START, POWELL_BOUNDS, method).nfev


def test_callback_sees_each_iteration_and_changes_nothing(method):
    seen = []

    def callback(state):
        assert state.fun == rosenbrock(state.x)[0]
        assert_array_equal(state.jac, rosenbrock(state.x)[1])
        seen.append((state.nit, state.nfev == len(fun.points)))
        state.x[:] = state.jac[:] = 0

    fun = Recorder(rosenbrock)
    result = solve(fun, ROSENBROCK_START, None, method, callback=callback, history=True)
    assert seen == [(k + 1, True) for k in range(result.nit)]
    assert bits(result) == bits(solve(rosenbrock, ROSENBROCK_START, None, method))
    assert_array_equal(result.history[0].x, ROSENBROCK_START)
    assert_array_equal(result.history[-1].x, result.x)


def test_callback_stops_the_run(method):
    def callback(state):
        if state.nit == 3:
            raise StopIteration

    result = solve(rosenbrock, ROSENBROCK_START, None, method, callback=callback, errors="raise")
    assert (result.ifail, result.nit, result.success, result.history) == (-1, 3, False, None)


def test_exception_in_the_callback_propagates():
    with pytest.raises(ZeroDivisionError):
        solve(rosenbrock, ROSENBROCK_START, callback=lambda state: 1 / 0)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.csr_matrix])
def test_exact_hessian_spares_the_probes(method, form):
    start = np.linspace(0.2, 1.8, 12)
    result = solve(rosenbrock, start, None, method, hess=lambda x: form(rosenbrock_hessian(x)))
    assert result.ifail == 0
    assert_allclose(result.x, 1, rtol=1e-10)
    assert_array_equal(result.hess, rosenbrock_hessian(result.x))
    assert result.nfev < 3 * result.nit + 5


def test_exact_hessian_without_a_gradient(method):
    result = solve(rosenbrock_value, [-1.2, 1], None, method, jac=None, hess=rosenbrock_hessian)
    assert result.ifail == 0
    assert_allclose(result.x, 1, atol=1e-6)


def test_exact_hessian_leads_off_a_saddle(method):
    h = np.diag([2.0, -2.0])
    assert solve(quadratic(h, [0, 0]), [1, 0], (-1, 1), method, hess=lambda x: h).fun == -1


@pytest.mark.parametrize("factor", [2, -1, 0, [[1, -1], [-1, 1]], [[1, 1], [1, 1.1]]])
def test_wrong_hessian_is_caught_at_the_start(method, factor):
    options = {"hess": lambda x: factor * rosenbrock_hessian(x), "errors": "raise"}
    with pytest.raises(e04kcf.GradientError, match="Hessian is very likely wrong") as caught:
        solve(rosenbrock, ROSENBROCK_START, None, method, **options)
    assert (caught.value.result.nit, caught.value.report) == (0, None)


def test_hessian_that_cannot_be_used():
    with pytest.raises(e04kcf.InputError, match=r"shape \(2, 2\), but returned shape \(2,\)"):
        solve(rosenbrock, ROSENBROCK_START, hess=lambda x: x)
    result = solve(rosenbrock, ROSENBROCK_START, hess=lambda x: np.full((2, 2), np.nan))
    assert result.ifail == 3
    assert "hess is not finite" in result.message


@pytest.mark.parametrize("value", [rosenbrock_value, lambda x: np.sum((x - 1) ** 4 + 0.1 * x**2)])
def test_fatol_saves_calls_and_gives_up_no_more_than_itself(method, exact, value):
    full = solve_value(value, ROSENBROCK_START, None, method, exact)
    early = solve_value(value, ROSENBROCK_START, None, method, exact, fatol=1e-4)
    assert (early.ifail, early.nfev < full.nfev) == (0, True)
    assert early.fun - full.fun <= 1e-4
    assert bits(solve_value(value, ROSENBROCK_START, None, method, exact, fatol=0)) == bits(full)
