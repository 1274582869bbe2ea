"""Many points are searched on a sample, and fitted whole."""

import numpy as np
import pytest
from pytest import approx

from e04kcf import fit_curve

X = np.linspace(0, 1, 50_000)
NOISE = np.random.default_rng(0).normal(size=len(X))
TRUTH = [3, 0.3, 0.02]


def peak(x, height, centre, width):
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2)


def as_table(x):
    return pytest.importorskip("pandas").DataFrame({"t": x, "other": 1.0})


@pytest.mark.parametrize(
    ("pack", "unpack"),
    [
        (np.asarray, np.asarray),
        (lambda x: x.reshape(250, 200), np.asarray),
        (lambda x: (x, x**2), lambda x: x[0]),
        (lambda x: {"t": x, "table": np.arange(3.0)}, lambda x: x["t"]),
        (as_table, lambda x: x.t.to_numpy()),
    ],
)
def test_model_gets_the_sample_alone_in_most_calls(pack, unpack):
    sizes, x = [], pack(X)

    def model(x, height, centre, width):
        sizes.append(unpack(x).size)
        return peak(unpack(x), height, centre, width)

    y = (peak(X, *TRUTH) + NOISE).reshape(unpack(x).shape)
    fit = fit_curve(model, x, y, sigma=1)
    assert "on a sample of 2000 points" in fit.message
    assert set(sizes) == {2000, len(X)}
    assert sizes.count(len(X)) < min(100, sizes.count(2000))
    whole = fit_curve(model, x, y, TRUTH, sigma=1)
    assert fit.result.x == approx(whole.values, rel=1e-6)
    assert fit.covariance == approx(whole.covariance, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        lambda x, a, m, s: np.cumsum(peak(x, a, m, s)) / 100,
        lambda _, a, m, s: peak(X, a, m, s),
        lambda x, a, m, s: peak(x, a, m, s) * X**0,
        lambda x, a, m, s: peak(x, a, m, s) * (len(x) / len(X) if 0.29 < m < 0.31 else 1),
    ],
    ids=["sum", "own x", "own array", "only near the fit"],
)
def test_model_that_reads_other_points_gets_all_of_x(model):
    y = model(X, *TRUTH) + NOISE
    assert fit_curve(model, X, y).result.x == approx(fit_curve(model, X, y, TRUTH).values, rel=1e-6)


def test_sample_has_no_alias():
    def wave(t, a, f, phase):
        return a * np.sin(2 * np.pi * f * t + phase)

    fit = fit_curve(wave, X, wave(X, 1, 12_345.6, 1) + NOISE)
    assert fit.result.x == approx([1, 12_345.6, 1], abs=0.05)


def test_peak_that_the_sample_misses_is_found_on_more_points():
    truth = [9, 0.3, 1e-4]
    y = peak(X, *truth) + NOISE
    fit = fit_curve(peak, X, y, seed=1)
    assert fit.result.x == approx(fit_curve(peak, X, y, truth).values, rel=1e-5)
    assert "sample of 2000 points" not in fit.message


def test_fit_of_a_sample_is_defined_at_every_point():
    def root(x, a, edge):
        return a * np.sqrt(x - edge)

    for seed in range(4):
        fit = fit_curve(root, X, root(X, 1, -1e-6) + 1e-3 * NOISE, seed=seed)
        assert fit.result.x == approx([1, -1e-6], abs=1e-4)
