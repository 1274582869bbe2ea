"""The solver's options, checked and packed for the core."""

import difflib
import functools
import inspect
import math
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs import as_real, show
from .._protocol import IntegerSettings, Method, RealSettings
from .._types import Floats, Function, Ints
from .objective import Objective

METHODS = {"classic": Method.CLASSIC, "adaptive": Method.ADAPTIVE}
LARGEST_INTEGER = int(np.iinfo(np.intc).max)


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
        max_iterations=-1 if maxiter is None else _limit(maxiter, "maxiter", 0),
        max_calls=0 if maxfev is None else _limit(maxfev, "maxfev", 1),
        hessian_given=objective.hess is not None,
        reports=objective.watcher is not None,
        check=fallback or _as_check(check_gradient),
        foresight=objective.together is not None,
    )
    reals = RealSettings(
        xtol=0.0 if xtol is None else as_positive(xtol, "xtol", below=1),
        max_step=0.0 if max_step is None else as_positive(max_step, "max_step"),
        fatol=0.0 if fatol is None else _tolerance(fatol, "fatol"),
    )
    return as_settings(integers, reals, fallback)


@functools.lru_cache
def as_settings(integers: IntegerSettings, reals: RealSettings, fallback: bool) -> Settings:
    """Making the arrays is a tenth of a small solve's overhead, and the core only reads them."""
    return Settings(np.array(integers, np.intc), np.array(reals), fallback)


def method_number(method: str) -> Method:
    """The core's number for a method."""
    return METHODS[as_choice(method, "method", METHODS)]


def as_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    """One of a few words."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, but is {show(value)}")


def as_count(value: Any, name: str, least: int) -> int:
    """A whole number, which may be written as a float such as 1e4."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if hasattr(value, "__index__") and not (isinstance(value, bool) or np.ndim(value)):
        count = operator.index(value)
        if count >= least:
            return count
    raise InputError(f"{name} must be a whole number of at least {least}, but is {show(value)}")


def _as_check(value: Any) -> bool:
    if isinstance(value, (int, np.bool_)):
        return bool(value)
    raise InputError(f"check_gradient must be True or False, or 'fallback', but is {show(value)}")


def _limit(value: Any, name: str, least: int) -> int:
    """The largest count within a limit, which may be fractional or infinite."""
    if isinstance(value, (float, np.floating)) and value >= least:
        value = int(min(float(value), LARGEST_INTEGER))
    return min(as_count(value, name, least), LARGEST_INTEGER)


def _tolerance(value: Any, name: str) -> float:
    number = as_real(value, name)
    if not 0 <= number < math.inf:
        raise InputError(f"{name} must be finite and at least 0, but is {number}")
    return number


def as_positive(value: Any, name: str, below: float = math.inf) -> float:
    """A number above 0."""
    number = as_real(value, name)
    if not number > 0 or (number >= below and below < math.inf):
        limit = f" and below {below}" if below < math.inf else ""
        raise InputError(f"{name} must be above 0{limit}, but is {number}")
    return number


def options_of(function: Function) -> list[str]:
    """The arguments that it takes only by keyword."""
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]


def unknown_option(
    function: Function, unknown: dict[str, Any], more: Iterable[str] = ()
) -> InputError:
    """The error for a keyword that is neither the function's own nor among `more`."""
    name, value = next(iter(unknown.items()))
    known = list(dict.fromkeys([*options_of(function), *more]))
    close = difflib.get_close_matches(name, known, n=1)
    advice = f"did you mean {close[0]}?" if close else f"the options are {', '.join(known)}"
    return InputError(f"{function.__name__} has no option {name}={show(value)}: {advice}")
