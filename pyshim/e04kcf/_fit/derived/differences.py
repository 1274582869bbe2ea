"""The slopes of a function of the parameters along a fit's conjugate axes.

Each is the function's change over one standard error, so the sum of their squares is its variance,
and correlation costs that no digits. Central differences are taken at shorter and shorter steps,
until two agree, and are then extrapolated to a step of 0.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._errors import InputError
from ..._types import Box, Floats
from ..problem.problem import UNDEFINED

_EPS = float(np.finfo(float).eps)
_FIRST_STEP = 0.5
"""The first difference goes this many standard errors each way. That is long, so that a function in
single precision keeps its digits."""
_LEAST_ULPS = 1e6
"""The first step moves each variable by at least this many of its roundings, even if its standard
error is smaller."""
_RATIO, _MOST_STEPS = math.pi, 14
"""Each step is _RATIO times shorter than the last, for at most _MOST_STEPS. The ratio is
irrational, so that no two differences agree by a period or by rounding."""
_AGREED, _USABLE = 1e-4, 1e-2
"""These are errors of the slopes, as shares of the standard error. The search ends at _AGREED,
where extrapolation leaves about its square. Beyond _USABLE there is no standard error."""
_ROUNDINGS = 8
"""A change over the first step may be wrong by so many roundings of the function's value."""


class Probed:
    """A function around the point x, where it has the `value`."""

    def __init__(self, function: Callable[[Floats], Floats], x: Floats, box: Box) -> None:
        self._function, self.x, self.box = function, x, box
        self.value = function(x.copy())

    def change(self, step: Floats) -> Floats:
        """Return the function's change over a step, flattened.

        It is NaN where that is undefined.
        """
        try:
            with np.errstate(all="ignore"):
                there = self._function(self.x + step)
        except InputError:
            raise
        except UNDEFINED:
            there = np.full(self.value.shape, np.nan)
        if there.shape != self.value.shape:
            raise InputError(
                f"the function's result changed shape, from {self.value.shape} to {there.shape}"
            )
        with np.errstate(all="ignore"):
            return np.ravel(there - self.value)

    def room(self, step: Floats) -> float:
        """Return how many such steps lead half way to a bound, where a function may be singular."""
        moved = step != 0
        ahead = np.where(step > 0, self.box[1], self.box[0]) - self.x
        return float(np.min(ahead[moved] / step[moved], initial=math.inf)) / 2

    def slopes(self, axes: Floats) -> tuple[Floats, Floats]:
        """Return the slopes, with a row for each axis, and the error in each column of them.

        There is a column for each element of the function's value.
        """
        stderr, size = np.linalg.norm(axes, axis=0), np.abs(self.value.ravel())
        ulps = np.spacing(np.abs(self.x))[stderr > 0] / stderr[stderr > 0]
        first = float(np.max(_LEAST_ULPS * ulps, initial=_FIRST_STEP))
        steps = np.array([min(first, self.room(axis), self.room(-axis)) for axis in axes])
        best, least = np.full((len(axes), size.size), np.nan), np.full(size.size, np.inf)
        with np.errstate(all="ignore"):
            wide = self._differences(axes, steps)
            for _ in range(_MOST_STEPS):
                steps = steps / _RATIO
                narrow = self._differences(axes, steps)
                rounding = _EPS * size / np.min(steps, initial=math.inf)
                error = np.linalg.norm(narrow - wide, axis=0) + rounding
                error = np.maximum(error - _ROUNDINGS * _EPS * size * _RATIO / first, 0)
                better = error < least
                # Differences that vanish only now are lost in the function's rounding.
                better &= narrow.any(axis=0) | (least == np.inf)
                best[:, better] = (narrow + (narrow - wide) / (_RATIO**2 - 1))[:, better]
                least[better], wide = error[better], narrow
                settled = (least <= _AGREED * np.linalg.norm(best, axis=0)) | (least <= rounding)
                if (settled | ~np.isfinite(size)).all():
                    break
        return best, least

    def _differences(self, axes: Floats, steps: Floats) -> Floats:
        rows = [
            (self.change(t * axis) - self.change(-t * axis)) / (2 * t)
            for axis, t in zip(axes, steps, strict=True)
        ]
        return np.reshape(rows, (len(axes), self.value.size))


def is_usable(error: Floats | float, size: Floats | float) -> np.ndarray | bool:
    """Whether slopes of this size are known well enough to give a standard error."""
    return error <= _USABLE * size
