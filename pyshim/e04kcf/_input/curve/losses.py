"""Robust losses. A residual r adds c**2 rho(z) to F in place of r**2, where z = (r / c)**2.

The solver still gets residuals, which are the signed roots of those terms.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._types import Floats
from ..options import as_choice, as_positive

_TINY = 1e-100
"""Below this z, every rho(z) is z itself. A ratio of the two takes it in place of 0."""
_DISCOUNTED = 0.5
"""A residual counts as discounted if its weight is below this."""


class Shape(NamedTuple):
    """One loss, as functions of z."""

    rho: Callable[[Any], Any]
    weight: Callable[[Any], Any]
    """The derivative of rho. The pull of a residual is psi(r) = r weight."""
    stiffness: Callable[[Any], Any]
    """The derivative of psi in r."""
    tuning: float
    """The scale, in standard deviations, at which the loss is 95% efficient on normal noise."""
    is_convex: bool


_SHAPES = {
    "soft_l1": Shape(
        lambda z: 2 * z / (1 + np.sqrt(1 + z)),
        lambda z: (1 + z) ** -0.5,
        lambda z: (1 + z) ** -1.5,
        1.287,
        True,
    ),
    "huber": Shape(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda z: np.maximum(z, 1) ** -0.5,
        lambda z: np.where(z <= 1, 1.0, 0.0),
        1.345,
        True,
    ),
    "cauchy": Shape(
        np.log1p, lambda z: 1 / (1 + z), lambda z: (2 / (1 + z) - 1) / (1 + z), 2.385, False
    ),
    "arctan": Shape(
        np.arctan,
        lambda z: 1 / (1 + z * z),
        lambda z: (4 / (1 + z * z) - 3) / (1 + z * z),
        2.571,
        False,
    ),
}


class Loss(NamedTuple):
    """A loss with its scale c, which is in the unit of the weighted residuals."""

    name: str
    scale: float
    is_estimated: bool = False
    """Whether the scale is to follow the residuals' scatter."""
    own: Shape | None = None
    """The user's own function, which only SciPy's signatures take."""

    @property
    def _shape(self) -> Shape:
        return self.own or _SHAPES[self.name]

    @property
    def is_convex(self) -> bool:
        """Whether a residual's pull never falls as it grows. Otherwise F has further minima."""
        return self._shape.is_convex

    @property
    def tuning(self) -> float:
        """The usual scale, in standard deviations of the noise."""
        return self._shape.tuning

    def residuals(self, r: Any) -> Any:
        """Return the signed roots of the loss's terms. An imaginary part is a complex step."""
        with np.errstate(all="ignore"):
            z = np.maximum(np.square(r.real / self.scale), _TINY)
            factor = np.sqrt(self._shape.rho(z) / z)
            if r.dtype.kind != "c":
                return r * factor
            return r.real * factor + 1j * r.imag * (self._shape.weight(z) / factor)

    def weights(self, r: Floats) -> Floats:
        """Return each residual's weight, which is 1 for a small one."""
        with np.errstate(over="ignore"):
            weights: Floats = self._shape.weight(np.square(r / self.scale))
        return weights

    def stiffnesses(self, r: Floats) -> Floats:
        """Return the derivative of each residual's pull, which is 1 for a small one."""
        with np.errstate(over="ignore"):
            stiffnesses: Floats = self._shape.stiffness(np.square(r / self.scale))
        return stiffnesses

    def discounts(self, r: Floats) -> Any:
        """Say, for each residual, whether the loss has discounted it."""
        return self.weights(r) < _DISCOUNTED


def read_loss(loss: Any, scale: Any, is_sigma_absolute: bool) -> Loss | None:
    """Read `loss` and `loss_scale`. Return None for least squares."""
    if isinstance(loss, Loss):  # It has been read from SciPy's options.
        return loss
    if as_choice(loss, "loss", ("linear", *_SHAPES)) == "linear":
        if scale is not None:
            raise InputError("loss_scale needs a loss, such as loss='huber': give one, or omit it")
        return None
    if scale is not None:
        return Loss(loss, as_positive(scale, "loss_scale", below=1e150))
    return Loss(loss, _SHAPES[loss].tuning, not is_sigma_absolute)
