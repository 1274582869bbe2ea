"""A curve's start that is left out, or has None for the values that are unknown."""

import inspect
from collections.abc import Container
from numbers import Real
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._text import listed
from ..numbers import is_plain
from ..signature import WithX
from ..start import Start, read_named_start

_Kind = inspect.Parameter
HOW_TO_NAME = (
    "give start with None for each value: [None, None] for two that go by position, "
    "{'a': None, 'b': None} for two that go by name, or {'p': [None] * 3} for an array"
)


def read_curve_start(start: Any, model: WithX, tied: Container[str]) -> Start:
    """Read a curve's start. Its `x` is NaN where a value is unknown."""
    return read_with_unknowns(dict.fromkeys(_own_names(model, tied)) if start is None else start)


def read_with_unknowns(start: Any) -> Start:
    """Read a start that may have None for any value."""
    if is_plain(start) or not _has_none(start):
        return read_named_start(start, ())
    # The unknown values are those that depend on what stands in for None.
    read, other = (read_named_start(_filled(start, value), ()) for value in (0.0, 1.0))
    return read._replace(x=np.where(read.x == other.x, read.x, np.nan), has_unknowns=True)


def _own_names(model: WithX, tied: Container[str]) -> list[str]:
    """Return the model's arguments after x that are to be fitted, or `tied`.

    One with a default that is no number is a setting, and so is one with any default that can only
    be given by name, as after `functools.partial`.
    """
    inner = model.function.pyfunc if isinstance(model.function, np.vectorize) else model.function
    arguments = WithX(inner, model.x).arguments or []
    named = [each for each in arguments if each.kind != _Kind.VAR_KEYWORD]
    required = [each.name for each in named if each.default is each.empty]
    optional = [each.name for each in named if _may_be_fitted(each)]
    by_position = (_Kind.POSITIONAL_ONLY, _Kind.VAR_POSITIONAL)
    if any(each.kind in by_position for each in named) or not (required or optional):
        raise InputError(f"the model's signature does not show its parameters, so {HOW_TO_NAME}")
    if required:
        required += [name for name in optional if name in tied]
        optional = [name for name in optional if name not in tied]
    if required and optional:
        raise InputError(
            f"the model has a default for {listed([repr(name) for name in optional])}, which may "
            f"be a parameter or a constant: write start={dict.fromkeys(required + optional)} to "
            f"fit it, or start={dict.fromkeys(required)} to keep the default"
        )
    return required or optional


def _may_be_fitted(argument: inspect.Parameter) -> bool:
    is_number = isinstance(argument.default, Real) and not isinstance(argument.default, bool)
    return is_number and argument.kind != _Kind.KEYWORD_ONLY


def _has_none(values: Any) -> bool:
    if isinstance(values, dict):
        return any(map(_has_none, values.values()))
    has_objects = getattr(values, "dtype", None) == np.dtype(object) and np.iterable(values)
    if has_objects or isinstance(values, (list, tuple)):
        return any(map(_has_none, values))
    return values is None


def _filled(values: Any, number: float) -> Any:
    """Return the values with a number for each None. A dict or a Series keeps its names."""
    if values is None or not _has_none(values):
        return number if values is None else values
    if isinstance(values, dict):
        return {key: _filled(each, number) for key, each in values.items()}
    items = [_filled(each, number) for each in values]
    return type(values)(items, values.index) if hasattr(values, "iloc") else items
