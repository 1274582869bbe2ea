"""The two factorisations, as the installed build has them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from e04kcf import _core
from problems import symmetric
from strategies import generators


@given(generators, st.integers(1, 25), st.booleans())
def test_modified_cholesky_adds_a_non_negative_diagonal(rng, n, convex):
    h = symmetric(rng, n, convex)
    a = np.array(h, order="F")
    order, added = _core.modified_cholesky(a)
    root = np.tril(a)  # L sqrt(D)
    assert_allclose(root @ root.T, h[np.ix_(order, order)] + np.diag(added), atol=1e-10)
    assert np.all(np.diag(root) > 0)
    assert np.all(added >= 0)
    assert added.any() == (np.linalg.eigvalsh(h)[0] < 0)


@pytest.mark.parametrize("n", [1, 2, 17, 128, 129, 300])
@pytest.mark.large
def test_cholesky_factors_the_lower_triangle_alone(n):
    h = symmetric(np.random.default_rng(n), n, convex=True)
    a = np.array(h, order="F")
    assert _core.cholesky(a) == 0
    assert_allclose(np.tril(a), np.linalg.cholesky(h), atol=1e-11)
    assert_array_equal(np.triu(a, 1), np.triu(h, 1))

    h[n // 2, n // 2] = -1
    assert _core.cholesky(np.array(h, order="F")) == n // 2 + 1
