"""The slopes of a function of the parameters along a fit's conjugate axes.

Each is the function's change over one standard error, so the sum of their squares is its variance,
and correlation costs that no digits. Central differences are taken at shorter and shorter steps,
until two agree, and are then extrapolated to a step of 0. If none agree, the function may be noisy
or rounded, and so longer steps are tried.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._input.options import UNDEFINED, Exceptions
from ..._types import Box, Floats

_EPS = float(np.finfo(float).eps)
_FIRST_STEP, _LONGEST_STEP = 0.5, 50
"""The first difference goes _FIRST_STEP standard errors each way, and the longest _LONGEST_STEP.
That gives two digits even if the function is rounded to about its own standard error."""
_FEWEST_ULPS, _MOST_ULPS = 4, 1e6
"""These are steps in roundings of the variables, which count where the standard errors are that
small. None is shorter than _FEWEST_ULPS, and the longest is at least _MOST_ULPS."""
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

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        x: Floats,
        box: Box,
        catch: Exceptions = UNDEFINED,
    ) -> None:
        """The exceptions in `catch` mean that the function is undefined."""
        self._function, self.x, self.box, self._catch = function, x, box, catch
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
        except self._catch:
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
        with np.errstate(all="ignore"):
            return _Slopes(self, axes).find()


class _Slopes:
    """The search for a function's slopes along some axes, with the best that it has found."""

    def __init__(self, function: Probed, axes: Floats) -> None:
        self.function, self.axes, self.size = function, axes, np.abs(function.value.ravel())
        self.best = np.full((len(axes), self.size.size), np.nan)
        self.least = np.full(self.size.size, np.inf)
        """The error in each column of `best`."""
        stderr = np.linalg.norm(axes, axis=0)
        stderr[stderr == 0] = np.inf
        self.dual = np.linalg.pinv(axes / stderr) / stderr[:, None]
        """A step times this matrix gives its parts along the axes."""
        ulps = np.spacing(np.abs(function.x))
        self.shortest = _FEWEST_ULPS * float(np.sum(ulps @ np.abs(self.dual)))
        self.longest = float(np.max(_MOST_ULPS * ulps / stderr, initial=_LONGEST_STEP))

    def find(self) -> tuple[Floats, Floats]:
        """Return the slopes and their errors, less what rounding can explain of those."""
        first = max(_FIRST_STEP, _RATIO**2 * self.shortest)
        rooms = np.array([min(map(self.function.room, (axis, -axis))) for axis in self.axes])
        steps = np.minimum(first, rooms)
        slopes = self._differences(steps)
        self._shorten(steps, slopes)
        self._lengthen(steps, slopes, np.minimum(rooms, self.longest))
        rounding = _ROUNDINGS * _EPS * self.size * _RATIO / first
        return self.best, np.maximum(self.least - rounding, 0)

    def _shorten(self, steps: Floats, wide: Floats) -> None:
        for _ in range(_MOST_STEPS):
            steps = steps / _RATIO
            narrow = self._differences(steps)
            rounding = _EPS * self.size / np.min(steps, initial=math.inf)
            error = np.linalg.norm(narrow - wide, axis=0) + rounding
            # Differences that vanish only now are lost in the function's rounding.
            self._keep(narrow, wide, error, narrow.any(axis=0) | (self.least == np.inf))
            is_done = self._is_agreed() | (self.least <= _ROUNDINGS * rounding)
            if is_done.all() or np.max(steps, initial=0) < _RATIO * self.shortest:
                return
            wide = narrow

    def _lengthen(self, steps: Floats, narrow: Floats, longest: Floats) -> None:
        while not self._is_agreed().all() and np.all(_RATIO * steps <= longest) and steps.any():
            wide = self._differences(_RATIO * steps)
            error = np.linalg.norm(narrow - wide, axis=0) + _EPS * self.size / steps.min()
            # Far out a function may level off, so that its differences agree on nothing.
            self._keep(narrow, wide, error, error < _USABLE * np.linalg.norm(narrow, axis=0))
            steps, narrow = _RATIO * steps, wide

    def _is_agreed(self) -> Any:
        return (self.least <= _AGREED * np.linalg.norm(self.best, axis=0)) | ~np.isfinite(self.size)

    def _keep(self, narrow: Floats, wide: Floats, error: Floats, allowed: Any) -> None:
        """Extrapolate two differences to a step of 0, in the columns where they are the best."""
        better = allowed & (error < self.least)
        self.best[:, better] = (narrow + (narrow - wide) / (_RATIO**2 - 1))[:, better]
        self.least[better] = error[better]

    def _differences(self, steps: Floats) -> Floats:
        """Return central differences. They allow for the rounding of each step, which turns it."""
        x, change = self.function.x, self.function.change
        wanted = steps[:, None] * self.axes
        taken = (x + wanted) - x
        changes = [(change(step) - change(-step)) / 2 for step in taken]
        parts = np.diag(steps) + (taken - wanted) @ self.dual
        try:
            slopes: Floats = np.linalg.solve(parts, np.reshape(changes, self.best.shape))
        except np.linalg.LinAlgError:  # A bound leaves no room for a step.
            return np.full(self.best.shape, np.nan)
        return slopes


def is_usable(error: Floats | float, size: Floats | float) -> np.ndarray | bool:
    """Whether slopes of this size are known well enough to give a standard error."""
    return error <= _USABLE * size
