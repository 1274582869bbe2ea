"""Bounds that go by position: (low, high) pairs, or all the lows and all the highs."""

import contextlib
import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from .._errors import InputError, warn_caller
from .._text import show
from .._types import Box, Floats
from .numbers import as_real, as_reals, is_numeric, is_plain

_EITHER = "write list(zip(lows, highs)) for lows and highs, or a list for (low, high) pairs"


def is_two_arrays(bounds: Any) -> bool:
    """As `curve_fit` takes its lows and its highs."""
    is_pair = isinstance(bounds, tuple) and len(bounds) == 2 and not has_two_sides(bounds)
    return is_pair and all(map(_is_array, bounds))


def _is_array(side: Any) -> bool:
    return isinstance(side, list) or (hasattr(side, "__array__") and not is_single(side))


def refuse_two_arrays(bounds: Any) -> None:
    """For a function that has never taken them for pairs."""
    if is_two_arrays(bounds):
        raise InputError(
            f"bounds={show(bounds)} may be two pairs, or the lows and the highs: {_EITHER}"
        )


def check_one_reading(bounds: Any, starts: Floats) -> None:
    """For two variables, lows and highs look like pairs. Pairs it is, unless the start says no."""
    pairs = np.array([read_pair(each, f"bounds[{j}]") for j, each in enumerate(bounds)])
    absent = [[item is None for item in items_of(each, "bounds")] for each in bounds]
    lows, highs = np.where(absent, [[-math.inf], [math.inf]], pairs)
    if not np.all((lows <= starts) & (starts <= highs)):
        return
    outside = (starts < pairs[:, 0]) | (starts > pairs[:, 1])
    missed = outside.sum(axis=1).max(initial=0)
    doubt = f"bounds={show(tuple(pairs.tolist()))} may be two pairs, or the lows and the highs"
    if missed == 2:
        raise InputError(f"{doubt}, and as pairs they miss the start: {_EITHER}")
    if missed:
        warn_caller(f"{doubt}. They are taken as pairs, though one misses the start: {_EITHER}")


def read_parameter_sides(limits: Any, n: int, name: str) -> Box:
    """Those of one parameter. An array's may also be a tuple of all its lows and all its highs."""
    if isinstance(limits, tuple) and len(limits) == 2 and n > 1:
        arrays = [_is_array(side) and np.size(side) == n for side in limits]
        if all(arrays) and n == 2:
            raise InputError(f"{name} may be two pairs, or the lows and the highs: {_EITHER}")
        if any(arrays) and all(arrays[k] or is_single(limits[k]) for k in range(2)):
            sides = [_flat(side, name) for side in limits]
            limits = list(zip(*(side * (n // len(side)) for side in sides), strict=True))
    return read_sides(limits, n, name)


def _flat(side: Any, name: str) -> list[Any]:
    if is_single(side):
        return [side]
    return [leaf for item in items_of(side, name) for leaf in _flat(item, name)]


def read_sides(bounds: Any, n: int, name: str) -> Box:
    """From a pair for each of n variables, one pair for all, or None."""
    sides = np.empty((2, n))
    sides.T[:] = (-math.inf, math.inf) if bounds is None else _pairs(bounds, n, name)
    lower, upper = sides[0], sides[1]
    if np.count_nonzero(lower < upper) < n:
        _check_closed(lower, upper, name)
    return lower, upper


def _pairs(bounds: Any, n: int, name: str) -> Any:
    """Something that broadcasts to shape (n, 2)."""
    if is_plain(bounds):  # The usual case, and much the quickest.
        with contextlib.suppress(ValueError, OverflowError):
            if (array := np.array(bounds, float)).shape in ((n, 2), (2,)):
                return array
    if has_two_sides(bounds):
        return _zipped(bounds, n, name)
    items = items_of(bounds, name)
    if len(items) == 2 and all(map(is_single, items)):
        return read_pair(items, name)
    if len(items) not in (1, n):
        raise InputError(
            f"{name} has length {len(items)}, but there are {n} variables: give a (low, high) "
            "pair for each, as list(zip(lows, highs)) does, or one pair for all"
        )
    return [read_pair(item, f"{name}[{j}]") for j, item in enumerate(items)]


def has_two_sides(bounds: Any) -> bool:
    """As SciPy's `Bounds` has."""
    return hasattr(bounds, "lb") and hasattr(bounds, "ub")


def _zipped(bounds: Any, n: int, name: str) -> Floats:
    if hasattr(bounds, "A") or hasattr(bounds, "fun"):
        raise InputError(f"{name} is a {type(bounds).__name__}, but only x itself can be bounded")
    pairs = np.empty((n, 2))
    for k, (place, side) in enumerate([(f"{name}.lb", bounds.lb), (f"{name}.ub", bounds.ub)]):
        items = [side] if is_single(side) else items_of(side, place, "a number or an array")
        if len(items) not in (1, n):
            raise InputError(f"{place} has shape {(len(items),)}, but there are {n} variables")
        absent = math.inf if k else -math.inf
        pairs[:, k] = [_limit(item, place, j, absent) for j, item in enumerate(items)]
    return pairs


def items_of(values: Any, name: str, wanted: str = "(low, high) pairs") -> Sequence[Any]:
    """Those of anything that has an order."""
    if isinstance(values, (list, tuple)):
        return values
    items = values
    if hasattr(values, "__array__"):
        items = (as_reals(values, name) if is_numeric(values) else np.asarray(values)).tolist()
    if isinstance(items, (str, bytes, Set, Mapping)) or not np.iterable(items):
        raise InputError(f"{name} must be {wanted}, but is {show(values)}")
    return list(items)


def is_single(item: Any) -> bool:
    """It can only be one bound."""
    return item.size == 1 if isinstance(item, np.ndarray) else not np.iterable(item)


def read_pair(pair: Any, name: str) -> tuple[float, float]:
    """None is no bound."""
    items = items_of(pair, name, "a (low, high) pair")
    if len(items) != 2:
        raise InputError(f"{name} must be a (low, high) pair, but is {show(pair)}")
    return _limit(items[0], name, 0, -math.inf), _limit(items[1], name, 1, math.inf)


def _limit(value: Any, name: str, index: int, absent: float) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(()) if is_numeric(value) else value.item()
    return absent if value is None else as_real(value, f"{name}[{index}]")


def _check_closed(lower: Floats, upper: Floats, name: str) -> None:
    """Where an interval is not open, it must be one finite point."""
    for j in np.flatnonzero(~(lower < upper)):
        low, high = float(lower[j]), float(upper[j])
        if math.isnan(low) or math.isnan(high):
            problem = "a bound is NaN or masked; write None or inf for no bound"
        elif low > high:
            problem = "the lower bound is above the upper"
        elif math.isinf(low):
            problem = "it holds no finite value"
        else:
            continue
        place = name if len(lower) == 1 and name != "bounds" else f"{name}[{j}]"
        raise InputError(f"{place} is ({low}, {high}): {problem}")
