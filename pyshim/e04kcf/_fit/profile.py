"""The profile of one variable: the lowest cost at each of its values, with the others free.

Each point is a run of the solver, started from what the points nearer the minimum predict.
"""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._codes import Ifail, Reason
from .._results.result import Result
from .._types import Floats
from .covariance import Errors
from .problem import Problem

_FATOL = 1e-8
"""Of errordef, for each run. A tighter one would not move an interval in its seventh digit."""
_FAR = 100
"""A variable has run away at this many times its fitted value, its start and its error."""
_FIRST_STEP = 0.25
"""In sizes, for a variable that has no standard error."""


class Point(NamedTuple):
    """One run, on one side of the minimum."""

    distance: float
    rise: float
    """Infinite where the cost is undefined."""
    x: Floats
    sure: bool
    """The run reached a minimum. If not, the profile may be lower."""


class Profile:
    """Keeps its points, so that another level or a plot starts from them. A side is -1 or 1."""

    def __init__(self, problem: Problem, result: Result, errors: Errors, j: int) -> None:
        self.problem, self.result, self.errors, self.j = problem, result, errors, j
        self.centre = float(result.x[j])
        self.sides = {side: [Point(0, 0, result.x, True)] for side in (-1, 1)}
        self.lower: Result | None = None
        """A run that has ended clearly below the minimum, once one has been met."""
        self.on_run: Callable[[], object] | None = None
        error, size = float(errors.stderr[j]), abs(self.centre) or abs(float(problem.start[j])) or 1
        self.step = error if math.isfinite(error) else _FIRST_STEP * size
        self.size = max(size, error if math.isfinite(error) else 1)

    def copy(self) -> "Profile":
        """One to which points can be added without changing this."""
        twin = copy.copy(self)
        twin.sides = {side: list(points) for side, points in self.sides.items()}
        return twin

    def bound(self, side: int) -> float:
        """On one side."""
        return float((self.problem.lower if side < 0 else self.problem.upper)[self.j])

    def room(self, side: int) -> float:
        """The distance to that bound."""
        return abs(self.bound(side) - self.centre)

    def value(self, side: int, distance: float) -> float:
        """The variable at a distance, or its bound if that is nearer."""
        return self.bound(side) if distance >= self.room(side) else self.centre + side * distance

    def visit(self, side: int, distance: float) -> Point:
        """Add a point."""
        points, distance = self.sides[side], min(distance, self.room(side))
        k = sum(point.distance <= distance for point in points)
        if points[k - 1].distance == distance:
            return points[k - 1]
        points.insert(k, self.run(side, distance, points[:k]))
        return points[k]

    def run(self, side: int, distance: float, nearer: list[Point]) -> Point:
        """From the last of the nearer points or from their straight line, whichever is lower."""
        problem, j = self.problem, self.j
        *before, last = [point for point in nearer if point.rise < math.inf]
        value = self.value(side, distance)
        along = last.x - before[-1].x if before else self._tangent()
        starts = [last.x.copy()]
        if along[j]:
            moved = last.x + along * ((value - last.x[j]) / along[j])
            starts.append(np.clip(moved, problem.lower, problem.upper))
        for x in starts:
            x[j] = value
        if self.on_run is not None:
            self.on_run()
        costs = [problem.value_at(x) if np.isfinite(x).all() else math.inf for x in starts]
        if min(costs) == math.inf:
            return Point(distance, math.inf, starts[0], True)

        options = problem.side_limit() | {"fatol": _FATOL * problem.errordef}
        run = problem.solve(starts[int(np.argmin(costs))], j, **options)
        rise = min(*costs, run.fun) - self.result.fun
        if self.lower is None and rise < -problem.tolerance(self.errors.noise):
            self.lower = run
        return Point(distance, rise, run.x, self._is_sure(run))

    def _is_sure(self, run: Result) -> bool:
        """Whether the run reached a minimum.

        A variable that has dropped out of the cost, as a peak's place has at zero height, is no
        ground for doubt. Variables that have run away are. Each run starts where the last one
        ended, so only the profile can see how far they have come.
        """
        if run.ifail in (Ifail.SUCCESS, Ifail.LOOSE_MINIMUM):
            return True
        known = np.abs([self.result.x, self.problem.start, self.errors.stderr])
        away = np.abs(run.x) > _FAR * np.fmax.reduce(known)
        away[self.j] = False
        return (run.success or run._details[0] == Reason.PLATEAU) and not away.any()

    def _tangent(self) -> Floats:
        """How the other variables follow this one at the minimum."""
        for direction in self.errors.flat:
            if direction[self.j]:
                return np.array(direction)
        return np.array(np.nan_to_num(self.errors.covariance[self.j]))
