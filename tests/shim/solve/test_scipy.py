"""The solver inside SciPy, and inside a library built on it."""

import math

import lmfit
import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import e04kcf
from problems import (
    POWELL_BOUNDS,
    POWELL_START,
    ROSENBROCK_START,
    Recorder,
    powell,
    solve,
    sphere,
)


def minimize(fun=optimize.rosen, x0=ROSENBROCK_START, **options):
    return optimize.minimize(fun, x0, method=e04kcf.scipy_method, **options)


def test_result_is_scipys_with_our_values(method):
    recorder = Recorder(powell)
    options = {"jac": True, "bounds": POWELL_BOUNDS, "options": {"method": method}}
    result = minimize(recorder, POWELL_START, **options)
    ours = solve(powell, POWELL_START, POWELL_BOUNDS, method)
    assert type(result) is optimize.OptimizeResult
    assert (result.success, result.status, result.nit) == (True, 0, ours.nit)
    assert (list(result.x), result.fun) == (list(ours.x), ours.fun)
    assert result.nfev == len(recorder.points)
    assert result.hess_inv == approx(ours.hess_inv)


@pytest.mark.parametrize("jac", [None, "2-point", "3-point", "cs", optimize.rosen_der])
def test_forms_of_jac(jac):
    result = minimize(jac=jac)
    assert result.success
    assert result.x == approx([1, 1])


@pytest.mark.parametrize("bounds", [optimize.Bounds(-1, 2), [(-1, 2), (None, 2)], [(-1, 2)]])
def test_args_and_bounds(bounds):
    assert list(minimize(sphere, args=5.0, jac=True, bounds=bounds).x) == [2, 2]


def test_hess():
    hess = Recorder(optimize.rosen_hess)
    assert minimize(jac=optimize.rosen_der, hess=hess).hess == approx(
        optimize.rosen_hess(np.ones(2))
    )
    assert hess.points
    assert minimize(jac=optimize.rosen_der, hess=optimize.BFGS()).success


def test_tol():
    for tol in (1e-2, 1e-12):
        ours = e04kcf.minimize(optimize.rosen, ROSENBROCK_START, jac=optimize.rosen_der, xtol=tol)
        assert list(minimize(jac=optimize.rosen_der, tol=tol).x) == list(ours.x)
    assert minimize(jac=optimize.rosen_der, tol=1e-12).x == approx([1, 1], rel=1e-12)


def test_failure_is_in_the_result():
    result = minimize(options={"maxiter": 3})
    assert (result.success, result.status, result.nit) == (False, 2, 3)


def test_wrong_gradient_warns_and_names_the_way_out():
    def wrong(x):
        return -optimize.rosen_der(x)

    with pytest.warns(e04kcf.ConvergenceWarning, match="'check_gradient': 'fallback'"):
        assert minimize(jac=wrong).status == 10
    counted = Recorder(wrong)
    with pytest.warns(e04kcf.ConvergenceWarning, match="goes on with differences"):
        result = minimize(jac=counted, options={"check_gradient": "fallback"})
    assert result.success
    assert result.x == approx([1, 1])
    assert result.njev == len(counted.points) < result.nfev


def test_loose_limits_that_scipy_accepts():
    assert minimize(tol=1.0).x == approx([1, 1], rel=1e-2)
    assert minimize(options={"maxiter": np.inf}).success


def test_fatol_and_catch_are_options():
    assert minimize(options={"fatol": 1e-3}).nfev < minimize().nfev
    result = minimize(lambda x: x[0] - math.log(x[0]), [50], options={"catch": ValueError})
    assert result.x == approx([1])


def test_both_styles_of_callback():
    points, states = [], []

    def stop_at_five(intermediate_result):
        states.append(intermediate_result)
        if len(states) == 5:
            raise StopIteration

    assert minimize(callback=lambda xk: points.append(xk)).nit == len(points)
    stopped = minimize(callback=stop_at_five)
    assert (stopped.success, stopped.nit) == (False, 5)
    assert type(states[4]) is optimize.OptimizeResult
    assert (list(states[4].x), states[4].fun) == (list(points[4]), optimize.rosen(points[4]))


@pytest.mark.parametrize(
    "constraints", [{"type": "eq", "fun": sum}, [optimize.LinearConstraint([[1, 1]], 0, 1)]]
)
def test_general_constraints_are_refused(constraints):
    with pytest.raises(ValueError, match="no general constraints"):
        minimize(constraints=constraints)


def test_unknown_option_warns_as_in_scipy():
    with pytest.warns(optimize.OptimizeWarning, match="gtol"):
        assert minimize(options={"gtol": 1e-5}).success


def test_basinhopping():
    def rastrigin(x):
        return np.sum(x**2 + 1 - np.cos(2 * np.pi * x)), 2 * x + 2 * np.pi * np.sin(2 * np.pi * x)

    local = {"method": e04kcf.scipy_method, "jac": True, "bounds": [(-5, 5)] * 2}
    np.random.seed(0)  # noqa: NPY002
    result = optimize.basinhopping(rastrigin, [2, -2], stepsize=1, minimizer_kwargs=local)
    assert result.x == approx([0, 0], abs=1e-9)
    assert result.minimization_failures == 0


def test_fit_through_lmfit():
    t = np.linspace(0, 5, 60)
    y = 3 * np.exp(-t / 1.5) + np.random.default_rng(0).normal(0, 0.05, t.size)
    parameters = lmfit.create_params(height={"value": 1, "min": 0}, life={"value": 1, "min": 0.1})
    fitter = lmfit.Minimizer(lambda p: p["height"] * np.exp(-t / p["life"]) - y, parameters)
    ours = fitter.scalar_minimize(method=e04kcf.scipy_method)
    theirs = fitter.leastsq(xtol=1e-14, ftol=1e-14)
    assert ours.success
    assert ours.params.valuesdict() == approx(theirs.params.valuesdict(), rel=1e-6)


def test_shgo_hands_on_its_bounds():
    options = {"method": e04kcf.scipy_method}
    found = optimize.shgo(optimize.rosen, [(-2, 0.5), (-2, 2)], minimizer_kwargs=options)
    assert found.x == approx([0.5, 0.25])
