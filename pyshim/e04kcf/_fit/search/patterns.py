"""What is left in the residuals along a coordinate: their periodogram, and any pattern.

Fisher (1929), Tests of significance in harmonic analysis.
"""

import math
from statistics import NormalDist

import numpy as np

from ..._types import Floats

_OVERSAMPLING = 4
"""The periodogram has at least this many frequencies within the width of a peak, and this many
bins within half of its shortest cycle."""
_MOST_CYCLES, _MOST_BINS = 32, 2**19
"""Uneven points have no Nyquist frequency. Their periodogram goes up to _MOST_CYCLES cycles for
each point, or as far as _MOST_BINS bins allow, which take a tenth of a second."""


class Axis:
    """One coordinate of the points.

    Attributes:
        x: The coordinate at each point.
        low: Its least value.
        high: Its greatest.
        span: The distance between those.
        spacing: The least distance between two distinct values.
    """

    def __init__(self, x: Floats) -> None:
        self.x, self._order = x, np.argsort(x, kind="stable")
        gaps = np.diff(x[self._order])
        self.low, self.high = float(x.min()), float(x.max())
        self.span = self.high - self.low or 1.0
        self.spacing = float(gaps[gaps > 0].min(initial=self.span))

        # Each point is moved to the nearest of some even bins, for a fast Fourier transform.
        cycles = min(self.span / self.spacing / 2, _MOST_CYCLES * (1 + int(np.count_nonzero(gaps))))
        bins = min(2 * _OVERSAMPLING * math.ceil(cycles), _MOST_BINS)
        self._bins = np.rint((x - self.low) / self.span * bins).astype(np.intp)
        self._length = 1 << (_OVERSAMPLING * bins - 1).bit_length()
        self._step = bins / self._length / self.span

    def strongest_frequencies(self, values: Floats, count: int) -> tuple[Floats, Floats]:
        """Return the frequencies of the periodogram's highest peaks, and their power."""
        power = self._periodogram(values)
        padded = np.concatenate([[0], power, [0]])
        peaks = np.flatnonzero((power >= padded[:-2]) & (power >= padded[2:]))
        peaks = peaks[np.argsort(-power[peaks], kind="stable")[:count]]
        return self._step * (peaks + 1.0), power[peaks]

    def shows_pattern(self, residuals: Floats, chance: float) -> bool:
        """Say whether neighbouring residuals are correlated, or their periodogram has a peak.

        Independent noise of one size fails each of these tests with about the given chance.
        """
        ordered = _standardised(residuals)[self._order]
        correlation = ordered[1:] @ ordered[:-1]
        if correlation * math.sqrt(len(ordered)) > -NormalDist().inv_cdf(chance):
            return True
        power = self._periodogram(residuals)
        return bool(power.max() > math.log(len(power) / _OVERSAMPLING / chance))

    def _periodogram(self, values: Floats) -> Floats:
        """Return the power at each multiple of the step, which for noise is 1 on average."""
        sums = np.bincount(self._bins, _standardised(values))
        count = self._length // (2 * _OVERSAMPLING)
        power: Floats = np.abs(np.fft.rfft(sums, self._length)[1 : count + 1]) ** 2
        return power


def _standardised(values: Floats) -> Floats:
    """Return the values with a mean of 0 and a norm of 1, or else all 0."""
    centred: Floats = values / (np.abs(values).max() or 1)
    centred -= centred.mean()
    return centred / float(np.linalg.norm(centred) or 1)
