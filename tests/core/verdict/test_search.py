"""Points that pass for a minimum by their Hessian, and the line of search that exposes each."""

import itertools

import numpy as np
import pytest
from pytest import approx

from problems import quadratic, solve, solve_value

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SADDLES = {  # F, its start, and its least value
    "x y z": (lambda z: z[0] * z[1] * z[2] + np.sum(z**6) / 6, [0, 0, 0], -1 / 2),
    "x**2 y": (lambda z: z[0] ** 2 * z[1] + z[0] ** 4 + z[1] ** 4, [0, 0.5], -1 / 64),
    "inflection": (lambda z: z[0] ** 3 + z[0] ** 4, [1e-6], -27 / 256),
}


@pytest.mark.parametrize("name", SADDLES)
@pytest.mark.parametrize("seed", range(6))
def test_saddle_with_no_curvature_is_left(method, exact, name, seed):
    shape, start, least = SADDLES[name]
    rng, k = np.random.default_rng(seed), len(start)
    centre, weights = rng.uniform(1, 3, k + 2), rng.uniform(1, 10, 2)

    def value(x):
        z = x - centre
        return 1 + shape(z[:k]) + np.sum(weights * z[k:] ** 2)

    result = solve_value(value, centre + np.r_[start, 0, 0], None, method, exact)
    assert (result.success, result.fun) == (True, approx(1 + least))


def falls_into_the_orthant(h):
    """Some principal block has negative curvature along a positive vector."""
    blocks = (c for k in range(2, len(h) + 1) for c in itertools.combinations(range(len(h)), k))
    pairs = (np.linalg.eigh(h[np.ix_(c, c)]) for c in blocks)
    return any(w[0] < -0.01 and abs(np.sign(v[:, 0]).sum()) == len(w) for w, v in pairs)


def test_saddle_in_a_corner_is_left(method):
    saddles = 0
    for seed in range(100):
        h = np.triu(np.random.default_rng(seed).normal(0.5, 1.2, (5, 5)), 1)
        h += h.T + np.eye(5)
        if falls_into_the_orthant(h):
            saddles += 1
            assert solve(quadratic(h, np.zeros(5)), np.zeros(5), (0, 1), method).fun < -1e-3
    assert saddles > 50


T = np.linspace(0.2, 3, 12)
SATURATING = {
    "hyperbola": lambda x: x[0] * T / (x[1] + T),
    "exponential": lambda x: x[0] * (1 - np.exp(-T / x[1])),
}


@pytest.mark.parametrize("name", SATURATING)
@pytest.mark.parametrize("seed", range(12))
def test_best_fit_at_infinity_is_no_success(exact, name, seed):
    """The data curve upward, so the model does best as a straight line."""
    rng = np.random.default_rng(seed)
    y, start = T + 0.05 * T**2 + 0.01 * rng.normal(size=12), rng.uniform(1.5, 4, 2)
    model = SATURATING[name]
    result = solve_value(lambda x: np.sum((y - model(x)) ** 2), start, (0, None), exact=exact)
    assert not result.success


@pytest.mark.parametrize("seed", range(6))
def test_turned_valley_to_infinity_is_no_success(seed):
    c, s = np.cos(seed + 1), np.sin(seed + 1)

    def value(x):
        u, v = c * x[0] + s * x[1], c * x[1] - s * x[0]
        return 1 + u**2 + (u * v - 1) ** 2

    assert not solve_value(value, [c - 2 * s, s + 2 * c], exact=True).success


@pytest.mark.parametrize("amplitudes", [(1, -0.5), (-0.3, 0.8), (3, -2.5)])
def test_terms_that_have_merged_are_parted(method, amplitudes):
    """With equal rates and amplitudes of unlike sign, no small move lowers F."""
    t = np.linspace(0, 4, 30)
    y = 0.2 * np.exp(-t) + 0.3 * np.exp(-3 * t)
    one = solve_value(lambda x: np.sum((y - x[0] * np.exp(-x[1] * t)) ** 2), [1, 1], exact=True).x

    def value(x):
        return np.sum((y - x[0] * np.exp(-x[1] * t) - x[2] * np.exp(-x[3] * t)) ** 2)

    a, b = 2 * one[0] * np.array(amplitudes)
    result = solve_value(value, [a, one[1], b, one[1]], None, method, True)
    assert (result.success, result.fun) == (True, approx(0, abs=1e-20))


@pytest.mark.parametrize(("epoch", "span"), [(1e5, 50), (1e7, 1e3), (1.75e9, 43200)])
def test_parabola_far_from_its_origin_is_solved_or_no_success(method, exact, epoch, span):
    u = np.linspace(0, 1, 25)
    t, y = epoch + span * u, 10 - 4 * u + 2 * u * u + 0.2 * np.random.default_rng(2).normal(size=25)

    def value(x):
        return np.sum((y - np.polyval(x, t)) ** 2) / 0.04

    result = solve_value(value, [1, 1, 1], None, method, exact)
    assert not result.success or result.fun < np.polyfit(u, y, 2, full=True)[1][0] / 0.04 + 1


def test_singular_local_minimum_above_the_global_one_is_a_success():
    """CUTEst's NONCVXU2. Its sums u leave two directions of x undetermined."""
    n, i = 50, np.arange(1, 51)
    a = sum(np.eye(n)[columns % n] for columns in (i - 1, 3 * i - 2, 7 * i - 3))

    def fun(x):
        u = a @ x
        return np.sum(u * u + 4 * np.cos(u)), (2 * u - 4 * np.sin(u)) @ a

    result = solve(fun, i)
    curvatures = np.linalg.eigvalsh(a.T * (2 - 4 * np.cos(a @ result.x)) @ a)
    assert (result.ifail, result.jac) == (5, approx(np.zeros(n), abs=1e-8))
    assert np.sum(curvatures > 1e-6) == np.linalg.matrix_rank(a) == n - 2


@pytest.mark.parametrize(("upper", "code"), [(1e-9, 5), (1, 5), (100, 7)])
def test_variable_that_f_ignores_is_pinned_only_by_a_narrow_box(method, exact, upper, code):
    bounds = [(None, None), (0, upper)]
    assert solve_value(lambda x: 1 + (x[0] - 3) ** 2, [0, 0], bounds, method, exact).ifail == code


def test_place_of_a_peak_with_no_height_is_not_pinned(method, exact):
    t = np.linspace(400, 700, 100)
    y = np.exp(-(((t - 450) / 10) ** 2)) - 0.01

    def value(x):
        return np.sum((y - x[0] * np.exp(-(((t - x[1]) / 10) ** 2))) ** 2)

    result = solve_value(value, [0, 600], [(0, None), (400, 700)], method, exact)
    assert not result.success or result.x[1] == approx(450, abs=0.1)


def test_search_does_not_creep_after_the_last_of_a_zero():
    """CUTEst's NONDQUAR, whose Hessian has rank 2 at the minimum."""

    def value(x):
        return np.sum((x[:-2] + x[1:-1] + x[-1]) ** 4) + (x[0] - x[1]) ** 2 + (x[-2] - x[-1]) ** 2

    result = solve_value(value, [1, -1] * 30, exact=True)
    assert (result.ifail, result.fun < 1e-20, result.nfev < 2000) == (5, True, True)
