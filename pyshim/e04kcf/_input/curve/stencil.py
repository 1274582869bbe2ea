"""The model's derivatives in x, from its values at two more places beside each point."""

from typing import Any

import numpy as np

from ..._types import Floats

NEAR = 0.02
"""A slope is taken over this share of sigma_x. The truncation error is then below 1e-4 even if the
curve turns by a radian within sigma_x, and the model's noise grows only fifty times."""
_FEWEST_ULPS = 4
"""A step is at least this many roundings of x, so that the three places differ."""


class Stencil:
    """The parabola through three places at each point, in units of that point's sigma_x.

    The places stay within the range of x, beyond which a model may be undefined. A point whose
    sigma_x is 0 is not moved.

    Attributes:
        offsets: The two steps from each point.
    """

    def __init__(self, x: Floats, sigma_x: Floats, share: float = NEAR) -> None:
        """The steps are the given `share` of sigma_x."""
        low, high = x.min(), x.max()
        step = np.minimum(share * sigma_x, (high - low) / 4 or np.inf)
        step = np.where(sigma_x > 0, np.maximum(step, _FEWEST_ULPS * np.spacing(abs(x))), 0)
        ahead = np.where(x + step > high, -2 * step, step)
        behind = np.where((x - step < low) & (ahead > 0), 2 * step, -step)
        self.offsets: tuple[Floats, Floats] = (x + ahead) - x, (x + behind) - x
        with np.errstate(all="ignore"):
            a, b = (offset / sigma_x for offset in self.offsets)
            weights = np.array([[b / a, -a / b], [-2 / a, 2 / b]]) / (b - a)
        self._slope, self._curvature = np.where(sigma_x > 0, weights, 0)

    def slope(self, here: Any, first: Any, second: Any) -> Any:
        """Return f' sigma_x, from the values of f at the points and at the two offsets."""
        return self._slope[0] * (first - here) + self._slope[1] * (second - here)

    def curvature(self, here: Any, first: Any, second: Any) -> Any:
        """Return f'' sigma_x**2, from the same values."""
        return self._curvature[0] * (first - here) + self._curvature[1] * (second - here)
