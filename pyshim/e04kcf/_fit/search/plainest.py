"""The plainest of the values that give one and the same fit.

Such values differ in an alias of a frequency, in signs, in whole turns of a phase, or in the order
of like terms. No variable's meaning is known, so each change is proposed for every variable, and is
kept only if the fit stays as good.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._types import Floats
from .descent import descend
from .draws import CONVENTIONS
from .patterns import Axis
from .points import Candidate
from .projection import Projection

_ON_GRID = 1e-3
"""Points lie on a grid if each is within this share of its spacing from a node."""


class Plainest:
    """A fit whose values are being made plain.

    Attributes:
        fit: The plainest values so far.
    """

    def __init__(self, projection: Projection, fit: Candidate, start: Floats) -> None:
        """The start is NaN where it is unknown. Where it is negative, so should the values be."""
        self._projection, self._points, self.fit = projection, projection.points, fit
        self._first, self._start, self._signs = fit, start, np.where(start < 0, -1, 1)

    def choose(self, others: list[Candidate]) -> None:
        """Start from the plainest of some candidates, of those that are as good as the fit."""
        fits = [self.fit, *filter(self._is_as_good, others)]
        turns = [self._turns(each, self._projection.nonlinear) for each in fits]
        slow = [fit for fit, each in zip(fits, turns, strict=True) if each <= 2 * min(turns)]
        self.fit = min(slow or fits, key=lambda each: self._wrong(each, self._points.free))

    def simplify(self, variables: list[int]) -> None:
        """Make the values of some nonlinear variables plain, and with them the linear ones."""
        for k in variables:
            self._undo_alias(k)
        phases = [k for k in variables if self._is_periodic(k)]
        for k in variables:
            if k not in phases and self._wrong(self.fit, [k]):
                self._turn_sign(k, [j for j in self._projection.nonlinear if j not in phases])
        for k in phases:
            self._reduce_phase(k)
        self._sort_terms([term for term in self._projection.terms if set(term) <= set(variables)])

    def _undo_alias(self, k: int) -> None:
        """Fold a frequency, or a period, to below Nyquist's. A phase may have to follow."""
        for axis in filter(_is_grid, self._points.axes):
            for value in _folded(self.fit.values[k], axis.spacing):
                old, new = self.fit.values, self._points.moved(self.fit.values, k, value)
                shift = self._frequency(new, k, axis) - self._frequency(old, k, axis)
                if abs(shift) * axis.span < 1:
                    found = self._refitted(k, value, self._projection.partners(k))
                    if found is not None and self._turns(found, [k]) < self._turns(self.fit, [k]):
                        self.fit = found

    def _is_periodic(self, k: int) -> bool:
        """Say whether variable k alone can take another size, and give the same fit."""
        value, radian = self.fit.values[k], self._projection.radian(self.fit.values, k)
        half_turn = math.copysign(math.pi * radian, value)
        for start in (0.0, value + half_turn) if radian < math.inf else ():
            found = self._refitted(k, start, [k])
            if found is not None and abs(abs(found.values[k]) - abs(value)) > radian:
                return True
        return False

    def _turn_sign(self, k: int, signed: list[int]) -> None:
        """Change the sign of variable k, or of its terms, if more of `signed` are then right."""
        partners, values = self._projection.partners(k), self.fit.values
        every = [k, *partners]
        mirrored = self._projection.at(self._points.moved(values, every, -values[every]))
        for found in self._refitted(k, -values[k], partners), mirrored:
            if found and self._is_as_good(found):
                self.fit = min(self.fit, found, key=lambda each: self._wrong(each, signed))

    def _reduce_phase(self, k: int) -> None:
        """Take the phase nearest to 0 that makes the amplitudes positive.

        A shift along x is taken nearest to the data instead, where its period moves it least.
        """
        partners, origin = self._projection.partners(k), 0.0
        self.fit = self._phase_near(k, origin) or self.fit
        for edge in {min(max(0.0, axis.low), axis.high) for axis in self._points.axes} - {0.0}:
            found = self._phase_near(k, edge)
            if found and 2 * self._turns(found, partners) < self._turns(self.fit, partners):
                self.fit, origin = found, edge

        def order(fit: Candidate) -> tuple[int, float]:
            return self._wrong(fit, self._projection.linear), abs(fit.values[k] - origin)

        value, radian = self.fit.values[k], self._projection.radian(self.fit.values, k)
        beside = [self._refitted(k, value + way * math.pi * radian, [k]) for way in (1, -1)]
        self.fit = min([self.fit, *filter(None, beside)], key=order)

    def _phase_near(self, k: int, origin: float) -> Candidate | None:
        """Return the fit with its phase near an origin. A descent may stall on a crest there."""
        radian = self._projection.radian(self.fit.values, k)
        found = (self._refitted(k, origin + way * radian, [k]) for way in (0, 1, -1))
        return next(filter(None, found), None)

    def _sort_terms(self, terms: list[list[int]]) -> None:
        """Exchange like terms until they are nearest to the start, or else in ascending order."""
        nonlinear = self._projection.nonlinear

        def order(values: Floats) -> tuple[float, list[float]]:
            gaps = np.abs(values - self._start) / (np.abs(values) + np.abs(self._start))
            return math.fsum(np.nan_to_num(gaps[nonlinear])), values[nonlinear].tolist()

        for first, second in itertools.combinations(terms, 2):
            a, b = [j for j in first if j not in second], [j for j in second if j not in first]
            if len(a) == len(b):
                values = self._points.moved(self.fit.values, a + b, self.fit.values[b + a])
                if order(values) < order(self.fit.values):
                    found = self._projection.at(values)
                    self.fit = found if self._is_as_good(found) else self.fit

    def _refitted(self, k: int, value: float, variables: list[int]) -> Candidate | None:
        """Set variable k, descend in some variables, and return the end if it is the same fit."""
        if not (math.isfinite(value) and self._points.holds(k, value)):
            return None
        found = self._projection.at(self._points.moved(self.fit.values, k, value))
        if not self._is_as_good(found):
            found = descend(self._projection, found, variables, [self._first])
        return found if self._is_as_good(found) else None

    def _is_as_good(self, found: Candidate) -> bool:
        points, f = self._points, self._first.f
        return found.f <= f + points.tolerance(f) and points.is_same_fit(found, self._first)

    def _turns(self, fit: Candidate, variables: list[int]) -> float:
        """Return the sum of some variables' sizes in radians, which is large for a fast wave."""
        radians = self._projection.radians(fit.values, variables)
        return float(np.sum(np.abs(fit.values[variables]) / radians))

    def _frequency(self, values: Floats, k: int, axis: Axis) -> float:
        """Return the strongest frequency in the first part that depends on variable k, or NaN."""
        part = self._projection.parts_with(values, k)[0]
        if not 0 < np.ptp(part) < math.inf:
            return math.nan
        return float(axis.strongest_frequencies(part, 1)[0][0])

    def _wrong(self, fit: Candidate, variables: list[int]) -> int:
        """Return how many of some variables have the wrong sign."""
        return int(np.count_nonzero((self._signs * fit.values)[variables] < 0))


def _is_grid(axis: Axis) -> bool:
    nodes = (axis.x - axis.low) / axis.spacing
    return bool(np.abs(nodes - np.rint(nodes)).max() < _ON_GRID)


def _folded(value: float, spacing: float) -> Iterator[float]:
    """Yield a value folded to below Nyquist's frequency, in each convention that it is above."""
    for rate in (multiple / spacing for multiple in CONVENTIONS):
        if abs(value) > rate / 2:
            yield math.remainder(value, rate)
        if 0 < abs(value) < 2 / rate and (slow := math.remainder(1 / value, rate)):
            yield 1 / slow
