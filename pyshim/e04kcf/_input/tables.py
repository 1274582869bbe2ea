"""The columns of a table, whichever library has made it. No such library is imported."""

import copy
from typing import Any

import numpy as np

from .numbers import is_mapping


def column_names(table: Any) -> list[Any] | None:
    """Return the names in a table or a dict, or None if the value is neither.

    A table is pandas's, polars's, Arrow's or astropy's, an xarray Dataset, or a structured array.
    """
    if isinstance(table, np.ndarray):
        return None if table.dtype.names is None else list(table.dtype.names)
    for attribute in ("colnames", "column_names", "columns"):
        if hasattr(type(table), attribute) and hasattr(table, "__array__"):
            return list(getattr(table, attribute))
    is_series = getattr(table, "ndim", None) == 1
    return list(table.keys()) if is_mapping(table) and not is_series else None


def columns_of(table: Any) -> list[tuple[Any, Any]] | None:
    """Return each name with its column, or None as `column_names` does."""
    names = column_names(table)
    if names is None:
        return None
    if is_pandas(table):  # It may have one name twice.
        return list(table.items())
    by_place = hasattr(table, "set_column")  # So may Arrow's.
    return [(name, table[k if by_place else name]) for k, name in enumerate(names)]


def is_pandas(value: Any) -> bool:
    """Say whether the value is a Series or a DataFrame of pandas, and so has an index."""
    return hasattr(type(value), "iloc") and hasattr(type(value), "axes")


def with_columns(table: Any, new: dict[int, Any]) -> Any:
    """Return a table of the same kind with new columns at some places, and leave this one alone.

    A mapping of an unknown kind becomes a dict, since its copy might share its storage.
    """
    names = column_names(table) or []
    named = {names[k]: column for k, column in new.items()}
    if is_pandas(table):
        table = table.copy(deep=False)
        for k, column in new.items():
            table.isetitem(k, column)
    elif hasattr(type(table), "with_columns"):  # polars
        table = table.with_columns(**named)
    elif hasattr(type(table), "set_column"):  # Arrow
        for k, column in new.items():
            table = table.set_column(k, names[k], [column])
    else:
        table = _copy_to_hold(table, named)
        for name, column in named.items():
            table[name] = column
    return table


def _copy_to_hold(table: Any, named: dict[Any, Any]) -> Any:
    if isinstance(table, np.ndarray):  # A field keeps its type when it is assigned to.
        fields = [(name, named.get(name, table[name])) for name in table.dtype.names or ()]
        return table.astype([(name, each.dtype, each.shape[table.ndim :]) for name, each in fields])
    is_known = isinstance(table, dict) or hasattr(table, "colnames") or hasattr(table, "data_vars")
    return copy.copy(table) if is_known else dict(table)
