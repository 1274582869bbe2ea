"""Robust losses, against SciPy's minima and statsmodels' robust regression."""

import re

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import integrate, optimize, stats

import e04kcf
from fits import NOISES, X, decay, decay_data, new_axes, straight

LOSSES = ["soft_l1", "huber", "cauchy", "arctan"]
WEIGHTS = {
    "soft_l1": lambda z: (1 + z) ** -0.5,
    "huber": lambda z: np.maximum(z, 1) ** -0.5,
    "cauchy": lambda z: 1 / (1 + z),
    "arctan": lambda z: 1 / (1 + z * z),
}
TRUTH = [5.1, 2.03, 1.1]
ROWS = [3, 17, 18, 30]
each_loss = pytest.mark.parametrize("loss", LOSSES)


def spoiled(y, size=2.0):
    y = y.copy()
    y[ROWS] += size * np.array([1, -1, 2, 1.5])
    return y


Y = spoiled(decay_data(0))


class Norm(sm.robust.norms.RobustNorm):
    """One of SciPy's losses, as statsmodels takes it. The scale is in standard deviations."""

    def __init__(self, loss, scale):
        self.weight, self.scale = WEIGHTS[loss], scale

    def rho(self, r):
        return np.array([integrate.quad(self.psi, 0, each)[0] for each in r])

    def weights(self, r):
        return self.weight((r / self.scale) ** 2)

    def psi(self, r):
        return r * self.weights(r)

    def psi_deriv(self, r):
        return (self.psi(r + 1e-6) - self.psi(r - 1e-6)) / 2e-6


def efficient_scale(loss):
    """Return the scale at which a loss is 95% efficient on normal noise."""

    def efficiency(scale):
        psi = Norm(loss, scale).psi
        return stats.norm.expect(lambda r: r * psi(r)) ** 2 / stats.norm.expect(
            lambda r: psi(r) ** 2
        )

    return optimize.brentq(lambda scale: efficiency(scale) - 0.95, 1, 3, xtol=1e-4)


@each_loss
@pytest.mark.parametrize("sigma", [None, 0.5 + X / 10], ids=["plain", "weighted"])
def test_minimum_is_scipys(loss, sigma):
    def residuals(p):
        return (decay(X, *p) - Y) / (1 if sigma is None else sigma)

    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    best = optimize.least_squares(residuals, TRUTH, "cs", loss=loss, f_scale=0.1, **tight)
    fit = e04kcf.fit_curve(decay, X, Y, [1, 1, 1], sigma=sigma, loss=loss, loss_scale=0.1)
    assert (fit.values, fit.result.fun) == (approx(best.x), approx(2 * best.cost))


def test_stack_loss_is_statsmodels_huber_regression():
    """Brownlee's data, with statsmodels' defaults and ours."""
    data = sm.datasets.stackloss.load()
    rows = sm.add_constant(data.exog).to_numpy()
    expected = sm.RLM(data.endog.to_numpy(), rows).fit()
    fit = e04kcf.fit_curve(lambda x, *p: x @ p, rows, data.endog, [1] * 4, loss="huber")
    assert fit.values == approx([-41.0265, 0.8294, 0.9261, -0.1278], abs=1e-4)
    assert fit.covariance == approx(expected.bcov_scaled, rel=2e-4)


@each_loss
def test_default_scale_and_errors_are_those_of_statsmodels(loss):
    y = spoiled(1 + 2 * X + np.random.default_rng(1).normal(0, 0.2, len(X)))
    expected = sm.RLM(y, sm.add_constant(X), Norm(loss, efficient_scale(loss))).fit(conv="coefs")
    fit = e04kcf.fit_curve(straight, X, y, [1, 1], loss=loss)
    assert (fit.values - expected.params) / expected.bse == approx([0, 0], abs=1e-3)
    assert fit.stderr == approx(expected.bse, rel=1e-3)


@each_loss
def test_absolute_sigma_sets_the_scale(loss):
    fit = e04kcf.fit_curve(decay, X, Y, TRUTH, sigma=0.05, loss=loss)
    given = e04kcf.fit_curve(decay, X, Y, TRUTH, loss=loss, loss_scale=0.05 * efficient_scale(loss))
    assert (fit.values, fit.stderr) == (approx(given.values, 1e-4), approx(given.stderr, 1e-3))


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_unit_of_y_and_of_a_relative_sigma_does_not_matter(unit):
    fit, units = e04kcf.fit_curve(decay, X, Y, TRUTH, loss="cauchy"), np.array([unit, 1, unit])
    other = e04kcf.fit_curve(decay, X, unit * Y, units, loss="cauchy")
    weighted = e04kcf.fit_curve(decay, X, Y, TRUTH, loss="cauchy", sigma=unit, rescale=True)
    for values, stderr in (
        (other.values / units, other.stderr / units),
        (weighted.values, weighted.stderr),
    ):
        assert (values, stderr) == (approx(fit.values, 1e-5), approx(fit.stderr, 1e-3))


def test_wide_loss_is_least_squares():
    plain = e04kcf.fit_curve(decay, X, decay_data(0), TRUTH)
    fit = e04kcf.fit_curve(decay, X, decay_data(0), TRUTH, loss="huber", loss_scale=100)
    assert (fit.values, fit.covariance) == (approx(plain.values), approx(plain.covariance, 1e-5))


@each_loss
def test_interval_is_about_the_standard_error_times_students_t(loss):
    fit = e04kcf.fit_curve(straight, X, Y - decay(X, *TRUTH), [1, 1], loss=loss)
    low, high = fit.interval("b", 0.95)
    reach = stats.t.isf(0.025, int(0.7 * fit.dof))
    band = fit.predict(0, 0.95)
    assert (high - low) / 2 == approx(reach * fit.stderr[1], rel=0.1)
    assert band.high - band.value == approx(reach * fit.stderr[0])


@each_loss
@pytest.mark.parametrize("size", [0, 2])
def test_exact_data_are_fitted_whatever_the_outliers(loss, size):
    fit = e04kcf.fit_curve(decay, X, spoiled(decay(X, *TRUTH), size), [1, 1, 1], loss=loss)
    assert (fit.success, fit.values) == (True, approx(TRUTH))


@pytest.mark.parametrize("noise", NOISES)
def test_noisy_model_gives_the_same_fit(noise):
    clean, fit = (
        e04kcf.fit_curve(each, X, Y, [1, 1, 1], loss="soft_l1")
        for each in (decay, NOISES[noise](decay))
    )
    assert ((fit.values - clean.values) / clean.stderr, fit.stderr) == (
        approx(0, abs=0.1),
        approx(clean.stderr, 0.05),
    )


def test_good_start_holds_against_outliers_of_high_leverage():
    x, y = np.r_[X, 100, 101, 102], np.r_[1 + 2 * X + decay_data(0) - decay(X, *TRUTH), 0, 0, 0]
    fit = e04kcf.fit_curve(
        straight, x, y, [1.1, 1.9], loss="arctan", loss_scale=0.2, errors="ignore"
    )
    assert fit.values == approx([1, 2], abs=0.05)


def test_scale_is_found_again_at_a_minimum_that_a_restart_reaches():
    def wave(t, rate):
        return np.sin(rate * t)

    y, options = Y - decay(X, *TRUTH) + wave(X, 4), {"loss": "cauchy", "bounds": (0, 6)}
    direct = e04kcf.fit_curve(wave, X, y, [4], **options)
    fit = e04kcf.fit_curve(wave, X, y, [1], restarts=20, **options)
    assert (fit.values, fit.result.fun) == (approx(direct.values), approx(direct.result.fun, 1e-3))


def test_stage_that_fails_is_not_continued():
    """Its end may lie so far down a valley that a new run would take it for a minimum."""
    options = {"loss": "huber", "maxfev": 20, "history": True, "errors": "ignore"}
    fit = e04kcf.fit_curve(decay, X, Y, [1, 1, 1], **options)
    assert (fit.success, fit.result.history[0].x.tolist()) == (False, [1, 1, 1])


@pytest.mark.parametrize("seed", range(4))
def test_search_is_not_drawn_to_gross_outliers(seed):
    def ringing(t, height, lifetime, rate, phase, floor):
        return height * np.exp(-t / lifetime) * np.cos(rate * t + phase) + floor

    rng, t, truth = np.random.default_rng(seed), np.linspace(0, 10, 120), [1, 4, 5, 1, 2]
    y = ringing(t, *truth) + rng.normal(0, 0.01, 120)
    y[rng.choice(120, 10, replace=False)] += 10 ** rng.uniform(6, 12, 10)
    assert e04kcf.fit_curve(ringing, t, y, loss="cauchy").result.x == approx(truth, rel=0.05)


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
@pytest.mark.parametrize("rows", [[5, 33, 60, 61, 90], range(70, 78)], ids=["spikes", "block"])
def test_search_finds_the_peak_and_not_the_outliers(loss, rows):
    def peak(t, height, centre, width, floor):
        return height * np.exp(-(((t - centre) / width) ** 2) / 2) + floor

    t = np.arange(100.0)
    y = peak(t, 1, 40, 5, 2) + np.random.default_rng(0).normal(0, 0.02, 100)
    y[rows] += 1e4 if isinstance(rows, list) else 2
    fit = e04kcf.fit_curve(peak, t, y, loss=loss)
    assert fit.result.x == approx([1, 40, 5, 2], rel=0.05)


def test_fill_value_is_ignored_by_a_loss_that_levels_off_and_fails_a_convex_one():
    y = np.where(np.arange(len(X)) == 9, 9.97e36, decay_data(0))
    fit = e04kcf.fit_curve(decay, X, y, [1, 1, 1], loss="cauchy")
    assert (fit.values, fit.stderr.max() < 0.05) == (approx(TRUTH, abs=0.1), True)
    for size in 1e13, 1e14, 1e37:
        with pytest.warns(e04kcf.ConvergenceWarning, match="rounding hides the other points"):
            fit = e04kcf.fit_curve(
                decay, X, np.minimum(y, size), TRUTH, loss="huber", errors="warn"
            )
        assert not fit.success


def test_loss_that_overrules_the_data_is_no_success():
    """Most counts are exactly 0, so that the estimate of their scatter collapses."""

    def peak(t, height, centre, width):
        return height * np.exp(-(((t - centre) / width) ** 2) / 2)

    t = np.arange(100.0)
    counts = np.random.default_rng(0).poisson(peak(t, 100, 50, 4))
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="takes most of the points"):
        fit = e04kcf.fit_curve(peak, t, counts, [100, 50, 4], loss="huber")
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="takes most of the points"):
        assert (fit.success, fit.interval("centre").success) == (False, False)


def test_interval_from_too_few_points_is_refused_with_the_reason():
    fit = e04kcf.fit_curve(decay, X[::4], decay_data(0)[::4], TRUTH, loss="huber")
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="fewer than 5 points for each"):
        assert (fit.success, fit.interval("height").success) == (True, False)
    labels = fit.plot(axes=new_axes(2)).axes[0].get_legend_handles_labels()[1]
    assert "68.27% band of the curve, not to be trusted" in labels


def test_report_says_what_the_loss_did():
    text = " ".join(repr(e04kcf.fit_curve(decay, X, Y, sigma=0.05, loss="huber")).split())
    assert "success, huber loss" in text
    assert "4 points were discounted by the huber loss, whose scale is 1.34 sigma." in text
    assert "pattern" not in text


def test_pull_of_outliers_on_one_side_is_reported():
    noise = np.random.default_rng(0).normal(size=400)
    is_outlier = np.arange(400) % 10 == 0
    both, one, fading = (
        e04kcf.fit_curve(lambda _, a: a, None, noise + 50 * is_outlier * signs, [0], loss=loss)
        for signs, loss in ((np.repeat([1, -1], 200), "huber"), (1, "huber"), (1, "arctan"))
    )
    said = float(re.search(r"that way by (\S+) standard errors", one.message)[1])
    assert said == approx((one.values - both.values).item() / one.stderr.item(), rel=0.15)
    assert "one side" not in both.message + fading.message


def test_callback_sees_the_last_run():
    seen = []
    fit = e04kcf.fit_curve(decay, X, Y, [1, 1, 1], loss="huber", callback=seen.append)
    assert seen[-1].x == approx(fit.values)


def test_interruption_hands_back_the_best_point():
    calls = []

    def model(t, *values):
        calls.append(values)
        if len(calls) > 100:
            raise KeyboardInterrupt
        return decay(t, *values)

    with pytest.raises(KeyboardInterrupt) as caught:
        e04kcf.fit_curve(model, X, Y, [1, 1, 1], loss="cauchy")
    assert caught.value.result.x == approx(TRUTH, rel=0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loss": "tukey"}, "loss must be 'linear' or 'soft_l1'"),
        ({"loss_scale": 1}, "loss_scale needs a loss"),
        ({"loss": "huber", "loss_scale": 0}, "loss_scale must be above 0"),
        ({"loss": "huber", "sigma": np.eye(len(X))}, "loss cannot be combined with a covariance"),
    ],
)
def test_what_has_no_sound_meaning_is_refused(options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        e04kcf.fit_curve(decay, X, Y, TRUTH, **options)
