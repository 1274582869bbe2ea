"""A fitted curve at any x, with the range of the curve or of a new point there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._input.curve.model import Model
from ..._input.curve.observations import join_complex, split_complex
from ..._input.curve.stencil import Stencil
from ..._input.numbers import numbers_in
from ..._types import Floats
from .derived import Derived


@dataclass(frozen=True, eq=False)
class Prediction:
    """A fitted curve at some x, from `Fit.predict`.

    If y is complex, so are the four numbers: each has its real and its imaginary part from those
    of the curve.

    Attributes:
        value: The model at the fit's values: a number, or an array.
        stderr: Its standard error, in the same shape. With ``scatter=True`` it includes the scatter
            of a new point. It is infinite or NaN as in a `Derived`.
        low: The lower end of the range that holds the truth, or a new point, at the level.
        high: The upper end.
        level: The level of confidence, which holds for each x by itself.
        success: Whether the range can be believed.
        message: What limits the errors. It is empty if there is nothing to add.
    """

    value: Any
    stderr: Any
    low: Any
    high: Any
    level: float
    success: bool
    message: str


class NewPoints:
    """The model at the x of a prediction. A call returns real numbers, as for the residuals."""

    def __init__(self, model: Model, x: Any, values: Floats) -> None:
        """`values` are the fit's."""
        self._data, self._values, self._x = model.data, values, numbers_in(x)
        own, new = numbers_in(model.data.x), self._x
        self._is_own, plain_shape = x is model.data.x, None
        if own is not None and new is not None:
            self._is_own = np.array_equal(own, new, equal_nan=True)
            plain_shape = new.shape if own.shape == model.data.shape else None
        # A model that was fitted to an array of x need not be able to take one number.
        is_single = plain_shape == ()
        self._curve = model.anywhere(x * np.ones(1) if is_single else x)
        self.shape: tuple[int, ...] = self._curve(values).shape
        if is_single or not self.shape:  # One number from the model holds for every point.
            self.shape = model.data.shape if self._is_own else plain_shape or ()

    def __call__(self, values: Floats, offsets: Floats | None = None) -> Floats:
        curve = np.broadcast_to(self._curve(values, offsets), self.shape or (1,)).ravel()
        numbers: Floats = split_complex(curve) if self._data.is_complex else curve
        return numbers

    def shaped(self, numbers: Floats) -> Any:
        """Return some numbers that are laid out as a call's, in the shape and type of the curve."""
        array = (join_complex(numbers) if self._data.is_complex else numbers).reshape(self.shape)
        return array if self.shape else array.item()

    def sigma(self) -> Any:
        """Return the given standard deviation of a new point, with what sigma_x adds to it."""
        data = self._data
        if data.whitener is not None:
            raise InputError(
                "scatter=True cannot be combined with a covariance matrix for sigma, which does "
                "not say how a new point is correlated with the data"
            )
        if data.sigma is None:
            return 1.0
        sigma = self._carried_over(data.by_part(data.sigma), "sigma").ravel()
        if data.sigma_x is None or not data.sigma_x.any():
            return sigma
        sigma_x = self._carried_over(data.sigma_x[None], "sigma_x")[0]
        if self._x is None or self._x.shape != self.shape:
            raise InputError("scatter=True with sigma_x needs one real number of x for each point")
        x = self._x.ravel()
        stencil = Stencil(np.where(np.isnan(x), np.nanmin(x), x), np.nan_to_num(sigma_x))
        places = None, *(each.reshape(self.shape or (1,)) for each in stencil.offsets)
        slopes = stencil.slope(*(data.by_part(self(self._values, each)) for each in places))
        return np.hypot(sigma, slopes.ravel())

    def _carried_over(self, rows: Floats, name: str) -> Floats:
        """Return the data's errors for the new points. They have a row for each part of y."""
        errors = np.full((len(rows), int(np.prod(self.shape))), np.nan)
        if (rows == rows[:, :1]).all():
            errors[:] = rows[:, :1]
        elif self._is_own:
            errors[:, self._data.points] = rows
        else:
            raise InputError(
                f"scatter=True needs {name} at the new x, but it differs from point to point: "
                "predict at the data's own x, or add your own error to stderr with np.hypot"
            )
        return errors


def predict(
    points: NewPoints,
    derive: Callable[[Callable[[Floats], Floats]], Derived],
    scatter: Any,
    level: float,
    reach: float,
) -> Prediction:
    """Return the curve with a range of `reach` standard errors, to which `scatter` is added."""
    curve = derive(points)
    stderr = np.hypot(curve.stderr, scatter)
    numbers = curve.value, stderr, curve.value - reach * stderr, curve.value + reach * stderr
    value, stderr, low, high = map(points.shaped, numbers)
    return Prediction(value, stderr, low, high, level, bool(curve.success), curve.message)
