"""Which of many runs have ended at the same minimum."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._input.parameters import Parameters
from ..._results.result import Result
from ..._types import Floats


@dataclass(frozen=True, eq=False)
class Minimum:
    """A place at which runs have ended."""

    values: Any
    """Shaped like the start."""
    fun: float
    count: int
    """Of the runs."""
    result: Result = field(repr=False)
    """The lowest of them."""

    @property
    def x(self) -> Floats:
        """The values as one vector."""
        return self.result.x


def as_minimum(result: Result, parameters: Parameters, count: int = 1) -> Minimum:
    """The end of a run, by name."""
    return Minimum(parameters.like_start(result.x), result.fun, count, result)


def distinct(results: Iterable[Result], parameters: Parameters, tolerance: float) -> list[Minimum]:
    """Lowest first."""
    minima: list[Minimum] = []
    for result in sorted(results, key=lambda each: each.fun):
        for k, known in enumerate(minima):
            if _is_same(known.result, result, tolerance):
                minima[k] = replace(known, count=known.count + 1)
                break
        else:
            minima.append(as_minimum(result, parameters))
    return minima


def _is_same(a: Result, b: Result, tolerance: float) -> bool:
    """They are as low, and each one's Hessian sees no rise on the way to the other.

    A flat valley may bend, so the variables in one are left out.
    """
    step = b.x - a.x
    step[[*a._weak, *b._weak]] = 0
    rises = [abs(b.fun - a.fun)]
    for end in (a, b):
        bend = step @ np.nan_to_num(end.hess) @ step / 2
        rises.append(float(bend + abs(end.multipliers @ abs(step))))
    return bool(max(rises) <= tolerance)
