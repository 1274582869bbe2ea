"""Bounds that a cost is never called on, because it was written for iminuit.

Minuit maps each range onto the whole line, so it nears a limit only as far as the descent leads,
and its costs rely on that. A binned likelihood leaves out the bins in which it expects nothing. So
it dips at a yield of 0, and all through the widths at which a peak's tails underflow.

Two things follow. On a bound the cost is taken to be its limit from inside, so that a minimum may
still lie there. And a run may not leap onto a bound: until it has come near, the cost counts as
undefined there, and the step is shortened.
"""

from typing import Any

import numpy as np

from ..._results.iterate import Iterate
from ..._types import Box, Floats, Function

_INSIDE_ZERO = 1e-100
"""On a bound of 0 the cost is called this far inside. It is far below any size that the solver
resolves, and yet its cube is a normal number."""
_NEAR = 1e-2
"""A run has come near a bound once it is within this share of the start's distance from it. The
value is empirical: a tenth or a thousandth solves as much."""


class TooFarError(Exception):
    """A step has leapt onto a bound. It is among the exceptions that mean "undefined"."""


class OpenBox:
    """The bounds, and which of them one run has come near."""

    def __init__(self, box: Box, start: Floats, x: Floats) -> None:
        """`start` is the fit's, and x the run's."""
        lower, upper = self.sides = np.array(box)
        with np.errstate(all="ignore"):
            above = np.maximum(np.nextafter(lower, upper), lower + _INSIDE_ZERO)
            below = np.minimum(np.nextafter(upper, lower), upper - _INSIDE_ZERO)
        self.inner = np.clip([above, below], lower, upper)
        start, x = np.clip([start, x], lower, upper)
        self.near = _NEAR * np.maximum(abs(self.sides - start), abs(self.sides - x))
        self.is_far = abs(self.sides - x) > self.near

    def watch(self, state: Iterate) -> bool:
        """Note how near an iterate has come."""
        self.is_far &= abs(self.sides - state.x) > self.near
        return True

    def around(self, function: Any) -> Any:
        """Wrap `fun`, `jac` or `hess` to keep it off the bounds.

        What is no function stays as it is.
        """
        return _Inside(function, self) if callable(function) else function


class _Inside:
    """A function that is kept off the bounds. It takes one point or many, real or complex.

    It is a class and not a closure, so that a process pool can pickle it.
    """

    def __init__(self, function: Function, box: OpenBox) -> None:
        self.function, self.box = function, box
        self.__name__ = getattr(function, "__name__", "")

    def __call__(self, x: Any, *args: Any) -> Any:
        inside = np.minimum(np.maximum(x.real, self.box.inner[0]), self.box.inner[1])
        if (inside != x.real).any():
            if ((x.real[..., None, :] == self.box.sides) & self.box.is_far).any():
                raise TooFarError
            x.real = inside
        return self.function(x, *args)
