"""What each exit code, or the reason behind it, tells the user."""

import numpy as np

from .._codes import Ifail, Reason
from .._types import Floats

BY_CODE = {
    Ifail.STOPPED: "The run was stopped before it finished.",
    Ifail.SUCCESS: "A local minimum was found.",
    Ifail.BAD_INPUT: "No run could be made.",
    Ifail.EVALUATION_LIMIT: (
        "The limit on calls was reached. Raise maxfev or restart from x; F may have no minimum."
    ),
    Ifail.NO_PROGRESS: (
        "x fails the tests for a minimum, yet no lower point was found. Check that F is smooth "
        "and finite around x, and that the gradient is right."
    ),
    Ifail.PROBABLE_MINIMUM: (
        "A minimum was found, but the Hessian there is singular or nearly so{weak}. Other points "
        "nearby may be as low: look for redundant variables."
    ),
    Ifail.LOOSE_MINIMUM: (
        "x is near a minimum, but is stationary only to a loose tolerance. F or its gradient may "
        "be noisy: compute them more accurately, or restart from x."
    ),
    Ifail.DOUBTFUL_MINIMUM: (
        "No lower point was found, but F is not smooth at x, or x is only loosely stationary with "
        "a singular Hessian. Restart from another point."
    ),
    Ifail.UNLIKELY_MINIMUM: (
        "The gradient shows negative curvature at x that F does not follow, so x is unlikely to "
        "be a minimum. Check the gradient, and restart from another point."
    ),
    Ifail.DIVERGED: (
        "{variable} grows without limit as F falls. F may have no minimum: check it, or add bounds."
    ),
    Ifail.WRONG_GRADIENT: (
        "The gradient is very likely wrong: {findings}. Correct it, or leave jac out to use "
        "differences."
    ),
}

BY_REASON = {
    Reason.BAD_VALUE: "F is not finite at the start: it is {fun}. Start where it is defined.",
    Reason.BAD_GRADIENT: (
        "The gradient is not finite at the start: {component} is {slope}. Start where it is "
        "defined."
    ),
    Reason.ITERATIONS: "The limit on iterations was reached. Raise maxiter, or restart from x.",
    Reason.CREEPING: (
        "The run was given up, since thousands of calls had hardly lowered F. x may be in a valley "
        "that leads to infinity: restart from another point, or add bounds. To go on, set maxfev."
    ),
    Reason.NO_SIGNAL: (
        "The run was given up, since the curve fitted no better than a constant does, and its "
        "residuals showed no pattern. The data may be only noise. To go on, set maxfev."
    ),
    Reason.PLATEAU: (
        "x is on a plateau: F has stopped depending on {variable}, and may have no minimum that "
        "way. Restart from another point, or add bounds."
    ),
    Reason.WRONG_HESSIAN: (
        "The Hessian is very likely wrong: column {index} of hess is not the derivative of the "
        "gradient. Correct it, or leave hess out."
    ),
    Reason.WALL: (
        "x is against an edge inside the bounds: F falls up to it, and beyond it jumps or is not "
        "finite. Make the edge a bound, by a change of variables if need be."
    ),
    Reason.CIRCLE: (
        "The search went round in a circle: it kept finding a way down, yet F got no lower. F is "
        "too noisy or not smooth near x: compute it more accurately."
    ),
    Reason.UNRESOLVED: (
        "No lower point was found, but x is in a valley that is too narrow or too noisy for F to "
        "show whether its floor still falls. Restart from another point. Or centre and scale the "
        "variables, remove a redundant one, or compute F more accurately."
    ),
    Reason.TOO_SMALL: "F depends on a variable below 1e-80 in size. Give it a smaller unit.",
    Reason.BAD_HESSIAN: "hess is not finite in row {index}. Correct it, or leave hess out.",
    Reason.UNDERFLOW: (
        "The squares of the residuals are too small to hold, though x is not at their zero. Give "
        "them a smaller unit, or check that F has a minimum."
    ),
}

OF_SQUARES = {
    (Ifail.NO_PROGRESS, Reason.BAD_VALUE): (
        "F is not finite at the start: {unusable}. Start where it is defined."
    ),
    (Ifail.NO_PROGRESS, Reason.BAD_GRADIENT): (
        "The Jacobian is not finite at the start, in column {index}. Start where it is defined."
    ),
    (Ifail.WRONG_GRADIENT, Reason.NONE): (
        "The Jacobian is very likely wrong: {findings}. Correct it, or leave jac out to use "
        "differences."
    ),
}


def first_unusable(residuals: Floats | None) -> str:
    """Name the first residual that is NaN, or else the largest."""
    if residuals is None:
        return ""
    row = np.argmax(np.abs(residuals))
    return f"residual {row} is {residuals[row]:.6g}"
