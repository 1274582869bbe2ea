"""The noise estimate, against noise of a known size.

It rests on four differences, and reports nothing if they have one sign. So single estimates are
bounded from above, and their size is judged over many seeds.
"""

import numpy as np
import pytest
from hypothesis import given

from problems import Recorder, noisy, rosenbrock, sphere
from strategies import generators

EPS = np.finfo(float).eps
SEEDS = range(60)
MOST = 16 / np.sqrt(70)  # The estimate from errors of +-1 that alternate in sign


def estimates(parts, make, x):
    found = []
    for seed in SEEDS:
        parts.start(make(seed), x * np.random.default_rng(seed).uniform(0.9, 1.1, len(x)))
        found.append(parts.noise())
    return np.transpose(found)


@pytest.mark.parametrize("level", [1e-12, 1e-8, 1e-4])
def test_noise_in_f_is_found_under_a_far_larger_trend(parts, level):
    in_f, _ = estimates(parts, lambda seed: noisy(sphere, level, seed), np.array([1.0, 2.0]))
    deviation = level / np.sqrt(3)
    assert in_f.max() <= MOST * level
    assert deviation / 2 < np.median(in_f) < 2 * deviation
    assert np.mean(in_f > deviation / 8) > 0.9  # The margin, 8 estimates, then covers it.


@pytest.mark.parametrize("level", [1e-11, 1e-7])
def test_noise_in_g_is_relative_to_its_change_over_one_size(parts, level):
    _, in_g = estimates(parts, lambda seed: noisy(sphere, level, seed), np.array([50.0]))
    deviation = level / np.sqrt(3) / (2 * 50)
    # The samples may span only 7/16 of the line's reach, which overstates the noise that much.
    assert deviation / 2 < np.median(in_g) < 2 * deviation * 16 / 7


@given(generators)
def test_smooth_function_shows_only_rounding(parts, rng):
    x = rng.uniform(2, 3, 3)
    parts.start(rosenbrock, x)
    in_f, in_g = parts.noise()
    assert in_f <= 20 * EPS * rosenbrock(x)[0]
    assert EPS <= in_g <= 100 * EPS


def test_steep_smooth_term_is_not_noise(parts):
    parts.start(lambda x: (np.exp(1e5 * (x[0] - 1)), 1e5 * np.exp(1e5 * (x - 1))), [1.0])
    assert parts.noise() == [0, EPS]


def test_line_is_stretched_until_a_coarse_f_registers_it(parts):
    def rounded(seed):
        return lambda x: (np.round(x @ x, 4), 2 * x)

    in_f, _ = estimates(parts, rounded, np.array([1.0, 2.0]))
    deviation = 1e-4 / np.sqrt(12)
    assert deviation / 2 < np.median(in_f) < 3 * deviation


def test_kink_at_the_iterate_is_not_noise(parts):
    parts.start(lambda x: (1 + abs(x[0] - 1), np.where(x > 1, 1, -1)), [1.0])
    in_f, in_g = parts.noise()
    assert (in_f <= MOST * EPS, in_g) == (True, EPS)


def test_line_stays_in_a_narrow_box(parts):
    fun, lower, upper = Recorder(noisy(sphere, 1e-8, 0)), [1, 2, 0], [1, 2 + 1e-9, 3]
    parts.start(fun, [1, 2, 3], lower, upper)
    assert parts.noise()[0] > 1e-9
    assert fun.stayed_within(lower, upper)
