"""The line search, against the Wolfe conditions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

from problems import Recorder, quadratic, rosenbrock, sphere, symmetric, with_gradient
from strategies import generators

SUFFICIENT, FLAT = 1e-4, 0.25


def downhill(rng, g, length):
    p = -g * 10 ** rng.uniform(-1, 1, len(g))
    return p * length / norm(p)


def gains_enough(fun, x0, x):
    (f0, g0), (f, _) = fun(x0), fun(x)
    return f < f0 and f - f0 <= SUFFICIENT * g0 @ (x - x0)


@settings(max_examples=300)
@given(generators, st.integers(2, 8))
def test_point_is_on_the_projected_path_and_gains_enough(parts, rng, n):
    x0 = rng.uniform(-2, 2, n)
    lower, upper = x0 - 10 ** rng.uniform(-3, 1, n), x0 + 10 ** rng.uniform(-3, 1, n)
    p, fun = downhill(rng, rosenbrock(x0)[1], 10 ** rng.uniform(-4, 4)), Recorder(rosenbrock)
    parts.start(fun, x0, lower, upper)
    x = parts.line_search(p)
    assert gains_enough(rosenbrock, x0, x)
    assert fun.stayed_within(lower, upper)
    assert_allclose(x, np.clip(x0 + np.max((x - x0) / p) * p, lower, upper), rtol=0, atol=1e-7)


@settings(max_examples=300)
@given(generators, st.integers(1, 8))
def test_slope_is_flat_at_the_end_unless_the_trials_ran_out(parts, rng, n):
    a = rng.normal(size=(2 * n, n))
    convex = with_gradient(lambda x: np.sum(np.cosh(a @ x)))
    fun, x0 = Recorder(convex), rng.uniform(-1, 1, n)
    p = downhill(rng, convex(x0)[1], 10 ** rng.uniform(-2, 1))
    parts.start(fun, x0)
    x = parts.line_search(p)
    assert gains_enough(convex, x0, x)
    if abs(convex(x)[1] @ p) > FLAT * abs(convex(x0)[1] @ p):
        assert len(fun.points) > 4
        assert max(convex(trial)[1] @ p for trial in fun.points) > 0  # It had a bracket.


@pytest.mark.parametrize(("factor", "trial"), [(1, 1), (0.3, 2), (1.7, 2), (9, 2)])
@given(generators, st.integers(1, 8))
def test_quadratic_is_minimised_exactly(parts, factor, trial, rng, n):
    """By the first trial along Newton's step, and by one cubic along a multiple of it."""
    h, answer = symmetric(rng, n, convex=True), rng.uniform(10, 20, n)
    fun, x0 = Recorder(quadratic(h, -h @ answer)), answer + rng.choice([-0.5, 0.5], n)
    parts.start(fun, x0)
    assert_allclose(parts.line_search(factor * (answer - x0)), answer, rtol=1e-7)
    assert_allclose(fun.points[trial], answer, rtol=1e-7)
    assert len(fun.points) == 1 + trial or factor < 1  # After a short step it looks further.


def test_flat_point_that_is_barely_lower_is_refused(parts):
    """The first trial lands on a crest, 1e-6 below the start. The trough is at 1/3."""
    parts.start(with_gradient(lambda x: -x[0] * (1 - x[0]) ** 2 - 1e-6 * x[0]), [0.0])
    assert_allclose(parts.line_search([1.0]), 1 / 3, rtol=1e-5)


def test_one_search_meets_many_bounds(parts):
    upper = np.linspace(1.1, 1.9, 9)
    parts.start(lambda x: (-x.sum(), -np.ones(9)), np.ones(9), upper=upper)
    assert_array_equal(parts.line_search(np.ones(9)), upper)


def test_max_step_ends_the_search(parts):
    parts.start(sphere, [30.0, 40.0], max_step=5)
    assert_allclose(parts.line_search([-0.3, -0.4]), [27, 36])


def test_search_steps_back_from_where_f_is_not_finite(parts):
    parts.start(lambda x: sphere(x) if x[0] > 0.99 else (np.nan, x), [1.0])
    assert 0.99 < parts.line_search([-1.0])[0] < 1


def test_nothing_is_found_where_f_only_rises(parts):
    parts.start(lambda x: (x[0] - 1, [-1]), [1.0])
    assert parts.line_search([1.0]) is None


def test_gradient_leads_where_f_is_too_coarse_to_fall(parts):
    parts.start(lambda x: (1e20 + sphere(x, 1)[0], sphere(x, 1)[1]), [3.0])
    assert_allclose(parts.line_search([-2.0]), 1)


@given(generators)
def test_cubic_minimiser(parts, rng):
    low, other = rng.uniform(0.1, 5), rng.choice([-1, 1]) * rng.uniform(6, 20)
    slope = np.polynomial.Polynomial.fromroots([low, other]) * -other * 10 ** rng.uniform(-99, 99)
    assert parts.cubic_minimiser(slope.integ()(1), slope(0), slope(1)) == pytest.approx(low)


def test_cubic_that_falls_for_ever_has_no_minimiser(parts):
    assert parts.cubic_minimiser(-2.0, -1.0, -4.0) > 1e15  # -t - t**3
