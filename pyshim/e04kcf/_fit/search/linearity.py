"""The variables in which a model is jointly linear, found by calling it at a few points."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._types import Floats
from .points import Points, size

_FELT = 1e-2
"""A change in the model is measured well if it is at least this share of the model's size."""
_TINY = 1e-290
"""A change below this may have lost its digits to underflow."""
_STRAIGHT = 1e-3
"""The model is linear if it is straight to this share of its change. That allows for noise, while
a bend shows in full over a step that the model feels."""
_LEAP, _MOST_LEAPS = 1e15, 2
"""A step whose effect is lost in rounding is made _LEAP times longer, at most _MOST_LEAPS times."""
_BEHIND, _WITHIN = -0.61, 0.37
"""Straightness is tested at the share _BEHIND of a step, or at _WITHIN if a bound is in the way.
The first shows up a model that takes a magnitude."""
_MOST_AXES = 3
"""Straightness is also tested in the middle of this many of the axes."""


class Change(NamedTuple):
    """What a step in one variable from its anchor does to the model."""

    step: float
    change: Floats
    is_felt: bool


def measure_change(
    points: Points, anchored: Floats, base: Floats, j: int, step: float = 0
) -> Change | None:
    """Lengthen a step in variable j until the model, which is `base` at `anchored`, feels it.

    The step is at first of y's size, unless it is given. Return None if the model is undefined.
    """
    anchor = anchored[j]
    step = step or math.copysign(max(points.y_size, abs(anchor)), points.inward(j, anchor))
    for _ in range(1 + _MOST_LEAPS):
        values = points.moved(anchored, j, anchor + step)
        curve = points.curve(values)
        if curve is None:
            return None
        change = curve - base
        found = Change(values[j] - anchor, change, size(change) > max(_FELT * size(base), _TINY))
        if found.is_felt or not (base.any() and points.holds(j, anchor + step)):
            break
        step *= min(size(base) / size(change), _LEAP) if change.any() else _LEAP
    return found


def linear_variables(points: Points, probes: Iterable[Floats]) -> dict[int, Floats]:
    """Return each linear variable, with the probe at which it showed its effect.

    A variable is tested at one probe after another, until the model feels it.
    """
    undecided, straight = points.free.copy(), {}
    for probe in probes:
        for j in undecided.copy():
            is_straight, found = _test_straightness(points, probe, j)
            if found is None or found.is_felt:
                undecided.remove(j)
                if found is not None and is_straight:
                    straight[j] = probe, found
        if not undecided:
            break

    def change_with(j: int, others: Iterable[int]) -> Floats:
        """Return the change of variable j again, with some others at their anchors."""
        probe, found = straight[j]
        anchored = points.anchored(probe, [*others, j])
        base = points.curve(anchored)
        curve = points.curve(points.moved(anchored, j, anchored[j] + found.step))
        return np.nan * found.change if base is None or curve is None else curve - base

    # Of a and b in a (1 + b x), only one can be linear. It should be a, which acts with both at 0,
    # since the data suggest no size for it.
    linear: list[int] = []
    for j in sorted(straight, key=lambda j: not size(change_with(j, straight)) > 0):
        if not linear or _is_close(change_with(j, linear), straight[j][1].change):
            linear.append(j)
    return {j: straight[j][0] for j in sorted(linear)}


def _test_straightness(points: Points, probe: Floats, j: int) -> tuple[bool, Change | None]:
    """Say whether the model is straight in variable j, and return the change that was tested."""
    anchored, anchor = points.anchored(probe, [j]), points.anchors[j]
    base = points.curve(anchored)
    found = None if base is None else measure_change(points, anchored, base, j, probe[j] - anchor)
    if base is None or found is None or not found.is_felt:
        return False, found
    share = _BEHIND if points.holds(j, anchor + _BEHIND * found.step) else _WITHIN
    # A place on x may act linearly for as long as it is outside the data.
    places = [(axis.low + axis.high) / 2 for axis in points.axes[:_MOST_AXES]]
    for value in anchor + share * found.step, *(each for each in places if points.holds(j, each)):
        curve = points.curve(points.moved(anchored, j, value))
        expected = (value - anchor) / found.step * found.change
        if curve is None or not _is_close(curve - base, expected, _FELT * size(base)):
            return False, found
    return True, found


def _is_close(change: Floats, expected: Floats, least: float = 0) -> bool:
    """Say whether a change is as expected, which is taken to be at least so large."""
    return size(change - expected) <= _STRAIGHT * max(size(expected), least)
