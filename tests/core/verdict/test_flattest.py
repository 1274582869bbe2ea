"""One direction without a minimum, turned off the axes and set among stiff ones."""

import numpy as np
import pytest

from disguised import Case
from likelihoods import gamma
from problems import solve, solve_value


def times(a, v):
    return (a * v).sum(axis=-1)


def orthogonal_factor(a):
    """Q of a = QR, by Householder's reflections."""
    q = np.eye(len(a))
    for k in range(len(a) - 1):
        v = times(q.T, a[:, k])[k:]
        v[0] += np.copysign(np.sqrt(times(v, v)), v[0])
        q[:, k:] -= np.outer(times(q[:, k:], v), 2 * v / times(v, v))
    return q


def hidden(profile, seed):
    """F, a start at profile(1), and the coordinate that the profile takes.

    The way off a saddle hangs on the last bit, so no BLAS: its rounding varies by processor.
    """
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 5)
    turn = orthogonal_factor(rng.normal(size=(n, n)))
    weights = np.array([10**power for power in rng.uniform(-2, 2, n - 1).tolist()])

    def value(x):
        z = times(turn, x)
        return profile(z[0]) + times(weights, (z[1:] - 1) ** 2)

    return value, times(turn.T, np.r_[1, rng.normal(size=n - 1)]), turn[0]


@pytest.mark.parametrize(("exact", "fatol"), [(False, None), (False, 1e-3), (True, 1e-3)])
@pytest.mark.parametrize("seed", range(8))
def test_inflection_is_passed(method, exact, fatol, seed):
    value, start, _ = hidden(lambda t: t**3 / 100, seed)
    result = solve_value(value, start, None, method, exact, fatol=fatol)
    assert not result.success
    assert result.fun < -1


@pytest.mark.parametrize("seed", range(8))
def test_fatol_does_not_make_a_tail_a_minimum(method, exact, seed):
    value, start, _ = hidden(lambda t: np.exp(-t), seed)
    assert not solve_value(value, start, None, method, exact, fatol=0.05).success


@pytest.mark.parametrize("seed", range(8))
def test_fatol_does_not_hide_a_shallow_saddle(method, exact, seed):
    value, start, along = hidden(lambda t: 1e-4 * (t**4 - 2 * t**2), seed)
    result = solve_value(value, start - along, None, method, exact, fatol=0.1)
    assert result.success
    assert abs(along @ result.x) == pytest.approx(1, abs=0.05)


def test_true_minimum_in_a_noisy_valley_passes():
    """Its slope along the valley has been corrected by a section there."""
    case = Case(gamma, "noise", 37)
    result = solve_value(case.f, case.x0, case.bounds)
    assert result.success
    assert case.gap(result.x) < 0.02


def test_inflection_next_to_the_start_is_no_minimum(method):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        q, centre = np.linalg.qr(rng.normal(size=(12, 12)))[0], rng.uniform(1, 3, 12)

        def fun(x, q=q, centre=centre):
            t, *rest = q @ (x - centre)
            slopes = np.r_[3 * t**2 + 4 * t**3, 2 * np.array(rest)]
            return 1 + t**3 + t**4 + np.dot(rest, rest), slopes @ q

        result = solve(fun, centre + q[0] * 10 ** rng.uniform(-6, -5), method=method)
        assert result.fun == pytest.approx(1 - 27 / 256)
