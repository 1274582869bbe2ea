"""Bounds that have labels: a dict, a Series or a table.

Labels count if the start has names too. Otherwise there is nothing to match, and the order does.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from .._errors import InputError
from .._text import show
from .numbers import is_mapping
from .pairs import has_two_sides, is_single, items_of
from .parameters import Parameters


def without_labels(bounds: Any, parameters: Parameters) -> Any:
    """A dict from names or indices, or else bounds that go by position."""
    if bounds is None or type(bounds) in (list, tuple):
        return bounds
    if not is_mapping(bounds):
        if has_two_sides(bounds) and (is_mapping(bounds.lb) or is_mapping(bounds.ub)):
            lb, ub = (_side(side, parameters) for side in (bounds.lb, bounds.ub))
            return SimpleNamespace(lb=lb, ub=ub)
        return bounds
    if hasattr(bounds, "to_numpy"):
        return (_table if hasattr(bounds, "columns") else _series)(bounds, parameters)
    by_key = {key: bounds[key] for key in bounds.keys()}  # noqa: SIM118
    if hasattr(bounds, "colnames") and not all(map(parameters.has, by_key)):  # astropy's table
        return list(zip(*(items_of(column, "bounds") for column in by_key.values()), strict=True))
    return by_key


def _table(table: Any, parameters: Parameters) -> Any:
    """A row for each parameter, unless the columns have their names."""
    if all(map(parameters.has, table.columns)):
        if any(map(parameters.has, table.index)):
            raise InputError("bounds has parameters' names on both axes: give a dict of pairs")
        table = table.T
    elif has_two_sides(table):
        table = table[["lb", "ub"]]
    return _matched(list(table.index), table.to_numpy().tolist(), parameters)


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
    """All the lows or all the highs, in the variables' order."""
    if not hasattr(side, "to_numpy"):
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
