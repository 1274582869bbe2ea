"""The options that a fit hands on to its runs, and how a fit fails."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import (
    COUNT,
    MEAN,
    NORMAL_ERRORS,
    SAMPLE,
    SIGMA,
    ends_off,
    fit_normal,
    normal,
    normal_intervals,
    normal_slopes,
)


def check_normal(fit):
    assert fit.success
    assert fit.stderr == approx(NORMAL_ERRORS, rel=1e-4)
    assert ends_off(fit.interval("sigma"), normal_intervals()["sigma"]) < 1e-4


@pytest.mark.parametrize(
    "options", [{"method": "classic"}, {"jac": "cs"}, {"fatol": 1e-5}, {"history": True}], ids=str
)
def test_options_of_minimize(options):
    check_normal(fit_normal(restarts=2, **options))


def test_vectorized_cost_gets_an_array_for_each_name():
    def rows(mean, sigma):
        return COUNT * np.log(sigma) + np.sum((SAMPLE - mean[:, None]) ** 2, 1) / (2 * sigma**2)

    check_normal(fit_normal(rows, vectorized=True, restarts=2))


def test_hessian():
    def hess(mean, sigma):
        z = (SAMPLE - mean) / sigma
        return np.array([[COUNT, 2 * z.sum()], [2 * z.sum(), 3 * z @ z - COUNT]]) / sigma**2

    check_normal(fit_normal(jac=normal_slopes, hess=hess))


def test_wrong_gradient_with_a_fallback_does_not_reach_the_errors():
    def slopes(mean, sigma):
        return {name: 2 * slope for name, slope in normal_slopes(mean, sigma).items()}

    with pytest.warns(e04kcf.ConvergenceWarning, match="goes on with differences"):
        fit = fit_normal(jac=slopes, check_gradient="fallback")
    check_normal(fit)


def test_compiled_cost(tmp_path):
    source = tmp_path / "bowl.f90"
    source.write_text("""
        subroutine funct2(n, x, f, g)
          integer :: n
          double precision :: x(n), f, g(n)
          f = (x(1) - 1)**2 + 4 * (x(2) - x(1))**2
          g = (/ 2 * (x(1) - 1) - 8 * (x(2) - x(1)), 8 * (x(2) - x(1)) /)
        end""")
    cost = e04kcf.Compiled.from_source(source)
    fit = e04kcf.fit(cost, [0, 0], errordef=1, restarts=3)
    assert fit.covariance == approx(np.array([[1, 1], [1, 1.25]]))
    assert tuple(fit.interval(0)) == approx((0, 2), abs=1e-4)
    with pytest.raises(e04kcf.InputError, match="start must be a sequence"):
        e04kcf.fit(cost, {"a": 0, "b": 0}, errordef=1)


def test_nfev_counts_every_call():
    calls = []
    fit = fit_normal(
        lambda mean, sigma: calls.append(mean) or normal(mean, sigma), restarts=3, workers=1
    )
    fit.interval("mean")
    assert fit.nfev == len(calls) > fit.result.nfev


def test_failed_fit_raises_with_its_best_point():
    with pytest.raises(e04kcf.EvaluationLimitError) as caught:
        fit_normal(maxfev=12)
    assert caught.value.result.fun < normal(8, 1)


def test_failed_fit_has_no_errors():
    with pytest.warns(e04kcf.ConvergenceWarning, match="limit"):
        fit = fit_normal(maxfev=12, errors="warn")
    assert (fit.success, fit.minima) == (False, ())
    assert np.isnan(fit.covariance).all()
    assert "no success" in repr(fit)


def test_callback_can_stop_a_fit():
    def stop(_):
        raise StopIteration

    fit = fit_normal(callback=stop, restarts=5)
    assert (fit.success, fit.result.ifail, fit.nfev) == (False, -1, fit.result.nfev)


@pytest.mark.parametrize("restarts", [0, 3])
def test_interrupt_after_the_first_run_keeps_its_result(restarts):
    left = [fit_normal().result.nfev + 5]

    def cost(mean, sigma):
        left[0] -= 1
        if left[0] == 0:
            raise KeyboardInterrupt
        return normal(mean, sigma)

    with pytest.raises(KeyboardInterrupt) as caught:
        fit_normal(cost, restarts=restarts)
    assert caught.value.result.x == approx([MEAN, SIGMA])
