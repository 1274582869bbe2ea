"""The data that go to an objective: a batch's rows, and a compiled routine's RUSER and IUSER."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import show
from .._types import Floats, Ints
from .numbers import as_reals, unit_of


def as_rows(data: Any, compiled: bool) -> Any:
    """Return the data in a form that can be sliced by fit. A table's rows are its records.

    A Python objective gets each row with its mask and its units.
    """
    if isinstance(data, (str, bytes, Mapping)) or not np.iterable(data):
        raise InputError(f"data must have one row for each fit, but is {show(data)}")
    if not compiled:
        if hasattr(data, "colnames") or not hasattr(data, "__array__"):  # Such as astropy's tables.
            return list(data)
        if unit_of(data) is not None:
            return data
        return np.asarray(data) if isinstance(data, np.matrix) else np.asanyarray(data)
    plain = type(data) is np.ndarray and data.dtype == np.float64
    rows: Any = data if plain else as_reals(data, "data")
    if len(rows) and not rows.size:
        raise InputError(f"the rows of data are empty: it has shape {rows.shape}")
    return rows


def as_user_arrays(args: tuple[Any, ...]) -> tuple[Ints, Floats]:
    """Return new copies of IUSER and RUSER, in Fortran's order.

    IUSER defaults to RUSER's length.
    """
    if len(args) > 2:
        raise InputError(f"args must be (ruser,) or (ruser, iuser), but has {len(args)} items")
    ruser = as_reals(args[0], "ruser").ravel(order="F") if args else np.zeros(0)
    if len(args) < 2:
        return np.array([ruser.size], np.intc), ruser
    whole = as_reals(args[1], "iuser").ravel(order="F")
    if not np.all((whole >= -(2**31)) & (whole < 2**31) & (np.round(whole) == whole)):
        raise InputError(f"iuser must hold 32-bit integers, but is {show(args[1])}")
    return whole.astype(np.intc), ruser
