"""Which of many runs have ended at the same minimum."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._results.failures import is_doubt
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


def is_judged(run: Result) -> bool:
    """Say whether a run has ended at a minimum, if perhaps a doubtful one."""
    return run.success or is_doubt(run.ifail)


def distinct(ends: Iterable[tuple[Result, int]], tolerance: float) -> list[tuple[Result, int]]:
    """Return the lowest run at each minimum, lowest first, with the sum of the counts there."""
    minima: list[tuple[Result, int]] = []
    for result, count in sorted(ends, key=lambda each: each[0].fun):
        for k, (known, so_far) in enumerate(minima):
            if is_same_minimum(known, result, tolerance):
                minima[k] = known, so_far + count
                break
        else:
            minima.append((result, count))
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
