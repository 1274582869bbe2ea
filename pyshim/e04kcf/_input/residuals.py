"""The residuals and the Jacobian that the user's functions return, checked and copied."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import show
from .._types import Floats
from .returns import Returns, dense, is_pair_with_matrix


@dataclass(slots=True)
class Residuals(Returns):
    """The reader for one sum of squares. The first residuals that it reads set their number."""

    m: int = 0

    def vector(self, returned: Any, real: bool = True) -> Any:
        """Read the residuals at one point.

        After the first call, a single number that is not finite stands for them all.
        """
        if returned is None:
            raise InputError("residuals must return a vector, but returned None")
        if is_pair_with_matrix(returned):
            raise InputError(
                "residuals must return a vector, but returned a pair: pass jac=True if that is "
                "(residuals, Jacobian)"
            )
        array = self._values(returned, "residuals(x)") if real else self._complex_values(returned)
        if array.size == 0 or array.size != max(array.shape, default=1):
            raise InputError(
                f"residuals must return a vector, but returned shape {array.shape}: check how its "
                "arrays broadcast, or call .ravel() if all of these are residuals"
            )
        self.m = self.m or array.size
        if array.size == self.m:
            return array.ravel()
        if array.size == 1 and not np.isfinite(array).any():
            return np.full(self.m, array.item())
        raise InputError(
            f"the residuals changed length, from {self.m} at the start to {array.size}: return "
            "the same ones at every x, with 0 for any that should not count"
        )

    def jacobian(self, returned: Any) -> Floats:
        """Read the Jacobian. It may be sparse or a linear operator, and a vector if m or n is 1."""
        shape = self.m, self.n
        returned = dense(returned)
        expected = f"the Jacobian must have shape {shape}, with a row for each residual"
        if returned is None:
            raise InputError(f"{expected}, but is None")
        array = self._derivatives(returned, "jac(x)")
        if array.shape == shape or (array.ndim < 2 and array.size == max(shape) == np.prod(shape)):
            return array.reshape(shape)
        if array.size and np.isnan(array).all():
            return np.full(shape, np.nan)
        advice = ": transpose it" if array.shape == shape[::-1] else ""
        raise InputError(f"{expected}, but has shape {array.shape}{advice}")

    def values_at(self, returned: Any, points: Any) -> list[Any]:
        """Read the residuals, as a `Reader`. They are complex where the points are."""
        real = points.dtype.kind == "f"
        return [self.vector(each, real) for each in _for_each(returned, points, "residuals")]

    def gradients_at(self, returned: Any, points: Any) -> list[Any]:
        """Read the Jacobian, as a `Reader`."""
        return [self.jacobian(each) for each in _for_each(returned, points, "Jacobians")]

    def pairs_at(self, returned: Any, points: Any) -> list[Any]:
        """Read the residuals with their Jacobian, as a `Reader`."""
        r, jacobian = self.pair(returned, "(residuals, Jacobian)")
        return list(
            zip(self.values_at(r, points), self.gradients_at(jacobian, points), strict=True)
        )


def _for_each(returned: Any, points: Any, name: str) -> Any:
    if points.ndim == 1:
        return [returned]
    if not (
        hasattr(returned, "__len__") and np.ndim(returned) > 1 and len(returned) == len(points)
    ):
        raise InputError(
            f"with vectorized=True, x has a point in each row and the shape {points.shape}, so the "
            f"{name} must have a first axis of length {len(points)}, but are {show(returned)}"
        )
    return returned
