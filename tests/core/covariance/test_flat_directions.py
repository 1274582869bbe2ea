"""Partly singular fits: what is determined keeps its error, and what is not is named."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import LINE_ERRORS, T, Y, jitter, line

MERGERS = {
    "sum": lambda p, q: p + q,
    "product": lambda p, q: p * q,
    "ratio": lambda p, q: p / q,
    "length": lambda p, q: np.sqrt(p * p + q * q),
}


def doubtful_fit(cost, start, **options):
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="do not determine"):
        return e04kcf.fit(cost, start, errordef=1, **options)


@pytest.mark.parametrize("merge", MERGERS.values(), ids=MERGERS)
def test_only_the_redundant_variables_lose_their_errors(merge, exact):
    for seed in range(12):
        start = dict(zip("apq", np.random.default_rng(seed).uniform(0.5, 2, 3), strict=True))
        fit = doubtful_fit(lambda a, p, q: line(a, merge(p, q)), start, jac="cs" if exact else None)
        assert fit.stderr == approx({"a": LINE_ERRORS[0], "p": np.inf, "q": np.inf}, rel=1e-4)
        assert fit.states == {"a": "free", "p": "flat", "q": "flat"}
        assert "do not determine p and q" in fit.message


def test_message_names_the_combination():
    fit = doubtful_fit(lambda a, p, q: line(a, p + 2 * q), {"a": 1, "p": 1, "q": 1})
    assert fit.success
    assert "flat along p - 0.5 q. Only p + 2 q is determined" in fit.message
    assert np.isnan(fit.correlation[1:]).all()
    assert np.isnan(fit.covariance[0, 1:]).all()


def test_two_flat_directions():
    def cost(a1, a2, b1, b2, c):
        return line(a1 + a2, b1 - b2) + (c - 3) ** 2 / 4

    fit = doubtful_fit(cost, dict.fromkeys(["a1", "a2", "b1", "b2", "c"], 1))
    assert list(fit.stderr.values()) == approx([np.inf] * 4 + [2], rel=1e-4)
    assert "along a1 - a2" in fit.message
    assert "along b1 + b2" in fit.message


def test_flat_direction_under_noise():
    def cost(a, p, q):
        return line(a, p + q) + 1e-7 * jitter(a, p, q)

    fit = doubtful_fit(cost, {"a": 1, "p": 1, "q": 2})
    assert list(fit.stderr.values()) == approx([LINE_ERRORS[0], np.inf, np.inf], rel=1e-3)


def test_variable_that_the_cost_ignores():
    fit = doubtful_fit(lambda a, b, unused: line(a, b), {"a": 1, "b": 1, "unused": 1})
    assert list(fit.stderr.values()) == approx([*LINE_ERRORS, np.inf], rel=1e-4)
    assert not fit.success  # It cannot be told from a plateau.


def test_flat_direction_that_ends_on_a_bound():
    start, bounds = {"a": 1, "p": 9, "q": 0}, {"q": (0, None)}
    fit = doubtful_fit(lambda a, p, q: line(a, p + q), start, bounds=bounds)
    assert list(fit.stderr.values()) == approx([LINE_ERRORS[0], np.inf, np.inf], rel=1e-4)


def test_dummy_variables_with_an_intercept():
    groups = np.arange(len(T)) % 3

    def cost(level, effect, slope):
        return np.sum((level + effect[groups] + slope * T - Y) ** 2)

    fit = doubtful_fit(cost, {"level": 0, "effect": [0, 0, 0], "slope": 1})
    design = np.column_stack([np.eye(3)[groups], T])
    assert fit.stderr["slope"] == approx(np.linalg.inv(design.T @ design)[3, 3] ** 0.5, rel=1e-4)
    assert [fit.stderr["level"], *fit.stderr["effect"]] == [np.inf] * 4


def test_code_5_names_the_variables(method, exact):
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match=r"in x\[0\] and x\[2\]\. "):
        result = e04kcf.minimize(
            lambda x: line(x[1], x[0] + x[2]), [1, 1, 2], jac="cs" if exact else None, method=method
        )
    assert result.ifail == 5


def test_code_5_names_them_in_a_batch():
    batch = e04kcf.minimize_many(lambda x: line(x[0], x[1] + x[2]), [[1, 1, 2], [0, 3, 1]])
    assert all(" in x[1] and x[2]. " in result.message for result in batch)
