"""The start of many curves: one for all, one for each, or a function of a curve's y."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._text import show
from ..._types import Floats
from ..from_lmfit import without_expressions
from ..numbers import as_reals, is_mapping
from ..parameters import Parameters
from ..start import Start
from ..tables import columns_of, is_pandas
from .stack import Stack
from .unknowns import read_with_unknowns

_QUICK = (list, tuple, np.ndarray, dict)
"""A start of just one of these types brings no labels and no limits."""


class Shared:
    """One start for all the curves."""

    def __init__(self, start: Any) -> None:
        self.start = start

    def of(self, place: int, y: Any) -> Any:
        """Return the start of one curve, as `fit_curve` would take it."""
        return self.start


class Each:
    """A start that comes for one curve at a time, from a function or from a list."""

    def __init__(self, of: Callable[[int, Any], Any]) -> None:
        self.of = of
        self.limits: dict[str, Any] = {}
        """Those that the example's values bring of their own, which every start must repeat."""

    def example(self, shape: tuple[int, ...]) -> Any:
        """Return some start, though no curve has data. None leaves the names to the model."""
        try:
            with np.errstate(all="ignore"):
                start = self.of(0, np.linspace(1, 2, math.prod(shape)).reshape(shape))
            read_one(start)
        except Exception:
            return None
        return start

    def fill(self, row: Floats, place: int, y: Any, like: Parameters) -> None:
        """Put a curve's start in a row, in the order of `like`. An unknown value is NaN."""
        start = self.of(place, y)
        is_bare = type(start) in _QUICK and not self.limits
        if is_bare and len(start) == len(row) == len(like.keys):
            with contextlib.suppress(TypeError, ValueError, KeyError):
                items = [start[key] for key in like.keys] if like.form == "dict" else start
                if all(isinstance(each, (float, int)) and math.isfinite(each) for each in items):
                    row[:] = items
                    return
        read = read_one(start)
        if limits_in(read) != self.limits:
            raise InputError(
                "the start has other limits or fixed values than the first curve's, but all share "
                "those: give plain numbers, with the options bounds and fixed"
            )
        row[:] = _in_order(read, like)


class Maps:
    """A start whose arrays begin with the axes of the curves. A dict may mix those with others."""

    def __init__(self, maps: dict[Any, Floats], others: dict[Any, Any]) -> None:
        """Each map has a first axis for all the curves. A sequence has the one key None.

        `others` has every name of a dict, in its order. The maps take their places in it.
        """
        self._maps, self._others = maps, others

    def of(self, place: int, y: Any) -> Any:
        """Return the start of one curve, as `fit_curve` would take it."""
        values = self._others | {key: each[place] for key, each in self._maps.items()}
        return values.get(None, values)

    def example(self, shape: tuple[int, ...]) -> Any:
        """Return some start, though no curve has data, and so the maps may hold nothing."""
        ones = {
            key: np.nan_to_num(each[0], nan=1)[None] if len(each) else np.ones((1, *each.shape[1:]))
            for key, each in self._maps.items()
        }
        return Maps(ones, self._others).of(0, None)

    def fill_all(self, rows: Floats, place: slice, like: Parameters) -> Any:
        """Put the maps into rows that hold the rest of the start. Say which rows are finite."""
        are_finite = np.ones(len(rows), bool)
        for key, each in self._maps.items():
            values = each[place].reshape(len(rows), -1)
            rows[:, slice(None) if key is None else like.places[key]] = values
            are_finite &= np.isfinite(values).all(axis=1)
        return are_finite


Starts = Shared | Each | Maps


def readings(start: Any, ys: Stack) -> Iterator[Starts]:
    """Yield what a start may mean. A dict has two readings if an array of it begins as ys does."""
    lead = ys.lead
    if callable(start):
        yield Each(lambda _, y: start(y.copy()))
    elif (columns := _columns(start)) is not None:
        maps = {key: value for key, value in columns.items() if _is_map(value, lead)}
        if maps:
            flat = {key: _flat(value, f"start[{key!r}]", ys) for key, value in maps.items()}
            yield Maps(flat, columns)
        if not maps or 1 < len(ys) <= math.prod(ys.shape):  # No more values than points.
            yield Shared(start)
    elif not _has_rows(start):
        yield Shared(start)
    elif isinstance(start, (list, tuple)) and all(map(is_mapping, start)) and (len(start),) == lead:
        yield Each(lambda place, _: start[place])
    elif (shape := as_reals(start, "start").shape)[:-1] == lead:
        yield Maps({None: _flat(start, "start", ys)}, {})
    else:
        raise InputError(
            f"start has shape {shape}, but the curves have the axes {lead}: give one start for "
            "all, or those axes followed by one for the parameters"
        )


def read_one(start: Any) -> Start:
    """Read one curve's start, without any of lmfit's expressions."""
    if start is None:
        raise InputError("start must return a value for each parameter, but returned None")
    return read_with_unknowns(without_expressions(start, {})[0])


def limits_in(read: Start) -> dict[str, Any]:
    """Return the limits that a start's values have of their own, with each value that is fixed."""
    names = read.parameters.names
    return {names[j]: (pair, read.x[j] if fixed else None) for j, pair, fixed in read.limits}


def _columns(start: Any) -> dict[Any, Any] | None:
    """Return the values of a dict or a table by their names, or None for any other start."""
    columns = columns_of(start)
    is_named = columns is not None and all(isinstance(key, str) for key, _ in columns)
    return dict(columns) if columns and is_named else None


def _has_rows(start: Any) -> bool:
    if isinstance(start, (list, tuple)):
        return any(map(np.iterable, start))
    return bool(getattr(start, "ndim", 0) > 1)


def _is_map(value: Any, lead: tuple[int, ...]) -> bool:
    """Say whether a value is an array of numbers that begins with the axes of the curves."""
    try:
        return bool(lead) and as_reals(value, "start").shape[: len(lead)] == lead
    except InputError:  # It may hold None. Any fault is reported when it is read as one start.
        return False


def _flat(given: Any, name: str, ys: Stack) -> Floats:
    """Read a map, and give it one first axis for all the curves."""
    axes = len(ys.lead)
    if is_pandas(given) and given.ndim > axes:
        return np.column_stack([_flat(column, name, ys) for _, column in given.items()])
    array = as_reals(ys.aligned(given, name, axes), name)
    return array.reshape(len(ys), *array.shape[axes:])


def _in_order(read: Start, like: Parameters) -> Floats:
    """Return a start's values in the order of the first curve's, whose parameters it must have."""
    names = read.parameters.names
    if read.parameters.form == like.form == "sequence" and len(names) == len(like.names):
        return read.x
    if like.form == "sequence" or set(names) != set(like.names):
        raise InputError(
            f"the start has the values {show(names)}, but the first curve's has {show(like.names)}"
        )
    return read.x[[names.index(name) for name in like.names]]
