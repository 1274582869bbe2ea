"""What is left in the residuals along a coordinate: waves, bumps, and correlation of neighbours.

Fisher (1929), Tests of significance in harmonic analysis.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._types import Floats

_OVERSAMPLING = 4
"""The periodogram has at least this many frequencies within the width of a peak, and this many
bins within its shortest cycle."""
_CYCLES_EACH, _MOST_CYCLES = 32, 2**15
"""Uneven points have no Nyquist frequency. Their periodogram goes up to _CYCLES_EACH cycles for
each point. That is cut to _MOST_CYCLES, which take milliseconds, or to four a point if more."""
_AROUND = 16
"""The noise at a bump is measured by the differences within this many points of it."""


class Pattern(NamedTuple):
    """The evidence that some residuals are no noise."""

    chance: float
    """About the chance that independent noise would show as strong a pattern of one kind."""
    share: float
    """About the share of the sum of their squares that the pattern holds."""


class Bump(NamedTuple):
    """A run of neighbouring points whose values have a large sum."""

    strength: float
    """The share of the sum of the squares that their mean holds."""
    place: float
    width: float
    surprise: float
    """Their sum in standard deviations, by the noise around them if that is above the rest's."""


class Axis:
    """One coordinate of the points.

    Attributes:
        x: The coordinate at each point.
        low: Its least value.
        high: Its greatest.
        span: The distance between those.
        spacing: The least distance between two distinct values.
    """

    def __init__(self, x: Floats, is_imaginary: Any) -> None:
        """A point's neighbours are of the same part of y: real, or imaginary."""
        self.x, self._order = x, np.lexsort((x, is_imaginary))
        gaps = np.diff(x[self._order])
        self.low, self.high = float(x.min()), float(x.max())
        self.span = self.high - self.low or 1.0
        self.spacing = float(gaps[gaps > 0].min(initial=self.span))

        # Each point is moved to the nearest of some even bins, for a fast Fourier transform.
        most = min(_CYCLES_EACH * len(x), max(_MOST_CYCLES, 4 * len(x)))
        bins = _OVERSAMPLING * math.ceil(min(self.span / self.spacing / 2, most))
        self._bins = np.rint((x - self.low) / self.span * bins).astype(np.intp)
        self._length = 1 << (_OVERSAMPLING * bins - 1).bit_length()
        self._step = bins / self._length / self.span

    def steps(self, values: Floats) -> Floats:
        """Return each value less its neighbour's, in order along the axis. The first has 0."""
        ordered = values[self._order]
        return np.diff(ordered, prepend=ordered[0])

    def strongest_frequencies(self, values: Floats, count: int) -> tuple[Floats, Floats]:
        """Return the frequencies of the periodogram's highest peaks, and their power."""
        power = self._periodogram(values)
        padded = np.concatenate([[0], power, [0]])
        peaks = np.flatnonzero((power >= padded[:-2]) & (power >= padded[2:]))
        peaks = peaks[np.argsort(-power[peaks], kind="stable")[:count]]
        return self._step * (peaks + 1.0), power[peaks]

    def strongest_bumps(self, values: Floats) -> list[Bump]:
        """Return the strongest bump of 1 point, of 2, of 4 and so on."""
        ordered, x = _standardised(values)[self._order], self.x[self._order]
        sums, bumps = np.concatenate([[0], ordered.cumsum()]), []
        for count in (1 << power for power in range(max(len(x).bit_length() - 2, 1))):
            first = int(np.abs(sums[count:] - sums[:-count]).argmax())
            total = sums[first + count] - sums[first]
            left, right = x[first], x[first + count - 1]
            steps = np.diff(ordered[max(first - _AROUND, 0) : first + count + _AROUND])
            variance = max(float(steps @ steps) / (2 * len(steps) or 1), 1 / len(x))
            strength, width = total**2 / count, max(right - left, self.spacing)
            bumps.append(Bump(strength, (left + right) / 2, width, math.sqrt(strength / variance)))
        return bumps

    def pattern(self, residuals: Floats) -> Pattern:
        """Test some residuals for correlation of neighbours, for a wave and for a bump."""
        ordered, count = _standardised(residuals)[self._order], len(residuals)
        correlation, power = float(ordered[1:] @ ordered[:-1]), self._periodogram(residuals)
        bump = max(self.strongest_bumps(residuals), key=lambda each: each.surprise)
        chances = (
            _normal_tail(correlation * math.sqrt(count)),
            len(power) * math.exp(-power.max()),
            2 * count * _normal_tail(bump.surprise),
        )
        return Pattern(min(chances), max(correlation, 2 * power.max() / count, bump.strength))

    def _periodogram(self, values: Floats) -> Floats:
        """Return the power at each multiple of the step, which for noise is 1 on average."""
        sums = np.bincount(self._bins, _standardised(values))
        count = self._length // _OVERSAMPLING
        power: Floats = np.abs(np.fft.rfft(sums, self._length)[1 : count + 1]) ** 2
        return power


def _standardised(values: Floats) -> Floats:
    """Return the values with a mean of 0 and a norm of 1, or else all 0."""
    centred: Floats = values / (np.abs(values).max() or 1)
    centred -= centred.mean()
    return centred / float(np.linalg.norm(centred) or 1)


def _normal_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2
