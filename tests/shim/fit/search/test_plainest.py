"""Of equally good fits, a search returns the start's own, or else the plainest."""

import numpy as np
import pytest
from pytest import approx

from e04kcf import fit_curve
from e04kcf._fit.search.tries import Tries
from hard_curves import gaussians

T = np.linspace(0, 3, 91)
RATE = 2 * np.pi * 30
"""The angular frequency at which T is sampled."""


def wave(t, a, w, phase):
    return a * np.sin(w * t + phase)


def cosine(t, a, w, phase):
    return a * np.cos(w * t + phase)


def in_degrees(t, a, f, phase):
    return a * np.sin(np.radians(360 * f * t + phase))


def shifted(t, a, period, t0):
    return a * np.cos(2 * np.pi * (t - t0) / period)


def edge(t, a, middle, width):
    return a * np.tanh((t - middle) / width)


@pytest.fixture
def plain(monkeypatch):
    """Return a function that finds the plainest values, when every try has ended at given ones."""

    def simplified(model, x, values):
        def run(self, start, on_try):
            self._find_form()
            self.ends = [self.points.evaluate(np.array(values, float))]

        monkeypatch.setattr(Tries, "run", run)
        return fit_curve(model, x, model(x, *values), [None] * len(values)).values

    return simplified


@pytest.mark.parametrize(
    ("model", "x", "found", "plainest"),
    [
        (wave, T, [-2, 17, 0.6 + np.pi], [2, 17, 0.6]),
        (wave, T, [2, -17, np.pi - 0.6], [2, 17, 0.6]),
        (wave, T, [-2, 17, 0.6], [2, 17, 0.6 - np.pi]),
        (wave, T, [2, 17, 1.5 + 2000 * np.pi], [2, 17, 1.5]),
        (cosine, T, [2, -17, 0.6], [2, 17, -0.6]),
        (in_degrees, T, [-2, 3, 500], [2, 3, -40]),
        (wave, T, [2, 17 + 3 * RATE, 0.6], [2, 17, 0.6]),
        (wave, T, [2, RATE - 17, np.pi - 0.6], [2, 17, 0.6]),
        (wave, T + 0.01, [2, 17 + RATE, 0.6 - 0.01 * RATE], [2, 17, 0.6]),
        (shifted, T, [2, 1 / 32, 0], [2, 0.5, 0]),
        (shifted, T, [-2, 0.5, 7.35], [2, 0.5, 0.1]),
        (shifted, T + 1000, [2, 0.5, 0.1], [2, 0.5, 1000.1]),
        (edge, T, [2, 1, -0.3], [-2, 1, 0.3]),
        (gaussians, T, [1, 2, 2.2, -0.1, 3, 0.8, 0.2], [1, 3, 0.8, 0.2, 2, 2.2, 0.1]),
        (lambda t, a, k: a * np.exp(k * t), T, [-2, -1], [-2, -1]),
    ],
)
def test_equivalent_values_are_made_plain(plain, model, x, found, plainest):
    assert model(x, *found) == approx(model(x, *plainest), abs=1e-9)
    assert plain(model, x, found) == approx(plainest, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_amplitude_is_positive_and_phase_is_small(seed):
    rng = np.random.default_rng(seed)
    truth = [2, rng.uniform(5, 85), rng.uniform(-3, 3)]
    fit = fit_curve(wave, T, wave(T, *truth) + rng.normal(0, 0.02, len(T)), seed=seed)
    assert fit.result.x == approx(truth, abs=0.03)
    assert len(fit.minima) == 1


def test_uneven_points_have_no_alias_to_undo():
    t = np.random.default_rng(0).uniform(0, 3, 40)
    assert fit_curve(wave, t, wave(t, 2, 400, 0.6)).result.x == approx([2, 400, 0.6])


@pytest.mark.parametrize("own", [[-2, 17, 0.6 + 3 * np.pi], [2, 17 + RATE, 0.6], [-2, -17, -0.6]])
def test_start_keeps_its_own_fit(own):
    fit = fit_curve(wave, T, wave(T, 2, 17, 0.6), np.add(own, 0.01), search=True)
    assert fit.values == approx(own)


def test_width_keeps_the_sign_of_its_start():
    """A descent from so poor a start often passes through a width of 0."""
    truth = [1, 2, 1.2, 0.3]
    for centre, width in np.random.default_rng(0).uniform(0.1, 3, (12, 2)):
        fit = fit_curve(gaussians, T, gaussians(T, *truth), [1, 1, centre, width], search=True)
        assert fit.values == approx(truth)


def test_known_values_say_which_peak_is_which():
    truth = [1, 2, 2.2, 0.1, 3, 0.8, 0.2]
    fit = fit_curve(gaussians, T, gaussians(T, *truth), [None, None, 2, None, None, 1, None])
    assert fit.values == approx(truth)


def test_bounds_may_rule_out_the_plainest():
    fit = fit_curve(wave, T, wave(T, 2, 17, 0.6), bounds={"a": (None, 0), "phase": (0, 7)})
    assert fit.result.x == approx([-2, 17, 0.6 + np.pi])
