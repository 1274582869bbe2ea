"""The main entry point."""

from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from .._compiled.compiled import Compiled
from .._input.bounds import read_box
from .._input.keywords import checking_keywords
from .._input.options import as_choice
from .._input.start import read_start
from .._results.result import Result
from .._types import Function
from .objective import Objective
from .run import ERRORS, heed_errors, run
from .settings import method_number, pack
from .together import as_together
from .watcher import as_watcher


@checking_keywords
def minimize(
    fun: Function | Compiled,
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Function | bool | str | None = None,
    hess: Function | None = None,
    bounds: Any = None,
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
) -> Result:
    """Find a local minimum of a smooth function F within bounds.

    Args:
        fun: ``fun(x, *args)``, which returns F, or a `Compiled` objective. It is never called
            outside the bounds.
        x0: The start. A value outside its bounds is moved to the nearer one.
        args: Further arguments of `fun`, `jac` and `hess`.
        jac: True if `fun` returns ``(F, gradient)``; a function for the gradient; None or "3-point"
            for differences; "cs" for the complex step.
        hess: A function for the exact n by n Hessian.
        bounds: A ``(low, high)`` pair for each variable, with None or inf for no bound; one pair
            for all; a dict of pairs; or anything with ``.lb`` and ``.ub``.
        method: "adaptive", or "classic" for the iterates of the Fortran E04KCF.
        xtol: The accuracy sought in x, relative to each variable's size. The default is 1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations. By default there is no limit.
        maxfev: The most calls of `fun`. By default the limit grows with the number of variables,
            and with no gradient a run that only creeps is given up.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At the start they are raised all the
            same.
        vectorized: Whether `fun` and `jac` take k points as the rows of an array, and return k
            values and k rows. Probes that do not depend on each other then share a call.
        executor: A `concurrent.futures` executor or a Dask client, to evaluate such probes side by
            side. Neither this nor `vectorized` changes the result.
        callback: A function that gets an `Iterate` after each iteration. It may raise StopIteration
            to end the run.
        errors: What a failed run does: "raise", "warn" or "ignore".
        history: Whether to keep every iterate, in the result's ``history``.
        progress: Whether to print a line for each iteration.

    Returns:
        A `Result`. Its ``success`` says whether its ``x`` is a minimum, and ``message`` why not.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used.
        EvaluationLimitError: The calls or the iterations ran out.
        NoProgressError: The point reached is no minimum, yet nothing lower was found.
        DivergenceError: A variable, or -F, grows without limit.
        GradientError: A derivative that was given is very likely wrong.

    Each of those has the best point so far as its ``result``. A singular or doubtful minimum is
    returned, with a `DoubtfulMinimumWarning`.

    Example:
        >>> import e04kcf
        >>> def bowl(x):
        ...     return (x[0] - 1) ** 2 + (x[1] - 5) ** 2
        >>> result = e04kcf.minimize(bowl, [0, 0], bounds=[(None, None), (0, 2)])
        >>> print(result.success, result.x.round(6), result.active)
        True [1. 2.] ['free' 'upper']
    """
    as_choice(errors, "errors", ERRORS)
    start = read_start(x0)
    box = read_box(start, bounds)
    watcher = as_watcher(callback, history, progress, box)
    together = as_together(vectorized, executor)
    objective = Objective(
        fun, len(start.x), args, jac, hess, watcher, catch, together, start.labels
    )
    settings = pack(
        objective, method_number(method), xtol, maxiter, maxfev, max_step, check_gradient, fatol
    )
    return heed_errors(run(objective, start.x, box, settings, watcher), errors)
