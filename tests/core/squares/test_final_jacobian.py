"""The Jacobian that a run leaves, and the error that the run puts on it."""

import numpy as np
import pytest

import e04kcf
from fits import NOISES, X, decay, decay_data, decay_slopes, jitter

START = [4, 3, 0.5]


def errors_of(result):
    right = decay_slopes(X, *result.x)
    return np.linalg.norm(result.jacobian - right, axis=0) / np.linalg.norm(right, axis=0)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scatter", [0.05, 0])
@pytest.mark.parametrize("noise", NOISES)
def test_jacobian_is_right_to_within_its_own_estimate(noise, scatter, seed):
    model = NOISES[noise](decay)
    y = decay_data(seed, scatter, model)
    result = e04kcf.least_squares(lambda p: model(X, *p) - y, START, errors="ignore")
    estimates = result._measured[1]
    assert np.all(errors_of(result) <= 2 * estimates)
    assert estimates.max() < (1e-5 if noise == "none" else 1e-2)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("bounds", [{1: (None, 1.9)}, {0: (5.5, None), 2: (1.2, 1.3)}])
def test_columns_of_variables_on_their_bounds(noise, bounds):
    model, y = NOISES[noise](decay), decay_data(0)

    def residuals(p):
        assert all((low or 0) <= p[j] <= (high or np.inf) for j, (low, high) in bounds.items())
        return model(X, *p) - y

    result = e04kcf.least_squares(residuals, START, bounds=bounds, errors="ignore")
    assert errors_of(result).max() < (1e-5 if noise == "none" else 1e-2)


@pytest.mark.parametrize("beyond", [np.nan, 1e10])
def test_differences_keep_off_a_wall(beyond):
    model, y = NOISES["single"](decay), decay_data(0)

    def residuals(p):
        return model(X, *p) - y if p[1] < 2.1 else np.full(len(X), beyond)

    result = e04kcf.least_squares(residuals, [4, 1.5, 0.5])
    assert errors_of(result).max() < 1e-3


def test_column_that_noise_hides_is_nan():
    def residuals(p):
        return [p[0] - 1, *(0 if p[1] == 1 else jitter(k, p[1]) for k in range(9))]

    result = e04kcf.least_squares(residuals, [3, 1], errors="ignore")
    assert np.isnan(result.jacobian[:, 1]).all()
