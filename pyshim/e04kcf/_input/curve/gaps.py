"""NaN and masked values in a curve's x, which matter only if the model reads them.

A model that reads a gap need not return NaN: ``np.where(t > 0, ...)`` swallows it. So the model is
given other numbers in place of the gaps, and must return just what it did.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._types import Floats
from ..numbers import first_fault, numbers_in
from .observations import Observations
from .parts import Part, parts_of, variables_in, with_parts


class Gap(NamedTuple):
    """A part of x that has gaps, and its numbers, with NaN for those."""

    part: Part
    numbers: Floats

    def complaint(self) -> str:
        """Name the first gap, and say what to do."""
        wanted = "a number: leave that point out"
        return first_fault(~np.isnan(self.numbers), self.numbers, self.part.name, wanted)

    def points(self, shape: tuple[int, ...]) -> Any:
        """Mark the points whose own numbers have gaps, in an array of y's shape."""
        return np.isnan(variables_in(self.numbers, shape)).any(axis=0).reshape(shape)

    def stand_ins(self, data: Observations) -> list[Any]:
        """Return three other values of the part, which would change a model that reads it.

        The gaps get the least of its numbers, and then the greatest. In the third a column is all
        gaps, and an array of several columns has the median in its gaps. So has a column whose
        gaps are all at omitted points, since the model may read the rest of it.
        """
        gaps, numbers = np.isnan(self.numbers), self.numbers
        known = np.sort(numbers[~gaps]) if not gaps.all() else np.array([-1.0, 0.0, 1.0])
        arrays = [np.where(gaps, known[k], numbers) for k in (0, -1, len(known) // 2)]
        if numbers.ndim == 1 and not gaps.all() and self.points(data.shape).flat[data.points].any():
            arrays[-1] = np.full(numbers.shape, np.nan)
        value = self.part.value
        return [value.copy(data=each) if hasattr(value, "dims") else each for each in arrays]


def gaps_in(x: Any) -> list[Gap]:
    """Return the parts of x that have gaps."""
    found = ((part, numbers_in(part.value)) for part in parts_of(x))
    return [Gap(part, each) for part, each in found if each is not None and _has_nan(each)]


def _has_nan(numbers: Floats) -> bool:
    return bool(np.count_nonzero(np.isnan(numbers)))


def gap_in_use(
    x: Any, data: Observations, usual: Floats, evaluate: Callable[[Any], Floats]
) -> Gap | None:
    """Return a gap on which `evaluate` depends, if there is any. It gives `usual` for x."""
    gaps = gaps_in(x)
    paths, stand_ins = [gap.part.path for gap in gaps], [gap.stand_ins(data) for gap in gaps]

    def depends_on_first(count: int) -> bool:
        for values in zip(*stand_ins[:count], strict=True):
            try:
                found = evaluate(with_parts(x, dict(zip(paths, values, strict=False))))
            except Exception:  # What is not read cannot fail.
                return True
            if not np.array_equal(found, usual, equal_nan=True):
                return True
        return False

    if not depends_on_first(len(gaps)):
        return None
    return gaps[next((k for k in range(len(gaps) - 1) if depends_on_first(k + 1)), -1)]
