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

    Args:
        fun: ``fun(x, *args)``, which returns ``(F, gradient)``, or F alone if `jac` is a function.
            It may be a `Compiled` FUNCT2.
        x: The point at which to check. Distinct values that are not 0 show the most.
        args: Further arguments of `fun` and `jac`.
        jac: True, or a function for the gradient.
        bounds: A ``(low, high)`` pair for each variable, with None or inf for no bound; one pair
            for all; a dict of pairs; or anything with ``.lb`` and ``.ub``.

    Returns:
        A `GradientReport`, which prints as a table. An error below 0.1% passes.

    Raises:
        InputError: An argument cannot be used, or F or the gradient is not finite at x.

    Example:
        >>> import e04kcf
        >>> report = e04kcf.check_gradient(lambda x: x @ x, [1, 2], jac=lambda x: [2 * x[0], x[1]])
        >>> print(report.ok, report.hints)
        False ('', 'off by a constant factor of 0.5')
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
