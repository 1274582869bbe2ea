"""`scipy.optimize.least_squares`, as a call of ours."""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._extras import require
from .._input.numbers import as_vector
from .._solve.together import executor_for
from .._types import Box, Floats, Function
from .calls import Interior, OfVector
from .classes import OptimizeResult
from .losses import cost_of, modified, read_scipys_loss
from .options import (
    check_method,
    check_tuning,
    read_bounds,
    read_jac,
    read_start,
    read_steps,
    require_within,
)
from .posed_squares import PosedSquares
from .runs import as_callback, message_of, status_of


def least_squares(
    fun: Function,
    x0: ArrayLike,
    jac: Function | str = "2-point",
    bounds: Any = (-math.inf, math.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: Function | str = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: Any = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Any = None,
    callback: Function | None = None,
    workers: Any = None,
) -> OptimizeResult:
    """Find a local minimum of half a sum of squares, as `scipy.optimize.least_squares` does.

    Args:
        fun: ``fun(x, *args, **kwargs)``, which returns a vector of m residuals.
        x0: The start, which must be within the bounds.
        jac: A function that is called as `fun` is, for the m by n Jacobian; "2-point" or "3-point"
            for differences; "cs" for the complex step. One that is wrong is replaced by
            differences, with an `OptimizeWarning`.
        bounds: ``(lows, highs)``, each a number or one for each variable; or SciPy's ``Bounds``.
        method: "trf", "dogbox" or "lm". The solver is the same, but under "trf" neither a call nor
            the answer is exactly on a bound.
        ftol: This is ignored. A run goes on until it has shown a minimum.
        xtol: This is ignored too.
        gtol: This is ignored too.
        x_scale: This is ignored, since the variables are scaled automatically.
        loss: "linear", "soft_l1", "huber", "cauchy" or "arctan". Or a function of the squared
            residuals z, which returns rho(z) and its first two derivatives as three rows.
        f_scale: The residual at which the loss sets in.
        diff_step: This is ignored, since the steps of differences are chosen automatically.
        tr_solver: This is ignored.
        tr_options: This is ignored.
        jac_sparsity: This only makes the result's ``jac`` sparse. The method is dense.
        max_nfev: The most points to visit, which are the start and one for each iteration.
        verbose: 1 prints a report at the end, and 2 also a line for each iteration.
        args: Further arguments of `fun` and `jac`.
        kwargs: Further keywords of `fun` and `jac`.
        callback: A function of x, or of ``intermediate_result``, which is called after each
            iteration. It may raise StopIteration to end the run.
        workers: A function like `map`, or a number of processes, to evaluate differences.

    Returns:
        An `OptimizeResult`, with ``x``, its ``cost``, the residuals ``fun``, their Jacobian
        ``jac``, and ``grad``, ``optimality``, ``active_mask``, ``nfev``, ``njev``, ``success`` and
        ``message``. Its ``status`` is 1 at a minimum, 0 at `max_nfev`, -2 if the callback has
        stopped the run, and -1 for any other failure.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used. This is a
            ValueError.

    Example:
        >>> from e04kcf.compat import least_squares
        >>> found = least_squares(lambda x: [x[0] * x[1] - 6, x[0] - 2], [1, 1], bounds=(0, 2))
        >>> print(found.status, found.x.round(6), round(found.cost, 6), found.active_mask)
        1 [2. 2.] 2.0 [1 1]
    """
    start = read_start(x0, "x0")
    box, robust = read_bounds(bounds, len(start)), read_scipys_loss(loss, f_scale)
    check_method(method, box, loss)
    check_tuning(method, len(start), [ftol, xtol, gtol], x_scale, tr_solver)
    require_within(start, box, "x0")
    interior, slopes = Interior(box, method), read_jac(jac)
    residuals = OfVector(fun, interior, args, kwargs)
    slopes = OfVector(slopes, interior, args, kwargs) if callable(slopes) else slopes
    first = as_vector(residuals(start), "the result of fun")
    like, shape = slopes(start) if callable(slopes) else None, (len(first), len(start))
    form = _form_of_jacobian(like, jac_sparsity, shape, method, tr_solver, x_scale)

    posed = PosedSquares(residuals, slopes, robust, start, box)
    with contextlib.ExitStack() as stack:
        run = posed.solve(
            maxiter=read_steps(max_nfev, "max_nfev"),
            callback=as_callback(callback, verbose, interior, residuals),
            executor=None if callable(slopes) else executor_for(workers, stack),
        )
    r, jacobian = posed.at_end_of(run)
    gradient = jacobian.T @ (r if robust is None else robust.weights(r) * r)
    nfev, njev = run.nit + 1, None if method == "lm" else run.nit + 1
    if isinstance(posed.jac, OfVector):
        nfev, njev = residuals.calls, posed.jac.calls
    found = OptimizeResult(
        x=interior(run.x),
        cost=cost_of(r, loss, robust),
        fun=r,
        jac=form(modified(jacobian, r, robust)),
        grad=gradient,
        optimality=_optimality(run.x, gradient, box, method),
        active_mask=(run.x == box[1]).astype(int) - (run.x == box[0]),
        nfev=nfev,
        njev=njev,
        status=status_of(run),
        message=message_of(run, f"max_nfev = {max_nfev}"),
        success=run.success,
    )
    if verbose:
        costs = f"initial cost {cost_of(first, loss, robust):.4e}, final cost {found.cost:.4e}"
        print(f"{found.message}\nIterations {run.nit}, {costs}, optimality {found.optimality:.2e}.")
    return found


def _form_of_jacobian(
    like: Any, sparsity: Any, shape: tuple[int, int], method: str, tr_solver: Any, x_scale: Any
) -> Any:
    """Return what gives the result's Jacobian its type. `like` is one that `jac` has returned."""
    is_operator = hasattr(like, "matmat")
    is_sparse = sparsity is not None if like is None else hasattr(like, "toarray")
    if method == "lm" and shape[0] < shape[1]:
        raise InputError("method='lm' needs as many residuals as variables: write method='trf'")
    if not (is_sparse or is_operator):
        return np.ascontiguousarray
    if method == "lm" or tr_solver == "exact":
        raise InputError("method='lm' and tr_solver='exact' need a dense Jacobian: leave them out")
    if is_operator and isinstance(x_scale, str):
        raise InputError("x_scale='jac' cannot be had from a linear operator: leave it out")
    if like is None and np.shape(sparsity) != shape:
        raise InputError(f"jac_sparsity must have shape {shape}, but has {np.shape(sparsity)}")
    if is_operator:
        return require("scipy.sparse.linalg", "scipy", "A linear operator").aslinearoperator
    return require("scipy.sparse", "scipy", "A sparse Jacobian").csr_array


def _optimality(x: Floats, gradient: Floats, box: Box, method: str) -> float:
    """Return the largest slope that no bound holds.

    Under "trf" each is multiplied by the distance to the bound that lies downhill, if there is one.
    """
    room = abs(np.where(gradient < 0, box[1], box[0]) - x)
    scales = np.where(room < math.inf, room, 1) if method == "trf" else room > 0
    return float(abs(gradient * scales).max())
