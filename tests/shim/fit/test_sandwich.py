"""Sandwich errors, against White's closed forms."""

import pickle

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import DESIGN, LINE_COVARIANCE, LINE_RESIDUALS, T, Y, fit_line, line

ROBUST = LINE_COVARIANCE @ (DESIGN.T * LINE_RESIDUALS**2) @ DESIGN @ LINE_COVARIANCE


def squares(a, b):
    return (a + b * T - Y) ** 2


def fit_squares(cost=line, start=None, **options):
    return e04kcf.fit(cost, start or {"a": 0, "b": 0}, **{"errordef": 1, **options})


@pytest.mark.parametrize("errordef", [0.5, 1, 40])
def test_regression_gets_whites_errors_whatever_its_errordef(errordef):
    fit = fit_squares(errordef=errordef)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        robust = each.sandwich(squares)
        assert robust.covariance == approx(ROBUST)
        assert robust.stderr == approx({"a": ROBUST[0, 0] ** 0.5, "b": ROBUST[1, 1] ** 0.5})


def test_weighted_events():
    rng = np.random.default_rng(0)
    t, w = rng.exponential(2, 200), rng.uniform(-0.2, 3, 200)

    def terms(x, t, w):
        return w * (np.log(x[0]) + t / x[0])

    fit = e04kcf.fit(lambda *given: terms(*given).sum(), [1], errordef=0.5, args=(t, w))
    expected = np.linalg.norm(w * (t - np.average(t, weights=w))) / w.sum()
    assert fit.sandwich(terms).stderr == approx([expected])


def test_curve_has_its_own_terms():
    fit = fit_line()
    assert fit.sandwich().covariance == approx(ROBUST)
    assert fit.sandwich(squares).covariance == approx(ROBUST)


def test_wrong_curve_gets_the_whole_hessian():
    fit = fit_line(lambda t, rate: np.exp(rate * t), [0.5])
    curve = np.exp(fit.values[0] * T)
    halved_hessian = np.sum(T**2 * curve * (2 * curve - Y))
    expected = np.linalg.norm((curve - Y) * T * curve) / halved_hessian
    assert fit.sandwich().stderr == approx([expected], rel=1e-5)
    assert halved_hessian != approx(np.sum((T * curve) ** 2), rel=1e-2)


def test_parameters_without_errors_get_none():
    def terms(a, p, q, c, d):
        return squares(a, p + q) + c + d

    start = dict.fromkeys("apqcd", 1)
    options = {"bounds": {"c": (0, None)}, "fixed": "d", "errors": "ignore"}
    fit = fit_squares(lambda **values: terms(**values).sum(), start, **options)
    expected = [ROBUST[0, 0] ** 0.5, np.inf, np.inf, np.nan, np.nan]
    assert list(fit.sandwich(terms).stderr.values()) == approx(expected, nan_ok=True, rel=1e-5)


def test_terms_may_lack_a_constant():
    assert fit_squares().sandwich(lambda a, b: squares(a, b) + 3).covariance == approx(ROBUST)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (lambda a, b: squares(a, b) / 2, "must add up to the cost"),
        (lambda a, b: -squares(a, b), "must add up to the cost"),
        (lambda a, b: a + b * T - Y, "must add up to the cost"),
        (line, "each observation's share"),
        (None, "terms must be callable"),
    ],
)
def test_terms_that_are_not_shares_are_refused(terms, message):
    for fit in (fit_squares(), pickle.loads(pickle.dumps(fit_squares()))):
        with pytest.raises(e04kcf.InputError, match=message):
            fit.sandwich(terms)
