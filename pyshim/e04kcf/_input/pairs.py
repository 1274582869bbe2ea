"""Bounds that go by position: (low, high) pairs, or all the lows and all the highs."""

import contextlib
import math
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._text import show
from .._types import Box, Floats
from .numbers import as_real, as_reals, is_numeric, is_plain
from .two_readings import check_two_pairs

_IF_SIDES = ". If these are the lows and the highs, write list(zip(lows, highs))"


class Sides(NamedTuple):
    """All the lows and all the highs, in a form that has only one reading."""

    lb: Any
    ub: Any


def is_two_arrays(bounds: Any) -> bool:
    """Say whether bounds are spelt as SciPy's fits document theirs: a tuple of two lists."""
    is_pair = isinstance(bounds, tuple) and len(bounds) == 2
    return is_pair and all(isinstance(side, list) or hasattr(side, "__array__") for side in bounds)


def read_parameter_sides(limits: Any, starts: Floats, name: str) -> Box:
    """Read the bounds of one parameter. An array's may also be all its lows and all its highs."""
    n = starts.shape[-1]
    if isinstance(limits, (tuple, list)) and len(limits) == 2 and n > 1:
        sides = [_flat(side, name) for side in limits]
        lengths = [len(side) for side in sides]
        if n in lengths and set(lengths) <= {1, n} and lengths != [2, 2]:
            limits = Sides(*sides)
    return read_sides(limits, starts, name, is_two_arrays(limits))


def _flat(side: Any, name: str) -> list[Any]:
    if is_single(side):
        return [side]
    return [leaf for item in items_of(side, name) for leaf in _flat(item, name)]


def read_sides(bounds: Any, starts: Floats, name: str, is_suspect: bool = False) -> Box:
    """Read a pair for each variable, one pair for all, or None.

    The starts, one to a row, and `is_suspect` are for `check_two_pairs`.
    """
    n = starts.shape[-1]
    sides = np.empty((2, n))
    items: Any = ()
    if bounds is None:
        sides.T[:] = -math.inf, math.inf
    elif has_two_sides(bounds):
        sides.T[:] = _zipped(bounds, n, name)
    else:
        items, sides.T[:] = _pairs(bounds, n, name)
    are_two_pairs = n == len(items) == 2 and not is_single(items[0])
    lower, upper = sides[0], sides[1]
    if np.count_nonzero(lower < upper) < n:
        _check_closed(lower, upper, name, _IF_SIDES if are_two_pairs else "")
    if are_two_pairs:
        check_two_pairs(items, sides.T, starts, name, is_suspect)
    return lower, upper


def _pairs(bounds: Any, n: int, name: str) -> tuple[Any, Any]:
    """Return the items of the bounds, and their numbers, which broadcast to the shape (n, 2)."""
    if is_plain(bounds):  # The usual case, and much the quickest.
        with contextlib.suppress(ValueError, OverflowError):
            if (array := np.array(bounds, float)).shape in ((n, 2), (2,)):
                return bounds, array
    items = items_of(bounds, name)
    if len(items) == 2 and all(map(is_single, items)):
        return items, read_pair(items, name)
    if len(items) not in (1, n):
        raise InputError(
            f"{name} has length {len(items)}, but there are {n} variables: give a (low, high) "
            "pair for each, as list(zip(lows, highs)) does, or one pair for all"
        )
    # A pair may be an iterator, which can be read only once.
    items = [items_of(item, f"{name}[{j}]", "a (low, high) pair") for j, item in enumerate(items)]
    return items, [read_pair(item, f"{name}[{j}]") for j, item in enumerate(items)]


def has_two_sides(bounds: Any) -> bool:
    """Say whether bounds have ``.lb`` and ``.ub``, as SciPy's `Bounds` does."""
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
    """Return the items of anything that has an order, or raise an error."""
    if isinstance(values, (list, tuple)):
        return values
    items = values
    if hasattr(values, "__array__"):
        items = (as_reals(values, name) if is_numeric(values) else np.asarray(values)).tolist()
    if isinstance(items, (str, bytes, Set, Mapping)) or not np.iterable(items):
        raise InputError(f"{name} must be {wanted}, but is {show(values)}")
    return list(items)


def is_single(item: Any) -> bool:
    """Say whether an item can only be one bound, and not a pair."""
    return item.size == 1 if isinstance(item, np.ndarray) else not np.iterable(item)


def read_pair(pair: Any, name: str) -> tuple[float, float]:
    """Read a lower and an upper bound. None is no bound."""
    items = items_of(pair, name, "a (low, high) pair")
    if len(items) != 2:
        raise InputError(f"{name} must be a (low, high) pair, but is {show(pair)}")
    return _limit(items[0], name, 0, -math.inf), _limit(items[1], name, 1, math.inf)


def _limit(value: Any, name: str, index: int, absent: float) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(()) if is_numeric(value) else value.item()
    return absent if value is None else as_real(value, f"{name}[{index}]")


def _check_closed(lower: Floats, upper: Floats, name: str, advice: str) -> None:
    """Raise an error unless each low is below its high, or both are the same finite number."""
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
        raise InputError(f"{place} is ({low}, {high}): {problem}{advice}")
