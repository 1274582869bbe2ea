"""The solver as a custom method of scipy.optimize.minimize."""

import contextlib
import warnings
from concurrent.futures import Executor
from types import ModuleType
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._codes import Ifail
from .._errors import ConvergenceWarning, InputError
from .._extras import require
from .._input.numbers import as_real
from .._input.signature import takes_intermediate_result
from .._results.iterate import Iterate
from .._types import Floats, Function
from .minimize import minimize
from .together import executor_for

_LOOSEST_TOL = 1e-3
"""This stands for a `tol` of 1 or more, which as a share of x would ask for nothing."""


def scipy_method(
    fun: Function,
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Function | bool | str | None = None,
    hess: Any = None,
    hessp: Function | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    method: str | None = None,
    xtol: float | None = None,
    fatol: float | None = None,
    maxiter: float | None = None,
    maxfev: float | None = None,
    max_step: float | None = None,
    check_gradient: bool | str | None = None,
    catch: Any = None,
    vectorized: bool | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    tol: float | None = None,
    maxfun: float | None = None,
    workers: Any = None,
    disp: bool | None = None,
    **unknown: Any,
) -> Any:
    """Run `minimize` for SciPy: pass this as the ``method`` of `scipy.optimize.minimize`.

    SciPy makes the call. The arguments from `method` on come from its ``options``, and one that is
    None has its default in `minimize`.

    Args:
        fun: ``fun(x, *args)``, which returns F.
        x0: The start.
        args: Further arguments of `fun`, `jac` and `hess`.
        jac: A function for the gradient, True if `fun` returns both, or None for differences.
        hess: A function for the exact Hessian. SciPy's other forms mean differences.
        hessp: This is not used, and gives a warning unless `hess` is there too.
        bounds: A ``(low, high)`` pair for each variable, or SciPy's ``Bounds``.
        constraints: There must be none.
        callback: A function of x, or of ``intermediate_result``, as SciPy documents it.
        method: "adaptive", or "classic" for the iterates of the Fortran E04KCF.
        xtol: The accuracy sought in x, relative to each variable's size. The default is 1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations. By default there is no limit.
        maxfev: The most calls of `fun`. By default the limit grows with the number of variables.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At the start they are raised all the
            same.
        vectorized: Whether `fun` and `jac` take k points as the rows of an array. Probes that do
            not depend on each other then share a call.
        executor: A `concurrent.futures` executor or a Dask client, to evaluate such probes side by
            side. Neither this nor `vectorized` changes the result.
        progress: Whether to print a line for each iteration.
        tol: SciPy's name for `xtol`. One of 1 or more is taken as 1e-3.
        maxfun: SciPy's name for `maxfev`.
        workers: In place of `executor`, a function like `map`, a number of processes, or -1 for
            every core.
        disp: SciPy's name for `progress`.
        unknown: Other methods' options, which are ignored with an ``OptimizeWarning``.

    Returns:
        SciPy's ``OptimizeResult``, whose ``status`` is the exit code. A failed run is reported
        there, and is not raised. A wrong derivative also gives a `ConvergenceWarning`.

    Raises:
        InputError: There are constraints, or an argument cannot be used.

    Example:
        >>> import e04kcf
        >>> from scipy.optimize import minimize, rosen
        >>> result = minimize(rosen, [0, 0], method=e04kcf.scipy_method, options={"maxiter": 100})
        >>> print(result.success, result.x.round(4))
        True [1. 1.]
    """
    optimize = require("scipy.optimize", "scipy", "scipy_method")
    if constraints is not None and (not isinstance(constraints, (list, tuple)) or constraints):
        raise InputError(
            "e04kcf handles bounds but no general constraints: use method='SLSQP' or "
            "'trust-constr' for those"
        )
    if hessp is not None and hess is None:
        warnings.warn("e04kcf does not use hessp: it differences the gradient.", RuntimeWarning, 3)
    chosen: dict[str, Any] = {
        "method": method,
        "xtol": tol if xtol is None else xtol,
        "fatol": fatol,
        "maxiter": maxiter,
        "maxfev": maxfun if maxfev is None else maxfev,
        "max_step": max_step,
        "check_gradient": check_gradient,
        "catch": catch,
        "vectorized": vectorized,
        "progress": disp if progress is None else progress,
    }
    chosen = {name: value for name, value in chosen.items() if value is not None}
    if "xtol" in chosen:
        xtol = as_real(chosen["xtol"], "xtol")
        chosen["xtol"] = _LOOSEST_TOL if xtol >= 1 else xtol or np.finfo(float).eps
    if unknown:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", optimize.OptimizeWarning, 3)
    gradients = 0

    def counted(x: Floats, *args: Any) -> Any:
        nonlocal gradients
        gradients += 1
        return cast(Function, jac)(x, *args)

    with contextlib.ExitStack() as stack:
        executor = executor_for(workers, stack) if executor is None else executor
        together = vectorized or executor is not None
        if together and getattr(jac, "__self__", None) is fun and _is_scipys_cache(fun):
            fun, jac = cast(Any, fun).fun, True
        counting = callable(jac) and not together
        result = minimize(
            fun,
            x0,
            args,
            jac=counted if counting else jac,
            # A difference scheme or an update strategy asks for what the solver does anyway.
            hess=None if isinstance(hess, (str, optimize.HessianUpdateStrategy)) else hess,
            bounds=bounds,
            callback=None if callback is None else _adapt(callback, optimize),
            executor=executor,
            errors="ignore",
            **chosen,
        )
    if not counting and (jac is True or callable(jac)):
        gradients = result.nfev
    if result.ifail == Ifail.WRONG_GRADIENT:
        advice = "Or pass options={'check_gradient': 'fallback'} to go on without it."
        warnings.warn(f"{result.message} {advice}", ConvergenceWarning, 3)
    names = "x", "fun", "jac", "success", "message", "nit", "nfev", "hess", "active", "multipliers"
    return optimize.OptimizeResult(
        {name: getattr(result, name) for name in names},
        status=int(result.ifail),
        njev=gradients,
        hess_inv=result._inverse(),
    )


# `shgo` takes any method for a string, and looks up by this word which arguments it accepts.
vars(scipy_method)["lower"] = lambda: "_custom"


def _is_scipys_cache(fun: Function) -> bool:
    """Say whether SciPy has wrapped a `fun` that returns a pair, in a cache of the last point."""
    return type(fun).__name__ == "MemoizeJac"


def _adapt(callback: Function, optimize: ModuleType) -> Function:
    """Wrap a callback in either of SciPy's two styles, which its parameter's name tells apart."""
    wants_result = takes_intermediate_result(callback)

    def adapted(state: Iterate) -> None:
        if wants_result:
            callback(intermediate_result=optimize.OptimizeResult(vars(state)))
        else:
            callback(state.x)

    return adapted
