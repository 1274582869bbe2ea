"""Derived quantities, against the delta method in closed form."""

import math
import pickle

import numpy as np
import pytest
from iminuit.cost import LeastSquares
from pytest import approx

import e04kcf
from fits import (
    DESIGN,
    LINE,
    LINE_COVARIANCE,
    LINE_ERRORS,
    MEAN,
    NORMAL_ERRORS,
    SIGMA,
    T,
    Y,
    fit_line,
    fit_normal,
    line,
    straight,
    two_wells,
)


def fit_cost(cost, start, **options):
    return e04kcf.fit(cost, start, errordef=1, errors="ignore", **options)


def test_number():
    derived = fit_normal().derive(lambda mean, sigma: sigma / mean)
    error = math.hypot(NORMAL_ERRORS["sigma"], SIGMA / MEAN * NORMAL_ERRORS["mean"]) / MEAN
    assert (derived.value, derived.stderr, derived.message) == approx((SIGMA / MEAN, error, ""))
    assert type(derived.value) is type(derived.stderr) is float


def test_array_keeps_its_shape():
    derived = fit_line(sigma=1).derive(lambda a, b: straight(T.reshape(3, 3), a, b))
    errors = np.sqrt(np.diag(DESIGN @ LINE_COVARIANCE @ DESIGN.T))
    assert derived.value == approx((DESIGN @ LINE).reshape(3, 3))
    assert derived.stderr == approx(errors.reshape(3, 3))


@pytest.mark.parametrize(
    ("make", "function"),
    [
        (lambda: fit_cost(line, {"b": 0, "a": 0}), lambda b: b),
        (lambda: fit_cost(line, {"b": 0, "a": 0}), lambda **values: values["b"]),
        (lambda: fit_cost(lambda w: line(*w), {"w": [0, 0]}), lambda w: w[1]),
        (lambda: fit_cost(lambda x, _: line(*x), [0, 0], args=(1,)), lambda x: x[1]),
        (lambda: fit_cost(LeastSquares(T, Y, 1, straight), {"b": 0, "a": 0}), lambda _, q: q),
        (lambda: fit_line(start=[0, 0], sigma=1), lambda _, q: q),
        (lambda: fit_line(start=[0, 0], sigma=1), lambda b: b),
        (lambda: fit_line(start=[0, 0], sigma=1), lambda *values: values[1]),
    ],
)
def test_function_is_called_as_the_cost_is_even_after_pickling(make, function):
    for fit in (make(), pickle.loads(pickle.dumps(make()))):
        derived = fit.derive(function)
        assert (derived.value, derived.stderr) == approx((LINE[1], LINE_ERRORS[1]))


@pytest.mark.parametrize(
    ("start", "function", "message"),
    [
        ({"a": 0, "b": 0}, lambda a, c: a, "needs 'c'"),
        ([0, 0], lambda p: p, "the fit has 2 parameters, but the function takes 1"),
        ([0, 0], 3, "must be callable"),
        ([0, 0], lambda a: None, "must be a real number"),
        ([0, 0], lambda a: np.ones(1 + (a > LINE[0] + 0.01)), "changed shape"),
    ],
)
def test_function_that_cannot_be_used(start, function, message):
    with pytest.raises(e04kcf.InputError, match=message):
        fit_line(start=start).derive(function)


def test_correlation_costs_no_digits():
    """The variance at the middle is 1e-14 of the intercept's."""
    t = 1.7e9 + 100 * T
    fit = e04kcf.fit_curve(straight, t, Y, [0, 0], sigma=1)
    assert fit.derive(lambda a, b: a + b * t.mean()).stderr == approx(len(t) ** -0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda a: math.log(a), 1e3),
        (lambda a: np.sin(300 * a), 300 * np.cos(0.3)),
        (lambda a: 1e9 + a, 1),
        (lambda a: np.exp(np.float32(a)), np.exp(1e-3)),
        (lambda a: abs(a + 0.1), 1),
        (lambda a: 7, 0),
    ],
    ids=["undefined nearby", "oscillating", "offset", "single", "kink nearby", "constant"],
)
def test_step_suits_the_function(function, slope):
    fit = fit_cost(lambda a: (a - 1e-3) ** 2, {"a": 1})
    assert fit.derive(function).stderr == approx(slope, rel=1e-4)


def test_function_is_called_only_within_the_bounds_of_a_free_variable():
    seen = []
    fit = fit_cost(lambda a: (a - 1e-3) ** 2, {"a": 1}, bounds=(0, None))
    assert fit.derive(lambda a: seen.append(a) or a**0.5).stderr == approx(0.5 / 1e-3**0.5, 1e-5)
    assert min(seen) > 0


def test_function_with_no_slope_has_no_error():
    fit = fit_normal()
    derived = fit.derive(lambda mean: [mean, float(mean > fit.values["mean"]), np.nan])
    assert derived.stderr == approx([NORMAL_ERRORS["mean"], np.nan, np.nan], nan_ok=True)
    assert "too rough" in derived.message


def test_fixed_parameter_is_exact_and_has_no_error_of_its_own():
    derived = fit_line(start=[2, 0], sigma=1, fixed="a").derive(lambda a, b: [a, a * b])
    assert derived.stderr == approx([np.nan, 2 / np.linalg.norm(T)], nan_ok=True)
    assert "takes a as exact" in derived.message


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_what_depends_on_a_parameter_on_its_bound_has_no_error(unit):
    def cost(s, b):
        return (s / unit + 1) ** 2 + (b / unit - 3) ** 2

    fit = fit_cost(cost, {"s": unit, "b": unit}, bounds=(0, None))
    derived = fit.derive(lambda s, b: [s, s + b, b + s * (s / unit), b])
    assert derived.stderr == approx([np.nan, np.nan, np.nan, unit], nan_ok=True, abs=0, rel=1e-6)
    assert "on its bound has no standard error: s" in derived.message


@pytest.mark.parametrize("start", [(1, 1), (0.5, 3)])
@pytest.mark.parametrize("combine", [np.add, np.multiply, np.divide], ids=lambda f: f.__name__)
def test_only_what_the_data_determine_has_an_error(combine, start):
    fit = fit_line(lambda t, a, p, q: a + combine(p, q) * t, [0, *start], sigma=1, errors="ignore")
    other = np.multiply if combine is np.add else np.add
    at = fit.values[1]
    derived = fit.derive(
        lambda a, p, q: [a, combine(p, q), p, other(p, q), a + 1e-9 * q, a + (p - at) ** 2]
    )
    assert derived.stderr == approx([*LINE_ERRORS, *[np.inf] * 4], rel=1e-5)
    assert "do not determine: p and q" in derived.message
    twin = pickle.loads(pickle.dumps(fit)).derive(lambda a, p, q: [a, other(p, q)])
    assert twin.stderr == approx([LINE_ERRORS[0], np.inf], rel=1e-5)


def test_flat_parameter_too_small_to_show_in_a_sum():
    fit = fit_cost(lambda a, p, q: line(a, p + q), {"a": 0, "p": 1e-30, "q": 1})
    unused = fit_cost(lambda a, b, p: line(a, b), {"a": 0, "b": 0, "p": 1e-30})
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="plateau"):
        assert unused.derive(lambda a, p: [a, a + p]).stderr == approx([LINE_ERRORS[0], np.inf])
    assert fit.derive(lambda a, p: a + p).stderr == np.inf


def test_fit_that_is_not_the_best_warns():
    fit = fit_cost(two_wells, {"x": 1, "y": 1})
    with pytest.warns(e04kcf.DoubtfulMinimumWarning):
        fit.interval("x")
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="not the best fit"):
        assert "not the best fit" in fit.derive(lambda x: x).message
