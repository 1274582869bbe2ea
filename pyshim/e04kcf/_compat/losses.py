"""SciPy's `loss` and `f_scale`, and what its results hold under a loss."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._input.curve.losses import Loss, Shape, read_loss
from .._input.options import as_positive
from .._types import Floats, Function

_EPS = float(np.finfo(float).eps)
_SMALL = 1e-5
"""Below this z, two terms of Taylor's series give rho(z) more digits than a formula that cancels,
such as sqrt(1 + z) - 1. Here both have about eleven."""
_ROUNDING = 100 * _EPS
"""The series is believed only where it is this near the formula, which may have a scale of its
own."""


class _OwnLoss:
    """The user's function of z, which returns rho(z) and its first two derivatives as rows."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._at_zero: dict[int, Any] = {}

    def rho(self, z: Floats) -> Any:
        """Return rho(z) - rho(0), with enough digits near 0 to take its root."""
        rho, slope, bend = self._rows(z)
        rho, series = rho - self.at_zero(z.shape[-1]), z * (slope - z * bend / 2)
        return np.where((z < _SMALL) & (abs(series - rho) < _ROUNDING), series, rho)

    def weight(self, z: Floats) -> Any:
        """Return the derivative of rho."""
        return self._rows(z)[1]

    def stiffness(self, z: Floats) -> Any:
        """Return the derivative in r of the pull, r rho'(r**2)."""
        _, slope, bend = self._rows(z)
        return slope + 2 * z * bend

    def at_zero(self, m: int) -> Any:
        """Return rho(0) for each of m residuals."""
        if m not in self._at_zero:
            with np.errstate(all="ignore"):
                self._at_zero[m] = self._rows(np.zeros(m))[0]
        return self._at_zero[m]

    def _rows(self, z: Floats) -> Any:
        rows = np.apply_along_axis(self._function, -1, z)
        if rows.shape[z.ndim - 1 :] != (3, z.shape[-1]):
            raise InputError(
                f"loss must return rho and two derivatives, with shape {(3, z.shape[-1])}, but "
                f"returned shape {rows.shape[z.ndim - 1 :]}"
            )
        return np.moveaxis(rows, -2, 0)


def read_scipys_loss(loss: Any, f_scale: Any) -> Loss | None:
    """Return the loss, or None for least squares."""
    if isinstance(loss, str) and loss == "linear":
        return None
    scale = as_positive(f_scale, "f_scale")
    if not callable(loss):
        return read_loss(loss, scale, is_sigma_absolute=True)
    own = _OwnLoss(loss)
    return Loss("own", scale, own=Shape(own.rho, own.weight, own.stiffness, 1, is_convex=False))


def cost_of(r: Floats, loss: Any, robust: Loss | None) -> float:
    """Return SciPy's cost, which is half of F. `loss` is the option, and `robust` its reading."""
    if robust is None:
        return float(r @ r) / 2
    roots = robust.residuals(r)
    level = _OwnLoss(loss).at_zero(len(r)).sum() * robust.scale**2 if callable(loss) else 0
    return float(roots @ roots + level) / 2


def modified(jacobian: Floats, r: Floats, loss: Loss | None) -> Floats:
    """Return the J for which J'J is the Gauss-Newton Hessian of the cost.

    A residual whose pull falls as it grows gets next to no weight, as in SciPy's results.
    """
    if loss is None:
        return jacobian
    scaled: Floats = jacobian * np.sqrt(np.maximum(loss.stiffnesses(r), _EPS))[:, None]
    return scaled
