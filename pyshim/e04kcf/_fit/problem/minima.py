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
    """A place at which one or more of a fit's runs have ended: see `Fit.minima` and `Fit.better`.

    Attributes:
        values: The parameters there, shaped like the start.
        fun: The cost there.
        count: The number of runs, or of a search's tries, that ended there.
        result: The `Result` of the lowest of those runs.
    """

    values: Any
    fun: float
    count: int
    result: Result = field(repr=False)

    @property
    def x(self) -> Floats:
        """The values as one vector, in the order of the fit's ``names``."""
        return self.result.x


def as_minimum(result: Result, parameters: Parameters, count: int = 1) -> Minimum:
    """Return the end of a run, with its values shaped like the start."""
    return Minimum(parameters.like_start(result.x), result.fun, count, result)


def distinct(
    ends: Iterable[tuple[Result, int]], parameters: Parameters, tolerance: float
) -> list[Minimum]:
    """Group the runs by the minimum at which they ended, lowest first. Each has its own count."""
    minima: list[Minimum] = []
    for result, count in sorted(ends, key=lambda each: each[0].fun):
        for k, known in enumerate(minima):
            if is_same_minimum(known.result, result, tolerance):
                minima[k] = replace(known, count=known.count + count)
                break
        else:
            minima.append(as_minimum(result, parameters, count))
    return minima


def is_same_minimum(a: Result, b: Result, tolerance: float) -> bool:
    """Say whether two runs are equally low, with Hessians that see no rise between them.

    A flat valley may bend, so the variables in one are left out.
    """
    step = b.x - a.x
    step[[*a._weak, *b._weak]] = 0
    rises = [abs(b.fun - a.fun)]
    for end in (a, b):
        bend = step @ np.nan_to_num(end.hess) @ step / 2
        rises.append(float(bend + abs(end.multipliers @ abs(step))))
    return bool(max(rises) <= tolerance)
