"""The curves of a batch in the calling process, which reads each chunk's data and starts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._fit.curve_method import CurveMethod
from .._fit.result import Fit
from .._input.curve.model import Model
from .._input.curve.stack import Stack
from .._input.curve.starts import Each, Maps, Starts
from .._input.options import Exceptions
from .._types import Floats
from .recipe import Recipe, complaint, curve_failures

_NO_DATA = "The curve was not fitted: every value of y is NaN or masked."
_NO_START = "The curve was not fitted: its start is not finite."


class Curves(NamedTuple):
    """Consecutive curves. Each array has a first axis for them."""

    place: slice
    ys: Any
    sigmas: Any
    """It is None if the curves share their sigma, or have none."""
    starts: Floats
    refused: dict[int, str]
    """The message of each curve that is not to be fitted, by its index among these."""

    def one(self, k: int) -> tuple[Any, Any, Floats]:
        """Return a curve's y, sigma and start."""
        return self.ys[k], None if self.sigmas is None else self.sigmas[k], self.starts[k]


@dataclass
class Source:
    """All the curves, with what is needed to fit any of them."""

    recipe: Recipe
    model: Model | None
    """The model with all the points, if it has answered at the recipe's start."""
    ys: Stack
    sigmas: Stack | None
    starts: Starts

    def read(self, place: slice) -> Curves:
        """Read some curves, and find their starts."""
        ys, ties = self.ys[place], self.recipe.posed.ties
        is_empty = np.isnan(ys).reshape(len(ys), -1).all(axis=1)
        refused = dict.fromkeys(np.flatnonzero(is_empty).tolist(), _NO_DATA)
        rows = np.tile(self._whole_example, (len(ys), 1))
        given = rows[:, : len(ties.given.names)]
        if isinstance(self.starts, Maps):
            lacking = ~self.starts.fill_all(given, place, ties.given)
            refused = dict.fromkeys(np.flatnonzero(lacking).tolist(), _NO_START) | refused
        elif isinstance(self.starts, Each):
            failures = start_failures(self.recipe.method)
            # Any other curve is refused for its data, before its start is looked at.
            for k in np.flatnonzero(have_data(ys, self.recipe.method.omits)).tolist():
                try:
                    self.starts.fill(given[k], place.start + k, ys[k], ties.given)
                except failures as error:
                    refused[k] = complaint(error, "start")
        sigmas = None if self.sigmas is None else self.sigmas[place]
        return Curves(place, ys, sigmas, np.ascontiguousarray(rows[:, ~ties.is_tied]), refused)

    def refit(self, place: int) -> Fit | None:
        """Fit one curve again, or return None if that can no longer be done."""
        try:
            curves = self.read(slice(place, place + 1))
            return None if curves.refused else self.recipe.fit(*curves.one(0))
        except Exception:  # Even the file that held it may be closed.
            return None

    @cached_property
    def _whole_example(self) -> Floats:
        """The recipe's start, with a place for each tied parameter too."""
        is_tied = self.recipe.posed.ties.is_tied
        values = np.zeros(len(is_tied))
        values[~is_tied] = self.recipe.posed.start
        return values


def have_data(ys: Any, omits: bool) -> Any:
    """Say of each curve whether it has a finite value, and no other but gaps that are omitted."""
    ys = ys.reshape(len(ys), -1)
    finite = np.isfinite(ys)
    return (finite | np.isnan(ys) if omits else finite).all(axis=1) & finite.any(axis=1)


def start_failures(method: CurveMethod) -> Exceptions:
    """Return the exceptions by which a function may find no start, as in a curve with no peak."""
    return (*curve_failures(method), IndexError)
