"""Residuals whose noise or rounding spoils differences along the axes."""

import zlib

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import e04kcf
from e04kcf import Ifail

T = np.linspace(0, 4, 40)
SCATTER = 0.01
Y = 2 * np.exp(-0.7 * T) + 0.3 + SCATTER * np.random.default_rng(0).normal(size=T.size)


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - Y


def with_noise(residuals, level, draw=0):
    """The noise is the same at each visit to a point."""

    def noisy(x):
        r = residuals(x)
        return r + level * np.random.default_rng(zlib.crc32(x.tobytes(), draw)).normal(size=r.size)

    return noisy


def standard_errors_off(residuals, x, best):
    """How far x is from the minimum of the clean residuals, by the rise in F."""
    r = residuals(x)
    return np.sqrt(abs(r @ r / best.fun - 1) * (r.size - x.size))


@pytest.mark.parametrize("share", [1e-10, 1e-7, 1e-4, 1e-3])
@pytest.mark.parametrize("start", [[1, 1, 1], [2.1, 0.6, 0.2], [5, 0.2, -1]])
def test_slight_noise_ends_the_run_where_it_has_arrived(share, start):
    best = e04kcf.least_squares(decay, start)
    result = e04kcf.least_squares(with_noise(decay, share * SCATTER), start)
    assert result.ifail == Ifail.SUCCESS
    assert standard_errors_off(decay, result.x, best) < 0.25
    assert result.nfev < 10 * best.nfev


@pytest.mark.parametrize("share", [2e-3, 3e-3])
def test_success_at_the_most_noise_allowed_is_within_half_a_standard_error(share):
    start = [2.1, 0.6, 0.2]
    best = e04kcf.least_squares(decay, start)
    results = [
        e04kcf.least_squares(with_noise(decay, share * SCATTER, draw), start, errors="ignore")
        for draw in range(80)
    ]
    errors = [standard_errors_off(decay, result.x, best) for result in results if result.success]
    assert len(errors) >= 10
    assert max(errors) < 0.5


@pytest.mark.parametrize("share", [0.02, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_noise_that_could_move_the_fit_by_a_standard_error_is_no_success(share, seed):
    start = np.random.default_rng(seed).uniform(0.5, 2, 3)
    result = e04kcf.least_squares(with_noise(decay, share * SCATTER), start, errors="ignore")
    assert result.ifail in (Ifail.NO_PROGRESS, Ifail.LOOSE_MINIMUM, Ifail.DOUBTFUL_MINIMUM)


def test_exact_data_in_single_precision_are_a_success():
    t = np.linspace(0, 4, 2000)
    y = 2 * np.exp(-0.7 * t)
    result = e04kcf.least_squares(
        lambda x: np.float32(x[0] * np.exp(-x[1] * t)) - y, [1, 1], errors="ignore"
    )
    assert (result.success, result.x) == (True, approx([2, 0.7], rel=1e-5))


def test_noise_costs_many_overlapping_bumps_no_second_hessian():
    i, j = np.ogrid[1:301, 1:46]
    a = 100 * np.exp(-(((0.15 * i - j) / 2) ** 2))
    y = 0.4 * np.sin(1.7 * i.ravel() ** 2)
    result = e04kcf.least_squares(with_noise(lambda x: a @ (x - 1) - y, 3e-10), np.full(45, 1.02))
    assert result.fun == approx(np.linalg.lstsq(a, y, rcond=None)[1][0], rel=1e-8)
    assert result.nfev < 45 * (45 + 3)


def epidemic(x, **options):
    """Influenza in a boarding school (British Medical Journal, 1978)."""
    ill = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]

    def rates(_, u):
        return [-x[0] * u[0] * u[1] / 763, x[0] * u[0] * u[1] / 763 - x[1] * u[1]]

    solved = solve_ivp(rates, (0, 14), [763 - x[2], x[2]], t_eval=np.arange(1, 15), **options)
    return solved.y[1] - ill


@pytest.mark.parametrize("start", [[2.4, 0.4, 0.5], [1.5, 0.6, 0.8], [2, 0.35, 0.4]])
def test_integrator_whose_steps_jump(start):
    def accurate(x):
        return epidemic(x, method="DOP853", rtol=1e-11, atol=1e-11)

    best = e04kcf.least_squares(accurate, [1.79, 0.455, 0.55])
    result = e04kcf.least_squares(lambda x: epidemic(x, method="LSODA"), start, bounds=(0, 10))
    assert result.ifail == Ifail.SUCCESS
    assert standard_errors_off(accurate, result.x, best) < 0.25


@pytest.mark.parametrize("seed", range(10))
def test_polynomial_whose_powers_are_nearly_dependent(seed):
    t = np.linspace(400, 700, 80)
    y = np.sin(np.linspace(0, 3, 80)) + np.random.default_rng(seed).normal(0, 0.01, 80)
    result = e04kcf.least_squares(lambda x: np.polyval(x, t) - y, np.zeros(8))
    assert result.fun == approx(np.sum((np.polynomial.Polynomial.fit(t, y, 7)(t) - y) ** 2))


@pytest.mark.parametrize("seed", range(3))
def test_curve_forced_through_its_ends(seed):
    y = Y + np.random.default_rng(seed).normal(0, 0.05, T.size)
    weights = np.r_[1e8, np.ones(T.size - 2), 1e8]
    result = e04kcf.least_squares(
        lambda x: weights * (decay(x) + Y - y), [1.5, 0.5, 0.5], errors="ignore"
    )
    assert result.success
    assert result.residuals[[0, -1]] == approx([0, 0], abs=1e-5)
