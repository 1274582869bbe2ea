"""The data of a curve: x, y and their errors, with a number for each residual."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._text import show
from ..._types import Floats
from ..numbers import as_numbers, as_reals, first_fault, numbers_in, unit_of
from ..tables import is_pandas
from .alignment import Labels, is_reordered, read_labels
from .whitener import Whitener

OR_OMIT = ". Pass nan_policy='omit' to skip every such point"


class Data(NamedTuple):
    """The arguments of `fit_curve` that hold the data, as the user gave them."""

    x: Any
    y: Any
    sigma: Any
    sigma_x: Any
    omits: bool
    """Whether a point that has a gap is left out. Otherwise it is refused."""
    labels: Labels | None = None
    """The labels of a y that has come without them, as one curve of many does."""


class Observations(NamedTuple):
    """A curve's data. `x` is the user's own object, and the other arrays are copies.

    `y` and `sigma` have a number for each residual. The points that are kept come in order, and
    if they are complex, all the real parts come before the imaginary ones.
    """

    x: Any
    shape: tuple[int, ...]
    """The shape of y as it was given."""
    labels: Labels | None
    y: Floats
    kept: Any = None
    """The flat indices of the points that give residuals, or None if all do."""
    is_complex: bool = False
    sigma: Floats | None = None
    whitener: Whitener | None = None
    """What takes out the points' correlations, if sigma is a covariance matrix."""
    sigma_x: Floats | None = None
    """The standard deviation of x, at each point that is kept."""

    @property
    def points(self) -> Any:
        """The flat indices of the points that are kept."""
        return np.arange(math.prod(self.shape)) if self.kept is None else self.kept

    @property
    def omitted(self) -> int:
        """The number of points that are left out."""
        return 0 if self.kept is None else math.prod(self.shape) - len(self.kept)

    def aligned(self, array: Any, source: Any, name: str) -> Any:
        """Put an array in the order of y, if the `source` that it was read from has labels."""
        return array if self.labels is None else self.labels.align(array, source, name)

    def observed(self, rows: Any) -> Any:
        """Turn rows with a number for each point into rows with one for each residual."""
        rows = rows if self.kept is None else rows[..., self.kept]
        return split_complex(rows) if self.is_complex else rows

    def by_part(self, rows: Any) -> Any:
        """Give rows of residuals an axis for the real and imaginary parts, before the points."""
        parts = 1 + self.is_complex
        return rows.reshape(*rows.shape[:-1], parts, rows.shape[-1] // parts)

    def for_each_part(self, numbers: Any) -> Any:
        """Turn a number for each point that is kept into one for each residual."""
        return np.concatenate([numbers, numbers], axis=-1) if self.is_complex else numbers

    def whiten(self, rows: Any) -> Any:
        """Transform rows of residuals so that their errors are independent, and all 1."""
        if self.sigma is None:
            return rows
        if self.whitener is None:
            return rows / self.sigma
        if not self.is_complex:
            return self.whitener(rows / self.sigma)
        return self.whitener(self.by_part(rows / self.sigma)).reshape(rows.shape)

    def only(self, rows: Any) -> "Observations":
        """Return the same data with the y and sigma of some residuals, which are independent."""
        return self._replace(y=self.y[rows], sigma=None if self.sigma is None else self.sigma[rows])

    def spread(self) -> float:
        """Return the least sum of the squares of the weighted residuals from a constant."""
        y = self.y
        if self.sigma is None:
            left = y - float(np.add.reduce(y)) / len(y)
        else:
            y, level = self.whiten(y), self.whiten(np.full(len(y), self.sigma.min()))
            left = y - level * (level @ y / (level @ level))
        return float(left @ left)


def split_complex(rows: Any) -> Any:
    """Return the real parts of each row, followed by the imaginary ones."""
    return np.concatenate([rows.real, rows.imag], axis=-1)


def join_complex(rows: Any) -> Any:
    """Undo `split_complex`. An infinity or a NaN in one part stays out of the other."""
    joined = np.empty((*rows.shape[:-1], rows.shape[-1] // 2), complex)
    joined.real, joined.imag = np.split(rows, 2, axis=-1)
    return joined


def read_observations(data: Data, gaps: Any = None) -> Observations:
    """Read a curve's data. `gaps` marks further points to omit, in an array of y's shape.

    Only the model can show whether x suits y, for x may hold bins' edges.
    """
    y = as_numbers(data.y, "y")
    if not (y.ndim and y.size):
        raise InputError(f"y must hold a value for each point, but is {show(data.y)}")
    for name, other in (("x", data.x), ("sigma", data.sigma), ("sigma_x", data.sigma_x)):
        _require_same_order(other, name, data.y)
    labels = data.labels or read_labels(data.x, data.y, y.shape)
    sigma = None if data.sigma is None else _read_sigma(data.sigma, y, labels)
    sigma_x = None if data.sigma_x is None else _read_sigma_x(data, y, sigma, labels)

    if data.omits:
        gaps = np.isnan(y) if gaps is None else np.isnan(y) | gaps
        for each in sigma, sigma_x:
            gaps = gaps if each is None else gaps | np.isnan(_of_each_point(each, y))
        if gaps.all():
            raise InputError("every point has a gap, so nan_policy='omit' leaves nothing to fit")
    _require(np.isfinite(y), y, "y", "finite: leave that point out", gaps)
    kept = np.flatnonzero(~gaps) if data.omits and gaps.any() else None
    found = Observations(data.x, y.shape, labels, y.ravel(), kept, y.dtype.kind == "c")
    if kept is not None or found.is_complex:
        found = found._replace(y=found.observed(found.y))
    if sigma is not None:
        found = _with_sigma(found, sigma, gaps)
    if sigma_x is not None:
        is_good = (sigma_x >= 0) & (sigma_x < np.inf)
        _require(is_good, sigma_x, "sigma_x", "finite and at least 0", gaps)
        found = found._replace(sigma_x=np.broadcast_to(sigma_x, y.shape).ravel()[found.points])
    return found


def _read_sigma(given: Any, y: Any, labels: Labels | None) -> Any:
    """Read a number, one for each point, or a matrix. Only a complex y may have complex ones."""
    sigma = (as_numbers if y.dtype.kind == "c" else as_reals)(given, "sigma")
    sigma = _aligned(sigma, given, "sigma", y, labels)
    if sigma.shape not in ((), y.shape, (y.size, y.size)):
        raise InputError(
            f"sigma has shape {sigma.shape}, but y has shape {y.shape}: give a number, one "
            f"for each point, or a covariance matrix of shape {(y.size, y.size)}"
        )
    if sigma.dtype.kind == "c" and sigma.shape not in ((), y.shape):
        raise InputError("sigma as a covariance matrix must be real: it holds for each part of y")
    return sigma


def _read_sigma_x(data: Data, y: Any, sigma: Any, labels: Labels | None) -> Floats:
    """Read the errors of x, in x's own unit."""
    if sigma is None:
        raise InputError(
            "sigma_x needs sigma, since the fit depends on how the two compare. If only their "
            "ratio is known, give both with rescale=True"
        )
    if sigma.shape not in ((), y.shape):
        raise InputError(
            "sigma_x cannot be combined with a covariance matrix for sigma: give a standard "
            "deviation for each point, or add the errors from x to the matrix"
        )
    x = numbers_in(data.x)
    if x is None or x.shape != y.shape:
        raise InputError(
            f"sigma_x needs an x of one real number for each point, with y's shape {y.shape}, but "
            f"x is {show(data.x if x is None else x)}"
        )
    has_units = unit_of(data.x) is not None and unit_of(data.sigma_x) is not None
    in_unit = data.sigma_x / (1 * unit_of(data.x)) if has_units else data.sigma_x
    sigma_x: Floats = _aligned(as_reals(in_unit, "sigma_x"), data.sigma_x, "sigma_x", y, labels)
    if sigma_x.shape not in ((), y.shape):
        raise InputError(
            f"sigma_x has shape {sigma_x.shape}, but y has shape {y.shape}: give a number, or one "
            "for each point"
        )
    return sigma_x


def _with_sigma(found: Observations, sigma: Any, gaps: Any) -> Observations:
    """Add a sigma to the data. A real one holds for both parts of a complex y."""
    if sigma.shape not in ((), found.shape):
        whitener = Whitener(sigma if found.kept is None else sigma[np.ix_(found.kept, found.kept)])
        return found._replace(sigma=found.for_each_part(whitener.sigma), whitener=whitener)
    is_good = (sigma.real > 0) & (sigma.real < np.inf)
    if sigma.dtype.kind == "c":
        is_good &= (sigma.imag > 0) & (sigma.imag < np.inf)
    _require(is_good, sigma, "sigma", "positive and finite", gaps)
    each = np.full(found.shape, sigma).ravel()
    if found.is_complex and sigma.dtype.kind != "c":
        return found._replace(sigma=found.for_each_part(each[found.points]))
    return found._replace(sigma=found.observed(each))


def _aligned(array: Any, source: Any, name: str, y: Any, labels: Labels | None) -> Any:
    if labels is not None and labels.owner == "y" and array.ndim == y.ndim:
        return labels.align(array, source, name)
    return array


def _of_each_point(errors: Any, y: Any) -> Any:
    """Return errors that broadcast to y's shape. A covariance matrix gives its diagonal."""
    return errors if errors.shape in ((), y.shape) else errors.diagonal().reshape(y.shape)


def _require(is_good: Any, array: Any, name: str, wanted: str, gaps: Any) -> None:
    """Name the first number that is neither good nor at one of the `gaps`, which are omitted."""
    is_good = is_good | gaps if gaps is not None and array.ndim else is_good
    if np.count_nonzero(is_good) < is_good.size:
        advice = OR_OMIT if gaps is None and array.ndim and np.isnan(array[~is_good][0]) else ""
        raise InputError(first_fault(is_good, array, name, wanted) + advice)


def _require_same_order(other: Any, name: str, y: Any) -> None:
    """Refuse labels that are y's in another order: pandas goes by label, and NumPy by position."""
    if is_pandas(y) and is_pandas(other) and is_reordered(other.index, y.index):
        raise InputError(
            f"{name} and y have the same index in different orders: write {name}.loc[y.index] to "
            "go by that, or y.to_numpy() to go by position"
        )
