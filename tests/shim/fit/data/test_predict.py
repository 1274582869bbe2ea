"""`Fit.predict`, against statsmodels' intervals for a regression and closed forms."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import e04kcf
from fits import DESIGN, LINE, LINE_COVARIANCE, T, Y, fit_line, line, sigmas

NEW = np.array([-1, 2.5, 9])
ROWS = np.c_[np.ones(3), NEW]
VARIANCES = np.sum(ROWS @ LINE_COVARIANCE * ROWS, axis=1)


@pytest.mark.parametrize("scatter", [False, True])
def test_range_is_that_of_ordinary_regression(scatter):
    expected = sm.OLS(Y, DESIGN).fit().get_prediction(ROWS)
    found = fit_line().predict(NEW, 0.9, scatter=scatter)
    assert np.c_[found.low, found.high] == approx(expected.conf_int(obs=scatter, alpha=0.1))
    assert found.stderr == approx(expected.se_obs if scatter else expected.se_mean)
    assert (found.value, found.level, found.success) == (approx(ROWS @ LINE), 0.9, True)


def test_absolute_sigma_gives_a_normal_range():
    found = fit_line(sigma=2).predict(NEW, 0.95, scatter=True)
    assert found.high - found.value == approx(sigmas(0.95) * 2 * np.sqrt(VARIANCES + 1))


def test_new_point_has_the_error_of_its_x_too():
    fit = fit_line(sigma=1, sigma_x=0.1)
    curve, point = (fit.predict(NEW, scatter=each).stderr for each in (False, True))
    assert point**2 - curve**2 == approx([1 + (0.1 * fit.values["b"]) ** 2] * 3)


def test_uneven_sigma_is_known_only_at_the_datas_own_x():
    fit = fit_line(sigma=1 + T)
    assert fit.predict(list(T), scatter=True).stderr == approx(
        np.hypot(fit.predict(T).stderr, 1 + T)
    )
    with pytest.raises(e04kcf.InputError, match="differs from point to point"):
        fit.predict(NEW, scatter=True)


def test_new_point_under_a_loss_is_no_outlier():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 2000)
    y = rng.normal(size=2000) + 1000 * (rng.random(2000) < 0.05)
    fit = e04kcf.fit_curve(lambda t, a: a, t, y, [0], loss="cauchy")
    assert fit.predict(0.5, scatter=True).stderr == approx(1, abs=0.1)


@pytest.mark.parametrize(
    "x", [2, 2.0, [2], (2, 2), [[2, 2]], np.float32([2]), range(2, 3)], ids=repr
)
def test_result_has_the_shape_of_x(x):
    found = fit_line(lambda t, a, b: np.full(t.shape, a) + b * t).predict(x)
    assert (np.shape(found.value), np.shape(found.low)) == (np.shape(x), np.shape(x))
    assert found.value == approx(LINE @ [1, 2])


def test_constant_and_vectorized_models_give_a_value_for_each_x():
    assert fit_line(lambda t, a: a, [0]).predict(NEW).value == approx([Y.mean()] * 3)
    fit = fit_line(lambda t, a, b: a[:, None] + b[:, None] * t, vectorized=True)
    assert fit.predict(NEW).value == approx(ROWS @ LINE)


def test_several_variables_in_x():
    fit = e04kcf.fit_curve(lambda x, a, b: a * x[0] + b * x[1], DESIGN.T, Y, sigma=1)
    assert fit.predict(([1, 1, 1], NEW)).stderr == approx(np.sqrt(VARIANCES))
    assert fit.predict((1, 9)).value == approx(LINE @ [1, 9])


def test_each_part_of_a_complex_curve_has_its_own_error():
    fit = e04kcf.fit_curve(lambda t, a, b: a + 1j * b * t, T, Y + 2j * T, [0, 0], sigma=1 + 2j)
    found = fit.predict(3, scatter=True)
    assert found.value == approx(Y.mean() + 6j)
    assert found.stderr == approx(np.sqrt(1 + 1 / len(T)) + 2j * np.sqrt(1 + 9 / (T @ T)))
    assert found.high == approx(found.value + found.stderr, rel=1e-4)


def test_prediction_is_no_better_than_its_fit_and_pickles():
    fit = fit_line(maxfev=2, errors="ignore")
    found = pickle.loads(pickle.dumps(fit.predict(NEW)))
    assert (found.success, np.isnan(found.low).all()) == (False, True)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: e04kcf.fit(line, {"a": 0, "b": 0}, errordef=1), "only fit_curve"),
        (lambda: pickle.loads(pickle.dumps(fit_line())), "was pickled"),
        (lambda: fit_line(sigma=np.eye(len(T))), "cannot be combined with a covariance matrix"),
    ],
)
def test_what_cannot_be_predicted_is_refused(make, words):
    with pytest.raises(e04kcf.InputError, match=words):
        make().predict(NEW, scatter=True)
