"""`bounds`, `fixed`, and the limits that a cost or a start brings, as the solver's box."""

import math
from collections.abc import Set
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import printable, show
from .._types import Box, Floats
from .labelled import without_labels
from .numbers import is_mapping
from .pairs import is_two_arrays, read_pair, read_parameter_sides, read_sides
from .parameters import Parameters
from .start import Start


def read_box(
    start: Start,
    bounds: Any,
    fixed: Any = None,
    own: dict[str, Any] | None = None,
    like_scipys_fits: bool = False,
) -> Box:
    """Return the box. The cost's `own` limits hold where `bounds` has none, and the start's always.

    A fixed variable's bounds are equal. In a function that is `like_scipys_fits`, a tuple of two
    lists is not taken for pairs unless the values rule out SciPy's reading.
    """
    x, parameters = start.x, start.parameters
    starts = x if x.ndim > 1 else x[None]
    is_suspect = like_scipys_fits and is_two_arrays(bounds)
    if start.has_unknowns:  # No values can show the reading, but zip gives a list of tuples.
        is_suspect = not (type(bounds) is list and all(type(each) is tuple for each in bounds))
    bounds = without_labels(bounds, parameters)
    by_name = bounds is None or isinstance(bounds, dict)
    box = read_sides(None if by_name else bounds, starts, "bounds", is_suspect)
    if by_name and own:
        _set_by_name(box, parameters, starts, own, "the function's limits")
    if by_name and bounds:
        _set_by_name(box, parameters, starts, bounds, "bounds")
    for j, pair, _ in start.limits:
        _narrow(box, j, pair, f"the start's limits on {printable(parameters.names[j])}")
    for j in _fixed_variables(parameters, fixed) + [j for j, _, held in start.limits if held]:
        fix(box, j, x.item(j), printable(parameters.names[j]))
    return box


def _set_by_name(
    box: Box, parameters: Parameters, starts: Floats, limits: dict[Any, Any], name: str
) -> None:
    """Enter bounds that go by name. An element's take the place of its array's."""
    lower, upper = box
    places = {key: parameters.find(key, name) for key in limits}
    for key, place in sorted(places.items(), key=lambda each: -len(each[1])):
        sides = read_parameter_sides(limits[key], starts[:, place], f"{name}[{key!r}]")
        lower[place], upper[place] = sides


def _narrow(box: Box, j: int, pair: Any, name: str) -> None:
    (lower, upper), (low, high) = box, read_pair(pair, name)
    lower[j], upper[j] = max(low, lower[j]), min(high, upper[j])
    if not lower[j] <= upper[j]:
        raise InputError(f"{name} are ({low}, {high}), and leave no room within its bounds")


def fix(box: Box, j: int, value: float, name: str) -> None:
    """Close the box on a variable's value, which must be known and within its bounds."""
    lower, upper = box
    if math.isnan(value):
        raise InputError(f"{name} is fixed, so start must give its value")
    if not lower[j] <= value <= upper[j]:
        raise InputError(f"{name} is fixed at {value}, outside its bounds ({lower[j]}, {upper[j]})")
    lower[j] = upper[j] = value


def _fixed_variables(parameters: Parameters, fixed: Any) -> list[int]:
    if fixed is None or (type(fixed) is tuple and not fixed):
        return []
    if is_mapping(fixed):
        raise InputError(
            f"fixed must be a list of names, but is {show(fixed)}: a parameter is fixed at its "
            "value in start"
        )
    n = len(parameters.names)
    items = [fixed] if isinstance(fixed, str) or not np.iterable(fixed) else list(fixed)
    if len(items) == n and all(isinstance(each, (bool, np.bool_)) for each in items):
        return [j for j, chosen in enumerate(items) if chosen]
    # More than two such numbers would repeat an index.
    is_mask = np.iterable(fixed) and not isinstance(fixed, (range, Set)) and len(items) >= min(n, 3)
    if is_mask and all(isinstance(each, (int, np.integer)) and each in (0, 1) for each in items):
        raise InputError(
            f"fixed={show(list(map(int, items)))} may be indices or a mask: write True and False "
            f"for a mask of all {n} variables, or give their names, such as "
            f"{parameters.names[0]!r}"
        )
    return [j for name in items for j in parameters.find(name, "fixed")]
