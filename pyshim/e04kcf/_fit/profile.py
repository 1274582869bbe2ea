"""The profile of one variable: the lowest cost at each of its values, with the others free.

Each point is a run of the solver, started from what the points nearer the minimum predict. A rise
is measured as z = sqrt(rise / errordef), which for a parabola is the distance in standard errors,
so that the secant method finds a given rise in few runs.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._codes import Ifail, Reason
from .._results.result import Result
from .._types import Floats
from .covariance import Errors
from .problem import Problem

_FATOL = 1e-8
"""Of errordef, for each run. A tighter one would not move an end in its seventh digit."""
_SETTLED, _CLOSE = 1e-5, 1e-3
"""An end is found when the secant would move it by that share, and z is within this of its aim."""
_GROWTH = 4
"""Of the distance from one point to the next, so that each run begins in the last one's valley."""
_HORIZON, _NEAREST_HORIZON = 1e6, 10
"""In sizes. A profile that is level so far out never closes. Noise, which grows with the distance
from the minimum, brings the horizon nearer."""
_FARTHEST = 1e30
"""In sizes, as for the solver: this is infinity even if the profile still creeps up."""
_NARROW, _NARROWEST = 1e-2, 1e-9
"""Of a bracket, beside its distance. At the first a jump is doubted, and at the second believed."""
_MOST_RUNS = 300


class Point(NamedTuple):
    """One run, on one side of the minimum."""

    distance: float
    rise: float
    """Infinite where the cost is undefined."""
    x: Floats
    sure: bool
    """The run reached a minimum. If not, the profile may be lower."""


class Ending(Enum):
    """What ends an interval."""

    RISE = auto()
    BOUND = auto()
    NOTHING = auto()
    JUMP = auto()
    DOUBT = auto()
    LOWER_POINT = auto()


class Profile:
    """Keeps its points, so that another level or a plot starts from them."""

    def __init__(self, problem: Problem, result: Result, errors: Errors, j: int) -> None:
        self.problem, self.result, self.errors, self.j = problem, result, errors, j
        self.centre = float(result.x[j])
        self.sides = {side: [Point(0, 0, result.x, True)] for side in (-1, 1)}
        self.lower: Floats | None = None
        """A point clearly below the minimum, once one has been met."""
        self.on_run: Callable[[], object] | None = None
        error, size = float(errors.stderr[j]), abs(self.centre) or abs(float(problem.start[j])) or 1
        self.step = error if math.isfinite(error) else size / _GROWTH
        self.size = max(size, error if math.isfinite(error) else 1)

    def bound(self, side: int) -> float:
        """On one side."""
        return float((self.problem.lower if side < 0 else self.problem.upper)[self.j])

    def room(self, side: int) -> float:
        """The distance to that bound."""
        return abs(self.bound(side) - self.centre)

    def curve(self) -> Floats:
        """The variable's values so far, in order, and below them the rises."""
        found = {p.x[self.j]: p.rise for points in self.sides.values() for p in points}
        return np.array(sorted(found.items())).T

    def end(self, side: int, z: float) -> tuple[float, Ending]:
        """Where the profile first rises by z**2 errordef."""
        points, rise = self.sides[side], z * z * self.problem.errordef
        latest, widths, doubted = points[:1], [math.inf] * 2, math.inf
        for _ in range(_MOST_RUNS):
            if self.lower is not None:
                return math.nan, Ending.LOWER_POINT
            k = next((k for k, point in enumerate(points) if point.rise >= rise), len(points))
            inner, outer = points[k - 1], points[k] if k < len(points) else None
            guess = self._secant(latest[-2:] if len(latest) > 1 else points[: k + 1][-2:], z)
            if self._has_reached(latest[-1], guess, z):
                return self._value(side, guess), Ending.RISE if latest[-1].sure else Ending.DOUBT

            if outer is None:
                if inner.distance >= self.room(side) or self._is_level(points, rise):
                    cut = math.isfinite(self.bound(side))
                    return self.bound(side), Ending.BOUND if cut else Ending.NOTHING
                farthest = _GROWTH * inner.distance or z * self.step
                distance = guess if inner.distance < guess < farthest else farthest
                distance = max(distance, inner.distance + self._resolution(inner))
            else:
                width = outer.distance - inner.distance
                if width <= max(_NARROWEST * outer.distance, 2 * self._resolution(outer)):
                    return self._end_between(side, inner, outer, rise)
                if width <= _NARROW * outer.distance and outer.distance != doubted:
                    # The outer run may have strayed into a higher valley, or begun behind a wall.
                    doubted = outer.distance
                    if self._is_jump(inner, outer, rise) and self._is_inside_after_all(
                        side, k, rise
                    ):
                        latest, widths = points[-2:], [math.inf] * 2
                        continue
                slow, widths = 2 * width > widths[-2], [widths[-1], width]
                distance = guess
                if slow or not inner.distance < guess < outer.distance:
                    distance = inner.distance + width / (2 if inner.distance else 2 * _GROWTH)
            latest = [latest[-1], self.visit(side, min(distance, self.room(side)))]
        return self._value(side, inner.distance), Ending.DOUBT

    def visit(self, side: int, distance: float) -> Point:
        """Add a point."""
        points = self.sides[side]
        k = sum(point.distance <= distance for point in points)
        if points[k - 1].distance == distance:
            return points[k - 1]
        points.insert(k, self._run(side, distance, points[:k]))
        return points[k]

    def _run(self, side: int, distance: float, nearer: list[Point]) -> Point:
        problem, j = self.problem, self.j
        *before, last = [point for point in nearer if point.rise < math.inf]
        value = self._value(side, distance)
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

        run = problem.solve(starts[int(np.argmin(costs))], j, fatol=_FATOL * problem.errordef)
        rise = min(run.fun, *costs) - self.result.fun
        if self.lower is None and rise < -problem.tolerance(self.errors.noise):
            self.lower = run.x
        # A variable that has dropped out of the cost, as a peak's place has at zero height, is
        # no ground for doubt.
        sure = run.success or run.ifail == Ifail.LOOSE_MINIMUM or run._details[0] == Reason.PLATEAU
        return Point(distance, rise, run.x, sure)

    def _tangent(self) -> Floats:
        """How the other variables follow this one at the minimum."""
        for direction in self.errors.flat:
            if direction[self.j]:
                return np.array(direction)
        return np.nan_to_num(self.errors.covariance[self.j])

    def _value(self, side: int, distance: float) -> float:
        return self.bound(side) if distance >= self.room(side) else self.centre + side * distance

    def _resolution(self, point: Point) -> float:
        return math.ulp(abs(self.centre) + point.distance)

    def _z(self, point: Point) -> float:
        return math.sqrt(max(point.rise, 0) / self.problem.errordef)

    def _secant(self, pair: list[Point], z: float) -> float:
        """The distance at which z is reached, or NaN."""
        a, b = pair[0], pair[-1]
        gain = self._z(b) - self._z(a)
        if not 0 < abs(gain) < math.inf:
            return math.nan
        return b.distance + (z - self._z(b)) * (b.distance - a.distance) / gain

    def _has_reached(self, point: Point, guess: float, z: float) -> bool:
        miss = abs(point.rise - z * z * self.problem.errordef)
        move = abs(guess - point.distance) / (point.distance or math.nan)
        if miss <= 2 * self.errors.noise and move <= _NARROW:
            return True
        return move <= _SETTLED and abs(self._z(point) - z) <= _CLOSE * z

    def _is_level(self, points: list[Point], rise: float) -> bool:
        last, noise = points[-1], self.errors.noise
        horizon = min(_HORIZON, max(self.problem.errordef / (noise or math.inf), _NEAREST_HORIZON))
        if last.distance < (horizon if noise else _HORIZON) * self.size:
            return False
        gain = last.rise - points[-2].rise
        return gain <= _CLOSE * (rise - last.rise) or last.distance >= _FARTHEST * self.size

    def _is_jump(self, inner: Point, outer: Point, rise: float) -> bool:
        """Across a narrow bracket a smooth profile gains only a few times `_NARROW` of its rise."""
        return outer.rise - inner.rise > math.sqrt(_NARROW) * rise

    def _is_inside_after_all(self, side: int, k: int, rise: float) -> bool:
        """Run point k again from its neighbour. If that is lower, forget the points beyond."""
        points = self.sides[side]
        again = self._run(side, points[k].distance, points[:k])
        if again.rise < rise:
            points[k:] = [again]
        return again.rise < rise

    def _end_between(
        self, side: int, inner: Point, outer: Point, rise: float
    ) -> tuple[float, Ending]:
        if outer.rise == math.inf and outer.distance >= self.room(side):
            return self.bound(side), Ending.BOUND
        ending = Ending.JUMP if self._is_jump(inner, outer, rise) else Ending.RISE
        return self._value(side, inner.distance), ending if outer.sure else Ending.DOUBT
