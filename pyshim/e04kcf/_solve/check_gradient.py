"""The solver's gradient check, on its own."""

from typing import Any

from numpy.typing import ArrayLike

from .._codes import Ifail
from .._compiled.compiled import Compiled
from .._errors import InputError
from .._input.bounds import read_box
from .._input.start import read_start
from .._protocol import Gradient, Method
from .._results.gradient_report import GradientReport
from .._text import show
from .._types import Function
from .objective import Objective, own_jac
from .outcome import Outcome, gradient_report
from .settings import pack


def check_gradient(
    fun: Function | Compiled,
    x: ArrayLike,
    args: Any = (),
    *,
    jac: Function | bool = True,
    bounds: Any = None,
) -> GradientReport:
    """Compare each component of a gradient with differences of F, taken inside the bounds.

    The arguments are those of `minimize`, except that `fun` is taken to return ``(F, gradient)``
    unless `jac` is a function. A point with distinct, non-zero values shows the most.
    """
    start = read_start(x, "x")
    objective = Objective(fun, len(start.x), args, own_jac(fun, jac), labels=start.labels)
    if objective.gradient_kind != Gradient.GIVEN:
        compiled = isinstance(fun, Compiled)
        cause = f"{objective.label} has FUNCT1's signature" if compiled else f"jac is {show(jac)}"
        raise InputError(f"there is no gradient to check: {cause}")
    outcome = Outcome(start.x[None], *read_box(start, bounds), objective.label)
    outcome.solve(objective.bind(), pack(objective, Method.CHECK_ONLY))
    result = outcome.result(0)
    if result.ifail != Ifail.SUCCESS:
        raise InputError(f"the gradient cannot be checked at x. {result.message}")
    return gradient_report(result.jac, outcome.w[0])
