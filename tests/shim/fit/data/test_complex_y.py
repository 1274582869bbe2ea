"""A complex y, against the real regression of its two parts."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag

import e04kcf
from fits import T, X, straight

COLUMNS = np.c_[np.exp(1j * T), T + 2j]
ROWS = np.r_[COLUMNS.real, COLUMNS.imag]
Z = COLUMNS @ [1, 2] + np.random.default_rng(0).normal(size=(len(T), 2)) @ [1, 1j]
PARTS = np.r_[Z.real, Z.imag]
MATRIX = 0.5 ** np.abs(np.subtract.outer(T, T))


def turning(t, a, b):
    return a * np.exp(1j * t) + b * (t + 2j)


@pytest.mark.parametrize(
    ("sigma", "covariance"),
    [
        (2, 4 * np.eye(2 * len(T))),
        (2 + 3j, np.diag(np.repeat([4, 9], len(T)))),
        (1 + T, np.diag(np.tile(1 + T, 2) ** 2)),
        (MATRIX, block_diag(MATRIX, MATRIX)),
    ],
)
@pytest.mark.parametrize(
    "jac", [None, lambda *_: COLUMNS, lambda t, *_: {"a": np.exp(1j * t), "b": t + 2j}]
)
def test_each_part_is_a_residual(sigma, covariance, jac):
    weighted = np.linalg.solve(covariance, ROWS).T
    fit = e04kcf.fit_curve(turning, T, Z, [0, 0], sigma=sigma, jac=jac)
    assert fit.values == approx(np.linalg.solve(weighted @ ROWS, weighted @ PARTS))
    assert fit.covariance == approx(np.linalg.inv(weighted @ ROWS))


def test_scatter_has_two_degrees_of_freedom_for_each_point():
    values, (squares,), *_ = np.linalg.lstsq(ROWS, PARTS, rcond=None)
    fit = e04kcf.fit_curve(turning, list(T), list(Z))
    assert (fit.dof, fit.errordef) == (2 * len(T) - 2, approx(squares / fit.dof))
    assert fit.result.residuals == approx(ROWS @ values - PARTS)


def test_gap_in_one_part_omits_the_point():
    z = Z.copy()
    z.imag[2] = np.nan
    for y in z, np.ma.array(Z, mask=np.isnan(z)):
        fit = e04kcf.fit_curve(turning, T, y, [0, 0], nan_policy="omit")
        rest = [np.delete(each, [2, 2 + len(T)], axis=0) for each in (ROWS, PARTS)]
        assert fit.values == approx(np.linalg.lstsq(*rest, rcond=None)[0])


@pytest.mark.parametrize("rate", [-7, 7])
@pytest.mark.parametrize("points", [80, 5000])
def test_search_finds_a_wave_that_turns_either_way(rate, points):
    def wave(t, height, rate, phase):
        return height * np.exp(1j * (rate * t + phase))

    rng = np.random.default_rng(points)
    t = np.sort(rng.uniform(0, 10, points))
    fit = e04kcf.fit_curve(
        wave, t, wave(t, 2, rate, 1) + rng.normal(0, 0.05, (points, 2)) @ [1, 1j]
    )
    assert fit.result.x == approx([2, rate, 1], abs=0.03)


@pytest.mark.parametrize(
    ("model", "y", "options", "words"),
    [
        (straight, X + 0j, {}, "model returned real numbers"),
        (turning, X, {}, "must be real, but is complex"),
        (turning, X + 1j, {"jac": "cs"}, "jac='cs' cannot be combined with a complex y"),
        (turning, X + 1j, {"sigma": 1 + 0j}, "sigma is .* but must be positive"),
        (turning, X + 1j, {"sigma": np.eye(len(X)) * (1 + 1j)}, "matrix must be real"),
        (straight, X, {"sigma": 1 + 1j}, "sigma must be real"),
    ],
)
def test_mixture_of_real_and_complex_is_refused(model, y, options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        e04kcf.fit_curve(model, X, y, [1, 1], **options)
