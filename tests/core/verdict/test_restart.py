"""A restart from a success gains nothing."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from disguised import DISGUISES, Case
from likelihoods import MODELS
from problems import solve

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


def test_state_space_model_whose_transforms_level_off():
    from statsmodels_fits import ucm_gdp_cycle

    problem = ucm_gdp_cycle()
    start = problem.x0 * np.exp(0.3 * np.random.default_rng(0).normal(size=6))
    first = solve(problem.fun, start, jac=None)
    second = solve(problem.fun, first.x, jac=None)
    assert first.success
    assert first.fun - second.fun < 1e-6
