"""The form in which a model gets its x: as float64 wherever that is exact and the model takes it.

A list has no arithmetic, integers overflow in silence, and single precision adds noise. But a model
may need x as it came, as when x is an index, and only a call can show that.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..numbers import are_numbers, magnitude_of, unit_of
from .parts import MOST_PARTS, Path, parts_of, with_parts

_Answer = TypeVar("_Answer")
_EXACT = 2**53
"""float64 holds every integer below this."""


def choose_form(x: Any, attempt: Callable[[Any], _Answer]) -> tuple[Any, _Answer]:
    """Return the form of x with the most float64 that `attempt` takes, and what it returned.

    Whatever the first form that works has left as it came is then tried part by part, so that an
    index in one column lets no other overflow. If every form fails, the first exception is raised.
    """
    floats, integers = _conversions(x)
    every, widest = frozenset(floats), with_parts(x, floats)
    if widest is x:
        return x, attempt(x)

    def tried(paths: frozenset[Path]) -> tuple[Any, _Answer]:
        form = widest if paths == every else with_parts(x, {path: floats[path] for path in paths})
        return form, attempt(form)

    # The usual obstacle is an index, so the integers are spared first: each alone, and then all.
    spared = [(), *([path] for path in integers[:MOST_PARTS]), integers, every]
    failures: list[Exception] = []
    for taken in dict.fromkeys(map(every.difference, spared)):
        try:
            found = tried(taken)
            break
        except Exception as error:
            failures.append(error)
    else:
        first, last = failures[0], failures[-1]
        raise first from (first.__cause__ if repr(first) == repr(last) else last)

    left = [path for path in sorted(every - taken) if floats[path] is not None]
    for path in left[:MOST_PARTS]:
        if taken | {path} != every:
            with contextlib.suppress(Exception):
                found, taken = tried(taken | {path}), taken | {path}
    return found


def _conversions(x: Any) -> tuple[dict[Path, Any], list[Path]]:
    """Return each part that float64 holds, as `_as_float64` gives it, and those that are whole."""
    floats, integers = {}, []
    for path, _, part in parts_of(x):
        numbers = _numbers(part)
        if numbers is not None and _is_exact(part, numbers):
            floats[path] = _as_float64(part, numbers)
            if numbers.dtype.kind in "iu":
                integers.append(path)
    return floats, integers


def _numbers(part: Any) -> Any:
    """Return a part's real numbers as a NumPy array, or None if it holds anything else."""
    try:
        numbers = np.asarray(part if unit_of(part) is None else magnitude_of(part, "x"))
    except Exception:  # It is only for the model to understand.
        return None
    if numbers.dtype == object and numbers.ndim and are_numbers(numbers.flat):
        return numbers
    kinds = "fiub" if isinstance(part, (list, tuple)) else "fiu"
    is_real = numbers.ndim and numbers.dtype.kind in kinds and numbers.itemsize <= 8
    return numbers if is_real and not isinstance(part, bytearray) else None


def _is_exact(part: Any, numbers: Any) -> bool:
    """Say whether float64 holds each number. Python compares an integer with a float exactly."""
    if numbers.dtype.kind == "f" and not isinstance(part, (list, tuple)):
        return True
    large = (numbers >= _EXACT) | (numbers <= -_EXACT)
    if not large.any():
        return True
    given = np.array(part if isinstance(part, (list, tuple)) else numbers, dtype=object)[large]
    whole = [int(each) for each in given if isinstance(each, (int, np.integer))]
    return all(each.bit_length() < np.finfo(float).maxexp and float(each) == each for each in whole)


def _as_float64(part: Any, numbers: Any) -> Any:
    """Convert a part, and keep its labels, unit and mask. Return None if it is float64 already.

    A list of True and False is a mask, and becomes an array of them. A tensor becomes NumPy's,
    since JAX may have no float64.
    """
    if numbers.dtype == np.float64 and hasattr(part, "__array__"):
        return None
    if numbers.dtype == bool:
        return numbers
    if isinstance(part, np.ndarray) or not hasattr(type(part), "__dlpack__"):
        if hasattr(part, "astype"):
            return part.astype(np.float64)
        if hasattr(part, "cast") and hasattr(part, "dtype"):  # polars
            return part.cast(float)
    return numbers.astype(np.float64)
