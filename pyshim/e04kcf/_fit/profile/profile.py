"""The profile of one variable: the lowest cost at each of its values, with the others free.

Each point starts from what the points nearer the minimum predict. It is a short descent with their
Hessian, which at first is the fit's. Where that fails, it is a run of the solver.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._codes import Ifail, Reason
from ..._results.result import Result
from ..._types import Floats
from ..problem.covariance import Errors
from ..problem.problem import Problem
from .descent import Aim, Descent, descend, holding

_FATOL = 1e-8
"""Of errordef, for each run. A tighter one would not move an interval in its seventh digit."""
_FAR = 100
"""A variable has run away at this many times its fitted value, its start and its error."""
_FIRST_STEP = 0.25
"""In sizes, for a variable that has no standard error."""
_NUDGE, _STEEPER = 1e-3, 10
"""A step off a bound should cost this share of errordef, by the fit's multiplier, and may cost so
many times that."""


class Point(NamedTuple):
    """The end of a descent or a run, on one side of the profile's centre."""

    distance: float
    rise: float
    """Above the fit's minimum. Infinite where the cost is undefined."""
    x: Floats
    sure: bool | None
    """It is a minimum. If not, or if that has not been asked yet, the profile may be lower."""
    axes: Floats | None = None
    """Conjugate ones, for the variables that are not held. None if the cost is flat or rough."""


class Profile:
    """Keeps its points, so that another level or a plot starts from them. A side is -1 or 1."""

    def __init__(self, problem: Problem, result: Result, errors: Errors, j: int) -> None:
        self.problem, self.result, self.errors = problem, result, errors
        self.held: tuple[int, ...] = ()
        self.lower: Result | None = None
        """A run that has ended clearly below the minimum, once one has been met."""
        self.on_run: Callable[[], object] | None = None
        self._begin(j, Point(0, 0, result.x, True, None if len(errors.flat) else errors.axes))

    def _begin(self, j: int, origin: Point) -> None:
        self.j, self.held, self.centre = j, (*self.held, j), float(origin.x[j])
        error, self.tangent = float(self.errors.stderr[j]), _tangent(self.errors, j)
        self.tangent[list(self.held[:-1])] = 0
        if origin.axes is not None:
            if origin.axes[:, j].any():
                self.tangent = origin.axes[:, j] @ origin.axes
                error = math.sqrt(self.tangent[j])
            origin = origin._replace(axes=holding(origin.axes, j))
        self.origin = origin._replace(distance=0)
        self.sides = {side: [self.origin] for side in (-1, 1)}
        size = abs(self.centre) or abs(float(self.problem.start[j])) or 1
        self.step = error if math.isfinite(error) else _FIRST_STEP * size
        self.size = max(size, error if math.isfinite(error) else 1)

    def copy(self) -> "Profile":
        """One to which points can be added without changing this."""
        twin = copy.copy(self)
        twin.sides = {side: list(points) for side, points in self.sides.items()}
        return twin

    def across(self, point: Point, j: int) -> "Profile":
        """That of another variable, from a point of this one, whose variable stays held there."""
        twin = copy.copy(self)
        twin._begin(j, point)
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

    def count_inside(self, side: int, rise: float) -> int:
        """How many points come before the first that reaches a rise."""
        points = self.sides[side]
        return next((k for k, point in enumerate(points) if point.rise >= rise), len(points))

    def visit(self, side: int, distance: float, aim: Aim | None = None) -> Point:
        """Add a point. With no aim it is not a mere estimate."""
        points, distance = self.sides[side], min(distance, self.room(side))
        k = sum(point.distance <= distance for point in points)
        if points[k - 1].distance == distance:
            return points[k - 1]
        points.insert(k, self.run(side, distance, points[:k], aim))
        return points[k]

    def run(self, side: int, distance: float, nearer: list[Point], aim: Aim | None = None) -> Point:
        """From the last of the nearer points, or from their straight line."""
        problem, j = self.problem, self.j
        *before, last = [point for point in nearer if point.rise < math.inf]
        value = self.value(side, distance)
        along = last.x - before[-1].x if before else self.tangent
        starts = [last.x]
        if along[j]:
            moved = last.x + along * ((value - last.x[j]) / along[j])
            starts.append(np.clip(moved, problem.lower, problem.upper))
        return self.settle(value, starts, last.axes, aim)._replace(distance=distance)

    def settle(
        self, value: float, starts: Sequence[Floats], axes: Floats | None, aim: Aim | None = None
    ) -> Point:
        """A descent from the last start, or else a run from the lowest."""
        problem, minimum = self.problem, self.result.fun
        starts = [x.copy() for x in starts]
        for x in starts:
            x[self.j] = value
        distance, lowest = abs(value - self.centre), -problem.tolerance(self.errors.noise)
        if self.on_run is not None:
            self.on_run()
        end = self._descend(starts[-1], axes, aim or Aim(minimum, math.inf, problem.errordef))
        if end is not None and end.cost - minimum >= lowest:
            return Point(distance, end.cost - minimum, end.x, end.confirmed or None, end.axes)

        costs = [problem.value_at(x) if np.isfinite(x).all() else math.inf for x in starts]
        if min(costs) == math.inf:
            return Point(distance, math.inf, starts[0], True)
        options = problem.side_limit() | {"fatol": _FATOL * problem.errordef}
        run = problem.solve(starts[int(np.argmin(costs))], self.held, **options)
        rise = min(*costs, run.fun) - minimum
        if self.lower is None and rise < lowest:
            self.lower = run
        return Point(distance, rise, run.x, self._is_sure(run), axes)

    def _descend(self, x: Floats, axes: Floats | None, aim: Aim) -> Descent | None:
        """None if this is a case for the solver. No axis moves a variable that was on a bound."""
        on_bounds = np.isin(self.result.active, ("lower", "upper"))
        on_bounds[list(self.held)] = False
        if axes is None or not np.isfinite(x).all() or (x != self.result.x)[on_bounds].any():
            return None
        end = descend(self.problem, x, axes, self.errors.noise, aim)
        if math.isnan(end.cost) or self._has_run_away(end.x):
            return None
        stay = (self._stays_on_bound(end, k) for k in np.flatnonzero(on_bounds).tolist())
        return end if all(stay) else None

    def _stays_on_bound(self, end: Descent, k: int) -> bool:
        """A far larger rise than the multiplier gives is curvature, which may hide a dip."""
        problem, slope, x = self.problem, self.result.jac.item(k), end.x.copy()
        x[k] += _NUDGE * problem.errordef / (slope or math.nan)
        if not problem.lower[k] < x[k] < problem.upper[k]:
            return False
        return 0 < problem.value_at(x) - end.cost < _STEEPER * _NUDGE * problem.errordef

    def _is_sure(self, run: Result) -> bool:
        """Whether the run reached a minimum.

        A variable that has dropped out of the cost, as a peak's place has at zero height, is no
        ground for doubt. Variables that have run away are.
        """
        if run.ifail in (Ifail.SUCCESS, Ifail.LOOSE_MINIMUM):
            return True
        return (run.success or run._details[0] == Reason.PLATEAU) and not self._has_run_away(run.x)

    def _has_run_away(self, x: Floats) -> bool:
        """Each point starts where the last one ended, so only the profile can see this."""
        known = np.abs([self.result.x, self.problem.start, self.errors.stderr])
        return bool(np.delete(np.abs(x) > _FAR * np.fmax.reduce(known), self.held).any())


def _tangent(errors: Errors, j: int) -> Floats:
    """How the other variables follow this one at the minimum."""
    for direction in errors.flat:
        if direction[j]:
            return np.array(direction)
    return np.array(np.nan_to_num(errors.covariance[j]))
