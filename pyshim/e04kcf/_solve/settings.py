"""The solver's options, checked and packed for the core."""

import functools
from typing import NamedTuple

import numpy as np

from .._input.options import as_check, as_choice, as_limit, as_positive, as_tolerance
from .._protocol import IntegerSettings, Method, RealSettings
from .._types import Floats, Ints
from .objective import Objective

METHODS = {"classic": Method.CLASSIC, "adaptive": Method.ADAPTIVE}


class Settings(NamedTuple):
    """The core's two arrays of settings, and the one that the shim acts on."""

    integers: Ints
    reals: Floats
    fallback: bool


def pack(
    objective: Objective,
    method: Method,
    xtol: float | None = None,
    maxiter: float | None = None,
    maxfev: float | None = None,
    max_step: float | None = None,
    check_gradient: bool | str = True,
    fatol: float | None = None,
) -> Settings:
    """Check the options of one run. Those left as None get the core's defaults."""
    fallback = isinstance(check_gradient, str) and check_gradient == "fallback"
    integers = IntegerSettings(
        method=method,
        gradient=objective.gradient_kind,
        max_iterations=-1 if maxiter is None else as_limit(maxiter, "maxiter", 0),
        max_calls=0 if maxfev is None else as_limit(maxfev, "maxfev", 1),
        hessian_given=objective.hess is not None,
        reports=objective.watcher is not None,
        check=fallback or as_check(check_gradient),
        prefetching=objective.together is not None,
        paired=objective.returns.paired,
        axes_wanted=objective.axes_wanted,
    )
    reals = RealSettings(
        xtol=0.0 if xtol is None else as_positive(xtol, "xtol", below=1),
        max_step=0.0 if max_step is None else as_positive(max_step, "max_step"),
        fatol=0.0 if fatol is None else as_tolerance(fatol, "fatol"),
        spread=objective.spread,
    )
    return as_settings(integers, reals, fallback)


@functools.lru_cache
def as_settings(integers: IntegerSettings, reals: RealSettings, fallback: bool) -> Settings:
    """Make the core's arrays. They are cached, since that is a tenth of a small solve's overhead.

    The core only reads them, so runs can share them.
    """
    return Settings(np.array(integers, np.intc), np.array(reals), fallback)


def method_number(method: str) -> Method:
    """Return the core's number for a method's name."""
    return METHODS[as_choice(method, "method", METHODS)]
