"""A curve's model under `numba.njit`, wrapped so that the core can call it without Python.

The wrapper has the signature `model_t` of fortran/binding/curve.h. It is compiled from a few lines
of text, since the model's own signature decides how it must be called. Whatever cannot be wrapped
is called through Python, with the same results.
"""

import functools
import math
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.calls import Call
from .._input.curve.model_call import ModelCall

_WRAPPER = """
# Within a `try`, numba 0.68 passes keyword arguments by position. So the call stands apart.
@njit
def call(values, x):
    return function({arguments})

def wrapper(values, x, out):
    try:
        result = call(values, x)
    except Exception:
        return 0
    if result.shape != {shape}:
        return 0
    flat = result.ravel()
    for j in range({columns}):
        for i in range({points}):
            value = flat[i * {columns} + {places}[j]]
            out[{parts} * j * {points} + i] = value.real
            if {parts} == 2:
                out[(2 * j + 1) * {points} + i] = value.imag
    return 1
"""
_MOST_KEPT = 32
"""This many wrappers are kept, since each takes a good part of a second to compile."""


class Jitted(NamedTuple):
    """A wrapper with its x. It owns all that its addresses point to."""

    cfunc: Any
    arrays: list[NDArray[Any]]

    def addresses(self) -> NDArray[np.uintp]:
        """Return the wrapper's address, followed by those of the arrays within x."""
        return np.array([self.cfunc.address, *(each.ctypes.data for each in self.arrays)], np.uintp)


def jitted(
    made: ModelCall, shape: tuple[int, ...], is_complex: bool, is_jacobian: bool
) -> Jitted | None:
    """Wrap a function that Python has called once, or return None if that cannot be done.

    It returns an array of y's `shape`, with a further axis if it is the Jacobian.
    """
    numba, function, call = sys.modules.get("numba"), made.function, made.call
    if numba is None or not isinstance(function, numba.core.dispatcher.Dispatcher):
        return None
    arrays: list[NDArray[Any]] = []
    types: list[Any] = []
    try:
        arguments = ", ".join([_rebuilt(made.x, arrays, types), *_values(call)])
    except TypeError:
        return None
    places = tuple(call.places().tolist()) if is_jacobian else (0,)
    text = _WRAPPER.format(
        arguments=arguments,
        shape=(*shape, len(places)) if is_jacobian else shape,
        points=math.prod(shape),
        columns=len(places),
        parts=1 + is_complex,
        places=places,
    )
    # A function that is recompiled, as it must be after a change in a global, has new machine code.
    cfunc = _compiled(function, _first_code(function), text, tuple(types))
    return None if cfunc is None else Jitted(cfunc, arrays)


def may_share_threads() -> bool:
    """Say whether several threads may call numba's code. Its own simplest pool would abort."""
    try:
        return bool(sys.modules["numba"].threading_layer() != "workqueue")
    except (KeyError, ValueError):  # numba is not imported, or no parallel function has run.
        return True


def _first_code(function: Any) -> Any:
    return next((each.library for each in function.overloads.values()), None)


def _rebuilt(x: Any, arrays: list[NDArray[Any]], types: list[Any]) -> str:
    """Return an expression for x. Add the arrays and the types that it refers to to their lists."""
    if x is None:
        return "None"
    if isinstance(x, tuple):
        items = "".join(f"{_rebuilt(each, arrays, types)}, " for each in x)
        if type(x) is tuple:
            return f"({items})"
        types.append(type(x))
        return f"type{len(types) - 1}({items})"
    if not isinstance(x, (np.ndarray, np.number, int, float, complex)):
        raise TypeError(x)
    arrays.append(np.ascontiguousarray(x))
    types.append(arrays[-1].dtype)
    array = f"carray(x[{len(arrays) - 1}], {arrays[-1].shape}, type{len(types) - 1})"
    return array if np.ndim(x) else f"{array}[0]"


def _values(call: Call) -> list[str]:
    """Return the arguments after x, as `Call.in_way` passes them."""
    way, parameters = call.ways[0], call.parameters
    n = len(parameters.names)
    if way.kind == "variables":
        return [f"values[{j}]" for j in range(n)]
    if way.kind == "vector":
        return [f"carray(values, ({n},)).copy()"]
    texts = {}
    for (key, place), shape in zip(parameters.places.items(), parameters.shapes, strict=True):
        array = f"carray(values, ({n},))[{place.start}:{place.stop}].copy().reshape({shape})"
        texts[key] = array if shape else f"values[{place.start}]"
    if way.kind == "positions":
        return [texts[key] for key in way.order]
    return [f"{key}={text}" for key, text in texts.items()]


@functools.lru_cache(_MOST_KEPT)
def _compiled(function: Any, code: Any, text: str, types: tuple[Any, ...]) -> Any:
    """Compile a wrapper, or return None if numba cannot. `code` is only for the cache's key."""
    numba = sys.modules["numba"]
    space = {"function": function, "carray": numba.carray, "njit": numba.njit}
    space |= {f"type{k}": each for k, each in enumerate(types)}
    exec(text, space)
    reals, addresses = map(numba.types.CPointer, (numba.float64, numba.types.voidptr))
    try:
        return numba.cfunc(numba.intc(reals, addresses, reals))(space["wrapper"])
    except Exception:  # numba has errors of many kinds.
        return None
