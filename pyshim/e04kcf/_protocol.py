"""The numbers and orders that the shim shares with the Fortran and the C, exit codes apart.

A test holds each to its source. A pickled `Batch` holds IW and W, so their layout is a stored
format too.
"""

from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._types import Floats, Ints

LARGEST_N = 10_000
HEADER_WORDS, COUNT_WORDS = 5, 2
"""The lengths of W's header, and of IW's counts."""
LINE_LENGTH = 76
"""The length of the message that `_core.legacy` returns."""


def workspace_length(n: int) -> int:
    """Return the length of W, up to the end of the Hessian."""
    return HEADER_WORDS + n * (n + 2)


def squares_length(m: int, n: int, differenced: bool) -> int:
    """Return what m residuals add to W: fortran/core/squares/final_jacobian.f90 lists it."""
    return n * (n + 1) + m * (3 + (n if differenced else 2 * n))


class Method(IntEnum):
    """What the core is to do."""

    CLASSIC = 0
    ADAPTIVE = 1
    CHECK_ONLY = 2


class Gradient(IntEnum):
    """Where the gradient comes from."""

    GIVEN = 0
    CENTRAL = 1
    COMPLEX = 2


class Ask(IntEnum):
    """The evaluations that the core may ask to have prefetched."""

    BOTH = 0
    VALUE = 1
    IMAGINARY = 2


class Ibound(IntEnum):
    """How E04KCF is given its bounds."""

    EACH = 0
    NONE = 1
    NON_NEGATIVE = 2
    ALIKE = 3


class Fault(IntEnum):
    """What a compiled objective has done wrong."""

    OK = 0
    SINGLE = 1
    OVERRUN = 2
    STOPPED = 3
    UNSET = 4


class InW:
    """Places in W's header. The gradient check's slopes and findings follow, then the Hessian."""

    GRADIENT_NORM = 0
    CONDITION = 1
    REASON = 2
    CULPRIT = 3
    CURVATURE = 4


class InIW:
    """Places in IW, after the n states."""

    ITERATIONS = 0
    CALLS = 1


class IntegerSettings(NamedTuple):
    """The core's integer settings, in the order of fortran/binding/packed_settings.f90."""

    method: int
    gradient: int
    max_iterations: int
    """The limit on iterations, or a negative number for none."""
    max_calls: int
    """The limit on calls, or 0 for the method's own."""
    hessian_given: bool
    reports: bool
    check: bool
    prefetching: bool
    paired: bool
    """Whether the residuals come with their Jacobian."""
    axes_wanted: bool
    """Whether the Jacobian that the run leaves is to give a covariance."""


class RealSettings(NamedTuple):
    """The core's real settings, in that file's order. A 0 stands for the default."""

    xtol: float
    max_step: float
    fatol: float
    spread: float
    """For a curve, the F of the best constant."""


class Figures(NamedTuple):
    """What the measurement of a covariance gives besides its axes."""

    accuracy: float
    noise: float
    lowest: float
    calls: float


Resets: TypeAlias = NDArray[np.uintp]
"""Static storage to put back before each fit. A row has the target, the source and the bytes."""
NO_RESETS: Resets = np.zeros((0, 3), np.uintp)


class Routine(NamedTuple):
    """A compiled objective and its data, which each fit gets a copy of.

    The arrays are C-ordered.
    """

    address: int
    has_gradient: bool
    iuser: Ints
    ruser: Floats
    """RUSER, as one vector for all fits, or with a row for each."""
    resets: Resets = NO_RESETS


class Curves(NamedTuple):
    """A model and the data of many curves, as fortran/binding/curve.h describes them.

    The arrays are C-ordered.
    """

    points: int
    unpacks: bool
    model: NDArray[np.uintp] | None
    jacobian: NDArray[np.uintp] | None
    out: Floats
    y: Floats
    sigma: Floats | None
    kept: NDArray[np.intp] | None


class Host(NamedTuple):
    """What the C needs in order to call an objective."""

    helper: object
    """The `Objective`, which serves every request but a plain evaluation."""
    fun: object
    jac: object
    args: tuple[object, ...]
    routine: Routine | None
    """The routine, if `fun` is compiled."""
    cancelled: Ints
    """A flag that another thread may set to stop the run."""
    point: Floats
    """The C keeps here the x at which a Python objective is being called."""
    residuals: int = 0
    """The number of residuals, or 0 if F is no sum of squares."""
    first: Floats | None = None
    """The residuals at the start, if that call has been made already."""
    curves: Curves | None = None
    """The data, if `fun` is a model and not the residuals themselves."""
