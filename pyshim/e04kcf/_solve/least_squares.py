"""The entry point for a sum of squares."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input.bounds import read_box
from .._input.keywords import checking_keywords
from .._input.options import as_choice
from .._input.start import read_start
from .._protocol import Method
from .._results.result import Result
from .._types import Function
from .run import ERRORS, heed_errors, run
from .settings import pack
from .squares import Squares
from .together import as_together
from .watcher import as_watcher


@checking_keywords()
def least_squares(
    residuals: Function,
    x0: ArrayLike,
    args: Any = (),
    *,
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

    F has no factor of a half. The result also has the ``residuals`` and their ``jacobian`` at x.
    The options that are not described here are as in `minimize`.

    Args:
        residuals: ``residuals(x, *args)``, which returns a vector of the same length m at every x.
            It is never called outside the bounds.
        x0: The start. A value outside its bounds is moved to the nearer one.
        args: Further arguments of `residuals` and `jac`.
        jac: A function for the m by n Jacobian; True if `residuals` returns both; None or
            "3-point" for differences; "cs" for the complex step.
        bounds: As in `minimize`. For SciPy's ``(lows, highs)``, write ``list(zip(lows, highs))``.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used.
        E04KCFError: The run failed. The error's ``result`` holds the best point found.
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
    squares.start(np.minimum(np.maximum(start.x, box[0]), box[1]))
    return heed_errors(run(squares, start.x, box, settings, watcher), errors)
