"""A run in progress."""

from dataclasses import dataclass

from .._types import Floats


@dataclass(frozen=True, eq=False)
class Iterate:
    """The state after an iteration, as a callback and the history see it."""

    x: Floats
    fun: float
    jac: Floats
    nit: int
    nfev: int
    projected_gradient_norm: float
