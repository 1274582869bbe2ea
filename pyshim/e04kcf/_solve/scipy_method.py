"""The solver as a custom method of scipy.optimize.minimize."""

import contextlib
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from types import ModuleType
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._codes import Ifail
from .._errors import ConvergenceWarning, InputError
from .._extras import require
from .._input.numbers import as_real
from .._input.options import as_count
from .._input.signature import arguments_of
from .._remote import cores
from .._results.iterate import Iterate
from .._types import Floats, Function
from .minimize import minimize
from .together import MapLike

_OPTIONS = (
    "method",
    "xtol",
    "fatol",
    "maxiter",
    "maxfev",
    "max_step",
    "check_gradient",
    "catch",
    "vectorized",
    "executor",
    "workers",
    "progress",
)
_ALIASES = {"tol": "xtol", "maxfun": "maxfev", "disp": "progress"}
_LOOSEST_TOL = 1e-3
"""Stands for a `tol` of 1 or more, which as a share of x would ask for nothing."""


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
    **options: Any,
) -> Any:
    """Pass this as ``scipy.optimize.minimize(..., method=e04kcf.scipy_method)``.

    `options` may hold `minimize`'s method, xtol, fatol, maxiter, maxfev, max_step, check_gradient,
    catch, vectorized, executor and progress; or SciPy's tol, maxfun, workers and disp for four of
    them. A failed run is reported in the OptimizeResult, whose ``status`` is the exit code. A wrong
    derivative also warns.
    """
    optimize = require("scipy.optimize", "scipy", "scipy_method")
    if constraints is not None and (not isinstance(constraints, (list, tuple)) or constraints):
        raise InputError(
            "e04kcf handles bounds but no general constraints: use method='SLSQP' or "
            "'trust-constr' for those"
        )
    if hessp is not None and hess is None:
        warnings.warn("e04kcf does not use hessp: it differences the gradient.", RuntimeWarning, 3)
    chosen = {_ALIASES[name]: value for name, value in options.items() if name in _ALIASES}
    chosen |= {name: value for name, value in options.items() if name in _OPTIONS}
    chosen = {name: value for name, value in chosen.items() if value is not None}
    if "xtol" in chosen:
        xtol = as_real(chosen["xtol"], "xtol")
        chosen["xtol"] = _LOOSEST_TOL if xtol >= 1 else xtol or np.finfo(float).eps
    if unknown := [name for name in options if name not in _OPTIONS and name not in _ALIASES]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", optimize.OptimizeWarning, 3)
    gradients = 0

    def counted(x: Floats, *args: Any) -> Any:
        nonlocal gradients
        gradients += 1
        return cast(Function, jac)(x, *args)

    with contextlib.ExitStack() as stack:
        workers = chosen.pop("workers", 1)
        if "executor" not in chosen:
            chosen["executor"] = _executor(workers, stack)
        together = chosen.get("vectorized") or chosen["executor"] is not None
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


def _executor(workers: Any, stack: contextlib.ExitStack) -> Executor | None:
    """SciPy's `workers`: a function like `map`, a number of processes, or -1 for every core."""
    if callable(workers):
        return MapLike(workers)
    count = cores() if np.array_equal(workers, -1) else as_count(workers, "workers", 1)
    return stack.enter_context(ProcessPoolExecutor(count)) if count > 1 else None


def _is_scipys_cache(fun: Function) -> bool:
    """SciPy splits a `fun` that returns a pair, through a cache that holds only the last point."""
    return type(fun).__name__ == "MemoizeJac"


def _adapt(callback: Function, optimize: ModuleType) -> Function:
    """SciPy tells its two styles apart by the parameter's name, and leaves that to us."""
    wants_result = [each.name for each in arguments_of(callback) or ()] == ["intermediate_result"]

    def adapted(state: Iterate) -> None:
        if wants_result:
            callback(intermediate_result=optimize.OptimizeResult(vars(state)))
        else:
            callback(state.x)

    return adapted
