"""The entry point for the fit of any cost."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from .._compiled.compiled import Compiled
from .._errors import InputError
from .._input.cost import read_cost
from .._input.keywords import checking_keywords
from .._text import show
from .._types import Function
from .driver import drive, read_plan
from .problem.cost_problem import CostProblem
from .problem.problem import RunOptions
from .result import Fit


@checking_keywords
def fit(
    cost: Function | Compiled,
    start: Any,
    *,
    errordef: float | None = None,
    bounds: Any = None,
    fixed: Any = (),
    tied: Mapping[str, Function] | None = None,
    jac: Function | bool | str | None = None,
    args: Any = (),
    restarts: int = 0,
    seed: Any = 0,
    workers: int | None = None,
    hess: Function | None = None,
    method: str = "adaptive",
    xtol: float | None = None,
    fatol: float | None = None,
    maxiter: float | None = None,
    maxfev: float | None = None,
    max_step: float | None = None,
    check_gradient: bool | str = True,
    catch: Any = (),
    vectorized: bool = False,
    executor: Executor | None = None,
    callback: Function | None = None,
    errors: str = "raise",
    history: bool = False,
    progress: bool = False,
) -> Fit:
    """Minimise a cost F, such as a negative log-likelihood, and measure the parameters' errors.

    Args:
        cost: It is called as ``cost(**values)`` if `start` has names, and otherwise as
            ``cost(x, *args)``. If it has one argument and `start` names several others, it gets the
            vector, or a dict if it cannot take that. One that has an ``errordef`` of its own, as
            iminuit's do, gets the values by position.
        start: A dict or a pandas Series, whose values may be arrays; or a sequence.
        errordef: The rise in the cost at one standard error: 0.5 for a negative log-likelihood, 1
            for a chi-square. It must be given unless the cost has its own.
        bounds: A dict from names to ``(low, high)`` pairs, with None for no bound; a pair for each
            variable; or one pair for all.
        fixed: The names of the parameters that keep their starting values.
        tied: A dict from names to functions of other parameters, as in ``{"b": lambda a: a / 2}``.
            Such a parameter is no variable, but has a value and an error. lmfit's expressions are
            ties too.
        jac: A function for the gradient, which is called as the cost is and may return a dict; True
            if the cost returns both; None or "3-point" for differences; "cs" for the complex step.
        args: Values for the cost's other arguments.
        restarts: How many more runs to make, from random starts. The lowest minimum wins.
        seed: The seed of those starts, or anything else that `numpy.random.default_rng` takes.
        workers: The number of threads for the restarts, by default as in `minimize_many`.
        hess: A function for the exact Hessian, which is called as the cost is.
        method: "adaptive", or "classic" for the iterates of the Fortran E04KCF.
        xtol: The accuracy sought in x, relative to each variable's size. The default is 1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations in each run. By default there is no limit.
        maxfev: The most calls of the cost in each run. By default the limit grows with the number
            of variables.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At the start they are raised all the
            same.
        vectorized: Whether the cost and `jac` take k points at once, so that each value gains a
            first axis. Probes that do not depend on each other then share a call.
        executor: A `concurrent.futures` executor or a Dask client, to evaluate such probes side by
            side. Neither this nor `vectorized` changes the result.
        callback: A function that gets an `Iterate` after each iteration of the first run. It may
            raise StopIteration to end the fit.
        errors: What a failed fit does: "raise", "warn" or "ignore".
        history: Whether to keep the first run's iterates, in its ``history``.
        progress: Whether to show bars, here and for later profiles. This needs tqdm.

    Returns:
        A `Fit`, with the ``values``, their ``stderr`` and ``success``. It prints as a report.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used.
        E04KCFError: No run reached a minimum. The error's ``result`` holds the best point.

    A doubtful minimum, or a parameter that the data do not determine, gives a
    `DoubtfulMinimumWarning`.

    Example:
        >>> import numpy as np, e04kcf
        >>> counts = np.array([3, 5, 4, 4])
        >>> def poisson(rate):
        ...     return np.sum(rate - counts * np.log(rate))
        >>> fit = e04kcf.fit(poisson, {"rate": 1}, errordef=0.5, bounds={"rate": (0.01, None)})
        >>> print(f"{fit.values['rate']:.2f} +- {fit.stderr['rate']:.2f}")
        4.00 +- 1.00
    """
    plan = read_plan(errors, progress, workers, restarts, seed, callback, history)
    if not (callable(cost) or isinstance(cost, Compiled)):
        raise InputError(f"cost must be callable or Compiled, but is {show(cost)}")
    read = read_cost(cost, start, errordef, bounds, fixed, tied, jac, hess, args)
    limits = xtol, fatol, maxiter, maxfev, max_step
    options = RunOptions(*limits, check_gradient, catch, vectorized, executor, method)
    return drive(CostProblem(read, options), plan)
