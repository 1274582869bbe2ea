"""Arrays that have labels, as in pandas and xarray, put in the order of a curve's points.

Axes go by their names, and the places along an axis by their labels. Where the names or the labels
are not the same ones, there is nothing to match, and the order counts.
"""

from typing import Any, NamedTuple

from ..._errors import InputError
from ..tables import is_pandas


class Axis(NamedTuple):
    """What is known of one axis. pandas gives it no name, and xarray may give it no index."""

    name: Any
    index: Any


class Labels(NamedTuple):
    """The axes of a curve's points."""

    axes: list[Axis]
    owner: str
    """Whose labels they are: "y", or "x" if only that has any. Whether y is in x's order is then a
    guess."""

    def align(self, array: Any, source: Any, name: str) -> Any:
        """Put an array, which has been read from `source`, in the order of the points.

        The last axes hold the points. Any before them, as under `vectorized`, stay as they are.
        """
        own = axes_of(source)
        extra = len(own) - len(self.axes)
        if extra < 0:
            return array
        own = own[extra:]
        order = [_matching_axis(own, axis, k) for k, axis in enumerate(self.axes)]
        if order != list(range(len(own))):
            if len(set(order)) < len(order) or self.owner != "y":
                raise self._two_readings(name, "axes", ".transpose()")
            array = array.transpose(*range(extra), *(extra + k for k in order))
        for k, (_, wanted) in enumerate(self.axes):
            given = own[order[k]]
            if is_reordered(given.index, wanted):
                if self.owner != "y" or not given.index.is_unique or _is_default(given):
                    how = ".sel()" if given.name is not None else f".loc[{self.owner}.index]"
                    raise self._two_readings(name, "labels", how)
                array = array.take(given.index.get_indexer(wanted), axis=extra + k)
        return array

    def _two_readings(self, name: str, what: str, how: str) -> InputError:
        return InputError(
            f"{name} has the {what} of {self.owner} in another order: add {how} to it to go by "
            "those, or .to_numpy() to go by position"
        )


def read_labels(x: Any, y: Any, shape: tuple[int, ...]) -> Labels | None:
    """Return the labels of y, which has this shape, or else those of an x that begins with it."""
    if axes := axes_of(y):
        return Labels(axes, "y")
    if (axes := axes_of(x)) and x.shape[: len(shape)] == shape:
        return Labels(axes[: len(shape)], "x")
    return None


def axes_of(value: Any) -> list[Axis]:
    """Return the axes of a Series, a DataFrame or a DataArray. Anything else has none."""
    if is_pandas(value):
        return [Axis(None, index) for index in value.axes]
    if all(hasattr(type(value), each) for each in ("dims", "indexes", "shape")):
        indexes = value.indexes
        return [Axis(name, indexes.get(name)) for name in value.dims]
    return []


def is_reordered(index: Any, other: Any) -> bool:
    """Say whether two indexes hold the same labels in different orders."""
    return _are_alike(index, other) and not index.equals(other)


def _are_alike(index: Any, other: Any) -> bool:
    if index is None or other is None or len(index) != len(other) or index.nlevels != other.nlevels:
        return False
    return bool(index.equals(other) or (index.isin(other).all() and other.isin(index).all()))


def _matching_axis(own: list[Axis], wanted: Axis, place: int) -> int:
    """Find the axis with the same name, or without names the same labels, or else take `place`."""
    for k in (place, *range(len(own))):
        name, index = own[k]
        by_name = name is not None and wanted.name is not None
        if name == wanted.name if by_name else _are_alike(index, wanted.index):
            return k
    return place


def _is_default(axis: Axis) -> bool:
    """Say whether an axis has pandas's default labels 0, 1, 2, ..., which may mean nothing."""
    numbering = getattr(axis.index, "start", None), getattr(axis.index, "step", None)
    return axis.name is None and numbering == (0, 1)
