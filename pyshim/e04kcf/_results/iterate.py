"""A run in progress."""

from dataclasses import dataclass

from .._types import Floats


@dataclass(frozen=True, eq=False)
class Iterate:
    """The state of a run after an iteration, as a callback and the history see it.

    Attributes:
        x: The point.
        fun: F there.
        jac: The gradient there.
        nit: The iterations so far, which are 0 at the start.
        nfev: The calls of the objective so far.
        projected_gradient_norm: The gradient's norm, without the components that a bound holds.
    """

    x: Floats
    fun: float
    jac: Floats
    nit: int
    nfev: int
    projected_gradient_norm: float
