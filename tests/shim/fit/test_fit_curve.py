"""`fit_curve`, against the closed forms of linear regression and NIST's certified values."""

import pickle
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import e04kcf
from fits import (
    DESIGN,
    LINE,
    LINE_COVARIANCE,
    LINE_DOF,
    LINE_ERRORS,
    LINE_VARIANCE,
    T,
    Y,
    decay,
    ends_off,
    fit_line,
    new_axes,
    sigmas,
    straight,
)

SIGMA = np.linspace(0.5, 2, len(T))
MATRIX = np.outer(SIGMA, SIGMA) * 0.6 ** np.abs(np.subtract.outer(range(len(T)), range(len(T))))
SCALED_ERRORS = LINE_ERRORS * LINE_VARIANCE**0.5


def test_without_sigma_the_residuals_scale_the_errors():
    fit = fit_line()
    assert fit.values == approx(dict(zip("ab", LINE, strict=True)))
    assert fit.covariance == approx(LINE_VARIANCE * LINE_COVARIANCE, rel=1e-8)
    assert (fit.success, fit.dof, fit.errordef) == (True, LINE_DOF, approx(LINE_VARIANCE))
    assert fit.result.residuals == approx(DESIGN @ LINE - Y)


@pytest.mark.parametrize("rescale", [None, False, True])
@pytest.mark.parametrize(
    ("sigma", "matrix"),
    [(3, 9 * np.eye(len(T))), (SIGMA, np.diag(SIGMA**2)), (MATRIX, MATRIX)],
    ids=["number", "each", "matrix"],
)
def test_generalised_least_squares(sigma, matrix, rescale, exact):
    weights = np.linalg.inv(matrix)
    covariance = np.linalg.inv(DESIGN.T @ weights @ DESIGN)
    values = covariance @ DESIGN.T @ weights @ Y
    chi_square = (Y - DESIGN @ values) @ weights @ (Y - DESIGN @ values)
    fit = fit_line(sigma=sigma, rescale=rescale, jac=(lambda t, a, b: DESIGN) if exact else None)
    assert [*fit.result.x, fit.result.fun] == approx([*values, chi_square])
    assert fit.covariance == approx(covariance * (chi_square / LINE_DOF if rescale else 1))
    z = stats.t.isf(0.025, LINE_DOF) if rescale else sigmas(0.95)
    assert ends_off(fit.interval("b", 0.95), values[1] + z * fit.stderr["b"] * np.r_[-1, 1]) < 1e-6


@pytest.mark.parametrize("dof", [1, 2, 3, 4, 11, 100, 20001])
@pytest.mark.parametrize("level", [0.01, 0.6827, 0.999999])
def test_interval_of_a_mean_is_students(dof, level):
    y = np.random.default_rng(dof).normal(size=dof + 1)
    fit = e04kcf.fit_curve(lambda _, mean: mean, None, y, [1])
    expected = stats.t.interval(level, dof, y.mean(), stats.sem(y))
    assert ends_off(fit.interval("mean", level), expected) < 1e-6


@pytest.mark.parametrize("start", [(1, 1), (100, 0.75)])
def test_nist_box_bod(start):
    """Its residuals are large, so that the whole Hessian would give errors 7% and 13% off."""
    x, y = np.array([1, 2, 3, 5, 7, 10]), [109, 149, 149, 191, 213, 224]
    fit = e04kcf.fit_curve(lambda x, b1, b2: b1 * (1 - np.exp(-b2 * x)), x, y, start)
    assert fit.values == approx([2.1380940889e02, 5.4723748542e-01], rel=1e-7)
    assert fit.stderr == approx([1.2354515176e01, 1.0455993237e-01], rel=1e-6)


@pytest.mark.parametrize(("unit", "offset"), [(1e-20, 0), (1e20, 0), (1, 1e9)])
def test_errors_follow_the_units_of_y(unit, offset):
    fit = fit_line(y=unit * Y + offset, start=[unit + offset, unit])
    assert fit.stderr == approx(unit * SCALED_ERRORS, rel=1e-5)


def test_exact_data_have_errors_at_rounding_level():
    fit = fit_line(decay, [1, 1, 1], decay(T, 3, 1.2, 0.5))
    low, high = fit.interval("lifetime")
    assert (fit.success, low, high) == (True, approx(1.2, rel=1e-12), approx(1.2, rel=1e-12))
    assert 0 < fit.stderr.min() < fit.stderr.max() < 1e-12
    assert fit.accuracy > 0.01


def test_degrees_of_freedom_count_what_the_data_determine():
    assert fit_line(fixed="a").dof == LINE_DOF + 1
    assert fit_line(bounds={"b": (None, 1)}).dof == LINE_DOF
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="do not determine p and q"):
        fit = fit_line(lambda t, a, p, q: a + p * q * t, [0, 1, 2])
    assert (fit.dof, *fit.stderr) == approx((LINE_DOF, SCALED_ERRORS[0], np.inf, np.inf))


def test_failed_fit_has_no_errors_and_keeps_its_scale():
    with pytest.raises(e04kcf.EvaluationLimitError) as caught:
        fit_line(decay, [1, 1, 1], maxfev=9)
    fit = fit_line(decay, [1, 1, 1], maxfev=9, errors="ignore")
    assert fit.result.fun == caught.value.result.fun == approx(fit.errordef * fit.dof)
    assert np.isnan([*fit.stderr, fit.derive(lambda height: height).stderr]).all()


def test_restarts_find_the_lowest_minimum_and_every_call_counts():
    calls, t = [], np.linspace(0, 6, 25)
    y = 1e-6 * (np.sin(4 * t) + 0.1 * np.cos(17 * t))

    def wave(t, rate):
        calls.append(rate)
        return 1e-6 * np.sin(rate * t)

    fit = e04kcf.fit_curve(wave, t, y, {"rate": 1}, bounds=(0, 6), restarts=20)
    low, high = fit.interval("rate", 0.95)
    assert 3.95 < low < 4 < high < 4.05
    assert (len(fit.minima) > 3, fit.nfev) == (True, len(calls))


@pytest.mark.parametrize(
    "options",
    [
        {"jac": "cs"},
        {"jac": lambda t, b, a: {"b": t, "a": np.ones_like(t)}},
        {"jac": lambda t, a, b: [np.ones_like(t), t]},
        {"model": lambda t, a, b: (a + b * t, DESIGN), "jac": True},
        {"model": lambda t, a, b: a[:, None] + b[:, None] * t, "vectorized": True},
        {"model": lambda t, w: w[0] + w[1] * t, "start": {"w": [0, 0]}},
        {"model": lambda t, *w: np.polyval(w[::-1], t), "start": [0, 0]},
        {"model": partial(lambda one, t, a, b: one * a + b * t, 1)},
        {"model": partial(lambda t, a, b, one=5: one * a + b * t, one=1), "start": [0, 0]},
        {"jac": partial(lambda design, t, a, b: design, DESIGN)},
        {"history": True, "restarts": 2, "fatol": 1e-9},
    ],
)
def test_forms_of_model_and_jacobian(options):
    fit = fit_line(sigma=MATRIX, **options)
    plain = fit_line(sigma=MATRIX)
    assert fit.covariance == approx(plain.covariance)
    assert ends_off(fit.interval(1), tuple(plain.interval(1))) < 1e-5
    assert fit.sandwich().covariance == approx(plain.sandwich().covariance)
    assert fit.plot(axes=new_axes(2)).axes[0].collections


def test_process_pool(process_pool):
    assert fit_line(executor=process_pool).covariance == approx(LINE_VARIANCE * LINE_COVARIANCE)


def test_wrong_jacobian_raises_or_falls_back():
    with pytest.raises(e04kcf.GradientError):
        fit_line(jac=lambda t, a, b: DESIGN * [1, 2])
    with pytest.warns(e04kcf.ConvergenceWarning, match="goes on with differences"):
        fit = fit_line(jac=lambda t, a, b: DESIGN * [1, 2], check_gradient="fallback")
    assert fit.covariance == approx(LINE_VARIANCE * LINE_COVARIANCE)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, ["sum of squares", "scaled by the residuals", "Student's t"]),
        ({"sigma": 2}, ["chi-square", "sigma as absolute"]),
        ({"sigma": 2, "rescale": True}, [f"scatter is {LINE_VARIANCE**0.5 / 2:.3g} sigma"]),
        ({"rescale": False}, ["a sigma of 1 as absolute"]),
    ],
)
def test_report_names_its_convention(options, words):
    fit = fit_line(**options)
    text = " ".join(repr(fit).split())
    assert text.startswith("Fit of straight: success")
    assert [each for each in [*words, "7 degrees of freedom"] if each not in text] == []
    assert "7 degrees of freedom" in fit._repr_html_()


def test_plot_shows_data_curve_band_and_residuals():
    top, bottom = axes = new_axes(2)
    assert fit_line().plot(0.95, axes=axes) is top.figure
    assert top.lines[0].get_xydata() == approx(np.c_[T, Y])
    t, curve = top.lines[1].get_data()
    assert (len(t) > 100, curve) == (True, approx(straight(t, *LINE)))
    t, edge = top.collections[0].get_paths()[0].vertices.T
    rows = np.c_[np.ones(len(t)), t]
    errors = np.sqrt(LINE_VARIANCE * np.sum(rows @ LINE_COVARIANCE * rows, axis=1))
    assert abs(edge - rows @ LINE) == approx(stats.t.isf(0.025, LINE_DOF) * errors)
    assert bottom.lines[1].get_ydata() == approx(Y - DESIGN @ LINE)


@pytest.mark.parametrize(
    "model", [lambda t, a, b: a + b * (t - t.mean() + t.std()), lambda _, a, b: a + b * T]
)
def test_model_that_needs_its_own_x_is_drawn_at_the_data(model):
    top, _ = axes = new_axes(2)
    fit_line(model).plot(axes=axes)
    assert top.lines[1].get_xydata() == approx(np.c_[T, DESIGN @ LINE])


def test_plot_has_no_band_where_it_would_mislead():
    top, _ = axes = new_axes(2)
    fit_line(bounds={"a": (3, None)}).plot(axes=axes)
    assert (len(top.collections), "no band" in top.get_legend().get_title().get_text()) == (0, True)


def test_only_a_curve_has_a_plot_and_degrees_of_freedom():
    fit = e04kcf.fit(lambda a: a * a, {"a": 1}, errordef=1)
    assert fit.dof is None
    with pytest.raises(e04kcf.InputError, match="only fit_curve"):
        fit.plot()


def test_pickle_keeps_the_convention_and_leaves_out_the_model():
    fit = fit_line(lambda t, p, q: p + q * t, [0, 0])
    found = [fit, fit.interval("q"), fit.contour(0, 1), fit.derive(straight_at_one), fit.sandwich()]
    assert b"e04kcf._" not in pickle.dumps(found)
    twin = pickle.loads(pickle.dumps(fit))
    assert (repr(twin), twin.dof) == (repr(fit), LINE_DOF)
    assert twin.derive(straight_at_one).stderr == found[3].stderr
    assert twin.contour(0, 1).points.tolist() == found[2].points.tolist()
    for use in (twin.plot, twin.sandwich, lambda: twin.contour(1, 0)):
        with pytest.raises(e04kcf.InputError, match="was pickled"):
            use()


def straight_at_one(a, b):
    return a + b
