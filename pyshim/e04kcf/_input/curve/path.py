"""The one path from model - y to a curve's residuals, which is all that the solver sees.

1. A point that is omitted gives no difference, and a complex one gives two. `Model` does this.
2. The differences are divided by sigma, or whitened by its matrix, which gives u.
3. With errors in x, they are also divided by sqrt(1 + v**2), where v = f' sigma_x / sigma.
4. A loss replaces each by the signed root of its term.

Each step takes a complex step too, which is how a given Jacobian follows the same path.

Orear (1982), Least squares when both variables have uncertainties.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._types import Floats
from ..numbers import numbers_in
from .losses import Loss
from .model import Model
from .stencil import NEAR, Stencil

_COMPLEX_STEP = 2.0**-200
"""The length of the complex step that carries a Jacobian. Its square is lost in any sum."""
_CROSSTALK = 0.01
"""A model takes each x by itself if moving the other points changes a value by less than this
share of what moving its own does. An integrator's choice of steps may do so much."""


class ResidualPath:
    """A curve's residuals, as a function of the solver's vector."""

    def __init__(self, model: Model, loss: Loss | None, has_x_errors: bool) -> None:
        self.model, self.loss, self.has_x_errors = model, loss, has_x_errors
        self.y, self.__name__ = model.data.y, model.__name__
        self.is_linear = loss is None and not has_x_errors
        """Whether the residuals are a linear function of the model's values."""
        self._near: Stencil | None = None
        self.places: list[Any] = [None]
        """The offsets of x for each call of the model in an evaluation."""
        if has_x_errors:
            self._near, self.places = self._stencil(NEAR)
        self._last: tuple[bytes, Any, Any] = b"", None, None
        """The values of the last call with its u and v, which a Jacobian there needs again."""

    def __call__(self, values: Any) -> Any:
        model = self.model
        if self.is_linear:  # Even a call that does nothing would show in a small fit's time.
            u = model.curves(values) - self.y
            return u if model.data.sigma is None else model.data.whiten(u)
        key, (u, v) = values.tobytes(), self.differences(values)
        if model.has_jacobian:
            self._last = key, u, v
        return self._finish(u, v)

    def jacobian(self, values: Floats) -> Floats:
        """Return the residuals' Jacobian, from the user's function `jac`."""
        if self.is_linear:
            return self._follow(None, None, [self.model.columns(values)])
        key, u, v = self._last
        if key != values.tobytes():
            u, v = self.differences(values)
        return self._follow(u, v, self._at_each_place(self.model.columns, values))

    def both(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the residuals and their Jacobian, from a model that gives both."""
        curves, columns = zip(*self._at_each_place(self.model.both, values), strict=True)
        u, v = self._weigh(curves, self.y)
        return self._finish(u, v), self._follow(u, v, columns)

    def sum_of_squares(self, values: Floats) -> float:
        """Return F, the sum of the squares of the residuals, at one vector of values."""
        residuals = self(self.model.one(values)).ravel()
        return float(residuals @ residuals)

    def differences(self, values: Any) -> tuple[Any, Any]:
        """Return u and v. Without errors in x, v is None."""
        return self._weigh(self._at_each_place(self.model.curves, values), self.y)

    def before_loss(self, values: Floats) -> Floats:
        """Return the residuals at one vector of values, as they are before any loss."""
        residuals: Floats = self.shrunk(*self.differences(self.model.one(values))).ravel()
        return residuals

    def shrunk(self, u: Any, v: Any) -> Any:
        """Whiten the differences u, whose covariance at each point is I + v v'.

        An error in x moves a complex point along v alone, so the part of u across v stays.
        """
        if v is None:
            return u
        if not self.model.data.is_complex:
            return u / np.sqrt(1 + v * v)
        u, v = self.model.data.by_part(u), self.model.data.by_part(v)
        size, across = np.sqrt(1 + (v * v).sum(-2, keepdims=True)), v[..., ::-1, :] * [[-1], [1]]
        r = (u + across * (across * u).sum(-2, keepdims=True) / (1 + size)) / size
        return r.reshape(*r.shape[:-2], len(self.y))

    def without_outliers(self, values: Floats) -> "ResidualPath":
        """Return the path with no loss, for a y that the loss's weights have drawn to this fit.

        Its Jacobian is then not swamped by a gross outlier, nor lost in that one's rounding.
        """
        assert self.loss is not None
        plain, curve = ResidualPath(self.model, None, self.has_x_errors), self.model.curve(values)
        plain.y = curve + (self.y - curve) * self.loss.weights(self.before_loss(values))
        return plain

    def curvatures(self, values: Floats, share: float) -> Floats:
        """Return f'' sigma_x**2 / sigma at one vector of values, over this share of sigma_x."""
        data, (stencil, places) = self.model.data, self._stencil(share)
        curves = [data.by_part(self.model.curve(values, offsets)) for offsets in places]
        curvatures: Floats = data.whiten(stencil.curvature(*curves).ravel())
        return curvatures

    def require_pointwise(self, values: Floats) -> None:
        """Raise an error unless the model takes each x by itself, as its slopes in x assume."""
        model, offsets = self.model, self._stencil(1)[1][1]
        is_odd = (np.arange(offsets.size) % 2 == 1).reshape(offsets.shape)
        here = model.curve(values)
        try:
            odd, even = (model.curve(values, offsets * each) for each in (is_odd, ~is_odd))
        except Exception as error:
            raise InputError(
                f"sigma_x needs the model between the data's x, but it raised {error!r}"
            ) from error
        moves = model.data.for_each_part(is_odd.ravel()[model.data.points])
        own, other = (abs(np.where(each, odd, even) - here) for each in (moves, ~moves))
        if other.max() > _CROSSTALK * own.max():
            raise InputError(
                "sigma_x needs a model that takes each x by itself, but moving some points has "
                "changed it at others, as a convolution, x.mean() or x[0] would. Put a constant in "
                "place of such a number, or add the errors from x to sigma"
            )

    def _stencil(self, share: float) -> tuple[Stencil, list[Any]]:
        """Return a stencil, and the offsets of all the points for each of its three places."""
        data, x = self.model.data, numbers_in(self.model.data.x)
        assert x is not None
        assert data.sigma_x is not None
        stencil = Stencil(x.ravel()[data.points], data.sigma_x, share)
        offsets = np.zeros((2, x.size))
        offsets[:, data.points] = stencil.offsets
        return stencil, [None, *offsets.reshape(2, *x.shape)]

    def _at_each_place(self, function: Callable[..., Any], values: Any) -> list[Any]:
        return [function(values.copy(), offsets) for offsets in self.places]

    def _weigh(self, curves: Any, y: Floats | None) -> tuple[Any, Any]:
        """Return u and v from the model at each place. Without y, its columns give their slopes."""
        data = self.model.data
        u = data.whiten(curves[0] if y is None else curves[0] - y)
        if self._near is None:
            return u, None
        return u, data.whiten(self._near.slope(*map(data.by_part, curves)).reshape(u.shape))

    def _finish(self, u: Any, v: Any) -> Any:
        r = self.shrunk(u, v)
        return r if self.loss is None else self.loss.residuals(r)

    def _follow(self, u: Any, v: Any, columns: Any) -> Floats:
        """Return the residuals' Jacobian, from the model's columns at each place."""
        du, dv = self._weigh(columns, None)
        if not self.is_linear:
            step = 1j * _COMPLEX_STEP
            v = None if v is None else v[..., None, :] + step * dv
            du = self._finish(u[..., None, :] + step * du, v).imag / _COMPLEX_STEP
        jacobian: Floats = du.swapaxes(-1, -2)
        return jacobian
