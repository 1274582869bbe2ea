"""The test that a cost is still the one that was fitted.

A `Fit` calls its cost again for each profile, perhaps after the user has changed a mask or the data
behind it. The cost cannot be copied, so its values at a few points are kept instead. The minimum
alone would not do: a constraint that is centred there leaves it as it was.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ..._errors import InputError
from ..._results.result import Result
from ..._types import Floats
from .errors import Errors
from .problem import NOISE_MARGINS, Problem

_SAME = 1e-3
"""The cost counts as unchanged if it is within this share of the rise that is being measured. Such
a change moves an interval's end by half that share."""
_ASIDE = 0.1
"""A variable that has no standard error is moved by about this share of its size."""


class Checkpoints:
    """Up to two points beside the end of the best run, with the cost at each."""

    def __init__(self, problem: Problem, result: Result, errors: Errors) -> None:
        self._noise = errors.noise
        self.values: list[tuple[Floats, float]] = []
        for step in _steps(problem, result, errors) if errors.lowest is not None else ():
            x = result.x + within_bounds(result, step)
            if np.count_nonzero(x != result.x):
                self.values.append((x, problem.value_at(x)))

    def check(self, problem: Problem, result: Result, beside: bool = True) -> None:
        """Raise an error if the cost has changed at the run's end, or at a point `beside` it."""
        for x, then in [(result.x, result.fun), *(self.values if beside else ())]:
            now = problem.value_at(x)
            rise = problem.errordef + abs(then - result.fun)
            allowed = _SAME * rise + NOISE_MARGINS * self._noise
            if not math.isclose(now, then, rel_tol=0, abs_tol=allowed):
                raise InputError(
                    f"the cost has changed since the fit: it is now {now:.10g} at a point where it "
                    f"was {then:.10g}. Change it back, or fit again."
                )


def _steps(problem: Problem, result: Result, errors: Errors) -> Iterator[Floats]:
    """Yield a step in any variables that have no errors, and then one in those that have.

    The second is about a standard error long, along no special direction.
    """
    stderr, covariance = errors.stderr, errors.covariance
    known = (stderr > 0) & (stderr < math.inf)
    if np.count_nonzero(known) < len(known):
        yield np.where(known, 0, step_aside(result, problem.start))
        stderr = np.where(known, stderr, math.inf)
        covariance = np.where(np.outer(known, known), covariance, 0)
    step = covariance @ (mixed_weights(len(stderr)) / stderr)
    yield step / (np.abs(step / stderr).max() or 1)


@functools.lru_cache
def mixed_weights(n: int) -> Floats:
    """Return n numbers with no pattern, which are from a half to 1 and of either sign."""
    rng = np.random.default_rng(0)
    weights: Floats = rng.uniform(0.5, 1, n) * rng.choice([-1, 1], n)
    return weights


def step_aside(result: Result, start: Floats | float = 1) -> Floats:
    """Return a step in each variable towards its farther bound, with no pattern to cancel."""
    x, (lower, upper) = result.x, result._bounds
    weights = abs(mixed_weights(len(x)))
    sizes = np.where(x != 0, abs(x), np.where(start != 0, np.abs(start), 1))
    return _ASIDE * sizes * weights * np.where(upper - x >= x - lower, 1, -1)


def within_bounds(result: Result, step: Floats) -> Floats:
    """Cut a step to go at most half way to a bound, where a function may be singular."""
    lower, upper = result._bounds
    return np.minimum(np.maximum(step, (lower - result.x) / 2), (upper - result.x) / 2)
