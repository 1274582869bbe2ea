"""The numbers in a curve's x, point by point, whatever form x has."""

import math
from typing import Any

import numpy as np

from ..._input.curve.observations import Observations
from ..._input.curve.parts import parts_of, variables_in, with_parts
from ..._input.numbers import numbers_in
from ..._input.tables import column_names, is_pandas
from ..._types import Floats


def coordinates(data: Observations) -> Floats:
    """Return a row for each variable in x that varies, with its value for each residual.

    If x has none, a point's coordinates are its indices.
    """
    rows, shape, points = [], data.shape, data.points
    for part in parts_of(data.x):
        numbers = numbers_in(part.value)
        if numbers is not None and numbers.size > 1:
            kept = (each.ravel()[points] for each in variables_in(numbers, shape))
            rows += [each for each in kept if 0 < np.ptp(each) < math.inf]
    places: Floats = data.for_each_part(np.array(rows or np.unravel_index(points, shape), float))
    return places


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
