"""The joint region of two variables: where the cost, minimised over the rest, is below a level.

Its outline starts from the ends of their two profiles, and its edges are split again and again. To
split one, a variable is held at the edge's middle, and the other is moved outwards until the level
or a bound is reached. If the middle is outside the region, that search begins from the held
variable's profile instead. So the region need not be convex, nor visible from the minimum.

That can go astray in a region that curls. So the outline is believed only once the middle of every
edge is near the level too, and it goes round just once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._text import printable
from ..._types import Floats
from ..problem.minima import Minimum
from ..problem.problem import NOISE_MARGINS
from ..problem.quantiles import in_joint_errors
from .crossing import Crossing, Ending
from .profile import Point, Profile

_POINTS, _SKETCH = 64, 16
"""An outline has at least _POINTS vertices, which on an ellipse enclose all but 0.2% of it. One
that has failed gets only _SKETCH, since each may then cost thousands of calls."""
_ON_LEVEL = 2e-5
"""A point whose rise is within this share of the level is a vertex as it stands, as the middle of a
straight edge is."""
_NEAR, _MOST_POINTS = 0.1, 512
"""An edge is split until the rise at its middle is within the share _NEAR of the level, or until
there are _MOST_POINTS vertices."""
_NO_LENGTH = 1e-4
"""An edge below this share of the region's size has no direction, since its ends are too
uncertain."""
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
    """The outline of the pairs of values that the data allow, from `Fit.contour`.

    Attributes:
        names: The two variables' names.
        level: The level of confidence.
        points: The outline as k rows of two values, anticlockwise. There are no rows if the region
            never closes, or if a profile has gone below the minimum.
        at_bound: Whether a bound of either variable cuts the region.
        success: Whether the points can be believed.
        message: What cuts the region or casts doubt on it. It is empty if there is nothing to add.
    """

    names: tuple[str, str]
    level: float
    points: Floats
    at_bound: bool
    success: bool
    message: str


class _Outline:
    """The vertices, each with all the variables, and what has been met at them."""

    def __init__(self, profiles: Sequence[Profile], z: float) -> None:
        self.profiles, self.z = profiles, z
        self.pair = [profile.j for profile in profiles]
        self.ceiling = z * z * profiles[0].problem.errordef
        self.margin = _ON_LEVEL * self.ceiling + NOISE_MARGINS * profiles[0].errors.noise
        self.vertices: list[Floats] = []
        self.endings: set[Ending] = set()
        self.is_astray = False
        self.unbounded = 0
        """The variable that has met no limit, if one has."""

    def is_lost(self) -> bool:
        """Say whether there is no outline to be found."""
        return bool(self.endings & {Ending.NOTHING, Ending.LOWER_POINT})

    def is_trusted(self) -> bool:
        """Say whether nothing has gone wrong so far."""
        return self.endings <= {Ending.RISE, Ending.BOUND} and not self.is_astray

    def trace(self) -> None:
        """Find the vertices, beginning with the leftmost, the lowest, the rightmost and the top.

        Where a bound ends the region, both ends of that edge are found.
        """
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
        while (
            len(self.vertices) < (_POINTS if self.is_trusted() else _SKETCH) and not self.is_lost()
        ):
            edges = self._edges()
            metric = np.linalg.pinv(np.cov(np.cumsum(edges, axis=0).T))  # An ellipse is a circle.
            longest = int(np.argmax(np.sum(edges @ metric * edges, axis=1)))
            self._split(longest, self._middle(longest))
        i = 0
        while self.is_trusted() and i < len(self.vertices) < _MOST_POINTS:
            middle = self._middle(i)
            if self._is_true(middle):
                i += 1
            else:
                self._split(i, middle)
        self.is_astray |= self.is_trusted() and (i < len(self.vertices) or self._turns() != 1)

    def _extents(self) -> Floats:
        extents: Floats = np.ptp(np.array(self.vertices)[:, self.pair], axis=0)
        return np.maximum(extents, math.ulp(0))

    def _edges(self) -> Floats:
        """Return the edges as vectors, in units of the region's width and height."""
        points = np.array(self.vertices)[:, self.pair]
        edges: Floats = (np.roll(points, -1, axis=0) - points) / self._extents()
        return edges

    def _turns(self) -> int:
        """Return how many times the direction of the edges goes round."""
        edges = self._edges() @ [1, 1j]
        edges = edges[np.abs(edges) > _NO_LENGTH]
        return round(float(np.angle(np.roll(edges, -1) * edges.conj()).sum()) / (2 * math.pi))

    def _middle(self, i: int) -> Point:
        """Return the lowest point at the middle of edge i, with both variables held there."""
        first, after = self.profiles[0], (i + 1) % len(self.vertices)
        x = (self.vertices[i] + self.vertices[after]) / 2
        line = first.across(first.origin._replace(x=x), self.pair[1])
        point = line.settle(line.centre, [x], line.origin.axes)
        first.lower = line.lower
        return point

    def _is_true(self, middle: Point) -> bool:
        """Say whether an edge's middle is near the level, or is below it on a bound."""
        problem = self.profiles[0].problem
        excess = middle.rise / self.ceiling - 1
        on_bound = ((middle.x == problem.lower) | (middle.x == problem.upper))[self.pair].any()
        return (excess if on_bound else abs(excess)) <= _NEAR

    def _split(self, i: int, middle: Point) -> None:
        """Add a vertex within edge i. The variable that changes more along the edge is held."""
        edge = self._edges()[i]
        k = int(np.argmax(np.abs(edge)))
        profile = self.profiles[k]
        inside = middle._replace(axes=profile.origin.axes)
        if inside.rise > self.ceiling + self.margin:
            inside = profile.settle(inside.x[profile.j], [self.vertices[i], inside.x], inside.axes)
        side = 1 if (edge[k] > 0) == bool(k) else -1
        self.vertices.insert(i + 1, self._outward(k, inside, side, abs(edge[k])))

    def _outward(self, k: int, inside: Point, side: int, scale: float = math.inf) -> Floats:
        """Return the vertex that is reached from a point of profile k by moving the other variable.

        The first step is at most that `scale` of the region, lest it leap a bay into another arm.
        """
        profile = self.profiles[k]
        if inside.rise >= self.ceiling - self.margin:
            self.is_astray |= inside.rise > self.ceiling + self.margin
            return inside.x
        line = profile.across(inside, self.pair[1 - k])
        if scale < math.inf:
            line.step = min(line.step, scale * self._extents()[1 - k] / self.z)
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
        return profile.sides[side][profile.count_inside(side, self.ceiling) - 1]


def find_contour(profiles: Sequence[Profile], level: float, minima: Sequence[Minimum]) -> Contour:
    """Find the joint region, whose level comes from Wilks's theorem, or from Fisher's F."""
    problem = profiles[0].problem
    z = in_joint_errors(level, problem.scatter)
    outline, names = _Outline(profiles, z), problem.parameters.names
    outline.trace()
    endings, pair = outline.endings, outline.pair
    points = np.empty((0, 2)) if outline.is_lost() else np.array(outline.vertices)[:, pair]
    notes = [note for ending, note in _NOTES.items() if ending in endings]
    if Ending.NOTHING in endings:
        name = printable(names[outline.unbounded])
        notes = [f"The region never closes: the data set no limit on {name}. Give it bounds."]
    if len(points):
        if outline.is_astray:
            notes.append("The region is too thin or too curled for its outline to be followed.")
        ceiling = profiles[0].result.fun + outline.ceiling
        rivals = [each.x[pair] for each in minima if each.fun <= ceiling]
        if any((x < points.min(axis=0)).any() or (x > points.max(axis=0)).any() for x in rivals):
            notes.append("Another minimum, outside this region, is allowed too.")
    success, first, second = outline.is_trusted(), *(names[j] for j in pair)
    return Contour(
        (first, second), level, points, Ending.BOUND in endings, success, " ".join(notes)
    )
