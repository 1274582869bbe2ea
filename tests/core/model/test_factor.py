"""The factor follows the model and the free set: L L' stays the free block of H."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from problems import symmetric
from strategies import generators


def assert_factors(model, h, free):
    assert sorted(model.free) == list(np.flatnonzero(free))
    assert_allclose(model.h, h, rtol=0, atol=1e-12)
    assert np.all(np.diag(model.root) > 0)
    assert_allclose(model.root @ model.root.T, h[np.ix_(model.free, model.free)], atol=1e-9)


@pytest.mark.parametrize("changes", [1, 3, 20])
@given(generators, st.integers(1, 40))
def test_variables_are_fixed_and_freed(parts, changes, rng, n):
    h, free = symmetric(rng, n, convex=True), rng.random(n) < 0.8
    parts.set_model(h, free)
    for _ in range(5):
        free[rng.integers(n, size=changes)] ^= True
        parts.choose_free(free)
        assert_factors(parts.model(), h, free)


def test_factor_is_lost_if_a_freed_variable_makes_the_block_indefinite(parts):
    h = np.array([[1.0, 2.0], [2.0, 1.0]])
    parts.set_model(h, [True, False])
    parts.choose_free([True, True])
    model = parts.model()
    assert (model.root, list(model.free)) == (None, [0, 1])
    assert_array_equal(model.h, h)


@given(generators, st.integers(1, 30), st.booleans())
def test_rank_two_change_keeps_the_factor_just_if_it_stays_definite(parts, rng, n, definite):
    h, free = symmetric(rng, n, convex=True), rng.permutation(n) <= rng.integers(n)
    u, v = rng.normal(size=(2, n))
    # A - v v' is positive definite if and only if v' inverse(A) v < 1.
    raised = (h + np.outer(u, u))[np.ix_(free, free)]
    share = rng.uniform(0, 0.99) if definite else rng.uniform(1.01, 2)
    v *= np.sqrt(share / (v[free] @ np.linalg.solve(raised, v[free])))
    parts.set_model(h, free)
    parts.add_rank_two(u, v)
    if definite:
        assert_factors(parts.model(), h + (np.outer(u, u) - np.outer(v, v)), free)
    else:
        assert parts.model().root is None


@given(generators, st.integers(1, 30))
def test_update_far_larger_than_the_matrix_costs_no_entry_its_digits(parts, rng, n):
    h, u = symmetric(rng, n, convex=True), rng.normal(size=n) * 10 ** rng.uniform(-10, 10, n)
    parts.set_model(h)
    parts.add_rank_two(u, np.zeros(n))
    root, expected = parts.model().root, h + np.outer(u, u)
    scales = np.sqrt(np.diag(expected))
    assert_allclose((root @ root.T - expected) / np.outer(scales, scales), 0, atol=1e-13)
