"""Profile-likelihood intervals, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import e04kcf
from fits import (
    LINE,
    LINE_ERRORS,
    WELLS,
    ends_off,
    fit_normal,
    jitter,
    line,
    normal,
    normal_intervals,
    normal_slopes,
    sigmas,
    two_wells,
)

Z = sigmas(0.6827)


@pytest.mark.parametrize("level", [0.1, 0.6827, 0.95, 0.999999])
def test_normal_sample(level, exact):
    fit = fit_normal(jac=normal_slopes if exact else None)
    for name, expected in normal_intervals(level).items():
        interval = fit.interval(name, level)
        assert ends_off(interval, expected) < 1e-5
        assert (interval.name, interval.level, interval.message) == (name, level, "")
        assert interval.success
        assert interval.low_at_bound is interval.high_at_bound is False


def test_one_poisson_count_is_asymmetric():
    def cost(rate):
        return rate - math.log(rate)  # The profile goes to where this raises.

    low, high = e04kcf.fit(cost, {"rate": 1.2}, errordef=0.5).interval("rate", 0.95)
    assert [cost(low), cost(high)] == approx([1 + sigmas(0.95) ** 2 / 2] * 2, rel=1e-5)
    assert high - 1 > 3 * (1 - low) > 0


def test_parabola_takes_few_calls_and_none_the_second_time():
    fit = e04kcf.fit(line, {"a": 0, "b": 0}, errordef=1)
    before = fit.nfev
    assert tuple(fit.interval("b")) == approx(LINE[1] + Z * LINE_ERRORS[1] * np.array([-1, 1]))
    after = fit.nfev
    fit.interval("b")
    assert before < after == fit.nfev < 2 * before


def test_bent_valley_is_followed():
    fit = e04kcf.fit(lambda x, y: x * x + 1e4 * (y - x**3) ** 2, {"x": 1, "y": 0}, errordef=1)
    assert ends_off(fit.interval("x", 0.95), sigmas(0.95) * np.array([-1, 1])) < 1e-5


def test_line_against_unix_time():
    t, y = 1.7e9 + 3600 * np.arange(3), np.array([1, 3, 2])
    fit = e04kcf.fit(lambda a, b: np.sum((a + b * t - y) ** 2), {"a": 0, "b": 0}, errordef=1)
    assert ends_off(fit.interval("b"), (0.5 + Z * np.array([-1, 1]) / 2**0.5) / 3600) < 1e-3


def test_noise():
    fit = fit_normal(lambda mean, sigma: normal(mean, sigma) + 1e-6 * jitter(mean, sigma))
    for name, expected in normal_intervals().items():
        assert ends_off(fit.interval(name), expected) < 1e-3


def test_bound_cuts_an_interval():
    interval = e04kcf.fit(lambda a: a * a, {"a": 0.2}, errordef=1, bounds=(-9, 0.5)).interval("a")
    assert tuple(interval) == approx((-Z, 0.5))
    assert (interval.low_at_bound, interval.high_at_bound, interval.success) == (False, True, True)
    assert "upper bound of a cuts" in interval.message


def test_variable_on_its_bound_has_an_upper_limit():
    fit = e04kcf.fit(lambda s, b: s + (b - s) ** 2, {"s": 1, "b": 0}, errordef=0.5, bounds=(0, 99))
    interval = fit.interval("s", 0.9)
    assert tuple(interval) == approx((0, sigmas(0.9) ** 2 / 2), rel=1e-5)
    assert interval.low_at_bound


def test_other_variable_meets_its_bound_on_the_way():
    def cost(x, y):
        return x * x + 3 * (y - x) ** 2

    fit = e04kcf.fit(cost, {"x": 1, "y": 1}, errordef=1, bounds={"y": (-0.2, None)})
    low = brentq(lambda x: cost(x, -0.2) - Z * Z, -2, -0.2)
    assert ends_off(fit.interval("x"), (low, Z)) < 1e-5


def test_interval_that_never_closes_is_infinite():
    fit = e04kcf.fit(lambda k: (1 - np.exp(-k)) ** 2, {"k": 0.5}, errordef=1)
    assert fit.interval("k", 0.5).high == approx(-np.log(1 - sigmas(0.5)), rel=1e-5)
    interval = fit.interval("k", 0.95)
    assert tuple(interval) == approx((-np.log(1 + sigmas(0.95)), np.inf), rel=1e-5)
    assert (interval.success, interval.high_at_bound) == (True, False)
    assert "never closes above" in interval.message


def test_slowly_rising_profile_still_closes():
    fit = e04kcf.fit(lambda k: 0.02 * np.log1p(k * k), {"k": 0.5}, errordef=1)
    assert fit.interval("k").high == approx(np.exp(25 * Z * Z), rel=1e-3)


def test_flat_direction():
    start = {"a": 1, "p": 1, "q": 2}
    fit = e04kcf.fit(lambda a, p, q: line(a, p + q), start, errordef=1, errors="ignore")
    assert tuple(fit.interval("p")) == (-np.inf, np.inf)
    assert ends_off(fit.interval("a"), LINE[0] + Z * LINE_ERRORS[0] * np.array([-1, 1])) < 1e-5


def test_end_at_a_wall_is_not_trusted():
    fit = e04kcf.fit(lambda a: a * a if a < 0.5 else np.nan, {"a": 0.1}, errordef=1)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="high end.*stops being defined"):
        interval = fit.interval("a")
    assert (tuple(interval), interval.success) == (approx((-Z, 0.5)), False)


def test_lower_minimum_is_reported():
    fit = e04kcf.fit(two_wells, {"x": 1, "y": 1}, errordef=1)
    narrow = fit.interval("y", 0.1)
    assert (fit.success, fit.better, narrow.success) == (True, None, True)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="a lower minimum was found at x = -1"):
        interval = fit.interval("x")
    assert np.isnan(tuple(interval)).all()
    assert interval.success is fit.success is False
    assert [each.values["x"] for each in fit.minima] == approx(WELLS, rel=1e-5)
    assert "This is not the best fit" in repr(fit)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="not the best fit"):
        assert not fit.interval("y", 0.1).success

    again = e04kcf.fit(two_wells, fit.better.values, errordef=1)
    assert again.interval("x").success


@pytest.mark.parametrize("level", [0, 1, 68, np.nan, "high"])
def test_level_must_be_a_probability(level):
    with pytest.raises(e04kcf.InputError, match="level"):
        fit_normal().interval("mean", level)


def test_end_reached_by_running_away_is_in_doubt():
    """Where two lifetimes meet, their amplitudes grow without limit. The true end is 3.092."""
    t = np.linspace(0, 8, 40)
    y = 5 * np.exp(-t / 3) - 5 * np.exp(-t / 1.2) + 0.08 * np.random.default_rng(8).normal(size=40)

    def cost(x):
        return np.sum((y - x[0] * np.exp(-t / x[1]) - x[2] * np.exp(-t / x[3])) ** 2) / 0.08**2

    fit = e04kcf.fit(cost, [4, 4, -4, 1], errordef=1)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="high end is in doubt"):
        found = fit.interval(3, 0.95)
    assert (found.success, found.low) == (False, approx(1.0781, abs=1e-4))


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("weight", [1e6, 1e9])
def test_profile_leaves_a_steep_penalty_that_held_a_variable(weight, side, given):
    """Below b = 1.7 the penalty lets go of a, and the profile is (2.3 - b)**2 / 2."""

    def cost(a, b):
        return (side * a + 0.3) ** 2 + (side * a + b - 2) ** 2 + weight * min(side * a, 0) ** 2

    def slopes(a, b):
        both = 2 * (side * a + b - 2)
        return [side * (2 * (side * a + 0.3) + both + 2 * weight * min(side * a, 0)), both]

    fit = e04kcf.fit(cost, {"a": side / 2, "b": 0}, errordef=1, jac=slopes if given else None)
    assert tuple(fit.interval("b")) == approx((2.3 - 2.18**0.5, 3), rel=1e-4)
