"""`sigma_x`, against Deming's and York's lines, and the effective variance in closed form."""

import astropy.units as u
import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import e04kcf
from fits import NOISES, X, decay, decay_data, sigmas, straight

PEARSON_X = [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4]
PEARSON_Y = [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5]
YORK = {
    "sigma_x": np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5,
    "sigma": np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5,
}


def measured(model, truth, points, sigma_x, sigma, seed=0):
    rng, t = np.random.default_rng(seed), np.linspace(0, 6, points)
    return t + rng.normal(0, sigma_x, points), model(t, *truth) + rng.normal(0, sigma, points)


@pytest.mark.parametrize("start", [None, [1, 1], [0, 0], [-100, 50]])
def test_york_line(start):
    """Pearson's data with York's weights, as in York and others (2004), Am. J. Phys. 72, 367."""
    fit = e04kcf.fit_curve(straight, PEARSON_X, PEARSON_Y, start, **YORK)
    assert fit.result.x == approx([5.47991, -0.480533], abs=1e-5)
    assert np.sqrt(fit.covariance.diagonal()) == approx([0.29497, 0.057985], rel=1e-5)
    assert fit.result.fun == approx(11.8664, abs=1e-4)


@pytest.mark.parametrize("ratio", [0.01, 1, 30])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_deming_line(ratio, unit):
    x, y = measured(straight, (1, 2), 30, 0.1, 0.1 * ratio)
    (xx, xy), (_, yy) = np.cov(x, y)
    gap = yy - ratio**2 * xx
    slope = (gap + np.hypot(gap, 2 * ratio * xy)) / (2 * xy)
    errors = {"sigma": ratio, "sigma_x": unit, "rescale": True}
    fit = e04kcf.fit_curve(straight, unit * x, y, [1, 1], **errors)
    assert fit.values * [1, unit] == approx([y.mean() - slope * x.mean(), slope])


def test_interval_of_the_slope_is_the_root_of_a_quadratic():
    x, y = measured(straight, (1, 2), 30, 0.1, 0.2)
    fit = e04kcf.fit_curve(straight, x, y, [1, 1], sigma=0.2, sigma_x=0.1)
    (xx, xy), (_, yy) = np.cov(x, y) * 29
    level = fit.result.fun + sigmas(0.95) ** 2
    ends = np.roots([xx - 0.01 * level, -2 * xy, yy - 0.04 * level])
    assert tuple(fit.interval("b", 0.95)) == approx(np.sort(ends))


@pytest.mark.parametrize("noise", ["none", "single", "jitter"])
def test_curve_has_the_effective_variance_at_the_current_values(noise):
    y = decay_data(0)

    def residuals(p):
        slope = -p[0] / p[1] * np.exp(-X / p[1])
        return (decay(X, *p) - y) / np.hypot(0.05, 0.03 * slope)

    best = optimize.least_squares(residuals, [5, 2, 1], "3-point", ftol=1e-15, xtol=1e-15)
    stderr = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    fit = e04kcf.fit_curve(NOISES[noise](decay), X, y, [1, 1, 1], sigma=0.05, sigma_x=0.03)
    share = 1e-5 if noise == "none" else 0.05
    assert ((fit.values - best.x) / stderr, fit.stderr) == (
        approx(0, abs=share),
        approx(stderr, share),
    )


def test_error_in_x_moves_both_parts_of_a_complex_point_together():
    """For a straight line in the plane, F is the least over the true x of each point."""
    rng = np.random.default_rng(0)
    x, z = X + rng.normal(0, 0.1, len(X)), (2 + 1j) * X + rng.normal(0, 0.1, (len(X), 2)) @ [1, 2j]

    def residuals(p):
        gap = (p[0] + 1j * p[1]) * p[2:] - z
        return np.r_[gap.real / 0.1, gap.imag / 0.2, (p[2:] - x) / 0.1]

    best = optimize.least_squares(residuals, np.r_[1, 1, x], ftol=1e-15, xtol=1e-15)
    errors = {"sigma": 0.1 + 0.2j, "sigma_x": 0.1}
    fit = e04kcf.fit_curve(lambda t, a, b: (a + 1j * b) * t, x, z, [1, 1], **errors)
    assert (fit.values, fit.result.fun) == (approx(best.x[:2]), approx(2 * best.cost))
    assert fit.covariance == approx(np.linalg.inv(best.jac.T @ best.jac)[:2, :2], rel=1e-3)


def test_exact_x_gives_the_plain_fit():
    plain, fit = (
        e04kcf.fit_curve(decay, X, decay_data(0), [1, 1, 1], sigma=0.05, sigma_x=each)
        for each in (None, 0)
    )
    assert (fit.values.tolist(), fit.nfev) == (plain.values.tolist(), plain.nfev)


def test_model_is_called_only_within_the_range_of_x_and_every_call_counts():
    seen = []

    def root(t, a):
        seen.append((t.min(), t.max()))
        return a * np.sqrt(t)

    fit = e04kcf.fit_curve(
        root, X, 2 * np.sqrt(X) + decay_data(0) / 50, [1], sigma=0.1, sigma_x=0.01
    )
    fit.interval("a"), fit.sandwich()
    assert (np.min(seen), np.max(seen), len(seen)) == (0, 10, fit.nfev)


def test_maxfev_limits_the_calls_of_the_model():
    errors = {"sigma": 0.05, "sigma_x": 0.03, "errors": "ignore"}
    fit = e04kcf.fit_curve(decay, X, decay_data(0), [1, 1, 1], maxfev=12, **errors)
    assert (fit.success, fit.result.nfev) == (False, 4)


def test_sigma_x_is_converted_to_the_unit_of_x():
    def model(t, a, b):
        return a + b * t.to_value("s")

    errors = YORK | {"sigma_x": 1000 * YORK["sigma_x"] * u.ms}
    fit = e04kcf.fit_curve(model, PEARSON_X * u.s, PEARSON_Y, [1, 1], **errors)
    assert fit.values[1] == approx(-0.480533, abs=1e-6)


def widening(fit, name):
    low, high = fit.interval(name)
    return (high - low) / 2 / fit.stderr[fit.names.index(name)]


def test_large_errors_in_x_widen_the_intervals_of_a_line():
    """The variance of the slope is 1 + q times the first-order one, and J'J claims 1 / (1 + q)."""
    x, y = measured(straight, (1, 2), 4000, 0.8, 2)
    fit = e04kcf.fit_curve(straight, x, y, [1, 1], sigma=2, sigma_x=0.8)
    q = 0.8**2 / 3 * 2**2 / (2**2 + 1.6**2)
    band = fit.predict(0)
    assert (band.high - band.value) / band.stderr == approx(1 + q, rel=0.01)
    assert (widening(fit, "b") > 1 + q, "widened" in fit.message) == (True, True)


def test_widening_for_a_bend_is_the_bias_that_many_fits_show():
    def model(t, a):
        return np.exp(a * t / 3)

    fits = [
        e04kcf.fit_curve(
            model, *measured(model, [1], 300, 0.2, 0.02, seed), [1], sigma=0.02, sigma_x=0.2
        )
        for seed in range(150)
    ]
    root_mean_square = np.sqrt(np.mean([((fit.values - 1) / fit.stderr) ** 2 for fit in fits]))
    assert widening(fits[0], "a") == approx(root_mean_square, rel=0.1)
    assert widening(fits[0], "a") > 1.3


def with_outliers(size, loss):
    x, y = measured(straight, (1, 2), 200, 0.1, 0.2)
    y[50::100] += [size, -size]
    return e04kcf.fit_curve(straight, x, y, [1, 1], sigma=0.2, sigma_x=0.1, loss=loss)


def test_widening_under_a_convex_loss_is_the_pull_of_its_outliers_on_the_slope():
    near, far = with_outliers(1, "huber"), with_outliers(25, "huber")
    bias = (far.values[1] - near.values[1]) / far.stderr[1]
    assert (widening(far, "b"), bias > 0.7) == (approx(np.hypot(1, bias), rel=0.1), True)


def test_errors_under_a_loss_that_levels_off_ignore_the_size_of_an_outlier():
    assert with_outliers(1e6, "arctan").stderr == approx(with_outliers(1e2, "arctan").stderr, 1e-4)


def test_errors_in_x_beyond_the_method_are_refused_with_the_reason():
    x, y = measured(decay, (10, 1, 0), 3000, 0.2, 0.05)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="sigma_x is too large"):
        fit = e04kcf.fit_curve(decay, x, y, [1, 1, 1], sigma=0.05, sigma_x=0.2)
    for question in lambda: fit.interval("height"), lambda: fit.predict(1):
        with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="no interval can be believed"):
            assert not question().success


@pytest.mark.parametrize(
    ("model", "x", "options", "words"),
    [
        (straight, X, {"sigma": None}, "sigma_x needs sigma"),
        (straight, X, {"sigma": np.eye(len(X))}, "cannot be combined with a covariance matrix"),
        (straight, X, {"sigma_x": -1}, "sigma_x is -1.0, but must be finite and at least 0"),
        (straight, X, {"sigma_x": [1, 2]}, r"sigma_x has shape \(2,\)"),
        (straight, X, {"restarts": 3}, "restarts cannot be combined with sigma_x"),
        (lambda x, a, b: a * x[0] + b * x[1], (X, X**2), {}, "one real number for each point"),
        (lambda t, a, b: a + b * (t - t[0]), X, {}, "takes each x by itself"),
        (lambda t, a, b: a + b * t.cumsum(), X, {}, "takes each x by itself"),
        (lambda k, a, b: a + b * X[k], np.arange(len(X)), {}, "between the data's x"),
    ],
)
def test_what_has_no_sound_meaning_is_refused(model, x, options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        e04kcf.fit_curve(model, x, decay_data(0), [1, 1], **{"sigma": 1, "sigma_x": 0.1} | options)
