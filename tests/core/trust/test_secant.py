"""The secant updates, against the equation H s = y and the published formulas."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

from problems import symmetric
from strategies import generators

orders = st.integers(2, 20)


def step_and_change(rng, h, curvature):
    """A random s and y with s'y = curvature |s'Hs|."""
    s = rng.normal(size=len(h))
    y = h @ s + rng.normal(size=len(h)) * norm(h @ s) * 10 ** rng.uniform(-2, 0)
    return s, y + s * (curvature * abs(s @ h @ s) - s @ y) / (s @ s)


@given(generators, orders)
def test_definite_model_meets_the_secant_equation_and_keeps_its_factor(parts, rng, n):
    h = symmetric(rng, n, convex=True)
    s, y = step_and_change(rng, h, 10 ** rng.uniform(-0.6, 2))
    parts.set_model(h)
    model = parts.secant_update(s, y)
    assert_allclose(model.h @ s, y, atol=1e-10 * norm(y))
    assert_allclose(model.root @ model.root.T, model.h, atol=1e-10 * norm(model.h))


@given(generators, orders)
def test_lower_curvature_gives_bfgs(parts, rng, n):
    h = symmetric(rng, n, convex=True)
    s, y = step_and_change(rng, h, rng.uniform(0.25, 1))
    parts.set_model(h)
    bfgs = h + np.outer(y, y) / (s @ y) - np.outer(h @ s, h @ s) / (s @ h @ s)
    assert_allclose(parts.secant_update(s, y).h, bfgs, atol=1e-10 * norm(bfgs))


@given(generators, orders)
def test_rank_one_where_the_model_curves_down(parts, rng, n):
    h = -symmetric(rng, n, convex=True)
    s, y = step_and_change(rng, h, rng.choice([-3, -0.5, 2]))
    parts.set_model(h)
    r = y - h @ s
    expected = h + np.outer(r, r) / (s @ r)
    assert_allclose(parts.secant_update(s, y).h, expected, atol=1e-10 * norm(expected))


@given(generators, orders)
def test_damping_keeps_a_fifth_of_the_curvature(parts, rng, n):
    h = symmetric(rng, n, convex=True)
    s, y = step_and_change(rng, h, rng.uniform(-5, 0.19))
    parts.set_model(h)
    model = parts.secant_update(s, y)
    assert s @ model.h @ s == pytest.approx(0.2 * s @ h @ s)
    assert np.linalg.eigvalsh(model.h)[0] > 0


@pytest.mark.parametrize(("cubic", "curvature"), [(3, 8.25), (-3, 3.75), (1e3, 20), (-1e3, 1.8)])
def test_cubic_term_moves_the_curvature_towards_the_far_end(parts, cubic, curvature):
    """x**3 from 1/2 to 3/2 has the mean curvature 6, which is 3 below that at its far end."""
    parts.set_model(np.array([[3.0]]))
    assert parts.secant_update([1.0], [6.0], float(cubic)).h[0, 0] == pytest.approx(curvature)


def test_update_with_no_safe_divisor_is_skipped(parts):
    h = np.diag([-1.0, 1.0])
    parts.set_model(h)
    assert_array_equal(parts.secant_update([1.0, 0.0], [-1 + 1e-12, 1.0]).h, h)


@given(generators, orders, st.booleans())
def test_update_follows_a_change_of_units(parts, rng, n, convex):
    h, unit = symmetric(rng, n, convex), 2.0 ** rng.integers(-30, 30, n)
    s, y = step_and_change(rng, h, rng.uniform(-2, 5))
    assume(abs(s @ (y - h @ s)) > 1e-3)
    parts.set_model(h)
    plain = parts.secant_update(s, y).h
    parts.set_model(h / np.outer(unit, unit))
    other = parts.secant_update(s * unit, y / unit, unit=unit).h
    assert_array_equal(other * np.outer(unit, unit), plain)
