"""Gaps, complex values, errors in x, a loss and ties at once, with every other option."""

import itertools

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import X, new_axes

TRUTH = np.array([5, 2, 1])
GAP, OUTLIER, FAR_OUTLIER = 5, 20, 30


def posed(is_complex):
    """Return a model and its Jacobian, which may be vectorized, with their data."""
    turn = 1 + 2j if is_complex else 1

    def jac(t, height, lifetime, floor):
        height, lifetime = np.asarray(height)[..., None], np.asarray(lifetime)[..., None]
        fall = np.exp(-turn * t / lifetime)
        return np.stack([fall, height * turn * t / lifetime**2 * fall, 0 * fall + 1], axis=-1)

    def model(t, height, lifetime, floor):
        height, lifetime, floor = (
            np.asarray(each)[..., None] for each in (height, lifetime, floor)
        )
        return height * np.exp(-turn * t / lifetime) + floor

    noise = np.random.default_rng(2).uniform(-0.07, 0.07, (len(X), 2))
    return model, jac, model(X, *TRUTH) + noise @ ([1, 1j] if is_complex else [1, 0])


def fitted(is_complex, sigma_x, loss, how=lambda model, jac: {}):
    model, jac, y = posed(is_complex)
    y[GAP] = np.nan
    y[[OUTLIER, FAR_OUTLIER]] += [2, 100] if loss != "linear" else 0
    options = {"model": model, "sigma": 0.05, "sigma_x": sigma_x, "loss": loss} | how(model, jac)
    tied = {"floor": lambda height: height / 5}
    return e04kcf.fit_curve(x=X, y=y, start=[1, 1, 1], nan_policy="omit", tied=tied, **options)


WAYS = {
    "jac": lambda model, jac: {"jac": jac},
    "pair": lambda model, jac: {
        "model": lambda t, height, lifetime, floor: (
            model(t, height, lifetime, floor),
            jac(t, height, lifetime, floor),
        ),
        "jac": True,
    },
    "cs": lambda model, jac: {"jac": "cs"},
    "vectorized": lambda model, jac: {"vectorized": True, "jac": jac},
    "search": lambda model, jac: {"search": True},
}


def answers(fit):
    errors = fit.stderr, fit.sandwich().stderr, fit.predict([1, 2], scatter=True).stderr
    return np.concatenate([fit.values, *errors, tuple(fit.interval("lifetime"))])


@pytest.mark.parametrize(
    "steps", list(itertools.product([False, True], [None, 0.02], ["linear", "cauchy"])), ids=str
)
def test_every_way_to_the_fit_gives_the_same_answers(steps):
    fit = fitted(*steps)
    assert np.abs((fit.values - TRUTH) / fit.stderr).max() < 3
    for name, how in WAYS.items():
        if not (steps[0] and name == "cs"):
            assert answers(fitted(*steps, how)) == approx(answers(fit), rel=1e-4), name


def marks(panel, label):
    (line,) = (each for each in panel.lines if each.get_label() == label)
    return line.get_xydata()


def test_plot_shows_bars_in_x_both_parts_and_the_discounted_points():
    fit, (model, _, y) = fitted(True, 0.02, "cauchy"), posed(True)
    top, bottom = axes = new_axes(2)
    fit.plot(axes=axes)
    real, imaginary = top.containers
    kept = np.delete(np.arange(len(X)), [GAP, OUTLIER, FAR_OUTLIER])
    assert real.lines[0].get_xydata() == approx(np.c_[X, y.real][kept])
    assert imaginary.lines[0].get_xydata() == approx(np.delete(np.c_[X, y.imag], GAP, axis=0))
    x_bars, y_bars = (np.ptp(each.get_segments(), axis=1) for each in real.lines[2])
    assert (x_bars[:, 0], y_bars[:, 1]) == (approx(0.04), approx(0.1))
    t, curve = marks(top, "fit").T
    assert curve == approx(model(t, *fit.values).real)
    assert marks(top, "discounted")[0] == approx([X[OUTLIER], y.real[OUTLIER] + 2])
    assert marks(top, "discounted, off the scale")[:, 0] == approx([X[FAR_OUTLIER]])
    assert (top.get_ylim()[1] < 10, bottom.get_ylim()[1] < 1) == (True, True)


def test_bars_of_the_residuals_include_the_errors_from_x():
    fit, (_, bottom) = fitted(False, 0.02, "linear"), (axes := new_axes(2))
    fit.plot(axes=axes)
    (height, lifetime, _), x = fit.values, np.delete(X, GAP)
    bars = np.ptp(bottom.containers[0].lines[2][0].get_segments(), axis=1)[:, 1] / 2
    assert bars == approx(np.hypot(0.05, 0.02 * height / lifetime * np.exp(-x / lifetime)))
