"""Limits that are written as iminuit reads them: ``sigma: Annotated[float, 0:]``."""

import inspect
import sys
import typing
from numbers import Real
from typing import Any

from .._errors import warn_caller


def annotated_limits(function: Any, argument: inspect.Parameter) -> tuple[Any, Any] | None:
    """Return the limits in an argument's annotation, or None if it has none.

    They are a slice, a pair after `float`, or anything with ``gt``, ``ge``, ``lt`` or ``le``.
    """
    annotation = _evaluated(function, argument)
    if typing.get_origin(annotation) is not typing.Annotated:
        return None
    kind, *notes = typing.get_args(annotation)
    low = high = None
    for note in notes:
        if isinstance(note, slice):
            low, high = _first(note.start, low), _first(note.stop, high)
        elif kind is float and is_pair(note):  # After an array's type it may be a shape.
            low, high = note
        elif isinstance(note, typing.ForwardRef):
            _warn_unread(argument.name, note.__forward_arg__)
        else:
            low = _first(getattr(note, "ge", None), getattr(note, "gt", None), low)
            high = _first(getattr(note, "le", None), getattr(note, "lt", None), high)
    return None if low is None and high is None else (low, high)


def is_pair(value: Any) -> bool:
    """Say whether a value can be a pair of limits."""
    if not isinstance(value, (tuple, list)) or len(value) != 2:
        return False
    return all(each is None or isinstance(each, Real) for each in value)


def _first(*values: Any) -> Any:
    return next((each for each in values if each is not None), None)


def _evaluated(function: Any, argument: inspect.Parameter) -> Any:
    """Return an annotation's value. It may be text, with names that only a type checker imports."""
    text = getattr(argument.annotation, "__forward_arg__", argument.annotation)
    if not isinstance(text, str):
        return text
    inner = inspect.unwrap(getattr(function, "func", function))
    names = getattr(inner, "__globals__", None) or getattr(inner.__call__, "__globals__", {})
    known = vars(sys.modules.get("iminuit.typing", typing))
    try:
        return eval(text, known | names)
    except Exception:
        if "Annotated[" in text:
            _warn_unread(argument.name, text)
        return None


def _warn_unread(name: str, text: str) -> None:
    warn_caller(
        f"{text} in the annotation of {name} cannot be evaluated, so any limits in it do not "
        "hold: import its names at the top of the module"
    )
