"""The joint region of two variables: where the cost, minimised over the rest, is below a level.

Its outline starts from the ends of their two profiles, and its longest edge is split again and
again. To split one, a variable is held at the edge's middle. The profile's point there is inside
the region, and from it the other variable is moved outwards until the level or a bound is reached.
So the region need not be convex, nor visible from the minimum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._text import printable
from .._types import Floats
from .crossing import Crossing, Ending
from .minima import Minimum
from .profile import Point, Profile
from .quantiles import in_joint_errors, joint_level

_POINTS = 64
"""So many on an ellipse enclose all but 0.2% of it."""
_SHORTFALL = 0.01
"""Of probability. A smaller one in the level is not worth a sentence."""
_NOTES = {
    Ending.BOUND: "A bound cuts the region.",
    Ending.JUMP: "In places the cost jumps or stops being defined before it has risen far enough.",
    Ending.DOUBT: (
        "In places no minimum over the other parameters was found, so the region may be larger."
    ),
    Ending.LOWER_POINT: "The profile goes below the minimum, so there is no region.",
}


@dataclass(frozen=True, eq=False)
class Contour:
    """The outline of the pairs of values that the data allow."""

    names: tuple[str, str]
    level: float
    points: Floats
    """k by 2, anticlockwise. There are none if the region has no outline."""
    at_bound: bool
    """Whether a bound of either variable cuts it."""
    success: bool
    """Whether the points can be believed."""
    message: str
    """Empty if there is nothing to add."""


class _Outline:
    """The vertices, each with all the variables, and what has been met at them."""

    def __init__(self, profiles: Sequence[Profile], z: float) -> None:
        self.profiles, self.z = profiles, z
        self.pair = [profile.j for profile in profiles]
        self.ceiling = z * z * profiles[0].problem.errordef
        self.vertices: list[Floats] = []
        self.endings: set[Ending] = set()
        self.unbounded = 0
        """The variable that has met no limit, if one has."""

    def is_lost(self) -> bool:
        """There is no outline to be found."""
        return bool(self.endings & {Ending.NOTHING, Ending.LOWER_POINT})

    def trace(self) -> None:
        """Left, bottom, right and top come first. A bound there gives the two ends of its edge."""
        for k, side in ((0, -1), (1, -1), (0, 1), (1, 1)):
            profile = self.profiles[k]
            value, ending = self._cross(profile, side)
            if self.is_lost():
                return
            end = self._last_inside(profile, side)
            if ending is Ending.BOUND:
                onward = -side if k else side
                self.vertices += [self._outward(k, end, way) for way in (-onward, onward)]
            else:
                self.vertices.append(profile.run(side, abs(value - profile.centre), [end]).x)
        while len(self.vertices) < _POINTS and not self.is_lost():
            self._split_longest_edge()

    def _split_longest_edge(self) -> None:
        """Lengths go by the vertices' own scatter, which makes any ellipse a circle."""
        points = np.array(self.vertices)[:, self.pair]
        points = (points - points[0]) / np.maximum(np.ptp(points, axis=0), math.ulp(0))
        edges = np.roll(points, -1, axis=0) - points
        i = int(np.argmax(np.sum(edges @ np.linalg.pinv(np.cov(points.T)) * edges, axis=1)))
        k = int(np.argmax(np.abs(edges[i])))
        profile, ends = self.profiles[k], [self.vertices[i], self.vertices[(i + 1) % len(points)]]
        middle = (ends[0] + ends[1]) / 2
        inside = profile.settle(middle[profile.j], [*ends, middle], profile.origin.axes)
        side = 1 if (edges[i, k] > 0) == bool(k) else -1
        self.vertices.insert(i + 1, self._outward(k, inside, side))

    def _outward(self, k: int, inside: Point, side: int) -> Floats:
        """The vertex that is reached from a point of profile k, by moving the other variable."""
        profile = self.profiles[k]
        if inside.rise >= self.ceiling:
            self.endings.add(Ending.DOUBT)
            return inside.x
        line = profile.across(inside, self.pair[1 - k])
        value, _ = self._cross(line, side)
        profile.lower = line.lower
        vertex = self._last_inside(line, side).x.copy()
        vertex[line.j] = value
        return vertex

    def _cross(self, profile: Profile, side: int) -> tuple[float, Ending]:
        value, ending = Crossing(profile, side, self.z).find()
        self.endings.add(ending if profile.lower is None else Ending.LOWER_POINT)
        if ending is Ending.NOTHING:
            self.unbounded = profile.j
        return value, ending

    def _last_inside(self, profile: Profile, side: int) -> Point:
        points = profile.sides[side]
        outside = (k for k, point in enumerate(points) if point.rise >= self.ceiling)
        return points[next(outside, len(points)) - 1]


def find_contour(profiles: Sequence[Profile], level: float, minima: Sequence[Minimum]) -> Contour:
    """By Wilks's theorem, for two degrees of freedom."""
    problem, z = profiles[0].problem, in_joint_errors(level)
    outline, names = _Outline(profiles, z), problem.parameters.names
    outline.trace()
    endings, pair = outline.endings, outline.pair
    points = np.empty((0, 2)) if outline.is_lost() else np.array(outline.vertices)[:, pair]
    notes = [note for ending, note in _NOTES.items() if ending in endings]
    if Ending.NOTHING in endings:
        name = printable(names[outline.unbounded])
        notes = [f"The region never closes: the data set no limit on {name}. Give it bounds."]
    if len(points):
        ceiling = profiles[0].result.fun + outline.ceiling
        rivals = [each.x[pair] for each in minima if each.fun <= ceiling]
        if any((x < points.min(axis=0)).any() or (x > points.max(axis=0)).any() for x in rivals):
            notes.append("Another minimum, outside this region, is allowed too.")
        scatter = problem.scatter
        if scatter and scatter.rescaled and joint_level(z, scatter.dof) < level - _SHORTFALL:
            dof = scatter.dof
            notes.append(
                f"The region takes the scatter as known. Since that has only {dof} degrees of "
                f"freedom, its true level is about {100 * joint_level(z, dof):.0f}%."
            )
    success, first, second = endings <= {Ending.RISE, Ending.BOUND}, *(names[j] for j in pair)
    return Contour(
        (first, second), level, points, Ending.BOUND in endings, success, " ".join(notes)
    )
