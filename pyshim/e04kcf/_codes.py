"""The exit codes and what refines them. A test holds them to fortran/core/state/codes.f90."""

from enum import IntEnum


class Ifail(IntEnum):
    """How a run ended. The numbers are E04KCF's, and 0 and 5 are successes.

    Attributes:
        STOPPED: -1. The callback raised StopIteration, or a batch was cut short.
        SUCCESS: 0. x is a strict local minimum.
        BAD_INPUT: 1. An argument, or something that a function returned, cannot be used.
        EVALUATION_LIMIT: 2. The calls or the iterations ran out.
        NO_PROGRESS: 3. x is no minimum, yet nothing lower was found.
        PROBABLE_MINIMUM: 5. x is a minimum whose Hessian is singular, or nearly so.
        LOOSE_MINIMUM: 6. x is near a minimum, but is stationary only to about three digits.
        DOUBTFUL_MINIMUM: 7. x is on a plateau, at a kink, or in a valley too narrow to follow.
        UNLIKELY_MINIMUM: 8. The gradient shows negative curvature that F does not follow.
        DIVERGED: 9. A variable, or -F, grows without limit.
        WRONG_GRADIENT: 10. A derivative that was given is very likely wrong.
    """

    STOPPED = -1
    SUCCESS = 0
    BAD_INPUT = 1
    EVALUATION_LIMIT = 2
    NO_PROGRESS = 3
    PROBABLE_MINIMUM = 5
    LOOSE_MINIMUM = 6
    DOUBTFUL_MINIMUM = 7
    UNLIKELY_MINIMUM = 8
    DIVERGED = 9
    WRONG_GRADIENT = 10


SUCCESSES = (Ifail.SUCCESS, Ifail.PROBABLE_MINIMUM)


class Reason(IntEnum):
    """What lies behind a code that has more than one cause."""

    NONE = 0
    BAD_VALUE = 1
    BAD_GRADIENT = 2
    ITERATIONS = 3
    PLATEAU = 4
    WRONG_HESSIAN = 5
    BAD_HESSIAN = 6
    WALL = 7
    CIRCLE = 8
    UNRESOLVED = 9
    TOO_SMALL = 10
    UNDERFLOW = 11
    CREEPING = 12
    NO_SIGNAL = 13


class Curvature(IntEnum):
    """What is known of the free variables' Hessian at the last point."""

    UNKNOWN = 0
    DEFINITE = 1
    SINGULAR = 2


class Finding(IntEnum):
    """What the gradient check made of a component, or that the verdict found it weak."""

    WRONG = -1
    UNDECIDED = 0
    AGREES = 1
    WEAK = 2


class Axis(IntEnum):
    """What came of a variable's direction when the covariance was measured."""

    NONE = 0
    MEASURED = 1
    FLAT = 2
    UNKNOWN = 3


class State(IntEnum):
    """The state of a variable that is not free. A free one has its place among them, from 1."""

    UPPER = -1
    LOWER = -2
    CONSTANT = -3
