"""Where a profile first rises by a given amount, on one side of the minimum.

A rise is measured as z = sqrt(rise / errordef). For a parabola that is the distance in standard
errors, so the secant method needs few runs. Bisection takes over where it is slow.
"""

import math
from enum import Enum, auto

from .profile import Point, Profile

_SETTLED, _CLOSE = 1e-5, 1e-3
"""An end is found when the secant would move it by that share, and z is within this of its aim."""
_GROWTH = 4
"""Of the distance from one point to the next, so that each run begins in the last one's valley."""
_HORIZON, _NEAREST_HORIZON = 1e6, 10
"""In sizes. A profile that is level so far out never closes. Rounding grows with the distance, so
noise at the minimum brings the horizon nearer."""
_FARTHEST = 1e30
"""In sizes, as for the solver: this is infinity even if the profile still creeps up."""
_NARROW, _NARROWEST = 1e-2, 1e-9
"""Of a bracket, beside its distance. At the first a jump is doubted, and at the second believed."""
_JUMP = 0.1
"""Of the rise that is sought. Across a narrow bracket a parabola gains a fifth of this."""
_MOST_RUNS = 300


class Ending(Enum):
    """What ends an interval."""

    RISE = auto()
    BOUND = auto()
    NOTHING = auto()
    JUMP = auto()
    DOUBT = auto()
    LOWER_POINT = auto()


class Crossing:
    """The search for one end of an interval."""

    def __init__(self, profile: Profile, side: int, z: float) -> None:
        self.profile, self.side, self.z = profile, side, z
        self.errordef, self.noise = profile.problem.errordef, profile.errors.noise
        self.rise = z * z * self.errordef
        self.points = profile.sides[side]
        self.widths = [math.inf, math.inf]
        """Of the last two brackets."""

    def find(self) -> tuple[float, Ending]:
        """The variable's value there, and what is there."""
        profile, side, points = self.profile, self.side, self.points
        latest: list[Point] = []
        for _ in range(_MOST_RUNS):
            if profile.lower is not None:
                return math.nan, Ending.LOWER_POINT
            k = next((k for k, point in enumerate(points) if point.rise >= self.rise), len(points))
            inner, latest = points[k - 1], latest or points[: k + 1][-2:]
            guess = self._secant(latest[0], latest[-1])
            if self._has_reached(latest[-1], guess):
                return profile.value(side, guess), Ending.RISE if latest[-1].sure else Ending.DOUBT

            if k == len(points):
                if inner.distance >= profile.room(side) or self._is_level():
                    bound = profile.bound(side)
                    return bound, Ending.BOUND if math.isfinite(bound) else Ending.NOTHING
                distance = self._farther(inner, guess)
            elif self._is_shut(inner, points[k]):
                return self._end_between(inner, points[k])
            elif self._is_inside_after_all(k):
                latest, self.widths = [], [math.inf, math.inf]
                continue
            else:
                distance = self._between(inner, points[k], guess)
            latest = [latest[-1], profile.visit(side, distance)]
        return profile.value(side, inner.distance), Ending.DOUBT

    def _z(self, point: Point) -> float:
        return math.sqrt(max(point.rise, 0) / self.errordef)

    def _resolution(self, point: Point) -> float:
        return math.ulp(abs(self.profile.centre) + point.distance)

    def _secant(self, a: Point, b: Point) -> float:
        """The distance at which z is reached, or NaN."""
        gain = self._z(b) - self._z(a)
        if not 0 < abs(gain) < math.inf:
            return math.nan
        return b.distance + (self.z - self._z(b)) * (b.distance - a.distance) / gain

    def _has_reached(self, point: Point, guess: float) -> bool:
        move = abs(guess - point.distance) / (point.distance or math.nan)
        if abs(point.rise - self.rise) <= 2 * self.noise and move <= _NARROW:
            return True
        return move <= _SETTLED and abs(self._z(point) - self.z) <= _CLOSE * self.z

    def _farther(self, inner: Point, guess: float) -> float:
        farthest = _GROWTH * inner.distance or self.z * self.profile.step
        distance = guess if inner.distance < guess < farthest else farthest
        return max(distance, inner.distance + self._resolution(inner))

    def _between(self, inner: Point, outer: Point, guess: float) -> float:
        width = outer.distance - inner.distance
        slow, self.widths = 2 * width > self.widths[0], [self.widths[1], width]
        if inner.distance < guess < outer.distance and not slow:
            return guess
        return inner.distance + width / (2 if inner.distance else 2 * _GROWTH)

    def _is_level(self) -> bool:
        last = self.points[-1]
        horizon = max(self.errordef / self.noise, _NEAREST_HORIZON) if self.noise else math.inf
        if last.distance < min(horizon, _HORIZON) * self.profile.size:
            return False
        creeping = last.rise - self.points[-2].rise > _CLOSE * (self.rise - last.rise)
        return not creeping or last.distance >= _FARTHEST * self.profile.size

    def _is_shut(self, inner: Point, outer: Point) -> bool:
        narrowest = max(_NARROWEST * outer.distance, 2 * self._resolution(outer))
        return outer.distance - inner.distance <= narrowest

    def _is_jump(self, inner: Point, outer: Point) -> bool:
        return outer.rise - inner.rise > _JUMP * self.rise

    def _is_inside_after_all(self, k: int) -> bool:
        """A jump at point k may only be a run that began in a higher valley, or behind a wall.

        It is run again from its neighbour. If that is lower, the points beyond are forgotten.
        """
        inner, outer = self.points[k - 1 : k + 1]
        narrow = outer.distance - inner.distance <= _NARROW * outer.distance
        if not (narrow and self._is_jump(inner, outer)):
            return False
        again = self.profile.run(self.side, outer.distance, self.points[:k])
        if again.rise >= outer.rise or self._is_jump(inner, again):
            return False
        self.points[k:] = [again]
        return True

    def _end_between(self, inner: Point, outer: Point) -> tuple[float, Ending]:
        if outer.rise == math.inf and outer.distance >= self.profile.room(self.side):
            return self.profile.bound(self.side), Ending.BOUND
        ending = Ending.JUMP if self._is_jump(inner, outer) else Ending.RISE
        return self.profile.value(self.side, inner.distance), ending if outer.sure else Ending.DOUBT
