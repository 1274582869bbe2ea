"""The entry point for the fit of any cost."""

from typing import Any

from .._compiled.compiled import Compiled
from .._errors import InputError
from .._input.cost import read_cost
from .._input.keywords import checking_keywords, options_of
from .._solve.minimize import minimize
from .._text import show
from .._types import Function
from .driver import drive, read_plan
from .problem.problem import Problem
from .result import Fit


@checking_keywords(*options_of(minimize), "workers")
def fit(
    cost: Function | Compiled,
    start: Any,
    *,
    errordef: float | None = None,
    bounds: Any = None,
    fixed: Any = (),
    jac: Function | bool | str | None = None,
    args: Any = (),
    restarts: int = 0,
    seed: Any = 0,
    **options: Any,
) -> Fit:
    """Minimise a cost, such as a negative log-likelihood, and measure the parameters' errors.

    Args:
        cost: Called as ``cost(**values)`` if `start` has names, and otherwise as
            ``cost(x, *args)``. If it has one argument and `start` names several others, it gets
            the vector, or a dict if it cannot take that. One that has an ``errordef`` of its own,
            as iminuit's do, gets the values by position.
        start: A dict or a pandas Series, whose values may be arrays; or a sequence.
        errordef: The rise in the cost at one standard error: 0.5 for a negative log-likelihood,
            1 for a chi-square. It must be given unless the cost has its own.
        bounds: A dict of ``(low, high)`` pairs, or as for `minimize`.
        fixed: The names of parameters that keep their starting values.
        jac: As for `minimize`. It is called as the cost is, and may return a dict.
        args: Values for the cost's other arguments.
        restarts: How many more runs to make, from random starts. The lowest minimum wins.
        seed: For those starts.
        options: Those of `minimize`, for each run, and ``workers`` for the restarts. Here
            ``progress=True`` shows bars, which need tqdm.

    Raises:
        InputError: An argument, or something that the cost returned, cannot be used.
        E04KCFError: No run reached a minimum. The error's ``result`` holds the best point.
    """
    plan = read_plan(options, restarts, seed)
    if not (callable(cost) or isinstance(cost, Compiled)):
        raise InputError(f"cost must be callable or Compiled, but is {show(cost)}")
    read = read_cost(cost, start, errordef, bounds, fixed, jac, options.pop("hess", None), args)
    return drive(Problem(read, options), plan)
