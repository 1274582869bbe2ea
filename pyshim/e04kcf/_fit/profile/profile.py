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
from ..problem.errors import Errors
from ..problem.problem import Problem
from .descent import Aim, Descent, descend, holding

_FATOL = 1e-8
"""Each run's `fatol` is this share of errordef. A tighter one would not move an interval in its
seventh digit."""
_FAR = 100
"""A variable has run away at this many times its fitted value, its start and its error."""
_FIRST_STEP = 0.25
"""A variable that has no standard error takes this share of its size in place of one."""
_NUDGE, _STEEPER = 1e-3, 10
"""To test that a variable stays on its bound, it is moved off by a step that should cost the share
_NUDGE of errordef, by the fit's multiplier. It may cost _STEEPER times that."""


class Point(NamedTuple):
    """The end of a descent or a run, on one side of the profile's centre."""

    distance: float
    rise: float
    """The cost above the fit's minimum. It is infinite where the cost is undefined."""
    x: Floats
    sure: bool | None
    """Whether it is a minimum over the other variables, or None if that has not been tested. Unless
    it is one, the profile may be lower."""
    axes: Floats | None = None
    """The conjugate axes of the variables that are not held, or None if the cost is flat or
    rough."""


class Profile:
    """The profile of variable j. A `side` is -1 for below its centre, and 1 for above.

    It keeps its points, so that another level or a plot can start from them.
    """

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
        """Return a copy, to which points can be added without changing this one."""
        twin = copy.copy(self)
        twin.sides = {side: list(points) for side, points in self.sides.items()}
        return twin

    def across(self, point: Point, j: int) -> "Profile":
        """Return the profile of variable j from a point of this one, whose variable stays held."""
        twin = copy.copy(self)
        twin._begin(j, point)
        return twin

    def bound(self, side: int) -> float:
        """Return the variable's bound on one side."""
        return float((self.problem.lower if side < 0 else self.problem.upper)[self.j])

    def room(self, side: int) -> float:
        """Return the distance from the centre to the bound on one side."""
        return abs(self.bound(side) - self.centre)

    def value(self, side: int, distance: float) -> float:
        """Return the variable's value at a distance, or its bound if that is nearer."""
        return self.bound(side) if distance >= self.room(side) else self.centre + side * distance

    def count_inside(self, side: int, rise: float) -> int:
        """Return how many points come before the first that reaches a rise."""
        points = self.sides[side]
        return next((k for k, point in enumerate(points) if point.rise >= rise), len(points))

    def visit(self, side: int, distance: float, aim: Aim | None = None) -> Point:
        """Add the point at a distance, and return it. Without an aim it is found accurately."""
        points, distance = self.sides[side], min(distance, self.room(side))
        k = sum(point.distance <= distance for point in points)
        if points[k - 1].distance == distance:
            return points[k - 1]
        points.insert(k, self.run(side, distance, points[:k], aim))
        return points[k]

    def run(self, side: int, distance: float, nearer: list[Point], aim: Aim | None = None) -> Point:
        """Find the point at a distance, from the last `nearer` one or along the last two's line."""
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
        """Minimise with the variable held at a value, and return the point.

        A descent from the last start is tried first. If that fails, the solver runs from the lowest
        start.
        """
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
        """Return a descent from x, or None if this is a case for the solver.

        No axis moves a variable that was on a bound at the minimum, so each must be seen to stay
        there.
        """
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
        """Say whether the cost rises as variable k leaves its bound, much as its multiplier says.

        A far larger rise is curvature, which may hide a dip.
        """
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
        """Say whether some variable has gone far beyond its fitted value, its start and its error.

        Each run starts where the last one ended, so only the profile can see this.
        """
        known = np.abs([self.result.x, self.problem.start, self.errors.stderr])
        return bool(np.delete(np.abs(x) > _FAR * np.fmax.reduce(known), self.held).any())


def _tangent(errors: Errors, j: int) -> Floats:
    """Return the direction in which the other variables follow variable j at the minimum."""
    for direction in errors.flat:
        if direction[j]:
            return np.array(direction)
    return np.array(np.nan_to_num(errors.covariance[j]))
