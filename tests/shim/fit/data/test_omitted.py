"""`nan_policy="omit"`, against the fit of the points that are left."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import e04kcf
from fits import DESIGN, T, Y, fit_line, straight

GAPS = np.isin(np.arange(len(T)), [0, 4])
KEPT = ~GAPS
WITH_NAN = np.where(GAPS, np.nan, Y)


def assert_line_of_the_rest(fit, covariance=None):
    """The closed form is that of generalised least squares, rescaled if there is no covariance."""
    rows, y = DESIGN[KEPT], Y[KEPT]
    weights = np.eye(len(y)) if covariance is None else np.linalg.inv(covariance[KEPT][:, KEPT])
    inverse = np.linalg.inv(rows.T @ weights @ rows)
    line = inverse @ rows.T @ weights @ y
    variance = np.sum((rows @ line - y) ** 2) / (len(y) - 2) if covariance is None else 1
    assert (fit.result.x, fit.covariance) == (approx(line), approx(variance * inverse))
    assert (fit.dof, len(fit.result.residuals)) == (len(y) - 2, len(y))
    assert "2 points were omitted" in fit.message


@pytest.mark.parametrize("y", [WITH_NAN, np.ma.array(Y, mask=GAPS), pd.Series(WITH_NAN)], ids=type)
def test_gap_in_y_gives_no_residual(y):
    assert_line_of_the_rest(fit_line(y=y, nan_policy="omit"))


def test_gap_in_sigma_gives_no_residual():
    sigma = np.where(GAPS, np.nan, 1 + T)
    assert_line_of_the_rest(fit_line(sigma=sigma, nan_policy="omit"), np.diag(sigma**2))


def test_sigma_of_an_omitted_point_may_be_anything():
    fit = fit_line(y=WITH_NAN, sigma=np.where(GAPS, 0, 1), nan_policy="omit")
    assert_line_of_the_rest(fit, np.eye(len(T)))


@pytest.mark.parametrize("is_in_y", [True, False])
def test_covariance_matrix_loses_the_rows_and_columns(is_in_y):
    matrix = 0.6 ** np.abs(np.subtract.outer(T, T))
    matrix = matrix if is_in_y else np.where(GAPS | GAPS[:, None], np.nan, matrix)
    fit = fit_line(y=WITH_NAN if is_in_y else Y, sigma=matrix, nan_policy="omit")
    assert_line_of_the_rest(fit, matrix)


def test_model_gets_the_whole_of_x_and_may_be_undefined_at_the_gaps():
    def model(t, a, b):
        assert len(t) == len(T)
        return np.where(GAPS, np.inf, a + b * t)

    assert_line_of_the_rest(
        fit_line(model, y=WITH_NAN, nan_policy="omit", jac=lambda *_, **__: DESIGN)
    )


def test_gap_in_x_omits_its_point_only_if_the_model_reads_it():
    table = pd.DataFrame({"t": np.where(GAPS, np.nan, T), "unused": np.where(T > 2, np.nan, T)})
    fit = e04kcf.fit_curve(lambda x, a, b: a + b * x.t, table, Y, nan_policy="omit")
    assert_line_of_the_rest(fit)


def test_gaps_in_two_variables_of_x_are_both_omitted():
    x = [np.where(np.arange(len(T)) == k, np.nan, T / 2) for k in (0, 4)]
    fit = e04kcf.fit_curve(lambda x, a, b: a + b * (x[0] + x[1]), x, Y, [0, 0], nan_policy="omit")
    assert_line_of_the_rest(fit)


def test_gap_in_x_that_other_points_read_is_refused():
    x = np.where(GAPS, np.nan, T)
    with pytest.raises(e04kcf.InputError, match=r"x\[0\] is nan.*for other points too"):
        e04kcf.fit_curve(lambda t, a, b: a + b * t.cumsum(), x, Y, [1, 1], nan_policy="omit")


@pytest.mark.parametrize(
    ("x", "y", "options", "words"),
    [
        (T, WITH_NAN, {}, r"y\[0\] is nan.*nan_policy='omit'"),
        (np.where(GAPS, np.nan, T), Y, {}, r"x\[0\] is nan.*nan_policy='omit'"),
        (T, np.where(GAPS, np.inf, Y), {"nan_policy": "omit"}, r"y\[0\] is inf"),
        (T, np.nan * Y, {"nan_policy": "omit"}, "nothing to fit"),
        (T, Y, {"nan_policy": "propagate"}, "'raise' or 'omit'"),
    ],
)
def test_what_cannot_be_omitted_is_refused(x, y, options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        e04kcf.fit_curve(straight, x, y, [1, 1], **options)
