"""iminuit's costs, with its HESSE and MINOS as the reference."""

from typing import Annotated

import numpy as np
import pytest
from iminuit import Minuit, cost
from pytest import approx
from scipy.stats import expon, norm

import e04kcf
from fits import LINE, LINE_ERRORS, MEAN, NORMAL_ERRORS, SAMPLE, SIGMA, T, Y, ends_off, straight


def peak_on_a_slope(edges, signal, background, mu, sigma, tau):
    return signal * norm.cdf(edges, mu, sigma) + background * expon.cdf(edges, scale=tau)


def test_binned_likelihood_agrees_with_hesse_and_minos():
    rng = np.random.default_rng(1)
    events = np.r_[rng.normal(1, 0.1, 60), rng.exponential(1, 400)]
    binned = cost.ExtendedBinnedNLL(*np.histogram(events, 30, (0, 2)), peak_on_a_slope)
    start = {"signal": 50, "background": 300, "mu": 0.95, "sigma": 0.15, "tau": 1.2}
    fit = e04kcf.fit(binned, start, bounds=(0, None))

    minuit = Minuit(binned, **start)
    minuit.limits, minuit.tol, minuit.strategy = (0, None), 1e-5, 2
    minuit.migrad().hesse().minos()
    assert fit.result.fun <= minuit.fval + 1e-8
    assert fit.stderr == approx(minuit.errors.to_dict(), rel=5e-3)
    for name, errors in minuit.merrors.items():
        expected = minuit.values[name] + np.array([errors.lower, errors.upper])
        assert ends_off(fit.interval(name), expected) < 1e-3


@pytest.mark.parametrize("start", [{"b": 0, "a": 0}, [0, 0]], ids=["dict", "list"])
def test_least_squares_brings_its_names_and_errordef(start):
    fit = e04kcf.fit(cost.LeastSquares(T, Y, 1, straight), start)
    order = [fit.names.index(name) for name in "ab"]
    assert fit.errordef == 1
    assert fit.result.x[order] == approx(LINE)
    assert np.sqrt(np.diag(fit.covariance))[order] == approx(LINE_ERRORS)


def test_unbinned_likelihood_brings_its_limits():
    def density(x, mean, sigma: Annotated[float, 0:]):
        assert sigma >= 0
        return norm.pdf(x, mean, sigma)

    fit = e04kcf.fit(cost.UnbinnedNLL(SAMPLE, density), {"mean": 8, "sigma": 9}, restarts=5)
    assert fit.values == approx({"mean": MEAN, "sigma": SIGMA})
    assert fit.stderr == approx(NORMAL_ERRORS)


def test_gradient_of_the_cost_is_used():
    calls = []

    def slopes(t, a, b):
        calls.append(a)
        return np.array([np.ones_like(t), t])

    fit = e04kcf.fit(cost.LeastSquares(T, Y, 1, straight, grad=slopes), {"b": 0, "a": 0})
    assert calls
    assert [fit.stderr["a"], fit.stderr["b"]] == approx(LINE_ERRORS)


def test_sum_of_costs():
    total = cost.LeastSquares(T, Y, 1, straight) + cost.NormalConstraint("b", 2, 0.1)
    fit = e04kcf.fit(total, {"a": 0, "b": 0})
    assert fit.stderr["b"] == approx((LINE_ERRORS[1] ** -2 + 100) ** -0.5)


def test_model_that_takes_one_array():
    fit = e04kcf.fit(cost.LeastSquares(T, Y, 1, lambda t, p: np.polyval(p, t)), [0, 0])
    assert fit.stderr == approx(LINE_ERRORS[::-1])


def test_misspelt_name():
    with pytest.raises(e04kcf.InputError, match=r"'B'.*did you mean 'b'"):
        e04kcf.fit(cost.LeastSquares(T, Y, 1, straight), {"a": 0, "B": 0})


def test_errordef_that_contradicts_the_costs_own_warns():
    with pytest.warns(UserWarning, match="the cost's own, which is 1"):
        e04kcf.fit(cost.LeastSquares(T, Y, 1, straight), [0, 0], errordef=0.5)
