"""Numbers, starts and bounds from the user, as checked float64 arrays."""

import math
import reprlib
from numbers import Complex, Real
from typing import Any

import numpy as np

from ._errors import InputError
from ._protocol import LARGEST_N
from ._types import Floats


def show(value: object) -> str:
    """A short form of any value, for a message."""
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape}"
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def element(name: str, index: tuple[Any, ...]) -> str:
    """How an array's element is written: ``x0[2]``."""
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def as_real(value: Any, name: str) -> float:
    """One real number."""
    is_complex = isinstance(value, Complex) and not isinstance(value, Real)
    if not (is_complex or isinstance(value, (str, bytes)) or np.ndim(value)):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(f"{name} must be a real number, but is {show(value)}")


def as_flag(value: Any, name: str) -> bool:
    """True or False."""
    if isinstance(value, (int, np.bool_)):
        return bool(value)
    raise InputError(f"{name} must be True or False, but is {show(value)}")


def as_reals(values: Any, name: str) -> Floats:
    """A new C-ordered array of any shape. Masked elements become NaN."""
    try:
        array = np.array(values, order="C")
    except ValueError as error:
        raise InputError(f"{name} must be an array of real numbers, not {show(values)}") from error
    if array.dtype.kind in "fiu":
        reals = array.astype(np.float64, copy=False)
        mask = getattr(values, "_mask", None) if type(values) is not np.ndarray else None
        if isinstance(mask, (np.ndarray, np.bool_)):
            reals[np.broadcast_to(mask, reals.shape)] = np.nan
        return reals
    if array.dtype.kind == "c" and array.size:
        index = np.unravel_index(np.argmax(array.imag != 0), array.shape)
        raise InputError(f"{element(name, index)} must be real, but is complex: {array[index]}")
    items = np.array(values, dtype=object)
    reals = np.empty(items.shape)
    for index in np.ndindex(items.shape):
        reals[index] = as_real(items[index], element(name, index))
    return reals


def as_vector(values: Any, name: str) -> Floats:
    """A new one-dimensional array; a scalar has length 1."""
    vector = as_reals(values, name)
    if vector.ndim > 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {vector.shape}")
    return vector if vector.ndim else vector.reshape(1)


def check_starts(starts: Floats, name: str) -> Floats:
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


def as_start(x0: Any, name: str = "x0") -> Floats:
    """A new, finite vector."""
    return check_starts(as_vector(x0, name), name)


def as_bounds(bounds: Any, n: int, name: str = "bounds") -> tuple[Floats, Floats]:
    """The lower and the upper bounds of all n variables."""
    sides = np.empty((2, n))
    if bounds is None:
        sides[0], sides[1] = -np.inf, np.inf
        return sides[0], sides[1]
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        sides[0] = _side(bounds.lb, f"{name}.lb", n, -math.inf)
        sides[1] = _side(bounds.ub, f"{name}.ub", n, math.inf)
    else:
        sides.T[:] = _pairs(bounds, n, name)
    lower, upper = sides[0], sides[1]
    if np.count_nonzero(lower < upper) < n:
        _check_closed(lower, upper, name)
    return lower, upper


def _limit(value: Any, name: str, absent: float) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return absent if value is None else as_real(value, name)


def _side(values: Any, name: str, n: int, absent: float) -> list[float]:
    items = np.array(values, dtype=object, ndmin=1)
    if items.shape not in ((1,), (n,)):
        raise InputError(f"{name} has shape {items.shape}, but there are {n} variables")
    return [_limit(item, f"{name}[{j}]", absent) for j, item in enumerate(items)]


def _pairs(bounds: Any, n: int, name: str) -> Any:
    """Something that broadcasts to shape (n, 2)."""
    try:
        plain = np.array(bounds)
        if plain.dtype.kind in "fiu" and plain.shape in ((n, 2), (1, 2), (2,)):
            return plain
    except ValueError:
        pass
    try:
        items = list(bounds)
    except TypeError:
        raise InputError(f"{name} must be (low, high) pairs, but is {show(bounds)}") from None
    if len(items) == 2 and all(map(_is_single, items)):
        return _pair(items, name)
    if len(items) not in (1, n):
        raise InputError(
            f"{name} has length {len(items)}, but there are {n} variables: give a (low, high) "
            "pair for each, or one pair for all"
        )
    return [_pair(item, f"{name}[{j}]") for j, item in enumerate(items)]


def _is_single(item: Any) -> bool:
    return item.size == 1 if isinstance(item, np.ndarray) else not np.iterable(item)


def _pair(pair: Any, name: str) -> tuple[float, float]:
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a (low, high) pair, but is {show(pair)}") from None
    return _limit(low, f"{name}[0]", -math.inf), _limit(high, f"{name}[1]", math.inf)


def _check_closed(lower: Floats, upper: Floats, name: str) -> None:
    """Where an interval is not open, it must be one finite point."""
    for j in np.flatnonzero(~(lower < upper)):
        low, high = float(lower[j]), float(upper[j])
        if math.isnan(low) or math.isnan(high):
            problem = "a bound is NaN; write None or inf for no bound"
        elif low > high:
            problem = "the lower bound is above the upper"
        elif math.isinf(low):
            problem = "it holds no finite value"
        else:
            continue
        place = name if len(lower) == 1 and name != "bounds" else f"{name}[{j}]"
        raise InputError(f"{place} is ({low}, {high}): {problem}")
