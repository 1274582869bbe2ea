"""Exceptions that mean "F is undefined here", turned into the NaN that the core understands."""

from typing import Any

import numpy as np

from .._errors import CallError  # Stored errors look for it here.
from .._input.options import Exceptions
from .._types import Floats, Function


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
