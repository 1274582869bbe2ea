"""Bounds that have labels: a dict, a Series or a table.

Labels count if the start has names too. Otherwise there is nothing to match, and the order does.
"""

from collections.abc import Sequence
from typing import Any

from .._errors import InputError
from .._text import show
from .numbers import is_mapping
from .pairs import Sides, has_two_sides, is_single, items_of
from .parameters import Parameters
from .tables import columns_of, is_pandas


def without_labels(bounds: Any, parameters: Parameters) -> Any:
    """Return bounds as a dict from names or indices, or else in a form that goes by position."""
    if bounds is None or type(bounds) in (list, tuple):
        return bounds
    if is_pandas(bounds) and bounds.ndim == 1:
        return _series(bounds, parameters)
    if (columns := columns_of(bounds)) is not None:
        is_table = hasattr(bounds, "__array__")
        return _table(bounds, columns, parameters) if is_table else dict(columns)
    if has_two_sides(bounds) and (is_mapping(bounds.lb) or is_mapping(bounds.ub)):
        return Sides(_side(bounds.lb, parameters), _side(bounds.ub, parameters))
    return bounds


def _table(table: Any, columns: list[tuple[Any, Any]], parameters: Parameters) -> Any:
    """Read a row for each parameter, unless the columns have their names."""
    heads = [name for name, _ in columns]
    labels = list(table.index) if is_pandas(table) else []
    if not any(map(parameters.has, labels)):
        if any(map(parameters.has, heads)):
            return _matched(heads, [items_of(each, "bounds") for _, each in columns], parameters)
    elif all(map(parameters.has, heads)):
        raise InputError("bounds has parameters' names on both axes: give a dict of pairs")
    has_sides = "lb" in heads and "ub" in heads
    chosen = [table["lb"], table["ub"]] if has_sides else [each for _, each in columns]
    lists = [items_of(each, "bounds") for each in chosen]
    rows = list(zip(*lists, strict=True))
    found = _matched(labels, rows, parameters) if labels else rows
    return Sides(*lists) if has_sides and not isinstance(found, dict) else found


def _series(series: Any, parameters: Parameters) -> Any:
    labels, items = list(series.index), items_of(series, "bounds")
    if len(items) == 2 and all(map(is_single, items)) and not any(map(parameters.has, labels)):
        return items
    order = list(range(len(parameters.names)))
    if labels == order or not set(labels) <= set(order):
        return _matched(labels, items, parameters)
    if len(labels) == len(order):
        raise InputError(
            f"bounds has the index {show(labels)}: write dict(bounds) to go by that, or "
            "list(bounds) to go by position"
        )
    return dict(zip(labels, items, strict=True))


def _side(side: Any, parameters: Parameters) -> Any:
    """Return all the lows or all the highs, in the variables' order."""
    if not is_pandas(side):
        return side
    found = _matched(list(side.index), items_of(side, "bounds"), parameters)
    if not isinstance(found, dict):
        return found
    by_place = {j: limit for key, limit in found.items() for j in parameters.find(key, "bounds")}
    return [by_place.get(j) for j in range(len(parameters.names))]


def _matched(labels: list[Any], items: Sequence[Any], parameters: Parameters) -> Any:
    are_names = parameters.is_named and any(isinstance(each, str) for each in labels)
    if not (are_names or all(map(parameters.has, labels))):
        return items
    if len(set(labels)) < len(labels):
        raise InputError(f"bounds has the label {max(labels, key=labels.count)!r} twice")
    return dict(zip(labels, items, strict=True))
