"""Numbers and arrays of them, as float64.

NumPy would convert almost anything, and drop a unit or a mask on the way. So it gets only what has
been made bare: a unit that cancels is applied, any other is refused, and a masked element is NaN.
"""

from collections.abc import Iterable
from itertools import chain
from numbers import Complex, Real
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import element, show
from .._types import Floats

_PLAIN = {float, int, bool, np.float64, np.float32, np.int64}
_BARE = {*_PLAIN, np.ndarray, type(None)}
_NUMERIC = "fiub"


def is_mapping(value: object) -> bool:
    """Say whether a value is a dict, a pandas Series, or anything else that goes by keys."""
    return hasattr(value, "keys") and hasattr(value, "__getitem__")


def is_plain(values: Any) -> bool:
    """Say whether values are a NumPy array of reals, or a list of numbers or of tuples of them."""
    if type(values) is np.ndarray:
        return values.dtype.kind in "fi"
    if type(values) not in (list, tuple):
        return False
    kinds = set(map(type, values))
    return _PLAIN.issuperset(map(type, chain(*values)) if kinds == {tuple} else kinds)


def are_numbers(items: Iterable[Any]) -> bool:
    """Say whether each item is a bare integer, float or Boolean, of Python's or of NumPy's."""
    bare = (int, float, np.integer, np.floating, np.bool_)
    return all(issubclass(kind, bare) for kind in set(map(type, items)))


def unit_of(value: object) -> Any:
    """Return the unit of a quantity of astropy's, pint's or unyt's, or None if it is no quantity.

    A label that happens to be named "unit" is no unit.
    """
    if type(value) in _BARE or type(value) in (list, tuple):
        return None
    for name in ("unit", "units"):
        if hasattr(type(value), name) or name in getattr(value, "__dict__", ()):
            return getattr(value, name)
    return None


def dimension_of(value: Any) -> Any:
    """Return the unit of a quantity, or None if it has none or it cancels as in Jy / mJy."""
    unit = unit_of(value)
    return None if unit is None or _cancels(unit) else unit


def _cancels(unit: Any) -> bool:
    """Say whether a unit is a plain ratio of like units.

    The libraries convert more than those to a number. A decibel or a magnitude is a logarithm, so
    its 0 does not stay 0. pint also takes a degree or a byte for a multiple of its radian or its
    bit. Those two themselves may pass, since no number changes.
    """
    try:
        zero, one = 0.0 * unit, 1.0 * unit
        return float(zero.to("")) == 0 and (getattr(one, "unitless", True) or one.to("").m == 1)
    except Exception:  # Each library has its own.
        return False


def magnitude_of(quantity: Any, name: str) -> Any:
    """Return a quantity's numbers, in its own unit."""
    for attribute in ("magnitude", "value"):
        if hasattr(quantity, attribute):
            return getattr(quantity, attribute)
    raise _has_unit(name, unit_of(quantity))


def is_numeric(array: Any) -> bool:
    """Whether something with `__array__` holds nothing but numbers."""
    return unit_of(array) is not None or np.asarray(array).dtype.kind in _NUMERIC


def as_real(value: Any, name: str) -> float:
    """Read one real number."""
    try:
        if type(value) in _PLAIN:
            return float(value)
        bare = _bare(value, name)
        is_complex = isinstance(bare, Complex) and not isinstance(bare, Real)
        if not is_complex and np.asarray(bare).dtype.kind in _NUMERIC + "O" and not np.ndim(bare):
            return float(bare)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number, but is {show(value)}")


def as_reals(values: Any, name: str) -> Floats:
    """Read an array of any shape, as a new one in C's order."""
    try:
        bare = _bare(values, name)
        array = np.array(bare, order="C")
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers, not {show(values)}") from error
    if array.dtype.kind in _NUMERIC:
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "c" and array.size:
        index = np.unravel_index(np.argmax(array.imag != 0), array.shape)
        raise InputError(f"{element(name, index)} must be real, but is complex: {array[index]}")
    if array.dtype.kind in "mM":
        raise InputError(
            f"{name} has the type {array.dtype}: give plain numbers, such as "
            "(t - t0) / np.timedelta64(1, 's')"
        )
    if array.dtype == object and not array.ndim and np.iterable(values):
        raise InputError(f"{name} must be a number, a list or an array, but is {show(values)}")
    items = np.array(bare, dtype=object)
    reals = np.empty(items.shape)
    for index in np.ndindex(items.shape):
        reals[index] = as_real(items[index], element(name, index))
    return reals


def as_numbers(values: Any, name: str) -> Any:
    """Read an array as `as_reals` does, or as complex128 if its type is complex."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "c"):
        try:
            return as_reals(values, name)
        except InputError:
            if not _is_complex(values):
                raise
    real = as_reals(np.real(values), name)
    numbers = np.empty(real.shape, complex)
    numbers.real, numbers.imag = real, as_reals(np.imag(values), name)
    return numbers


def _is_complex(values: Any) -> bool:
    try:
        return bool(np.iscomplexobj(values))
    except (TypeError, ValueError):  # It is no array at all.
        return False


def numbers_in(x: Any) -> Floats | None:
    """Return the real numbers of a curve's x without any unit, or None if it is no such array."""
    try:
        return as_reals(x if unit_of(x) is None else magnitude_of(x, "x"), "x")
    except Exception:  # It is only for the model to understand.
        return None


def as_vector(values: Any, name: str) -> Floats:
    """Read a one-dimensional array, as a new one. A single number has length 1."""
    vector = as_reals(values, name)
    if vector.ndim > 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {vector.shape}")
    return vector if vector.ndim else vector.reshape(1)


def first_fault(good: Any, values: Floats, name: str, wanted: str) -> str:
    """Say which element is the first that is not `good`, and what it must be."""
    index = tuple(np.argwhere(~good)[0])
    more = np.count_nonzero(~good) - 1
    others = f" (and so for {more} more)" if more else ""
    return f"{element(name, index)} is {values[index]}, but must be {wanted}{others}"


def require_all(good: Any, values: Floats, name: str, wanted: str) -> None:
    """Raise an error that names the first element which is not `good`."""
    if np.count_nonzero(good) < good.size:
        raise InputError(first_fault(good, values, name, wanted))


def _bare(value: Any, name: str) -> Any:
    """Return the same numbers with no unit, mask or label.

    What holds no numbers is left as it is.
    """
    if type(value) in _BARE or isinstance(value, np.generic):
        return value
    if isinstance(value, (list, tuple)):
        if _BARE.issuperset(map(type, value)):
            return value
        return [_bare(each, f"{name}[{j}]") for j, each in enumerate(value)]
    mask = getattr(value, "_mask", None)
    if unit_of(value) is not None:
        if (unit := dimension_of(value)) is not None:
            raise _has_unit(name, unit)
        value = magnitude_of(value.to(""), name)
    elif _is_scalar_tensor(value):
        return float(value)  # Its own conversion is the surest, and the quickest.

    array = np.asanyarray(value)
    if array.dtype.kind not in _NUMERIC:
        return value
    mask = getattr(array, "_mask", mask)
    if isinstance(mask, (np.ndarray, np.bool_)):
        return np.where(mask, np.nan, np.asarray(array))
    if type(array).__float__ is not np.ndarray.__float__:  # It means more than its buffer holds.
        return np.reshape([float(array[(*j, ...)]) for j in np.ndindex(array.shape)], array.shape)
    return np.asarray(array)


def _is_scalar_tensor(value: Any) -> bool:
    is_scalar = getattr(value, "shape", None) == () and hasattr(value, "__float__")
    return is_scalar and not isinstance(value, np.ndarray)


def _has_unit(name: str, unit: object) -> InputError:
    return InputError(
        f"{name} is in {unit}, but must be a plain number: divide it by the unit that you mean"
    )
