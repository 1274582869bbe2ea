"""The user's functions, called as SciPy calls them.

The callers are objects, not closures, so that a process pool can pickle them.
"""

from typing import Any

import numpy as np

from .._input.options import UNDEFINED
from .._types import Box, Floats, Function

_BESIDE_ZERO = 1e-99
"""A value on a bound of 0 is moved this far inside. That is nothing in any unit, yet a model may
divide by its square."""


class Interior:
    """The move from a bound to the next number inside it.

    SciPy's method "trf" never reaches a bound, so a function that was written for it may be
    undefined there, as x / width is under ``bounds=(0, inf)``.
    """

    def __init__(self, box: Box | None) -> None:
        """With no box nothing is moved."""
        self._box = None
        if box is not None and np.isfinite(box).any():
            lower, upper = box
            self._box = (
                np.where(lower == 0, _BESIDE_ZERO, np.nextafter(lower, upper)),
                np.where(upper == 0, -_BESIDE_ZERO, np.nextafter(upper, lower)),
            )

    def __call__(self, x: Any) -> Any:
        """Return x with no value on a bound. The imaginary part of a complex step is kept."""
        if self._box is None:
            return x
        inside = np.minimum(np.maximum(x.real, self._box[0]), self._box[1])
        return inside if x.dtype.kind == "f" else inside + 1j * x.imag


class Caller:
    """One of the user's functions.

    Attributes:
        calls: The number of its calls in this process.
        error: The last exception from it that the solver may take to mean "undefined here".
    """

    def __init__(self, function: Function, interior: Interior) -> None:
        self._function, self._interior, self.calls = function, interior, 0
        self.error: Exception | None = None

    def _call(self, /, *values: Any, **named: Any) -> Any:
        self.calls += 1
        try:
            return self._function(*values, **named)
        except UNDEFINED as error:
            self.error = error
            raise


class OfVector(Caller):
    """The residuals of `least_squares`, or their Jacobian. The last answer is kept."""

    def __init__(self, function: Function, interior: Interior, args: Any, kwargs: Any) -> None:
        super().__init__(function, interior)
        self._args, self._kwargs = tuple(args), dict(kwargs or {})
        self._last: tuple[bytes, Any] = b"", None

    def __call__(self, x: Floats) -> Any:
        if (key := x.tobytes()) != self._last[0]:
            answer = self._call(self._interior(x.copy()), *self._args, **self._kwargs)
            # A function may return the same array each time, and its Jacobian may write to that.
            self._last = key, answer.copy() if isinstance(answer, np.ndarray) else answer
        return self._last[1]


class OfCurve(Caller):
    """The model of `curve_fit`, or its Jacobian.

    `fit_curve` sees neither its signature nor the labels of its result, which SciPy ignores.
    """

    def __init__(self, function: Function, interior: Interior, transposes: bool = False) -> None:
        super().__init__(function, interior)
        self._transposes = transposes

    def __call__(self, x: Any, *values: Any) -> Any:
        answer = self._call(x, *self._interior(np.array(values)))
        if isinstance(answer, list) or hasattr(answer, "to_numpy"):
            answer = np.asarray(answer)
        return np.transpose(answer) if self._transposes else answer
