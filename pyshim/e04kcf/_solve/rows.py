"""What a vectorized function returns for k points, checked and split into an answer for each."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._inputs import as_reals, show

Reader: TypeAlias = Callable[[Any, Any], Sequence[Any]]
"""Takes what was returned, and the points."""


def read_values(returned: Any, points: Any) -> Sequence[Any]:
    """F at each point. It is complex where they are."""
    if isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[1]) == 2:
        raise InputError(
            "the objective must return one value for each point, but returned a pair: "
            "pass jac=True if that is (f, gradient)"
        )
    k = len(points)
    real = points.dtype.kind == "f"
    values = as_reals(returned, "the objective's values f") if real else np.array(returned)
    if values.shape not in ((k,), (k, 1)):
        raise _wrong_shape("the objective's values f", (k,), values, points)
    return list(values.ravel().tolist())


def read_gradients(returned: Any, points: Any) -> Sequence[Any]:
    """The gradient at each point."""
    if returned is None:
        raise InputError(f"the gradients must be an array of shape {points.shape}, but are None")
    rows = as_reals(returned, "the gradients g")
    if rows.shape != points.shape and (*rows.shape, 1) != points.shape:
        raise _wrong_shape("the gradients", points.shape, rows, points)
    return list(rows.reshape(points.shape))


def read_pairs(returned: Any, points: Any) -> Sequence[Any]:
    """Both at each point."""
    if not isinstance(returned, (tuple, list)) or len(returned) != 2:
        raise InputError(
            f"the objective must return the pair (values, gradients), but returned {show(returned)}"
        )
    values, gradients = returned
    return list(zip(read_values(values, points), read_gradients(gradients, points), strict=True))


def _wrong_shape(name: str, shape: tuple[int, ...], array: Any, points: Any) -> InputError:
    return InputError(
        f"with vectorized=True, x has a point in each row and the shape {points.shape}, so {name} "
        f"must have shape {shape}, but have shape {array.shape}"
    )
