"""The user's functions, called as SciPy calls them.

The callers are objects, not closures, so that a process pool can pickle them.
"""

import inspect
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._input.options import UNDEFINED
from .._types import Box, Floats, Function
from .options import is_bounded

_BESIDE_ZERO = 1e-99
"""A value on a bound of 0 is moved this far inside. That is nothing in any unit, yet a model may
divide by its square."""
_OF_A_POINT = (*UNDEFINED, RuntimeError, AssertionError, IndexError)
"""These errors may mean that a function is undefined at a point: it has met a NaN, an inner solver
has failed, or a value is outside a check or a table. A library aborts by a class of its own."""


class Interior:
    """The move from a bound to the next number inside it.

    SciPy's method "trf" never reaches a bound, so a function that was written for it may be
    undefined there, as x / width is under ``bounds=(0, inf)``.
    """

    def __init__(self, box: Box, method: str) -> None:
        """Under any other method nothing is moved."""
        self._box = None
        if method == "trf" and is_bounded(box):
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


class Caller(ABC):
    """One of the user's functions, as a function of the values alone.

    The solver tries points that SciPy would not, and there a function may raise an error where
    NumPy would give NaN. Such an error is passed over if it belongs to the point: it must recur
    there, and not at the start. Any other is the user's way to stop, or a fault, and is raised.

    Attributes:
        calls: The number of calls in this process.
        error: The last error that was passed over.
        has_answered: Whether any call has returned.
    """

    def __init__(self, function: Function, interior: Interior) -> None:
        self._function, self._interior, self.calls = function, interior, 0
        self.error: Exception | None = None
        self.has_answered = False
        self._start: tuple[Any, Any] = None, None
        self._shape: tuple[int, ...] = ()

    @abstractmethod
    def _apply(self, values: Any, x: Any) -> Any:
        """Call the function. Only a curve has an x."""

    def _call(self, values: Any, x: Any = None) -> Any:
        try:
            answer = self._counted(values, x)
        except _OF_A_POINT as error:
            if not self.has_answered or not self._fails(values, x) or self._fails(*self._start):
                raise
            self.error = error
            return np.full(self._shape, np.nan * values[0])  # A complex step gets a complex NaN.
        if not self.has_answered:
            self.has_answered, self._start, self._shape = True, (values.copy(), x), np.shape(answer)
        return answer

    def _counted(self, values: Any, x: Any) -> Any:
        self.calls += 1
        return self._apply(self._interior(values), x)

    def _fails(self, values: Any, x: Any) -> bool:
        try:
            self._counted(values, x)
        except _OF_A_POINT:
            return True
        return False


class OfVector(Caller):
    """The residuals of `least_squares`, or their Jacobian. The last answer is kept."""

    def __init__(self, function: Function, interior: Interior, args: Any, kwargs: Any) -> None:
        super().__init__(function, interior)
        self._args, self._kwargs = tuple(args), dict(kwargs or {})
        self._last: tuple[bytes, Any] = b"", None
        self._masked: Any = False

    def __call__(self, values: Floats) -> Any:
        if (key := values.tobytes()) != self._last[0]:
            answer = self._call(values)
            # A function may return the same array each time, and its Jacobian may write to that.
            self._last = key, answer.copy() if isinstance(answer, np.ndarray) else answer
        return self._last[1]

    def _apply(self, values: Any, x: Any) -> Any:
        answer = self._function(values.copy(), *self._args, **self._kwargs)
        if isinstance(answer, np.ma.MaskedArray):
            # What is masked at the start is no residual. What is masked later is undefined.
            self._masked = self._masked if self.has_answered else answer.mask.copy()
            return np.where(self._masked, 0, answer.filled(np.nan))
        return np.asarray(answer) if isinstance(answer, np.ndarray) else answer  # It has no unit.


class OfCurve(Caller):
    """The model of `curve_fit`, or its Jacobian.

    `fit_curve` sees neither its signature nor the labels of its result, which SciPy ignores.
    """

    __signature__ = inspect.signature(lambda x, *values: None)
    """This is the signature of a call, which would take a tenth of a small fit's time to read."""

    def __init__(self, function: Function, interior: Interior, transposes: bool = False) -> None:
        super().__init__(function, interior)
        self._transposes = transposes

    def __call__(self, x: Any, *values: Any) -> Any:
        return self._call(np.array(values), x)

    def _apply(self, values: Any, x: Any) -> Any:
        answer = self._function(x, *values)
        if isinstance(answer, (list, tuple)) or hasattr(answer, "to_numpy"):
            answer = np.asarray(answer)
        if getattr(answer, "shape", None) == (1,):  # One number stands for all the points.
            return answer[0]
        return np.transpose(answer) if self._transposes else answer
