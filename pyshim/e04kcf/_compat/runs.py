"""What SciPy's two functions share around a run: following it, and telling how it ended."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._codes import Ifail, Reason
from .._errors import InputError, warn_caller
from .._input.options import check_callback
from .._input.signature import takes_intermediate_result
from .._results.iterate import Iterate
from .._results.result import Result
from .._text import show
from .._types import Floats, Function
from .calls import Caller, Interior
from .classes import OptimizeResult, OptimizeWarning

_ROW = "{:>9} {:>7} {:>15} {:>10}"
_STATUS = {Ifail.STOPPED: -2, Ifail.EVALUATION_LIMIT: 0}
_FAILED = -1
"""SciPy's only other status that is no success."""


def status_of(run: Result) -> int:
    """Return SciPy's status. A success is its 1, since the gradient has been tested."""
    return 1 if run.success else _STATUS.get(run.ifail, _FAILED)


def message_of(run: Result, limit: str, is_cut: bool = False) -> str:
    """Say how a run ended. `limit` quotes SciPy's limit, which may also have cut a search short."""
    if run.ifail != Ifail.EVALUATION_LIMIT:
        return run.message
    if is_cut or run._details[0] == Reason.ITERATIONS:
        return f"Number of calls to function has reached {limit}."
    return (
        "The run was given up after thousands of calls. x may be in a valley that leads to "
        "infinity: restart from another point, or add bounds."
    )


def warn_if_jacobian_is_wrong(run: Result) -> bool:
    """Warn, and return True, if the run must be made again without the user's Jacobian."""
    if run.ifail == Ifail.WRONG_GRADIENT:
        warn_caller(f"{run.message} The fit goes on with differences.", OptimizeWarning)
    return run.ifail == Ifail.WRONG_GRADIENT


def require_defined_start(run: Result) -> None:
    """Raise SciPy's ValueError if the residuals were not finite at the start."""
    if run._details[0] == Reason.BAD_VALUE:
        raise InputError(f"Residuals are not finite in the initial point. {run.message}")


def raise_what_barred(run: Result, *functions: Any) -> None:
    """Raise the user's own exception, if the points that gave it have kept a run from a minimum."""
    for each in functions:
        if run._details[0] == Reason.WALL and isinstance(each, Caller) and each.error:
            vars(each.error)["result"] = run
            raise each.error


def as_callback(
    callback: Any, verbose: Any, interior: Interior, residuals: Callable[[Floats], Any]
) -> Function | None:
    """Return what follows a run: the table of ``verbose=2``, and a callback in either style."""
    if verbose not in (0, 1, 2):
        raise InputError(f"verbose must be 0, 1 or 2, but is {show(verbose)}")
    check_callback(callback)
    if callback is None and verbose < 2:
        return None
    wants_result = takes_intermediate_result(callback)

    def follow(state: Iterate) -> None:
        x, cost = interior(state.x), state.fun / 2
        if verbose == 2 and state.nit == 1:
            print(_ROW.format("Iteration", "Calls", "Cost", "Optimality"))
        if verbose == 2:
            slope = state.projected_gradient_norm / 2
            print(_ROW.format(state.nit, state.nfev, f"{cost:.8e}", f"{slope:.2e}"), flush=True)
        if wants_result:
            fun = np.array(residuals(state.x), float, ndmin=1)
            found = OptimizeResult(x=x, fun=fun, cost=cost, nit=state.nit, nfev=state.nit + 1)
            callback(intermediate_result=found)
        elif callback is not None:
            callback(x)

    return follow
