"""A short run of the solver on the projected residuals, which needs no verdict."""

import contextlib
import math
from collections.abc import Sequence

from ..._protocol import Method
from ..._solve.run import run
from ..._solve.settings import pack
from ..._solve.squares import Squares
from ..._types import Floats
from .points import Candidate, height
from .projection import Projection

_PATIENCE, _MOST_STEPS = 3, 100
"""A descent has stalled once _PATIENCE steps, each with its Jacobian, have gained nothing that
matters. It takes at most _MOST_STEPS."""
_SLOW = 0.03
"""Above the lowest known F, a gain matters only if it is this share of the way there."""
_MOST_RADIANS = 1000
"""A variable that is more radians than this from 0 is tested for being a phase."""
_BY_CHANCE = 4
"""The rounding of a vast phase may fit the noise, and so lower F by up to this many variances."""


class _EndedError(Exception):
    """The descent is to end before the solver would end it."""


def descend(
    projection: Projection,
    start: Candidate,
    variables: list[int],
    known: Sequence[Candidate] = (),
    is_patient: bool = False,
) -> Candidate:
    """Return the lowest candidate that a descent in some variables meets.

    It ends early if it arrives at the F of a `known` minimum. Unless it `is_patient`, it also
    does when it stalls, or creeps along far above them all.
    """
    points, calls_of_step = projection.points, len(variables) + 2
    goal = min((each.f for each in known), default=math.inf)
    best, mark, idle = start, start.f, 0

    def residuals(x: Floats) -> Floats:
        nonlocal best, mark, idle
        found = projection.at(points.moved(start.values, variables, x))
        best, idle = found if found.f < best.f else best, idle + 1
        if mark - best.f > max(points.tolerance(best.f) / 10, _SLOW * (best.f - goal)):
            mark, idle = best.f, 0
            if any(0 <= best.f - each.f <= points.tolerance(each.f) for each in known):
                raise _EndedError
        if best.f <= points.exact or (idle > _PATIENCE * calls_of_step and not is_patient):
            raise _EndedError
        return found.residuals

    if variables and start.f < math.inf:
        x, squares = start.values[variables], Squares(residuals, len(variables), (), None)
        settings = pack(squares, Method.ADAPTIVE, maxfev=_MOST_STEPS * calls_of_step)
        with contextlib.suppress(_EndedError):
            squares.start(x.copy())
            run(squares, x, (points.lower[variables], points.upper[variables]), settings, None)
    return best


def unwound(projection: Projection, start: Candidate) -> Candidate:
    """Return a candidate in which no phase has a vast number of turns.

    Any number will do as a phase, so the draws leave some that are too large to be differenced.
    """
    for k in projection.nonlinear if start.f < math.inf else ():
        radian = projection.radian(start.values, k)
        if abs(start.values[k]) > _MOST_RADIANS * radian:
            near = (projection.points.moved(start.values, k, way * radian) for way in (0, 1, -1))
            end = descend(projection, min(map(projection.at, near), key=height), [k], [start])
            if end.f <= start.f + _BY_CHANCE * projection.points.variance(start.f):
                start = end
    return start
