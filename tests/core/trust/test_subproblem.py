"""The trust-region subproblem, against its exact solution from the eigenvalues."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

from problems import symmetric
from strategies import generators

SLACK = 0.1  # The step may miss the radius by this share, and the best gain by twice that.
orders = st.integers(1, 24)


def gain(h, g, p):
    return -(g @ p + p @ h @ p / 2)


def best_gain(h, g, radius):
    """By duality, the least over the shifts of (g' inverse(H + shift) g + shift radius**2) / 2."""
    values, vectors = np.linalg.eigh(h)
    parts, least = vectors.T @ g, max(-values[0], 0)
    excess = np.logspace(-14, 8, 4000)[:, None]
    bounds = np.sum(parts**2 / (values + least + excess), 1) + (least + excess[:, 0]) * radius**2
    return bounds.min() / 2


def assert_solves(p, h, g, radius):
    assert norm(p) <= (1 + SLACK) * radius * (1 + 1e-12)
    assert gain(h, g, p) >= (1 - 2 * SLACK) * best_gain(h, g, radius)


@given(generators, st.integers(1, 40))
def test_newton_step_is_taken_if_it_fits(parts, rng, n):
    h, g = symmetric(rng, n, convex=True), rng.normal(size=n)
    newton = np.linalg.solve(h, -g)
    parts.set_model(h)
    p, interior = parts.subproblem(g, norm(newton) * rng.uniform(1, 10))
    assert interior
    assert_allclose(p, newton, atol=1e-10 * norm(newton))


@settings(max_examples=300)
@given(generators, orders, st.booleans())
def test_gain_is_near_the_best_from_any_guess_at_the_shift(parts, rng, n, convex):
    h, g, radius = symmetric(rng, n, convex), rng.normal(size=n), 10 ** rng.uniform(-3, 3)
    parts.set_model(h)
    p, interior = parts.subproblem(g, radius, shift=rng.choice([0, 10 ** rng.uniform(-4, 4)]))
    assert_solves(p, h, g, radius)
    assert interior or norm(p) >= (1 - SLACK) * radius or np.linalg.eigvalsh(h)[0] > 0


@pytest.mark.parametrize("leak", [0, 1e-8], ids=["hard", "nearly hard"])
@given(generators, st.integers(2, 30))
def test_hard_case_reaches_the_boundary_along_the_least_eigenvector(parts, leak, rng, n):
    vectors = np.linalg.qr(rng.normal(size=(n, n)))[0]
    values = np.r_[-1, rng.uniform(-0.5, 10, n - 1)]
    h, g = (vectors * values) @ vectors.T, vectors @ np.r_[leak, rng.normal(size=n - 1)]
    longest_shifted = norm((vectors.T @ g)[1:] / (values[1:] + 1))
    radius = longest_shifted * rng.uniform(3, 100)
    parts.set_model(h)
    p, interior = parts.subproblem(g, radius)
    assert_solves(p, h, g, radius)
    assert not interior
    assert abs(p @ vectors[:, 0]) > radius / 2


@given(generators, orders)
def test_saddle_with_no_gradient_is_left(parts, rng, n):
    h = symmetric(rng, n, convex=False)
    h -= (np.linalg.eigvalsh(h)[0] + 0.1) * np.eye(n)
    parts.set_model(h)
    assert_solves(parts.subproblem(np.zeros(n), 1.0)[0], h, np.zeros(n), 1)


@given(generators, st.integers(2, 24), st.booleans())
def test_region_is_in_the_units_given_and_over_the_free_variables(parts, rng, n, convex):
    h, g = symmetric(rng, n, convex), rng.normal(size=n)
    unit, free = 10 ** rng.uniform(-6, 6, n), rng.permutation(n) < rng.integers(1, n)
    parts.set_model(h / np.outer(unit, unit), free)
    p = parts.subproblem(g / unit, 0.5, unit)[0] / unit
    assert not p[~free].any()
    assert_solves(p[free], h[np.ix_(free, free)], g[free], 0.5)


@given(generators, st.integers(1, 7))
def test_few_variables_are_solved_exactly_with_a_gradient_too(parts, rng, n):
    h, g, radius = symmetric(rng, n, convex=True), rng.normal(size=n), 10 ** rng.uniform(-3, 3)
    parts.set_model(h)
    assert_solves(parts.subproblem(g, radius, differenced=False)[0], h, g, radius)


@given(generators, st.integers(8, 40), st.integers(0, 3))
def test_dogleg_ends_on_the_boundary_and_beats_steepest_descent(parts, rng, m, fixed):
    n = m + fixed
    whole, slopes = symmetric(rng, n, convex=True), rng.normal(size=n)
    unit, free = 10 ** rng.uniform(-6, 6, n), rng.permutation(n) < m
    h, g = whole[np.ix_(free, free)], slopes[free]
    radius = norm(np.linalg.solve(h, g)) * 10 ** rng.uniform(-4, -0.1)
    cauchy = -g * min(g @ g / (g @ h @ g), radius / norm(g))
    parts.set_model(whole / np.outer(unit, unit), free)
    p, interior = parts.subproblem(slopes / unit, radius, unit, differenced=m > 24)
    assert not interior
    assert not p[~free].any()
    assert norm(p / unit) == pytest.approx(radius, rel=1e-9)
    assert gain(h, g, (p / unit)[free]) >= gain(h, g, cauchy) * (1 - 1e-6)
