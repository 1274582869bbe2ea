"""Values to try for a variable, of which nothing is known but its bounds.

A parameter of a curve is nearly always a place on x, a length along it, a rate, a frequency, a pure
number, or of the size of y. The data give the scale of each of these kinds. A variable is drawn
from all of them, and more often from those that have served it.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._types import Floats
from .patterns import Axis, Bump
from .points import Points

CONVENTIONS = {1: 6, 2 * math.pi: 6, math.pi: 3, 0.5: 3, 2: 1, 4 * math.pi: 1}
"""A parameter may be any of these multiples of a frequency, or the inverse of one. Each has its
weight. The first two are for a plain wave, and the next two for the square of one."""
_PERIODS = 0.35
"""The share of frequencies that are drawn as periods."""
_FEWEST_CYCLES, _BOOST = 3, 8
"""Residuals that are a pure wave of more than _FEWEST_CYCLES add _BOOST times its weight to the
kind that is a frequency. A slower wave may be any trend."""
_PEAKS = 5
"""Frequencies are drawn from this many of the periodogram's highest peaks."""
_SELDOM = 0.25
"""The share of draws that take the less usual of two forms: a negative value, the inverse of y, or
a length from outside the usual range."""
_FROM_A_BUMP = 0.4
"""The share of places and of usual lengths that are taken from a bump in the residuals."""
_POWERS = {1: 16, 2: 3, 3: 1}
"""The powers to which a length is raised, with their weights. A variance is a square."""
_DECADES = 10
"""The largest standard deviation of the power of ten of a value that the data do not suggest.
Constants of nature in SI units are then within reach."""
MOST_DRAWS = 300
"""The search gives up on drawing once the model has been undefined this many times."""
_MOST_ATTEMPTS = 20
"""After this many draws outside a variable's bounds, it is drawn by the bounds alone."""


class Draws:
    """A seeded source of values within the bounds."""

    def __init__(self, points: Points, rng: np.random.Generator) -> None:
        self._points, self._rng = points, rng
        kinds: dict[Callable[[Axis], float], float] = {
            self._place: 1.5,
            self._beyond: 0.5,
            self._length: 1,
            self._rate: 1,
            self._frequency: 1,
            self._pure: 1,
            self._size_of_y: 0.5,
            self._any: 0.5,
        }
        self._kinds = [(kind, axis) for axis in points.axes for kind in kinds]
        self._prior = np.array([kinds[kind] / len(points.axes) for kind, _ in self._kinds])
        self._last = np.zeros(len(points.anchors), np.intp)
        self.forget()
        self.aim_at(points.y)

    def aim_at(self, residuals: Floats) -> None:
        """Draw places where these residuals are large, and the bumps and waves that they hold."""
        if np.isfinite(residuals).all():
            self._residuals = residuals / (np.abs(residuals).max() or 1)
            self._sums = np.cumsum(np.square(self._residuals - np.median(self._residuals)))
            self._peaks = {
                axis: axis.strongest_frequencies(self._residuals, _PEAKS)
                for axis in self._points.axes
            }
            self._boosts = np.array([self._boost(*each) for each in self._kinds])
            self._bumps: dict[Axis, tuple[list[Bump], Floats]] = {}

    def reward(self, variables: list[int]) -> None:
        """Favour the kinds from which these variables were last drawn."""
        self._weights[variables, self._last[variables]] += 1

    def forget(self) -> None:
        """Undo all rewards, which may have led to a poor minimum."""
        self._weights = np.tile(self._prior, (len(self._last), 1))

    def into(self, values: Floats, variables: list[int]) -> Floats:
        """Return a copy of the values with some of them drawn anew."""
        return self._points.moved(values, variables, np.array([self.value(j) for j in variables]))

    def value(self, j: int) -> float:
        """Return a value for variable j."""
        low, high = self._points.lower[j], self._points.upper[j]
        sums = np.cumsum(self._weights[j] * self._boosts)
        for _ in range(_MOST_ATTEMPTS):
            self._last[j] = self._index(sums)
            kind, axis = self._kinds[self._last[j]]
            if low < (value := kind(axis)) < high:
                return float(value)
        if math.isfinite(high - low):
            return float(self._rng.uniform(low, high))
        bound = self._points.anchors[j]
        inward = self._points.inward(j, bound)
        return float(bound + math.copysign(abs(bound) * self._between(0.01, 10), inward))

    def like(self, j: int, value: float) -> float:
        """Return a value for variable j that is of about the size of the given one."""
        new = value * self._signed(self._between(0.2, 5))
        return new if self._points.holds(j, new) else self.value(j)

    def _boost(self, kind: Callable[[Axis], float], axis: Axis) -> float:
        """Return the factor by which a wave in the residuals favours a kind of value."""
        (frequency, *_), (power, *_) = self._peaks[axis]
        is_wave = kind == self._frequency and frequency * axis.span > _FEWEST_CYCLES
        return 1 + _BOOST * min(2 * power / len(axis.x), 1) if is_wave else 1

    def _bump(self, axis: Axis) -> Bump:
        if axis not in self._bumps:
            bumps = axis.strongest_bumps(self._residuals)
            self._bumps[axis] = bumps, np.cumsum([each.strength**2 for each in bumps])
        bumps, sums = self._bumps[axis]
        return bumps[self._index(sums)]

    def _place(self, axis: Axis) -> float:
        if self._rng.random() < _FROM_A_BUMP:
            bump = self._bump(axis)
            return float(bump.place + bump.width * self._rng.uniform(-0.25, 0.25))
        return float(axis.x[self._index(self._sums)] + axis.spacing * self._rng.uniform(-0.5, 0.5))

    def _beyond(self, axis: Axis) -> float:
        gap = axis.span * self._between(0.01, 3)
        return axis.low - gap if self._rng.random() < 0.5 else axis.high + gap

    def _length(self, axis: Axis) -> float:
        shortest, longest = max(axis.spacing, axis.span / 1000), axis.span
        if self._is_seldom():
            shortest, longest = axis.spacing, axis.span + 3 * max(-axis.low, axis.high)
        elif self._rng.random() < _FROM_A_BUMP:
            longest = self._bump(axis).width
            shortest = longest / 5
        return self._signed(float(np.power(self._between(shortest, longest), self._key(_POWERS))))

    def _rate(self, axis: Axis) -> float:
        return _inverse(self._length(axis))

    def _frequency(self, axis: Axis) -> float:
        frequencies, power = self._peaks[axis]
        frequency = frequencies[self._index(np.cumsum(power**2))]
        frequency += self._rng.normal(0, 0.1) / axis.span
        multiple = float(frequency * self._key(CONVENTIONS))
        if self._points.is_complex and self._rng.random() < 0.5:  # It may turn either way.
            multiple = -multiple
        return _inverse(multiple) if self._rng.random() < _PERIODS else multiple

    def _pure(self, _: Axis) -> float:
        return self._signed(math.exp(self._rng.normal(0.3, 1.2)))

    def _size_of_y(self, axis: Axis) -> float:
        """Return a height, an area or a slope, or else one with the inverse of y in it."""
        height = self._points.y_size * self._between(0.1, 3)
        length = axis.span * self._between(0.1, 1)
        factor = (1, 1, length, _inverse(length))[self._rng.integers(4)]
        return self._signed(factor * (_inverse(height) if self._is_seldom() else height))

    def _any(self, _: Axis) -> float:
        return self._signed(10 ** self._rng.normal(0, _DECADES * self._rng.random()))

    def _index(self, sums: Floats) -> int:
        """Draw an index by its weight, given the running sums of the weights."""
        return int(sums.searchsorted(self._rng.random() * sums[-1]))

    def _key(self, weights: dict[float, int] | dict[int, int]) -> float:
        return list(weights)[self._index(np.cumsum(list(weights.values())))]

    def _between(self, low: float, high: float) -> float:
        """Draw evenly in the logarithm."""
        return float(low * (high / low) ** self._rng.random())

    def _is_seldom(self) -> bool:
        return self._rng.random() < _SELDOM

    def _signed(self, size: float) -> float:
        return -size if self._is_seldom() else size


def _inverse(value: float) -> float:
    return 1 / value if value else math.inf
