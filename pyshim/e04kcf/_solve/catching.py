"""Exceptions that mean "F is undefined here", turned into the NaN that the core understands."""

from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._inputs import show
from .._types import Floats, Function

Exceptions: TypeAlias = tuple[type[Exception], ...]


class CallError(InputError):
    """A function was called, or has answered, in the wrong way. `catch` must not hide that."""


def as_exceptions(catch: Any) -> Exceptions:
    """One exception type, or several."""
    kinds = tuple(catch) if isinstance(catch, (tuple, list, set, frozenset)) else (catch,)
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise InputError(f"catch must hold subclasses of Exception, but has {show(kind)}")
    return kinds


def guard(
    fun: Function, jac: Function | bool | str | None, catch: Exceptions
) -> tuple[Function, Function | bool | str | None]:
    """Wrap fun and jac for one run. At its start, the first point of all, nothing is caught."""
    starts: list[Floats] = []

    def guarded(function: Function, undefined: Function) -> Function:
        def call(x: Any, *args: Any) -> Any:
            if not starts:
                starts.append(x.copy())
            at_start = np.array_equal(x.real, starts[0])
            try:
                return function(x, *args)
            except catch as error:
                if at_start or isinstance(error, CallError):
                    raise
                return undefined(x)

        return call

    def no_gradient(x: Floats) -> Floats:
        return np.full(len(x), np.nan)

    def no_value(x: Any) -> Any:
        if jac is True:
            return np.nan, no_gradient(x)
        return complex(np.nan, np.nan) if np.iscomplexobj(x) else np.nan

    return guarded(fun, no_value), guarded(jac, no_gradient) if callable(jac) else jac
