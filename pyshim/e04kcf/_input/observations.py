"""The data of a curve: x, y and sigma."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._text import element, show
from .._types import Floats
from .numbers import as_reals, is_mapping, magnitude_of, unit_of

_ROUNDING = 1e-12
"""A point that shares all but this much of its variance with the others has none of its own."""
_SINGLE_ROUNDING = 1e-6
"""The asymmetry of a correlation that was computed in single precision, or as an inverse."""


class Observations(NamedTuple):
    """`x` is the user's own, and the rest are copies."""

    x: Any
    y: Floats
    sigma: Floats | None
    """Each point's standard deviation, flattened."""
    whitener: Floats | None = None
    """For a covariance matrix, the inverse of its Cholesky factor."""

    def whiten(self, rows: Any) -> Any:
        """Make the errors independent, and all 1. The last axis has the points."""
        if self.whitener is not None:
            return rows @ self.whitener.T
        return rows if self.sigma is None else rows / self.sigma


def read_observations(x: Any, y: Any, sigma: Any) -> Observations:
    """Whether x suits y is for the model's result to show: it may hold the edges of bins."""
    values = as_reals(y, "y")
    if not (values.ndim and values.size):
        raise InputError(f"y must hold a value for each point, but is {show(y)}")
    _require(np.isfinite(values), values, "y", "finite: leave that point out")
    _refuse_gaps(x, "x")
    for name, other in (("x", x), ("sigma", sigma)):
        _require_same_order(other, name, y)
    if sigma is None:
        return Observations(x, values, None)

    errors, m = as_reals(sigma, "sigma"), values.size
    if errors.shape in ((), values.shape):
        _require((errors > 0) & (errors < np.inf), errors, "sigma", "positive and finite")
        return Observations(x, values, np.broadcast_to(errors, values.shape).ravel())
    if errors.shape != (m, m):
        raise InputError(
            f"sigma has shape {errors.shape}, but y has shape {values.shape}: give a number, one "
            f"for each point, or a covariance matrix of shape {(m, m)}"
        )
    return Observations(x, values, *_read_covariance(errors))


def as_coordinates(x: Any, y: Floats) -> Floats | None:
    """x, if it is one plain number for each point of a line."""
    numbers = _numbers_in(x)
    if numbers is None or numbers.shape != y.shape or y.ndim > 1:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _require(good: Any, values: Floats, name: str, what: str) -> None:
    if not good.all():
        index = tuple(np.argwhere(~good)[0])
        more = np.count_nonzero(~good) - 1
        others = f" (and so for {more} more)" if more else ""
        raise InputError(f"{element(name, index)} is {values[index]}, but must be {what}{others}")


def _numbers_in(x: Any) -> Floats | None:
    try:
        return as_reals(x if unit_of(x) is None else magnitude_of(x, "x"), "x")
    except Exception:  # It is only for the model to understand.
        return None


def _refuse_gaps(x: Any, name: str) -> None:
    """x may be anything, so this looks only at what holds numbers."""
    if is_mapping(x) and getattr(x, "ndim", 0) != 1:
        for key in x.keys():  # noqa: SIM118
            _refuse_gaps(x[key], f"{name}[{key!r}]")
    elif x is not None and (numbers := _numbers_in(x)) is not None:
        _require(~np.isnan(numbers), numbers, name, "a number: leave that point out")
    elif isinstance(x, (list, tuple)):
        for k, each in enumerate(x):
            _refuse_gaps(each, f"{name}[{k}]")


def _require_same_order(other: Any, name: str, y: Any) -> None:
    """pandas would match the points by label, and NumPy by position."""
    if not all(hasattr(getattr(each, "index", None), "isin") for each in (y, other)):
        return
    ours, theirs = y.index, other.index
    if len(ours) == len(theirs) and not ours.equals(theirs) and ours.isin(theirs).all():
        raise InputError(
            f"{name} and y have the same index in different orders: write {name}.loc[y.index] to "
            "go by that, or y.to_numpy() to go by position"
        )


def _read_covariance(matrix: Floats) -> tuple[Floats, Floats]:
    _require(np.isfinite(matrix), matrix, "sigma", "finite")
    is_diagonal = np.eye(len(matrix), dtype=bool)
    _require((matrix > 0) | ~is_diagonal, matrix, "sigma", "positive, since it is a variance")
    sigma = np.sqrt(np.diag(matrix))
    correlation = matrix / sigma / sigma[:, None]
    is_symmetric = np.abs(correlation - correlation.T) <= _SINGLE_ROUNDING
    _require(is_symmetric, matrix, "sigma", "the same across the diagonal of a covariance matrix")
    factor = _cholesky(correlation)
    if factor is not None:
        return sigma, np.linalg.inv(factor) / sigma
    good, bad = 1, len(matrix)
    while bad - good > 1:
        k = (good + bad) // 2
        good, bad = (good, k) if _cholesky(correlation[:k, :k]) is None else (k, bad)
    raise InputError(
        f"sigma is no covariance matrix: it is not positive definite from row {good} on"
    )


def _cholesky(correlation: Floats) -> Floats | None:
    try:
        factor: Floats = np.linalg.cholesky(correlation).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        return None
    return factor if np.diag(factor).min() ** 2 > _ROUNDING else None
