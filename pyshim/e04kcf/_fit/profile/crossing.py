"""Where a profile first reaches a given rise, on one side of its centre.

The rise above the centre is measured as z = sqrt(rise / errordef). For a parabola that is the
distance in standard errors, so the secant method needs few points. Bisection takes over where it is
slow. A point that is only an estimate may aim the secant, but never ends the search.
"""

import math
from enum import Enum, auto

from ..problem.problem import NOISE_MARGINS
from .descent import Aim
from .profile import Point, Profile

_SETTLED, _CLOSE = 1e-5, 1e-3
"""An end is found once the secant's error is below the share _SETTLED of the distance, and z is
within the share _CLOSE of its aim."""
_GROWTH = 4
"""Each point is at most this many times as far out as the last, so that its run begins in the last
one's valley."""
_OPEN_BEYOND, _OPEN_NEAREST = 1e6, 10
"""A profile that is still level at _OPEN_BEYOND sizes from its centre never closes. Rounding grows
with the distance, so noise at the minimum brings that nearer, but not below _OPEN_NEAREST."""
_FARTHEST = 1e30
"""This many sizes count as infinity, as they do for the solver, even if the profile still creeps
up."""
_NARROW, _NARROWEST = 1e-2, 1e-9
"""These are widths of a bracket, as shares of its distance. A jump within _NARROW is tested by
another run, and one within _NARROWEST is believed."""
_JUMP = 0.1
"""The cost jumps if it gains this share of the rise sought across a narrow bracket. A parabola
gains a fifth as much there."""
_MOST_RUNS = 300
"""The search for one end is given up, as in doubt, after this many points."""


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
        """z is measured from the fit's minimum, and the profile's centre must be below it."""
        self.profile, self.side = profile, side
        self.errordef, self.noise = profile.problem.errordef, profile.errors.noise
        self.rise = z * z * self.errordef
        self.height = self.rise - profile.origin.rise
        self.z = math.sqrt(self.height / self.errordef)
        window = ((1 + _CLOSE) ** 2 - 1) * self.height
        self.aim = Aim(profile.result.fun + self.rise, window, self.height)
        self.has_error = math.isfinite(profile.errors.stderr[profile.j])
        self.points = profile.sides[side]
        self.widths = [math.inf, math.inf]
        """The widths of the last two brackets."""

    def find(self) -> tuple[float, Ending]:
        """Return the variable's value at the end, and what ends the interval there."""
        profile, side, points = self.profile, self.side, self.points
        if self.height < NOISE_MARGINS * self.noise and self.has_error:
            return self._by_parabola()
        latest: list[Point] = []
        for _ in range(_MOST_RUNS):
            if profile.lower is not None:
                return math.nan, Ending.LOWER_POINT
            k = profile.count_inside(side, self.rise)
            inner, latest = points[k - 1], latest or points[: k + 1][-2:]
            guess = self._secant(latest[0], latest[-1])
            reached = self._has_reached(latest[0], latest[-1], guess)
            decisive = latest[-1] if reached else self._obstacle(k, guess)
            if decisive is not None and decisive.sure is None:
                self._confirm(decisive)
                latest = []
                continue
            if reached:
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
            latest = [latest[-1], profile.visit(side, distance, self.aim)]
        return profile.value(side, inner.distance), Ending.DOUBT

    def _by_parabola(self) -> tuple[float, Ending]:
        """Return the end that the standard error gives, for a rise that is lost in the noise."""
        distance = self.z * self.profile.step
        is_cut = distance >= self.profile.room(self.side)
        return self.profile.value(self.side, distance), Ending.BOUND if is_cut else Ending.RISE

    def _obstacle(self, k: int, guess: float) -> Point | None:
        """Return point k, the first outside, if the secant cannot go on before it. Or else None."""
        if k == len(self.points):
            return None
        inner, outer = self.points[k - 1 : k + 1]
        is_open = inner.distance < guess < outer.distance and not self._is_shut(inner, outer)
        return None if is_open else outer

    def _confirm(self, point: Point) -> None:
        k = [each.distance for each in self.points].index(point.distance)
        aim = self.aim._replace(window=math.inf)
        self.points[k] = self.profile.run(self.side, point.distance, self.points[: k + 1], aim)

    def _z(self, point: Point) -> float:
        return math.sqrt(max(point.rise - self.profile.origin.rise, 0) / self.errordef)

    def _resolution(self, point: Point) -> float:
        return math.ulp(abs(self.profile.centre) + point.distance)

    def _secant(self, a: Point, b: Point) -> float:
        """Return the distance at which the line through two points reaches z, or NaN."""
        gain = self._z(b) - self._z(a)
        if not 0 < abs(gain) < math.inf:
            return math.nan
        return b.distance + (self.z - self._z(b)) * (b.distance - a.distance) / gain

    def _has_reached(self, before: Point, point: Point, guess: float) -> bool:
        """Say whether the secant's `guess` is accurate enough to be the end.

        Its move errs as its slope does, by about the gap between its two points. From the centre of
        a parabola whose curvature is known, that error can be seen instead.
        """
        move = abs(guess - point.distance) / (point.distance or math.nan)
        if abs(point.rise - self.rise) <= 2 * self.noise and move <= _NARROW:
            return True
        gap = abs(guess - before.distance)
        if not before.distance and self.has_error:
            gap = abs(guess - self.z * self.profile.step)
        error = move * gap / (point.distance or math.nan)
        return error <= _SETTLED and abs(self._z(point) - self.z) <= _CLOSE * self.z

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
        by_noise = max(self.errordef / self.noise, _OPEN_NEAREST) if self.noise else math.inf
        if last.distance < min(by_noise, _OPEN_BEYOND) * self.profile.size:
            return False
        creeping = last.rise - self.points[-2].rise > _CLOSE * (self.rise - last.rise)
        return not creeping or last.distance >= _FARTHEST * self.profile.size

    def _is_shut(self, inner: Point, outer: Point) -> bool:
        narrowest = max(_NARROWEST * outer.distance, 2 * self._resolution(outer))
        return outer.distance - inner.distance <= narrowest

    def _is_jump(self, inner: Point, outer: Point) -> bool:
        return outer.rise - inner.rise > _JUMP * self.height

    def _is_inside_after_all(self, k: int) -> bool:
        """Test a jump at point k, whose run may have begun in a higher valley or behind a wall.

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
