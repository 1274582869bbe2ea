"""The standard errors of `fit`, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import gammaln, polygamma

import e04kcf
from correlated import FAMILIES, worst_error
from fits import (
    COUNT,
    LINE_ERRORS,
    NORMAL_ERRORS,
    SAMPLE,
    fit_normal,
    jitter,
    line,
    normal,
    normal_slopes,
)


def test_gamma_likelihood_whose_shape_and_rate_are_almost_one_variable():
    y = np.array([9.9, 10, 10.1])

    def cost(a, b):
        return np.sum(gammaln(a) - a * np.log(b) - (a - 1) * np.log(y) + b * y)

    fit = e04kcf.fit(cost, {"a": 10, "b": 1}, errordef=0.5, bounds=(0, None))
    a = 1.5e4
    for _ in range(9):
        gap = np.log(a) - polygamma(0, a) - np.log(y.mean()) + np.log(y).mean()
        a -= gap / (1 / a - polygamma(1, a))
    b = a / y.mean()
    hessian = 3 * np.array([[polygamma(1, a), -1 / b], [-1 / b, a / b**2]])
    assert fit.success
    assert fit.covariance == approx(np.linalg.inv(hessian), rel=1e-4)


def check_line_against_unix_time(spacing, y):
    t = 1.7e9 + spacing * np.arange(len(y))
    fit = e04kcf.fit(lambda a, b: np.sum((a + b * t - y) ** 2), {"a": 0, "b": 0}, errordef=1)
    spread = np.sum((t - t.mean()) ** 2)
    exact = np.sqrt([1 / len(y) + t.mean() ** 2 / spread, 1 / spread])
    assert fit.success
    assert list(fit.stderr.values()) == approx(exact, rel=1e-4)


def test_line_against_unix_time():
    check_line_against_unix_time(3600, np.array([1, 3, 2]))


@pytest.mark.parametrize("spacing", [86400, 3600, 60, 1])
def test_rounding_inside_the_cost_does_not_pass_for_curvature(spacing):
    for seed in range(1, 13):
        check_line_against_unix_time(spacing, np.random.default_rng(seed).normal(size=3) + 2)


def test_rounding_of_offset_variables_does_not_pass_for_curvature():
    shift = np.array([1.7e9, 0, 0, 1.7e9, 0])
    for seed in range(40):
        rng = np.random.default_rng(seed)
        a = np.column_stack([np.ones(150), rng.normal(size=(150, 4))])
        y = rng.poisson(np.exp(a @ [1, 0.4, -0.3, 0.2, 0.6]))

        def cost(x, a=a, y=y):
            with np.errstate(over="ignore"):
                return np.sum(np.exp(a @ (x - shift)) - y * (a @ (x - shift)))

        fit = e04kcf.fit(cost, shift + 0.1, errordef=0.5)
        hessian = a.T * np.exp(a @ (fit.values - shift)) @ a
        assert fit.stderr == approx(np.sqrt(np.diag(np.linalg.inv(hessian))), rel=5e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_correlated_fits_have_four_digits(family, exact):
    for seed in range(10):
        model = family(np.random.default_rng(seed))
        with np.errstate(all="ignore"):
            assert worst_error(model, "cs" if exact else None, "fit")[0] < 1e-4


def test_errordef_scales_the_covariance(exact):
    fit = fit_normal(errordef=2, jac=normal_slopes if exact else None)
    assert fit.stderr == approx({name: 2 * e for name, e in NORMAL_ERRORS.items()}, rel=1e-6)
    assert fit.accuracy < 1e-4


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    fit = e04kcf.fit(lambda a, b: line(a / unit, b * unit), {"a": unit, "b": 1 / unit}, errordef=1)
    assert list(fit.stderr.values()) == approx(LINE_ERRORS * [unit, 1 / unit], rel=1e-6, abs=0)


@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-4, 1e-3])
def test_stated_accuracy_holds_under_noise(noise):
    for seed in range(8):
        fit = fit_normal(
            lambda mean, sigma, seed=seed: normal(mean, sigma) + noise * jitter(mean, sigma, seed)
        )
        assert fit.stderr == approx(NORMAL_ERRORS, rel=max(fit.accuracy, 1e-5))
        assert fit.accuracy < 3 * np.sqrt(noise)
        assert ("trust them to about" in fit.message) == (fit.accuracy > 1e-4)
    assert noise < 1e-4 or fit.accuracy > 1e-4


def test_float32():
    def cost(mean, sigma):
        z = (SAMPLE.astype(np.float32) - np.float32(mean)) / np.float32(sigma)
        return COUNT * np.log(np.float32(sigma)) + z @ z / 2

    fit = fit_normal(cost)
    assert fit.stderr == approx(NORMAL_ERRORS, rel=fit.accuracy)
    assert fit.accuracy < 0.01


def test_ripple_that_a_wide_window_would_take_for_noise():
    fit = e04kcf.fit(lambda x: 0.02 * (1 - np.cos(50 * x)) + x * x / 2, {"x": 0.01}, errordef=0.5)
    assert fit.stderr["x"] == approx(51**-0.5, rel=1e-4)


def test_minimum_beside_a_bound_is_measured_from_inside():
    def cost(x, y):
        assert x >= 1 - 1e-5
        return np.exp(x - 1) - x + (y - x) ** 2 / 2

    fit = e04kcf.fit(cost, {"x": 2, "y": 0}, errordef=0.5, bounds={"x": (1 - 1e-5, None)})
    assert fit.covariance == approx(np.array([[1, 1], [1, 2]]), rel=1e-4)


@pytest.mark.parametrize("beyond", [np.nan, np.inf, 1e10])
def test_minimum_beside_a_wall(beyond):
    def cost(x, y):
        return beyond if x + y < -0.05 else np.exp(x) - x + (y - x) ** 2 / 2

    fit = e04kcf.fit(cost, {"x": 1, "y": 2}, errordef=0.5)
    assert fit.covariance == approx(np.array([[1, 1], [1, 2]]), rel=1e-4)


def test_thirty_variables(exact):
    rng = np.random.default_rng(0)
    a = rng.normal(size=(200, 30)) + 3
    y = rng.poisson(2, 200)
    fit = e04kcf.fit(
        lambda x: np.sum(np.exp(a @ x) - y * (a @ x)),
        np.zeros(30),
        errordef=0.5,
        jac=(lambda x: (np.exp(a @ x) - y) @ a) if exact else None,
    )
    covariance = np.linalg.inv(a.T * np.exp(a @ fit.values) @ a)
    stderr = np.sqrt(np.diag(covariance))
    assert fit.stderr == approx(stderr, rel=1e-4)
    assert fit.correlation == approx(covariance / np.outer(stderr, stderr), abs=1e-4)
