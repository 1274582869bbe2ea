"""What holds for every problem, tried on seeded random ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from problems import Recorder, quadratic, rosenbrock, solve, symmetric, with_gradient
from strategies import generators

methods = st.sampled_from(["adaptive", "classic"])


def random_box(rng, n):
    """Some variables are constant, and some start on a bound or outside."""
    lower = rng.uniform(-3, 1, n)
    upper = lower + rng.uniform(0, 4, n) * (rng.random(n) > 0.1)
    return lower, upper, rng.uniform(lower - 1, upper + 1)


@settings(max_examples=300)
@given(generators, st.integers(1, 30), st.booleans(), methods)
def test_box_qp_ends_at_a_local_minimum(rng, n, convex, method):
    h, c = symmetric(rng, n, convex), rng.normal(size=n)
    lower, upper, x0 = random_box(rng, n)
    fun = Recorder(quadratic(h, c))
    result = solve(fun, x0, np.column_stack([lower, upper]), method)

    x, g = result.x, h @ result.x + c
    assert result.ifail == 0
    assert fun.stayed_within(lower, upper)
    assert result.fun == fun(x)[0]
    assert_array_equal(result.jac, g)
    assert_allclose(np.clip(x - g, lower, upper), x, rtol=0, atol=1e-7)
    free = (lower < x) & (x < upper)
    assert np.all(np.linalg.eigvalsh(h[np.ix_(free, free)]) > 0)


@given(generators, st.integers(1, 6), methods, st.sampled_from([True, None, "cs"]))
def test_no_call_leaves_an_awkward_box(rng, n, method, jac):
    lower = rng.normal(size=n) * 10 ** rng.uniform(-8, 8, n)
    upper = lower + np.abs(lower) * 10 ** rng.uniform(-17, 1, n)
    centre = lower + (upper - lower) * rng.uniform(-1, 2, n)

    def value(x):
        t = (x - centre) / lower
        return np.sum(t**2 + t**4) + np.sin(np.sum(t))

    fun = Recorder(with_gradient(value) if jac is True else value)
    solve(fun, rng.choice([lower, upper]), np.column_stack([lower, upper]), method, jac=jac)
    assert fun.stayed_within(lower, upper)


def random_problem(rng):
    """One whose minimum is strict, singular, absent or beside a saddle, with a start and a box."""
    n = int(rng.integers(2, 6))
    a = rng.normal(size=(n - 1, n))
    fun, bounded = [
        (rosenbrock, rng.random() < 0.5),
        (quadratic(symmetric(rng, n, convex=False), rng.normal(size=n)), True),
        (with_gradient(lambda x: 1 + np.sum((a @ x - 1) ** 2)), False),
        (with_gradient(lambda x: np.sum((x - 1) ** 4)), False),
        (with_gradient(lambda x: x[0] + np.sum((x[1:] - 1) ** 2)), False),
    ][rng.integers(5)]
    lower, upper, _ = random_box(rng, n)
    box = np.column_stack([lower, upper]) if bounded else np.tile([-np.inf, np.inf], (n, 1))
    return fun, rng.uniform(lower, upper), box


@given(generators, st.integers(-300, 300), methods)
def test_a_power_of_two_in_f_changes_no_iterate(rng, power, method):
    fun, x0, box = random_problem(rng)
    plain = solve(fun, x0, box, method)
    scaled = solve(lambda x: tuple(2.0**power * part for part in fun(x)), x0, box, method)
    assert (scaled.ifail, scaled.nfev) == (plain.ifail, plain.nfev)
    assert_array_equal(scaled.x, plain.x)


@settings(max_examples=300)
@given(generators, methods)
def test_units_do_not_change_the_verdict(rng, method):
    fun, x0, box = random_problem(rng)
    units = 10 ** rng.uniform(-9, 9, len(x0))

    def in_other_units(y):
        f, g = fun(y / units)
        return f, g / units

    plain = solve(fun, x0, box, method)
    other = solve(in_other_units, x0 * units, box * units[:, None], method)
    assert other.ifail == plain.ifail
    if plain.success:
        # Rounding may choose another of several local minima, so that one is solved in plain units.
        again = solve(fun, other.x / units, box, method)
        assert other.fun == pytest.approx(again.fun, rel=1e-10, abs=1e-18)


@pytest.mark.large
def test_dense_problem_large_enough_for_the_blocked_factorisation(method):
    rng = np.random.default_rng(0)
    h, answer = symmetric(rng, 200, convex=True), rng.uniform(-1, 1, 200)
    result = solve(quadratic(h, -h @ answer), np.ones(200), (-2, 2), method)
    assert result.ifail == 0
    assert_allclose(result.x, answer, atol=1e-8)
