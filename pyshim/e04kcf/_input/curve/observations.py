"""The data of a curve: x, y and sigma."""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._text import show
from ..._types import Floats
from ..numbers import as_reals, magnitude_of, require_all, unit_of
from ..tables import is_pandas
from .alignment import Labels, is_reordered, read_labels
from .whitener import Whitener


class Observations(NamedTuple):
    """A curve's data. `x` is the user's own object, and the other arrays are copies."""

    x: Any
    y: Floats
    labels: Labels | None
    sigma: Floats | None = None
    """Each point's standard deviation, flattened."""
    whitener: Whitener | None = None
    """What takes out the points' correlations, if sigma is a covariance matrix."""

    def aligned(self, array: Any, source: Any, name: str) -> Any:
        """Put an array in the order of y, if the `source` that it was read from has labels."""
        return array if self.labels is None else self.labels.align(array, source, name)

    def whiten(self, rows: Any) -> Any:
        """Transform rows so that the points' errors are independent, and all 1.

        The last axis has the points.
        """
        if self.sigma is None:
            return rows
        return rows / self.sigma if self.whitener is None else self.whitener(rows / self.sigma)

    def spread(self) -> float:
        """Return the least sum of the squares of the weighted residuals from a constant."""
        y = self.y.ravel()
        if self.sigma is None:
            left = y - float(np.add.reduce(y)) / len(y)
        else:
            y, level = self.whiten(y), self.whiten(np.full(len(y), self.sigma.min()))
            left = y - level * (level @ y / (level @ level))
        return float(left @ left)


def read_observations(x: Any, y: Any, sigma: Any) -> Observations:
    """Read a curve's data.

    Only the model can show whether x suits y, for x may hold bins' edges.
    """
    values = as_reals(y, "y")
    if not (values.ndim and values.size):
        raise InputError(f"y must hold a value for each point, but is {show(y)}")
    require_all(np.isfinite(values), values, "y", "finite: leave that point out")
    for name, other in (("x", x), ("sigma", sigma)):
        _require_same_order(other, name, y)
    labels = read_labels(x, y, values.shape)
    if sigma is None:
        return Observations(x, values, labels)

    errors, m = as_reals(sigma, "sigma"), values.size
    if labels is not None and labels.owner == "y" and errors.ndim == values.ndim:
        errors = labels.align(errors, sigma, "sigma")
    if errors.shape in ((), values.shape):
        require_all((errors > 0) & (errors < np.inf), errors, "sigma", "positive and finite")
        return Observations(x, values, labels, np.broadcast_to(errors, values.shape).ravel())
    if errors.shape != (m, m):
        raise InputError(
            f"sigma has shape {errors.shape}, but y has shape {values.shape}: give a number, one "
            f"for each point, or a covariance matrix of shape {(m, m)}"
        )
    whitener = Whitener(errors)
    return Observations(x, values, labels, whitener.sigma, whitener)


def as_coordinates(x: Any, y: Floats) -> Floats | None:
    """Return x if it is one plain number for each point of a one-dimensional y, or else None."""
    numbers = numbers_in(x)
    if numbers is None or numbers.shape != y.shape or y.ndim > 1:
        return None
    return numbers if np.isfinite(numbers).all() else None


def numbers_in(x: Any) -> Floats | None:
    """Return the numbers of x without any unit, or None if it is no array of numbers."""
    try:
        return as_reals(x if unit_of(x) is None else magnitude_of(x, "x"), "x")
    except Exception:  # It is only for the model to understand.
        return None


def _require_same_order(other: Any, name: str, y: Any) -> None:
    """Refuse labels that are y's in another order: pandas goes by label, and NumPy by position."""
    if is_pandas(y) and is_pandas(other) and is_reordered(other.index, y.index):
        raise InputError(
            f"{name} and y have the same index in different orders: write {name}.loc[y.index] to "
            "go by that, or y.to_numpy() to go by position"
        )
