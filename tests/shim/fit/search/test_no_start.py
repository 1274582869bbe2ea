"""A curve's fit with no start: what it finds, for any model and in any units."""

import math

import numpy as np
import pytest
from pytest import approx

from blind import drawn
from curves import KINDS
from e04kcf import fit_curve
from fits import NOISES, X, decay, decay_data, decay_slopes
from hard_curves import HARD_KINDS, gaussians

HARD = "three peaks, narrow peak, two tones, uneven tones, star, packet, diode, two spots, Fano"
EVERY_KIND = KINDS | {name: HARD_KINDS[name] for name in HARD.split(", ")}
TRUTH = [5.1, 2.03, 1.1]


def peak(x, height, centre, width, floor):
    return gaussians(x, floor, height, centre, width)


@pytest.mark.parametrize("name", EVERY_KIND)
def test_common_and_hard_curves_are_found_in_random_units(name):
    with np.errstate(all="ignore"):
        curve = drawn(name, EVERY_KIND[name], seed=1000)
    fit = fit_curve(curve.model, curve.x, curve.y, [None] * curve.n)
    assert fit.success
    assert curve.is_found(fit.result.x)


def test_values_and_errors_are_those_of_a_fit_from_a_good_start():
    y = decay_data(0)
    found, given = fit_curve(decay, X, y), fit_curve(decay, X, y, TRUTH)
    assert list(found.values) == ["height", "lifetime", "floor"]
    assert list(found.values.values()) == approx(given.values, rel=1e-7)
    assert found.covariance == approx(given.covariance, rel=1e-4)
    assert tuple(found.interval("lifetime")) == approx(tuple(given.interval("lifetime")), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_exact_data_give_a_strict_minimum(unit):
    truth = [3 / unit, 6.2 * unit, 0.4 * unit, 1 / unit]
    fit = fit_curve(peak, X * unit, peak(X * unit, *truth))
    assert fit.result.ifail == 0
    assert fit.result.x == approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("model", "x", "truth", "start"),
    [
        (lambda t, a, k, c: a * np.exp(-k * t) + c, 1 + 20 * np.arange(5), [-0.08, 0.035, 1], 1),
        (lambda t, m, k: 1 / (1 + np.exp(k * (m - t))), 2900 + 50 * np.arange(5), [3e3, 0.022], 1),
        (lambda r, p, a, c: a * r**p + c, np.arange(1, 6) ** 2 / 100, [-0.5, 2, -1], 1),
        (lambda t, rate: np.sin(rate * t), np.linspace(0, 20, 60), [2.3], 1),
        (lambda t, a, m, s: peak(t, a, m, s, 0), np.arange(5), [16, 2, 0.85], 1e10),
    ],
)
def test_search_gets_past_a_poor_start(model, x, truth, start):
    fit = fit_curve(model, x, model(x, *truth), [start] * len(truth), search=True)
    assert fit.values == approx(truth, rel=1e-6)


def test_given_start_alone_is_a_local_fit():
    rates = []

    def wave(t, rate):
        rates.append(rate)
        return np.sin(rate * t)

    fit = fit_curve(wave, X, np.sin(4 * X), [1])
    assert fit.values[0] == approx(1, abs=0.3)
    assert np.abs(rates).max() < 3


def test_constant_of_nature_is_found_beyond_a_plateau():
    """For nearly every size of kt, the curve is a straight line or overflows."""
    volts = np.linspace(0.3, 0.7, 30)

    def diode(v, leak, kt):
        return leak * np.expm1(1.602e-19 * v / kt)

    for seed in range(5):
        fit = fit_curve(diode, volts, diode(volts, 1e-12, 5e-21), seed=seed)
        assert fit.result.x == approx([1e-12, 5e-21], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "box",
    [
        {"height": (0, None), "centre": (None, 7), "width": (0, None), "floor": (0, None)},
        {"height": (1, 4), "centre": (6.1, 6.3), "width": (1e-6, 1e6), "floor": (-1e9, 1e9)},
        {"height": (4, 9), "centre": (5, None), "width": (None, -0.1), "floor": (None, -1)},
    ],
)
def test_search_never_leaves_the_bounds(box):
    seen, y = [], peak(X, 3, 6.2, 0.4, 1) + np.random.default_rng(0).normal(0, 0.05, len(X))

    def watched(x, height, centre, width, floor):
        seen.append([height, centre, width, floor])
        return peak(x, height, centre, width, floor)

    fit = fit_curve(watched, X, y, bounds=box)
    lower, upper = np.array(list(box.values()), float).T
    assert not (np.less(seen, lower) | np.greater(seen, upper)).any()
    inside = np.fmin(np.fmax([3, 6.2, math.copysign(0.4, np.fmin(upper[2], 1)), 1], lower), upper)
    local = fit_curve(peak, X, y, inside, bounds=box)
    assert fit.result.fun <= local.result.fun * (1 + 1e-9)


def test_fixed_value_is_kept_in_every_call():
    floors = set()

    def watched(t, height, lifetime, floor):
        floors.add(floor)
        return decay(t, height, lifetime, floor)

    start = {"height": None, "lifetime": None, "floor": 1e-6}
    fit = fit_curve(watched, 90 * X, decay(90 * X, 4e-6, 200, 1e-6), start, fixed=["floor"])
    assert (floors, fit.states["floor"]) == ({1e-6}, "fixed")
    assert fit.result.x == approx([4e-6, 200, 1e-6], rel=1e-8, abs=0)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_weights_decide_which_peak_is_best(as_matrix):
    y, sigma = peak(X, 9, 2.5, 0.4, 0) + peak(X, 1, 7.5, 0.4, 0), np.where(X < 5, 100, 0.1)
    weighted = fit_curve(peak, X, y, sigma=np.diag(sigma**2) if as_matrix else sigma)
    assert fit_curve(peak, X, y).values["centre"] == approx(2.5, abs=0.01)
    assert weighted.values["centre"] == approx(7.5, abs=0.01)


def test_array_parameters():
    def lines(x, heights, centres, width):
        return heights @ np.exp(-(((x - centres[:, None]) / width) ** 2))

    x, start = (
        np.linspace(0, 10, 150),
        {"heights": [None] * 3, "centres": [None] * 3, "width": None},
    )
    fit = fit_curve(lines, x, lines(x, np.array([1, 3, 2]), np.array([2, 5, 7.5]), 0.3), start)
    assert fit.result.x == approx([1, 3, 2, 2, 5, 7.5, 0.3])


@pytest.mark.parametrize("form", ["meshgrid", "open grid", "columns", "dict"])
def test_x_of_several_dimensions(form):
    u, v = np.meshgrid(100 + np.arange(20.0), 1e-3 * np.arange(15))
    x, parts = {
        "meshgrid": ((u, v), tuple),
        "open grid": ([u[:1], v[:, :1]], tuple),
        "columns": (np.stack([u, v], axis=-1), lambda x: np.moveaxis(x, -1, 0)),
        "dict": ({"u": u, "v": v}, dict.values),
    }[form]

    def spot(x, height, p, q, width):
        u, v = parts(x)
        return height * np.exp(-((u - p) ** 2 + (1e3 * (v - q)) ** 2) / width**2)

    assert fit_curve(spot, x, spot(x, 4, 113, 5e-3, 2)).result.x == approx([4, 113, 5e-3, 2])


@pytest.mark.parametrize("failure", ["raises", "is NaN", "is short"])
def test_model_may_be_undefined_in_any_way(failure):
    def logarithm(x, a, edge):
        if edge < 5 or failure == "raises":
            return np.array([a * math.log(each - edge) for each in x])
        return x * np.nan if failure == "is NaN" else x[:3]

    x = np.linspace(5, 9, 12)
    assert fit_curve(logarithm, x, 3 * np.log(x - 4.5)).result.x == approx([3, 4.5])


@pytest.mark.parametrize("noise", NOISES)
def test_noisy_model(noise):
    y = decay_data(1)
    found, clean = fit_curve(NOISES[noise](decay), X, y, [None] * 3), fit_curve(decay, X, y, TRUTH)
    assert np.abs((found.values - clean.values) / clean.stderr).max() < 0.1


def test_model_that_is_linear_only_in_part_of_its_range():
    """Its form is found again, once a try has ended where the first one does not hold."""

    def saturating(t, height, lifetime, floor):
        return np.minimum(decay(t, height, lifetime, floor), 4)

    for seed in range(4):
        assert fit_curve(saturating, X, saturating(X, *TRUTH), seed=seed).result.x == approx(TRUTH)


def test_linear_model_needs_one_try():
    y = decay_data(0)
    fit = fit_curve(lambda x, c: np.polyval(c, x), X, y, {"c": [None] * 4})
    assert fit.values["c"] == approx(np.polyfit(X, y, 3))
    assert "in 1 of 1 try" in fit.message


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (decay, {"jac": decay_slopes}),
        (lambda t, *p: (decay(t, *p), decay_slopes(t, *p)), {"jac": True}),
        (lambda t, *p: decay(t, *(each[:, None] for each in p)), {"vectorized": True}),
        (decay, {"restarts": 2}),
    ],
)
def test_search_works_with_the_other_options(model, options):
    y = decay_data(0)
    fit = fit_curve(model, X, y, [None] * 3, **options)
    assert fit.values == approx(fit_curve(decay, X, y, TRUTH).values, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_terms_of_different_shapes_take_the_right_features(seed):
    def two_shapes(x, a, m, s, b, n, w):
        return peak(x, a, m, s, 0) + b / (1 + ((x - n) / w) ** 2)

    x, truth = np.linspace(0, 10, 120), [2, 7, 0.4, 1.9, 3, 0.45]
    assert fit_curve(two_shapes, x, two_shapes(x, *truth), seed=seed).result.x == approx(truth)


@pytest.mark.parametrize("seed", range(6))
def test_place_that_acts_linearly_outside_the_data(seed):
    def hinge(x, corner):
        return np.maximum(x - corner, 0)

    fit = fit_curve(hinge, 100 + X, hinge(100 + X, 104.1), bounds=(0, None), seed=seed)
    assert fit.values["corner"] == approx(104.1)
