"""A curve's errors where they are hard to measure, against those of its exact Jacobian."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import fit_curve
from fits import NOISES, X, decay, decay_data, decay_slopes, jitter

START, UNIX = [4, 3, 0.5], 1.7e9


def exact_errors(jacobian, fit):
    lengths = np.linalg.norm(jacobian, axis=0)
    return np.linalg.norm(np.linalg.pinv(jacobian / lengths), axis=1) / lengths * fit.errordef**0.5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scatter", [0.05, 0])
@pytest.mark.parametrize("noise", NOISES)
def test_errors_are_within_their_accuracy(noise, scatter, seed):
    model = NOISES[noise](decay)
    fit = fit_curve(model, X, decay_data(seed, scatter, model), START, sigma=0.05, errors="ignore")
    expected = exact_errors(decay_slopes(X, *fit.values) / 0.05, fit)
    assert fit.stderr == approx(expected, rel=fit.accuracy)
    assert fit.accuracy < (1e-5 if noise == "none" else 1e-2)


def test_errors_take_no_calls_beyond_the_runs_but_one_checkpoint():
    fit = fit_curve(decay, X, decay_data(0), START)
    assert fit.nfev == fit.result.nfev + 1


def test_errors_are_measured_though_maxfev_leaves_the_run_no_calls_for_them():
    whole = fit_curve(decay, X, decay_data(0), START)
    fit = fit_curve(decay, X, decay_data(0), START, maxfev=whole.result.nfev - 1)
    assert fit.stderr == approx(whole.stderr, rel=1e-5)
    assert fit.sandwich().stderr == approx(whole.sandwich().stderr, rel=1e-5)


@pytest.mark.parametrize(("noise", "jac"), [("none", None), ("none", "cs"), ("single", None)])
@pytest.mark.parametrize(
    ("height", "flat"),
    [
        (lambda a, b: a * b, [0, 2]),
        (lambda a, b: a + b, [0, 2]),
        (lambda a, b: a / b, [0, 2]),
        (lambda a, b: a * np.exp(b / 3), [0, 2]),
        (lambda _, b: b, [0]),
    ],
)
def test_determined_parameters_keep_their_errors_beside_flat_ones(height, flat, noise, jac):
    model = NOISES[noise](lambda t, a, lifetime, b, floor: decay(t, height(a, b), lifetime, floor))
    fit = fit_curve(model, X, decay_data(1), [3, 3, 1, 0.5], jac=jac, errors="ignore")
    plain = fit_curve(decay, X, decay_data(1), START)
    assert np.flatnonzero(fit.states == "flat").tolist() == flat
    assert fit.stderr[[1, 3]] == approx(plain.stderr[1:], rel=1e-5 if noise == "none" else 1e-3)
    assert fit.dof == plain.dof


@pytest.mark.parametrize("seed", range(20))
def test_noise_that_all_points_share_gives_a_flat_parameter_no_error(seed):
    def model(t, unused, *p):
        return decay(t, *p) * (1 + 1e-8 * jitter(unused, *p))

    fit = fit_curve(model, X, decay_data(seed), [1, *START], errors="ignore")
    assert np.isinf(fit.stderr[0])
    assert fit.stderr[1:] == approx(fit_curve(decay, X, decay_data(seed), START).stderr, rel=1e-3)


def test_variable_on_its_bound_is_flat_if_a_free_one_can_make_up_for_it():
    def model(t, a, b, lifetime, floor):
        return decay(t, a + b, lifetime, floor)

    y = decay_data(0)
    plain = fit_curve(decay, X, y, START)
    fit = fit_curve(model, X, y, [0, *plain.values], bounds={"a": (0, None)}, errors="ignore")
    assert fit.stderr == approx([np.inf, np.inf, *plain.stderr[1:]], rel=1e-5)


@pytest.mark.parametrize("degree", [3, 7])
def test_nearly_dependent_columns_cost_no_digits(degree):
    t = np.linspace(400, 700, 80)
    y = np.sin(t / 100) + np.random.default_rng(0).normal(0, 0.01, len(t))
    fit = fit_curve(lambda t, *p: np.polyval(p, t), t, y, np.zeros(degree + 1))
    assert fit.stderr == approx(exact_errors(np.vander(t, degree + 1), fit), rel=1e-5)


def pulse(t, height, time, width, floor):
    return height * np.exp(-0.5 * ((t - time) / width) ** 2) + floor


@pytest.mark.parametrize("width", [1e-2, 1, 1e3])
def test_errors_in_unix_time_are_those_from_a_time_of_zero(width):
    t = UNIX + np.linspace(-5, 5, 101) * width
    y = pulse(t - UNIX, 5, 0.1 * width, width, 1) + np.random.default_rng(1).normal(0, 0.1, len(t))

    def errors(t, origin):
        fit = fit_curve(pulse, t, y, [4, origin, 1.2 * width, 0])
        shares = fit.sandwich(lambda *p: (pulse(t, *p) - y) ** 2)
        band = fit.derive(lambda *p: pulse(t, *p))
        return np.r_[fit.stderr, band.stderr], np.r_[fit.sandwich().stderr, shares.stderr]

    far, near = errors(t, UNIX), errors(t - UNIX, 0)
    assert far[0] == approx(near[0], rel=1e-3)
    assert far[1] == approx(
        near[1], rel=5e-3
    )  # H comes from nodes that round to 1/200 of an error.


@pytest.mark.parametrize("decimals", [4, 6])
def test_band_of_a_rounded_function(decimals):
    fit = fit_curve(decay, X, decay_data(0), START)
    band = fit.derive(lambda *p: np.round(decay(X, *p), decimals))
    slopes = decay_slopes(X, *fit.values)
    assert band.stderr == approx(np.sum(slopes @ fit.covariance * slopes, axis=1) ** 0.5, rel=0.01)


def test_derived_errors_and_sandwich_of_exact_data_are_at_rounding_level():
    fit = fit_curve(decay, X, decay_data(0, scatter=0), START)
    slopes = decay_slopes(X, *fit.values)
    expected = np.sum(slopes @ fit.covariance * slopes, axis=1) ** 0.5
    assert fit.derive(lambda *p: decay(X, *p)).stderr == approx(expected, rel=1e-3, abs=0)
    assert fit.sandwich().stderr.max() < 1e-12


def correlated(points):
    places = np.arange(points)
    sigma = np.linspace(0.5, 2, points)
    return np.outer(sigma, sigma) * 0.9 ** np.abs(places - places[:, None])


@pytest.mark.parametrize("jac", [None, "cs", lambda t, *_: np.vander(t, 2)])
@pytest.mark.parametrize("points", [128, 300])
def test_covariance_matrix_of_several_blocks(points, jac):
    t, matrix = np.linspace(0, 1, points), correlated(points)
    y, design = np.sin(5 * t), np.vander(t, 2)
    covariance = np.linalg.inv(design.T @ np.linalg.solve(matrix, design))
    fit = fit_curve(lambda t, a, b: a * t + b, t, y, [1, 1], sigma=matrix, jac=jac)
    assert fit.covariance == approx(covariance)
    assert fit.values == approx(covariance @ design.T @ np.linalg.solve(matrix, y))


def test_fault_in_a_later_block_is_named():
    lopsided, singular = correlated(300), correlated(300)
    lopsided[290, 3] += 0.1
    singular[200] = singular[150]
    singular[:, 200] = singular[:, 150]
    for matrix, words in ((lopsided, r"sigma\[3, 290\]"), (singular, "from row 200 on")):
        with pytest.raises(e04kcf.InputError, match=words):
            fit_curve(lambda _, a: a, None, np.ones(300), [0], sigma=matrix)


def test_model_whose_code_is_replaced_is_read_again():
    def model(t, a):
        return a * t

    assert fit_curve(model, X, X, [2]).names == ("a",)
    model.__code__ = (lambda t, b, c: b * t + c).__code__
    assert fit_curve(model, X, X, [2, 1]).names == ("b", "c")


@pytest.mark.parametrize("room", [0.003, 0.03])
@pytest.mark.parametrize("seed", range(5))
def test_bound_near_a_correlated_variable_leaves_the_errors_alone(seed, room):
    def rate(t, a, e):
        return a * np.exp(-e / t)

    t = np.linspace(290, 360, 15)
    clean = rate(t, 6e10, 8500)
    y = clean + 0.005 * clean.std() * np.random.default_rng(seed).normal(size=15)
    a, e = fit_curve(rate, t, y, [6e10, 8500]).values
    fit = fit_curve(rate, t, y, [0.95 * a, 1.005 * e], bounds={0: (None, a * (1 + room))})
    jacobian = rate(t, a, e)[:, None] * np.column_stack([np.full(15, 1 / a), -1 / t])
    assert fit.stderr == approx(exact_errors(jacobian, fit), rel=1e-4)
