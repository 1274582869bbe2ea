"""The entry point for a sum of squares."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.compiled import Compiled
from .._input.bounds import read_box
from .._input.keywords import checking_keywords
from .._input.options import as_choice
from .._input.start import read_start
from .._protocol import Method
from .._results.result import Result
from .._types import Box, Floats, Function
from .run import ERRORS, heed_errors, run
from .settings import pack
from .squares import Squares
from .together import as_together
from .watcher import as_watcher


@checking_keywords
def least_squares(
    residuals: Function | Compiled,
    x0: ArrayLike,
    args: Any = (),
    *,
    m: int | None = None,
    jac: Function | bool | str | None = None,
    bounds: Any = None,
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
    """Find a local minimum of F, the sum of the squares of some residuals, within bounds.

    F has no factor of a half. To fit a model to data and get its errors, use `fit_curve`. For
    SciPy's arguments and its kind of result, use `e04kcf.compat.least_squares`.

    Args:
        residuals: ``residuals(x, *args)``, which returns a vector of the same length m at every x.
            It is never called outside the bounds. It may be a `Compiled` LSFUN1.
        x0: The start. A value outside its bounds is moved to the nearer one.
        args: Further arguments of `residuals` and `jac`.
        m: The number of residuals, which only a `Compiled` LSFUN1 needs.
        jac: A function for the m by n Jacobian; True if `residuals` returns both; None or "3-point"
            for differences; "cs" for the complex step.
        bounds: A ``(low, high)`` pair for each variable, with None or inf for no bound; one pair
            for all; a dict of pairs; or anything with ``.lb`` and ``.ub``. For SciPy's
            ``(lows, highs)``, write ``list(zip(lows, highs))``.
        xtol: The accuracy sought in x, relative to each variable's size. The default is 1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations. By default there is no limit.
        maxfev: The most calls of `residuals`. By default the limit grows with the number of
            variables, and with no Jacobian a run that only creeps is given up.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At the start they are raised all the
            same.
        vectorized: Whether `residuals` and `jac` take k points as the rows of an array, and return
            results with a first axis of k. Probes that do not depend on each other then share a
            call.
        executor: A `concurrent.futures` executor or a Dask client, to evaluate such probes side by
            side. Neither this nor `vectorized` changes the result.
        callback: A function that gets an `Iterate` after each iteration. It may raise StopIteration
            to end the run.
        errors: What a failed run does: "raise", "warn" or "ignore".
        history: Whether to keep every iterate, in the result's ``history``.
        progress: Whether to print a line for each iteration.

    Returns:
        A `Result`, which also has the ``residuals`` and their ``jacobian`` at x.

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
        >>> result = e04kcf.least_squares(lambda x: [x[0] * x[1] - 6, x[0] - 2], [1, 1])
        >>> print(result.success, result.x.round(6))
        True [2. 3.]
    """
    as_choice(errors, "errors", ERRORS)
    start = read_start(x0)
    box = read_box(start, bounds, like_scipys_fits=True)
    watcher = as_watcher(callback, history, progress, box)
    together = as_together(vectorized, executor)
    squares = Squares(
        residuals, len(start.x), args, jac, None, watcher, catch, together, start.labels
    )
    settings = pack(
        squares, Method.ADAPTIVE, xtol, maxiter, maxfev, max_step, check_gradient, fatol
    )
    squares.start(np.minimum(np.maximum(start.x, box[0]), box[1]), m)
    return heed_errors(run(squares, start.x, box, settings, watcher), errors)


def linearise(residuals: Function, x: Floats, box: Box) -> Result:
    """Return a run that has stayed at x, for its residuals and their Jacobian from differences."""
    squares = Squares(residuals, len(x), (), None, None, None, (), None, None)
    squares.start(x.copy())
    return run(squares, x.copy(), box, pack(squares, Method.CHECK_ONLY), None)
