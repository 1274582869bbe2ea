"""The test that a cost is still the one that was fitted.

A `Fit` calls its cost again for each profile, perhaps after the user has changed a mask or the data
behind it. The cost cannot be copied, so its values at a few points are kept instead. The minimum
alone would not do: a constraint that is centred there leaves it as it was.
"""

import math

import numpy as np

from ..._errors import InputError
from ..._results.result import Result
from ..._types import Floats
from .covariance import Errors
from .problem import NOISE_MARGINS, Problem

_SAME = 1e-3
"""A change of this share of the rise moves an interval's end by half as much."""
_ASIDE = 0.1
"""In sizes, for a variable that has no standard error."""


class Checkpoints:
    """Up to two points beside the end of the best run, with the cost at each."""

    def __init__(self, problem: Problem, result: Result, errors: Errors) -> None:
        self._noise = errors.noise
        self.values: list[tuple[Floats, float]] = []
        for step in _steps(problem, result, errors) if errors.lowest is not None else ():
            x = result.x + within_bounds(result, step)
            if not np.array_equal(x, result.x):
                self.values.append((x, problem.value_at(x)))

    def check(self, problem: Problem, result: Result, beside: bool = True) -> None:
        """Raise an error if the cost has changed at that end, or at one of these `beside` it."""
        for x, then in [(result.x, result.fun), *(self.values if beside else ())]:
            now = problem.value_at(x)
            rise = problem.errordef + abs(then - result.fun)
            allowed = _SAME * rise + NOISE_MARGINS * self._noise
            if not math.isclose(now, then, rel_tol=0, abs_tol=allowed):
                raise InputError(
                    f"the cost has changed since the fit: it is now {now:.10g} at a point where it "
                    f"was {then:.10g}. Change it back, or fit again."
                )


def _steps(problem: Problem, result: Result, errors: Errors) -> tuple[Floats, Floats]:
    """One of about a standard error, along no special direction; and one for the rest."""
    x, known = result.x, np.isfinite(errors.stderr) & (errors.stderr > 0)
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 1, len(x))
    stderr, within = errors.stderr[known], np.zeros(len(x))
    if known.any():
        signed = (weights * rng.choice([-1, 1], len(x)))[known]
        step = errors.covariance[np.ix_(known, known)] @ (signed / stderr)
        within[known] = step / (np.abs(step / stderr).max() or 1)
    return within, np.where(known, 0, step_aside(result, problem.start))


def step_aside(result: Result, start: Floats | float = 1) -> Floats:
    """One for each variable, towards its farther bound, with no pattern that could cancel."""
    x, (lower, upper) = result.x, result._bounds
    weights = np.random.default_rng(0).uniform(0.5, 1, len(x))
    sizes = np.where(x != 0, abs(x), np.where(start != 0, np.abs(start), 1))
    return _ASIDE * sizes * weights * np.where(upper - x >= x - lower, 1, -1)


def within_bounds(result: Result, step: Floats) -> Floats:
    """The step, cut to go no more than half way to a bound, where a function may be singular."""
    lower, upper = result._bounds
    return np.clip(step, (lower - result.x) / 2, (upper - result.x) / 2)
