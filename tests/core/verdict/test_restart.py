"""A restart from a success gains nothing."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from disguised import DISGUISES, Case
from likelihoods import MODELS
from problems import solve, solve_value

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("disguise", DISGUISES)
@settings(max_examples=40)
@given(
    model=st.sampled_from(MODELS),
    seed=st.integers(1000, 2**32),  # The benchmark has the lower ones.
    exact=st.booleans(),
    method=st.sampled_from(["adaptive", "classic"]),
)
def test_disguised_likelihood(disguise, model, seed, exact, method):
    case = Case(model, disguise, seed)
    options = {"bounds": case.bounds, "method": method, "jac": case.g if exact else None}
    first = solve(case.f, case.x0, **options)
    assume(first.success)
    second = solve(case.f, first.x, **options)
    slack = 0.02 if case.loose else 1e-8
    assert case.gap(first.x) - case.gap(second.x) <= slack
    assert case.gap(first.x) <= slack


@pytest.mark.parametrize("rate", [1, 2])
def test_steep_start_that_overshoots_far(method, exact, rate):
    """F falls by 1e32 or more, and x may go a long way, yet neither makes what is left zero."""
    starts = np.random.default_rng(0).uniform(70, 300, (60, 2)) * np.tile(
        [[1, 1], [1, 0.01]], (30, 1)
    )
    for start in starts:
        result = solve_value(lambda x: np.sum(np.exp(x) - rate * x), start, None, method, exact)
        assert not result.success or result.x == pytest.approx(np.log(rate), abs=1e-5)


def test_state_space_model_whose_transforms_level_off():
    from statsmodels_fits import ucm_gdp_cycle

    problem = ucm_gdp_cycle()
    start = problem.x0 * np.exp(0.3 * np.random.default_rng(0).normal(size=6))
    first = solve(problem.fun, start, jac=None)
    second = solve(problem.fun, first.x, jac=None)
    assert first.success
    assert first.fun - second.fun < 1e-6
