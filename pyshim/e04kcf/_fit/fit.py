"""The entry point for fits: a run, the restarts, and the errors at the best minimum."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._codes import Ifail, Reason
from .._compiled.compiled import Compiled
from .._errors import DoubtfulMinimumWarning, InputError, warn_caller
from .._extras import progress_bar
from .._input.cost import read_cost
from .._input.options import as_choice, as_count, as_flag, as_generator, options_of, unknown_option
from .._results.failures import error_for, is_doubt, warn_about
from .._results.iterate import Iterate
from .._results.result import Result
from .._solve.minimize import minimize
from .._solve.watcher import Observer, as_watcher
from .._text import show
from .._types import Function
from .covariance import Errors, measure, no_errors
from .minima import distinct
from .problem import Problem
from .restarts import restart
from .result import Fit

_OPTIONS = (*options_of(minimize), "workers")
_MOST_RESUMPTIONS = 3
"""Of a run, from a lower point that the measurement of its errors has met."""
_CONVINCING = 0.05
"""Of a standard error. The curvature is then known to the tenth that confirms it for the solver."""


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
            ``cost(x, *args)``. One that has an ``errordef`` of its own, as iminuit's do, gets the
            values by position.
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
    unknown = {name: value for name, value in options.items() if name not in _OPTIONS}
    if unknown:
        raise unknown_option(fit, unknown, _OPTIONS)
    errors = as_choice(options.pop("errors", "raise"), "errors", ("raise", "warn", "ignore"))
    progress = as_flag(options.pop("progress", False), "progress")
    workers = options.pop("workers", None)
    workers = None if workers is None else as_count(workers, "workers", 1)
    count, rng = as_count(restarts, "restarts", 0), as_generator(seed)
    if not (callable(cost) or isinstance(cost, Compiled)):
        raise InputError(f"cost must be callable or Compiled, but is {show(cost)}")
    hess, callback = options.pop("hess", None), options.pop("callback", None)
    history = options.pop("history", False)
    problem = Problem(read_cost(cost, start, errordef, bounds, fixed, jac, hess, args), options)

    runs = [_first_run(problem, callback, history, progress)]
    try:
        if count and runs[0].ifail not in (Ifail.STOPPED, Ifail.WRONG_GRADIENT):
            restart(problem, runs, count, rng, workers, progress)
        found = _conclude(problem, runs, progress)
    except BaseException as error:
        if isinstance(error, InputError) or "result" not in vars(error):
            vars(error)["result"] = runs[_best(runs)]
        raise

    result, measured = found.result, found._errors
    if errors == "ignore" or result.ifail == Ifail.STOPPED:
        return found
    if not _is_judged(result):
        if errors == "raise":
            raise error_for(result.ifail, found.message, result, result.gradient_report)
        warn_about(result.ifail, found.message)
    elif not found.success or len(measured.flat) or measured.rough:
        warn_caller(found.message, DoubtfulMinimumWarning)
    return found


@contextlib.contextmanager
def _counter(progress: bool, **settings: Any) -> Iterator[Observer | None]:
    """A watcher that shows `nit` on a bar, if one is wanted."""
    if not progress:
        yield None
        return
    with progress_bar(**settings) as bar:

        def watch(state: Iterate) -> bool:
            bar.update(state.nit - bar.n)
            return True

        yield watch


def _first_run(problem: Problem, callback: Any, history: Any, progress: bool) -> Result:
    watcher = as_watcher(callback, history, False, problem.cost.box)
    with _counter(progress, desc="minimum", unit=" steps") as count:
        return problem.solve_first(watcher, count)


def _best(runs: list[Result]) -> int:
    """The lowest success, or the lowest of all if there is none."""
    return min(range(len(runs)), key=lambda k: (not runs[k].success, _height(runs[k])))


def _is_judged(run: Result) -> bool:
    """It has ended at a minimum, if perhaps a doubtful one."""
    return run.success or is_doubt(run.ifail)


def _height(run: Result) -> float:
    return run.fun if math.isfinite(run.fun) else math.inf


def _conclude(problem: Problem, runs: list[Result], progress: bool) -> Fit:
    """Measure the errors of the best run, which goes on if that meets a lower point."""
    for left in range(_MOST_RESUMPTIONS, -1, -1):
        k = _best(runs)
        errors = _errors_of(problem, runs[k], progress)
        tolerance = problem.tolerance(errors.noise)
        if errors.lowest is None or errors.lowest[0] >= runs[k].fun - tolerance:
            runs[k] = _cleared(runs[k], errors)
            break
        resumed = problem.solve(errors.lowest[1])
        if not left or not _is_judged(resumed):
            runs.append(resumed)
            break
        runs[k] = resumed
    lowest = min(runs, key=_height)
    lower = lowest if lowest.fun < runs[k].fun - tolerance else None
    minima = distinct((run for run in runs if run.success), problem.parameters, tolerance)
    return Fit(problem, runs[k], errors, minima, lower, progress)


def _cleared(run: Result, errors: Errors) -> Result:
    """Lift the doubt that a badly conditioned Hessian has cast on a run, if it is unfounded.

    The measurement has met nothing lower. If it also found every curvature positive, and steady
    over the Newton step, then there is a minimum within that step.
    """
    doubted = run.ifail in (Ifail.LOOSE_MINIMUM, Ifail.DOUBTFUL_MINIMUM)
    if not (doubted and errors.accuracy <= _CONVINCING and not len(errors.flat)):
        return run
    return replace(run, ifail=Ifail.PROBABLE_MINIMUM, _details=(Reason.NONE, -1, run._curvature))


def _errors_of(problem: Problem, run: Result, progress: bool) -> Errors:
    if not _is_judged(run):
        return no_errors(len(run.x))
    free = int(np.count_nonzero(run.active == "free"))
    with _counter(progress, desc="errors", total=free, unit=" variables") as watch:
        return measure(problem, run, watch)
