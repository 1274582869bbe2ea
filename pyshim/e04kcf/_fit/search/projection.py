"""Variable projection: the linear variables are solved for, at each value of the others.

With a for the linear variables and t for the others, the model is

    base(t) + sum_j (a_j - anchor_j) column_j(t).

The base and the columns are its parts. A sum of peaks has a column for each peak, which depends on
only a few of t, so that a change in one peak takes one call. This form is a hypothesis from a few
probes, and the search tests it at the end of each try.

Golub and Pereyra (1973), The differentiation of pseudo-inverses and nonlinear least squares
problems whose variables separate.
"""

import copy
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..._input.curve.losses import Loss
from ..._types import Box, Floats
from .linearity import linear_variables, measure_change
from .points import Candidate, Points, size

_NUDGE = 0.13
"""A variable is moved by this share of its size, to see which parts depend on it."""
_UNCHANGED = 1e-11
"""A part is unchanged if it moves by less than this share of its size, which rounding may do."""
_SMALL, _LARGE = 1e-9, 0.1
"""A part's rate of change is measured over a step that changes it by a share between these."""
_RANK = 1e-10
"""Columns of equal size that are dependent to this accuracy count as one."""
_VANISHED = 1e-150
"""A column below this counts as 0, since the square of its factor might overflow."""
_KEPT = 4
"""This many recent values of each part are kept. A difference quotient needs two."""
_REWEIGHTINGS = 4
"""Under a loss, the linear variables are solved for this many times more, with its weights. The
number is fixed so that the result is smooth in the other variables."""
_BASE = -1


class Projection:
    """A model as a function of its nonlinear variables alone.

    Attributes:
        linear: The variables in which the model is jointly linear.
        nonlinear: The other variables that are not fixed.
        terms: Each distinct set of variables on which a part depends.
        is_complete: Whether the probes have shown the effect of every variable.
    """

    def __init__(self, points: Points, probes: Callable[[], Iterator[Floats]]) -> None:
        """`probes` yields values at which the model is defined. With none, nothing is assumed."""
        self.points = points
        linear = linear_variables(points, probes())
        self.linear = list(linear)
        self.nonlinear = [j for j in points.free if j not in linear]
        depends, unseen = self._dependence(itertools.chain(linear.values(), probes()))
        self.is_complete = not unseen
        self._depends = {j: sorted(each | unseen) for j, each in depends.items()}
        distinct = dict.fromkeys(map(tuple, self._depends.values()))
        self.terms = [list(each) for each in distinct if each]
        self._kept: dict[int, dict[bytes, Floats]] = {j: {} for j in depends}

    def on(self, points: Points) -> "Projection":
        """Return the same form of the model for other points."""
        other = copy.copy(self)
        other.points, other._kept = points, {j: {} for j in self._kept}
        return other

    def at(self, values: Floats, without: Iterable[int] = ()) -> Candidate:
        """Return the values with the best linear ones.

        The columns that depend on a variable in `without` are left out.
        """
        points, parts = self.points, []
        linear = [j for j in self.linear if set(self._depends[j]).isdisjoint(without)]
        for j in _BASE, *linear:
            if (part := self._part(values, j)) is None:
                return points.candidate(values, None)
            parts.append(part)
        values, residuals = points.anchored(values, self.linear), parts[0] - points.y
        if linear:
            columns, anchors = np.array(parts[1:]), values[linear]
            room = points.lower[linear] - anchors, points.upper[linear] - anchors
            steps = _robust_solution(columns, -residuals, room, points.loss)
            values = points.moved(values, linear, anchors + steps)
            residuals += steps @ columns
        return points.candidate(values, residuals)

    def parts_with(self, values: Floats, k: int) -> Floats:
        """Return a row for each part that depends on variable k. It is NaN if it is undefined."""
        parts = (self._part(values, j) for j, depends in self._depends.items() if k in depends)
        return np.array([np.nan * self.points.y if part is None else part for part in parts])

    def partners(self, k: int) -> list[int]:
        """Return the other variables of the terms that variable k is in."""
        return sorted({j for term in self.terms if k in term for j in term} - {k})

    def radian(self, values: Floats, k: int) -> float:
        """Return the change in variable k that, at its present rate, changes a part by its spread.

        That is 1 for a phase, and about a peak's width for its centre. It is infinite if the
        variable has no effect.
        """
        old, share = self.parts_with(values, k), math.sqrt(_SMALL)
        sizes = np.abs(old).max(axis=1, keepdims=True)
        for _ in range(5):
            nudged = self._nudged(values, k, share)
            changes = np.std((self.parts_with(nudged, k) - old) / sizes, axis=1)
            change = np.fmax.reduce(changes / np.std(old / sizes, axis=1))
            if _SMALL < change < _LARGE:
                return float(abs(nudged[k] - values[k]) / change)
            share *= 1e6 if change <= _SMALL else 1e-3
        return math.inf

    def radians(self, values: Floats, variables: list[int]) -> Floats:
        """Return the `radian` of each of some variables."""
        return np.array([self.radian(values, k) for k in variables])

    def _part(self, values: Floats, j: int) -> Floats | None:
        """Return the column of a linear variable, or the base. It is None if it is undefined."""
        kept, key = self._kept[j], values[self._depends[j]].tobytes()
        part = kept.pop(key, None)
        if part is None:
            part = self._measure(values, j, None if j == _BASE else self._part(values, _BASE))
        if part is not None:  # The call may have failed in another term, which the key leaves out.
            kept[key] = part
            if len(kept) > _KEPT:
                del kept[next(iter(kept))]
        return part

    def _measure(self, values: Floats, j: int, base: Floats | None) -> Floats | None:
        anchored = self.points.anchored(values, self.linear)
        if j == _BASE:
            return self.points.curve(anchored)
        found = None if base is None else measure_change(self.points, anchored, base, j)
        column = None if found is None else found.change / found.step
        return column if column is not None and size(column) < math.inf else None

    def _measure_all(self, values: Floats) -> dict[int, Floats]:
        base = self._measure(values, _BASE, None)
        parts = {_BASE: base} | {j: self._measure(values, j, base) for j in self.linear}
        return {j: part for j, part in parts.items() if part is not None}

    def _dependence(self, probes: Iterable[Floats]) -> tuple[dict[int, set[int]], set[int]]:
        """Return the variables that each part was seen to depend on, and those that none was.

        The probes go on until each column has been tested where it is not 0, and each variable has
        shown an effect.
        """
        depends: dict[int, set[int]] = {j: set() for j in [_BASE, *self.linear]}
        untested, unseen = set(self.linear), set(self.nonlinear)
        for probe in probes if unseen else ():
            parts = self._measure_all(probe)
            tested = {j for j in untested if j in parts and parts[j].any()}
            for k in self.nonlinear if tested else sorted(unseen):
                for j, part in self._measure_all(self._nudged(probe, k, _NUDGE)).items():
                    if j in parts and size(part - parts[j]) > _UNCHANGED * size(part):
                        depends[j].add(k)
                        unseen.discard(k)
            untested -= tested
            if not (untested or unseen):
                break
        return depends, unseen

    def _nudged(self, values: Floats, k: int, share: float) -> Floats:
        """Move variable k towards its farther bound, by a share of its size or of the room."""
        room = self.points.inward(k, values[k])
        step = share * min(abs(values[k]) or 1, abs(room))
        return self.points.moved(values, k, values[k] + math.copysign(step, room))


def _robust_solution(rows: Floats, target: Floats, box: Box, loss: Loss | None) -> Floats:
    """Return s that makes s @ rows near the target, by iteratively reweighted least squares."""
    steps = _bounded_solution(rows, target, *box)
    if loss is not None:
        for _ in range(_REWEIGHTINGS):
            roots = np.sqrt(np.nan_to_num(loss.weights(steps @ rows - target)))
            steps = _bounded_solution(rows * roots, target * roots, *box)
    return steps


def _bounded_solution(rows: Floats, target: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return s that makes s @ rows near the target, within bounds that hold 0.

    What the least-squares solution takes beyond a bound is held on it, and the rest are solved for
    again. That is not always the lowest point of the box, which only the final run needs.
    """
    sizes = np.abs(rows).max(axis=1)
    steps, free, rest = np.zeros(len(rows)), sizes > _VANISHED, target
    while free.any() and size(rest) < math.inf:
        scaled = rows[free] / sizes[free, None]
        steps[free] = np.linalg.lstsq(scaled.T, rest, rcond=_RANK)[0] / sizes[free]
        beyond = (steps < lower) | (steps > upper)
        if not beyond.any():
            break
        steps, free = np.clip(steps, lower, upper), free & ~beyond
        rest = target - steps[~free] @ rows[~free]
    return steps
