"""The numbers in a curve's x, point by point, whatever form x has."""

import contextlib
import math
from typing import Any

import numpy as np

from ..._input.curve.observations import numbers_in
from ..._input.curve.parts import parts_of, with_parts
from ..._input.tables import column_names, is_pandas
from ..._types import Floats


def coordinates(x: Any, shape: tuple[int, ...]) -> Floats:
    """Return a row for each variable in x that varies, with its value at each point of y.

    If x has none, a point's coordinates are its indices.
    """
    rows = []
    for part in parts_of(x):
        numbers = numbers_in(part.value)
        if numbers is not None and numbers.size > 1:
            rows += [
                each.ravel()
                for each in _variables_in(numbers, shape)
                if 0 < np.ptp(each) < math.inf
            ]
    return np.array(rows or np.indices(shape).reshape(len(shape), -1), float)


def _variables_in(numbers: Floats, shape: tuple[int, ...]) -> list[Floats]:
    """Return the variables in an array, each with y's shape."""
    if numbers.shape[1:] == shape:
        return list(numbers)
    if numbers.shape[:-1] == shape:
        return list(np.moveaxis(numbers, -1, 0))
    for oriented in (numbers, numbers[..., None]):
        with contextlib.suppress(ValueError):
            return [np.broadcast_to(oriented, shape)]
    # Such an array as the edges of bins is taken to run along the points.
    places = np.linspace(0, numbers.size - 1, math.prod(shape))
    return [np.interp(places, np.arange(numbers.size), numbers.ravel())]


def rows_of(x: Any, shape: tuple[int, ...], rows: Any) -> Any:
    """Return the x of some points. What has no value for each point stays as it is."""
    if is_pandas(x):
        return x.iloc[rows]
    if column_names(x) is not None and not isinstance(x, dict):
        return x[rows]
    index, new = np.unravel_index(rows, shape), {}
    for path, _, part in parts_of(x):
        own = np.shape(part)
        if own[: len(shape)] == shape:
            new[path] = part.iloc[rows] if is_pandas(part) else part[index]
        elif own[1:] == shape:
            new[path] = part[(slice(None), *index)]
    return with_parts(x, new)
