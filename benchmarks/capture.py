"""Take the objective, gradient, start and bounds that a library hands to SciPy."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias
from unittest import mock

import numpy as np
from scipy import optimize

from solvers import Claim, Vector

Function: TypeAlias = Callable[..., Any]
Builder: TypeAlias = Callable[[], "Problem"]

LBFGS, BFGS, SIMPLEX = (f"scipy.optimize.{s}" for s in ("fmin_l_bfgs_b", "fmin_bfgs", "fmin"))
FITS: dict[str, tuple[Builder, float]] = {}


@dataclass
class Problem:
    fun: Function
    jac: Function | None
    x0: Vector
    lower: Vector
    upper: Vector
    default: Callable[[Function, Function | None], Claim]  # What the library would have run.
    default_name: str
    rtol: float = 1e-6  # Solved means F <= best + rtol * max(|best|, 1).


def reaches(best: float) -> Callable[[Builder], Builder]:
    """Enter a fit in FITS, with the lowest F that any solver has reached from its start."""

    def register(build: Builder) -> Builder:
        FITS[build.__name__] = build, best
        return build

    return register


class _Captured(BaseException):
    """Leaves a library's fit at its call of SciPy, past any `except Exception`."""


def _box(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        return np.full(n, -np.inf), np.full(n, np.inf)
    if isinstance(bounds, optimize.Bounds):
        return np.array(bounds.lb, float), np.array(bounds.ub, float)
    lower = [-np.inf if low is None else low for low, _ in bounds]
    upper = [np.inf if high is None else high for _, high in bounds]
    return np.array(lower, float), np.array(upper, float)


def split(pair: Function) -> tuple[Function, Function]:
    """fun and jac from a function that returns both, at one evaluation for each point."""
    last = {}

    def both(x: Vector) -> Any:
        key = np.asarray(x, float).tobytes()
        if last.get("key") != key:
            last.update(value=pair(np.array(x, float)), key=key)
        return last["value"]

    return lambda x: float(both(x)[0]), lambda x: np.array(both(x)[1], float)


def capture(fit: Function, target: str = "scipy.optimize.minimize", skip: int = 0) -> Problem:
    """Run fit() up to its call of `target`, letting the first `skip` calls through."""
    routine = target.rpartition(".")[2].removeprefix("scipy_")
    real, calls = getattr(optimize, routine), []

    def spy(*args: Any, **kwargs: Any) -> Any:
        calls.append((args, kwargs))
        if len(calls) > skip:
            raise _Captured
        return real(*args, **kwargs)

    with mock.patch(target, spy), contextlib.suppress(_Captured):
        fit()
    positional, options = calls[skip]
    options = dict(zip(("fun", "x0", "fprime"), positional, strict=False)) | options
    raw, x0 = options.pop("fun"), np.array(options.pop("x0"), float)
    args = options.pop("args", ())
    options.pop("callback", None)
    slot = "jac" if routine == "minimize" else "fprime"
    given = options.pop(slot, None)
    if given is True:
        fun, jac = split(lambda x: raw(x, *args))
    else:
        fun = lambda x: float(np.squeeze(raw(np.array(x, float), *args)))  # noqa: E731
        jac = (lambda x: np.array(given(np.array(x, float), *args))) if given else None

    def default(fun: Function, jac: Function | None) -> Claim:
        if routine == "minimize":
            result = real(fun, x0.copy(), jac=jac, **options)
            return result.x, result.success
        if routine == "fmin_l_bfgs_b":
            x, _, info = real(fun, x0.copy(), fprime=jac, **options)
            return x, info["warnflag"] == 0
        loud = options | {"full_output": True, "disp": False, "retall": False}
        if routine == "fmin_bfgs":
            loud["fprime"] = jac
        found = real(fun, x0.copy(), **loud)
        return found[0], found[-1] == 0

    names = {"fmin_l_bfgs_b": "L-BFGS-B", "fmin_bfgs": "BFGS", "fmin": "Nelder-Mead"}
    label = names.get(routine) or options.get("method") or "L-BFGS-B"
    return Problem(fun, jac, x0, *_box(options.get("bounds"), x0.size), default, label)


def plain(
    fun: Function, jac: Function | None, x0: Any, bounds: Any = None, rtol: float = 1e-6
) -> Problem:
    """A problem with no library optimiser. Its default is SciPy's L-BFGS-B as it comes."""
    x0 = np.array(x0, float)

    def default(fun: Function, jac: Function | None) -> Claim:
        result = optimize.minimize(fun, x0, jac=jac, bounds=bounds, method="L-BFGS-B")
        return result.x, result.success

    return Problem(fun, jac, x0, *_box(bounds, x0.size), default, "L-BFGS-B", rtol=rtol)
