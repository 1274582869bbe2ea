"""`bounds` and `fixed`, by name, as the solver's box."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._inputs import as_bounds, show
from .._results.tables import printable
from .._types import Floats
from .parameters import Parameters, is_mapping


def read_box(
    parameters: Parameters, x: Floats, bounds: Any, fixed: Any, own: dict[str, Any]
) -> tuple[Floats, Floats]:
    """The cost's `own` limits hold where `bounds` says nothing. A fixed variable's are equal."""
    by_name = bounds is None or is_mapping(bounds)
    lower, upper = as_bounds(None if by_name else bounds, len(x))
    if by_name:
        for limits in (own, {} if bounds is None else bounds):
            found = [(parameters.find(name, "bounds"), name) for name in limits.keys()]  # noqa: SIM118
            # An element's bounds take the place of its array's.
            for place, name in sorted(found, key=lambda each: -len(each[0])):
                lower[place], upper[place] = _sides(limits[name], len(place), f"bounds[{name!r}]")
    for j in _fixed_variables(parameters, fixed):
        if not lower[j] <= x[j] <= upper[j]:
            raise InputError(
                f"{printable(parameters.names[j])} is fixed at {x[j]}, outside its bounds "
                f"({lower[j]}, {upper[j]})"
            )
        lower[j] = upper[j] = x[j]
    return lower, upper


def _sides(limits: Any, n: int, name: str) -> tuple[Floats, Floats]:
    """As for `minimize`, or for an array a tuple of all the lows and all the highs."""
    if isinstance(limits, tuple) and len(limits) == 2 and n > 1:
        arrays = [isinstance(side, (list, np.ndarray)) and np.size(side) == n for side in limits]
        if all(arrays) and n == 2:
            raise InputError(
                f"{name} may be two pairs, or the lows and the highs: give a list of two "
                f"(low, high) pairs, not {show(limits)}"
            )
        if any(arrays) and all(arrays[k] or np.ndim(limits[k]) == 0 for k in range(2)):
            sides = (np.broadcast_to(np.ravel(np.array(side, object)), n) for side in limits)
            limits = list(zip(*sides, strict=True))
    return as_bounds(limits, n, name)


def _fixed_variables(parameters: Parameters, fixed: Any) -> list[int]:
    if is_mapping(fixed):
        raise InputError(
            f"fixed must be a list of names, but is {show(fixed)}: a parameter is fixed at its "
            "value in start"
        )
    if fixed is None:
        return []
    items = [fixed] if isinstance(fixed, str) or not np.iterable(fixed) else list(fixed)
    if len(items) == len(parameters.names) and all(isinstance(i, (bool, np.bool_)) for i in items):
        return [j for j, chosen in enumerate(items) if chosen]
    return [j for name in items for j in parameters.find(name, "fixed")]
