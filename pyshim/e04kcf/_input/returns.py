"""What the user's functions return, checked and copied: a function may use its buffer again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._text import show
from .._types import Floats
from .numbers import as_reals, dimension_of, is_mapping, magnitude_of, unit_of

Reader: TypeAlias = Callable[[Any, Any], list[Any]]
"""A function that takes what was returned and where, and gives an answer for each point. The points
are one vector, or for a vectorized function the rows of an array."""


@dataclass(slots=True)
class Returns:
    """The reader for one objective of n variables."""

    n: int
    paired: bool
    """Whether `fun` returns both F and the gradient."""
    labels: tuple[str, ...] | None = None
    """The variables' names, by which a Series or a DataFrame is put in order."""
    is_cost: bool = False
    """Whether F is compared with `errordef`, and so must be a pure number."""
    unit: Any = None
    """F's unit, once it has been seen. Any will do for a minimum, as long as it stays the same."""

    def pair(self, returned: object, wanted: str = "(f, gradient)") -> tuple[object, ...]:
        """Read what fun returned under jac=True."""
        if isinstance(returned, (tuple, list)) and len(returned) == 2:
            return tuple(returned)
        raise InputError(
            f"the objective must return the pair {wanted}, but returned {show(returned)}"
        )

    def value(self, value: object) -> float:
        """Read F at one point."""
        if isinstance(value, tuple) and len(value) == 2 and not self.paired:
            raise _unexpected_pair("one real number")
        array = self._values(value, "the objective's value f")
        if array.size != 1:
            raise InputError(
                f"the objective's value f must be one real number, but has shape {array.shape}"
            )
        return float(array.item())

    def complex_value(self, value: Any) -> complex:
        """Read F at one complex point."""
        array = self._complex_values(value)
        if array.size != 1:
            raise _not_complex(value)
        return complex(array.item())

    def gradient(self, gradient: object) -> Floats:
        """Read a gradient, which may be a vector, a row or a column."""
        expected = f"the gradient must be a vector of length {self.n}"
        if gradient is None:
            raise InputError(f"{expected}, but is None")
        array = self._derivatives(gradient, "the gradient g")
        if array.size != self.n or max(array.shape, default=1) != self.n:
            raise InputError(f"{expected}, but has shape {array.shape}")
        return array.ravel()

    def hessian(self, returned: Any) -> Floats:
        """Read a Hessian, and flatten it. It may be sparse or a linear operator."""
        returned = dense(returned)
        expected = f"hess must return an array of shape {(self.n, self.n)}"
        if returned is None:
            raise InputError(f"{expected}, but returned None")
        array = self._derivatives(returned, "hess(x)")
        if array.shape != (self.n, self.n) and not array.size == self.n == 1:
            raise InputError(f"{expected}, but returned shape {array.shape}")
        return array.ravel()

    def values_at(self, returned: Any, points: Any) -> list[Any]:
        """Read F, as a `Reader`. It is complex where the points are."""
        real, name = points.dtype.kind == "f", "the objective's values f"
        if points.ndim == 1:
            return [self.value(returned) if real else self.complex_value(returned)]
        if is_pair_with_matrix(returned):
            raise _unexpected_pair("one value for each point")
        k = len(points)
        values = self._values(returned, name) if real else self._complex_values(returned)
        if values.shape not in ((k,), (k, 1)):
            raise _wrong_shape(name, (k,), values, points)
        return list(values.ravel().tolist())

    def gradients_at(self, returned: Any, points: Any) -> list[Any]:
        """Read the gradient, as a `Reader`."""
        if points.ndim == 1:
            return [self.gradient(returned)]
        if returned is None:
            raise InputError(
                f"the gradients must be an array of shape {points.shape}, but are None"
            )
        rows = self._derivatives(returned, "the gradients g")
        if rows.shape != points.shape and (*rows.shape, 1) != points.shape:
            raise _wrong_shape("the gradients", points.shape, rows, points)
        return list(rows.reshape(points.shape))

    def pairs_at(self, returned: Any, points: Any) -> list[Any]:
        """Read F with its gradient, as a `Reader`."""
        f, g = self.pair(returned, "(f, gradient)" if points.ndim == 1 else "(values, gradients)")
        return list(zip(self.values_at(f, points), self.gradients_at(g, points), strict=True))

    def _values(self, values: Any, name: str) -> Floats:
        unit = None if self.is_cost else dimension_of(values)
        if unit is None:
            return as_reals(values, name)
        if self.unit is None:
            self.unit = unit
        if unit != self.unit:
            raise InputError(f"{name} was in {self.unit}, and is now in {unit}: keep to one unit")
        return as_reals(magnitude_of(values, name), name)

    def _complex_values(self, values: Any) -> Any:
        name = "the objective's value f"
        bare = np.asarray(values if unit_of(values) is None else magnitude_of(values, name))
        if bare.dtype.kind != "c":
            raise _not_complex(values)
        array = values if hasattr(values, "imag") else bare
        both = np.array(self._values(array.real, name), complex)
        both.imag = self._values(array.imag, name)
        return both

    def _derivatives(self, values: Any, name: str) -> Floats:
        if self.labels is not None and is_mapping(values):
            for axis, labels in enumerate(getattr(values, "axes", ())):
                if len(labels) == self.n and set(labels) == set(self.labels):
                    values = values.take(labels.get_indexer(self.labels), axis=axis)
        if self.unit is not None and dimension_of(values) is not None:
            values = magnitude_of(values, name)  # The checks against F show a wrong unit.
        return as_reals(values, name)


def dense(matrix: Any) -> Any:
    """Return a sparse matrix or a linear operator as an array, and anything else as it is."""
    if hasattr(matrix, "toarray"):
        return matrix.toarray()
    if hasattr(matrix, "matmat"):
        return matrix.matmat(np.eye(matrix.shape[1]))
    return matrix


def is_pair_with_matrix(returned: Any) -> bool:
    """Say whether a result looks like some values and their derivatives."""
    return isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[1]) == 2


def _unexpected_pair(wanted: str) -> InputError:
    return InputError(
        f"the objective must return {wanted}, but returned a pair: pass jac=True if that is "
        "(f, gradient)"
    )


def _not_complex(value: object) -> InputError:
    return InputError(
        "with jac='cs' the objective must return one complex number for a complex x, but "
        f"returned {show(value)}: avoid abs(), float() and .real in it"
    )


def _wrong_shape(name: str, shape: tuple[int, ...], array: Any, points: Any) -> InputError:
    return InputError(
        f"with vectorized=True, x has a point in each row and the shape {points.shape}, so {name} "
        f"must have shape {shape}, but have shape {array.shape}"
    )
