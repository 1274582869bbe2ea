"""The start: its values, its names if it has any, and any limits that its values bring."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._protocol import LARGEST_N
from .._text import element, printable, show
from .._types import Floats
from .numbers import as_reals, as_vector, is_mapping, is_plain
from .parameters import Parameters, unnamed
from .tables import column_names

_SIGNS_OF_LIMITS = ("min", "max", "lower", "upper", "bounds", "limits", "vary", "fixed", "floating")


class Limits(NamedTuple):
    """The limits that one value of the start has of its own, as lmfit's and astropy's do."""

    place: int
    """The value's index among the variables."""
    pair: tuple[Any, Any]
    fixed: bool


class Start(NamedTuple):
    """A start that has been read. `x` is new and finite, and for a batch has a row for each fit."""

    x: Floats
    parameters: Parameters
    limits: Sequence[Limits] = ()
    has_unknowns: bool = False
    """Whether x has NaN for values that are unknown, which only a curve's start may have."""

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The variables' names, if the user gave any."""
        return None if self.parameters.form == "sequence" else self.parameters.names


def read_start(x0: Any, name: str = "x0") -> Start:
    """Read the start of a function of one vector. Its labels only match other arguments to it."""
    if is_mapping(x0) and not hasattr(x0, "__array__"):
        raise InputError(
            f"{name} must be a list or an array, but is {show(x0)}: use fit for a function that "
            "takes its parameters by name"
        )
    x = _checked(as_vector(x0, name), name)
    if is_plain(x0):
        return Start(x, unnamed(len(x)))
    parameters = _labelled(x0.keys() if is_mapping(x0) else (), len(x))
    return Start(x, parameters, list(_own_limits(x0, name)))


def read_starts(starts: Any, fits: int | None) -> Start:
    """Read a start for each fit. If the data say how many `fits` there are, one may serve all."""
    points = as_reals(starts, "starts")
    if points.ndim <= 1 and fits is not None:
        start = read_start(starts, "starts")
        return start._replace(x=np.tile(start.x, (fits, 1)))
    if points.ndim != 2:
        raise InputError(f"starts must have shape (fits, n), but has shape {points.shape}")
    if fits is not None and fits != len(points):
        raise InputError(f"starts has {len(points)} rows, but data has {fits}")
    for k, row in enumerate(starts if isinstance(starts, (list, tuple)) else ()):
        if not is_plain(row) and any(_own_limits(row, f"starts[{k}]")):
            raise InputError(
                f"starts[{k}] has limits of its own, but the fits of a batch share one box: give "
                "plain numbers, and the limits as bounds"
            )
    columns = column_names(starts) or ()
    return Start(_checked(points, "starts"), _labelled(columns, points.shape[1]))


def read_named_start(start: Any, own: Iterable[Sequence[str]]) -> Start:
    """Read a fit's start.

    A sequence takes the first of the cost's `own` lists of names that fits.
    """
    keys = tuple(start.keys()) if is_mapping(start) else ()
    if not is_mapping(start) or (hasattr(start, "__array__") and keys == tuple(range(len(keys)))):
        read = read_start(start, "start")
        n = len(read.x)
        for names in own:
            if len(names) in (n, 1):
                shapes: tuple[tuple[int, ...], ...] = ((),) * n if len(names) == n else ((n,),)
                return read._replace(parameters=Parameters(tuple(names), shapes, "sequence"))
        return read

    for key in keys:
        if not isinstance(key, str):
            raise InputError(
                f"the names in start must be strings, but one is {show(key)}: give a list or an "
                "array for variables without names"
            )
    _require_distinct(keys)
    parts = [as_reals(start[key], f"start[{key!r}]") for key in keys]
    shapes = tuple(part.shape for part in parts)
    series = hasattr(start, "index") and hasattr(start, "to_numpy") and not any(shapes)
    parameters = Parameters(tuple(map(str, keys)), shapes, "series" if series else "dict")
    _require_distinct(parameters.names)
    x = np.concatenate([np.empty(0), *(part.ravel() for part in parts)])
    for name, value in zip(parameters.names, x.tolist(), strict=True):
        if not math.isfinite(value):
            raise InputError(f"the start of {printable(name)} must be finite, but is {value}")
    limits = [
        each._replace(place=place[each.place])
        for key, place in parameters.places.items()
        if type(start[key]) not in (float, int)
        for each in _own_limits(start[key], f"start[{key!r}]")
    ]
    return Start(_checked(x, "start"), parameters, limits)


def _labelled(labels: Iterable[Any], n: int) -> Parameters:
    """Return the parameters that some labels name. Labels are names only if distinct strings."""
    keys = tuple(labels)
    if all(isinstance(key, str) for key in keys) and len(set(keys)) == n:
        return Parameters(keys, ((),) * n, "series")
    return unnamed(n)


def _own_limits(values: Any, name: str) -> Iterator[Limits]:
    """Yield the limits of values that `as_reals` has taken, by their places in its array."""
    for j, value in enumerate(_leaves(values)):
        own = {sign: getattr(value, sign) for sign in _SIGNS_OF_LIMITS if hasattr(value, sign)}
        own = {sign: each for sign, each in own.items() if not callable(each)}
        if not own:
            continue
        is_tied = getattr(value, "expr", None) or getattr(value, "tied", None)
        if is_tied or not own.keys() >= {"min", "max"} or np.size(value) != 1:
            what = "is tied to other parameters" if is_tied else "has limits that cannot be read"
            raise InputError(
                f"{show(value)} in {name} {what}: give a plain number, with any limits as bounds, "
                "and compute what depends on others inside the function, or in a fit with tied"
            )
        pair, fixed = (own["min"], own["max"]), bool(own.get("fixed") or not own.get("vary", True))
        if fixed or pair[0] not in (None, -math.inf) or pair[1] not in (None, math.inf):
            yield Limits(j, pair, fixed)


def _leaves(values: Any) -> Iterator[Any]:
    """Yield the object behind each number, in order. None stands for a number in a plain array."""
    if isinstance(values, dict):
        values = list(values.values())
    elif getattr(values, "dtype", None) == np.dtype(object):
        values = np.asarray(values).ravel().tolist()
    if isinstance(values, (list, tuple)):
        for each in values:
            yield from _leaves(each)
    elif isinstance(values, np.ndarray) or is_mapping(values):
        yield from [None] * np.size(values)
    else:
        yield values


def _checked(starts: Floats, name: str) -> Floats:
    """Return one start, or rows of them, once they are known to be usable."""
    n = starts.shape[-1]
    if n == 0:
        raise InputError(f"{name} is empty: there must be at least one variable")
    if n > LARGEST_N:
        raise InputError(
            f"{name} has {n} variables, but the most that this dense method takes is {LARGEST_N}"
        )
    finite = np.isfinite(starts)
    if np.count_nonzero(finite) < starts.size:
        index = tuple(np.argwhere(~finite)[0])
        raise InputError(f"{element(name, index)} must be finite, but is {starts[index]}")
    return starts


def _require_distinct(names: Sequence[str]) -> None:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"start has the name {twice!r} twice")
