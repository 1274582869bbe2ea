"""The data of many curves, which are read a few curves at a time.

They may be a memory map or a dataset on disk, and larger than memory.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._text import show
from ..numbers import as_numbers, numbers_in
from ..tables import column_names, is_pandas
from .alignment import Labels, axes_of, is_reordered
from .parts import parts_of
from .whitener import Whitener

_LARGEST_GUESS = 2**22
"""Unless x suggests it, a curve is not tried with more points than this, which might be all of a
file that is too large to read."""


class Stack:
    """An array whose last axes hold one curve.

    Attributes:
        lead: The shape of the axes before those.
        shape: The shape of one curve.
        labels: Those of one curve's axes, if there are any.
    """

    def __init__(self, source: Any, given: Any, axes: int, name: str) -> None:
        """`source` is from `as_source`, of what the user has `given`. A curve has so many axes."""
        self._source, self._name, self._axes = source, name, axes_of(given)
        whole = tuple(source.shape)
        self.lead, self.shape = whole[:-axes], whole[-axes:]
        self.labels = Labels(self._axes[-axes:], "y") if self._axes else None

    def __len__(self) -> int:
        return math.prod(self.lead)

    def __getitem__(self, place: slice) -> Any:
        """Return a copy of consecutive curves as float64 or complex128, with NaN where masked."""
        source, first, end = self._source, place.start, min(place.stop, len(self))
        if not self.lead:
            return as_numbers(source[...], self._name)[None][place]
        if isinstance(source, np.ndarray):  # To reshape it might copy it all.
            index = np.unravel_index(np.arange(first, end), self.lead)
            return as_numbers(source[index], self._name)
        width, pieces = self.lead[-1], []
        for row in range(first // width, math.ceil(end / width)):
            outer = map(int, np.unravel_index(row, self.lead[:-1]))
            run = slice(max(first - row * width, 0), min(end - row * width, width))
            pieces.append(as_numbers(source[(*outer, run)], self._name))
        return np.concatenate(pieces)

    def aligned(self, given: Any, name: str, axes: int | None = None) -> Any:
        """Read an array that has this one's first so many axes, and put it in their order."""
        array, own = as_numbers(given, name), self._axes[:axes]
        is_labelled = own and len(axes_of(given)) == len(own)
        return Labels(own, "y").align(array, given, name) if is_labelled else array

    def require_like(self, x: Any) -> None:
        """Refuse labels which show that the last axes are not x's, or not in x's order."""
        if self._axes and is_pandas(x) and is_reordered(x.index, self._axes[-1].index):
            raise InputError(
                "x has the labels of ys's columns in another order: write x.loc[ys.columns] to go "
                "by those, or ys.to_numpy() to go by position"
            )
        leading = {axis.name for axis in self._axes[: len(self.lead)]} - {None}
        for part in parts_of(x):
            for name in leading.intersection(axis.name for axis in axes_of(part.value)):
                raise InputError(
                    f"the last axes of ys must hold one curve, but x's axis {name!r} comes before "
                    f"them: write ys.transpose(..., {name!r})"
                )


def as_source(given: Any, name: str) -> Any:
    """Return an array that can be sliced. Only lists and tables are converted as a whole."""
    is_array = hasattr(given, "shape") and hasattr(given, "dtype") and column_names(given) is None
    source = given if is_array and not isinstance(given, np.matrix) else as_numbers(given, name)
    if not (len(source.shape) and source.shape[-1]):
        raise InputError(f"{name} must hold a curve along its last axis, but is {show(given)}")
    return source


def likely_axes(x: Any, shape: tuple[int, ...]) -> Iterator[int]:
    """Yield the numbers of last axes that may hold one curve, with x's suggestion first.

    Only the model can decide, since x may hold anything.
    """
    suggested = 1
    with contextlib.suppress(ValueError):  # The parts of x may have nothing in common.
        arrays = (numbers_in(part.value) for part in parts_of(x))
        of_x = np.broadcast_shapes(*(each.shape for each in arrays if each is not None))
        suggested = max(k for k in range(1, len(shape)) if of_x[-k:] == shape[-k:])
    yield suggested
    for axes in range(1, len(shape) + 1):
        if axes != suggested and math.prod(shape[-axes:]) <= _LARGEST_GUESS:
            yield axes


def sigma_of_each(sigma: Any, ys: Stack) -> Stack | None:
    """Return a sigma that has as many axes as ys, or None if it is one that all curves share."""
    whole, points = ys.lead + ys.shape, math.prod(ys.shape)
    if sigma is None or not ys.lead:
        return None
    if axes_of(sigma) or not (hasattr(sigma, "shape") and hasattr(sigma, "dtype")):
        sigma = ys.aligned(sigma, "sigma")
    shape = tuple(sigma.shape)
    if len(shape) != len(whole) or any(a not in (1, b) for a, b in zip(shape, whole, strict=True)):
        if shape in ((), ys.shape, (points, points)):
            return None
        raise InputError(
            f"sigma has shape {shape}, but ys has shape {whole}: give a number, shape {ys.shape} "
            f"for each point of all curves, {ys.lead + (1,) * len(ys.shape)} for each curve, "
            f"{whole} for each point of each, or {(points, points)} for a covariance matrix"
        )
    if shape == (points, points) and _is_covariance(sigma):
        raise InputError(
            "sigma may be a covariance matrix, or a standard deviation for each point of each "
            "curve: pass ys[None] and sigma for the first, or ys[None] and sigma[None] for the "
            "second"
        )
    if shape != whole:
        sigma = np.broadcast_to(as_numbers(sigma, "sigma"), whole)
    return Stack(sigma, None, len(ys.shape), "sigma")


def _is_covariance(sigma: Any) -> bool:
    try:
        Whitener(as_numbers(sigma, "sigma").real)
    except InputError:
        return False
    return True
