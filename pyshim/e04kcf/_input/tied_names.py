"""The option `tied`: its names, the order in which its functions go, and what it rules out."""

import inspect
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import advice, printable, show
from .._types import Box, Floats, Function
from .bounds import read_box
from .labelled import without_labels
from .numbers import is_mapping
from .parameters import Parameters
from .signature import arguments_of, read_signature
from .start import Start
from .ties import Tie, Ties

_Kind = inspect.Parameter
_EXAMPLE = "{'b': lambda a: a / 2}"


def read_tied(tied: Any) -> dict[str, Function]:
    """Read `tied` as a dict from names to functions."""
    if tied is None:
        return {}
    if not is_mapping(tied) or not all(isinstance(key, str) for key in tied.keys()):  # noqa: SIM118
        raise InputError(f"tied must be a dict such as {_EXAMPLE}, but is {show(tied)}")
    for key, function in tied.items():
        if not callable(function):
            raise InputError(
                f"tied[{key!r}] must be a function of other parameters, as in {_EXAMPLE}, but is "
                f"{show(function)}"
            )
    return dict(tied.items())


def tie_up(tied: dict[str, Function], start: Start, function: Any) -> Ties:
    """Return the ties among the parameters of a start, and of the cost or model that takes them.

    The function need not take a parameter that is tied, nor one that a tie takes.
    """
    given = start.parameters
    if not tied:
        return Ties(given, given, given, given, ())
    if not given.is_named:
        raise InputError("tied goes by the parameters' names, so start must be a dict")
    keys = tuple(dict.fromkeys((*given.keys, *tied)))
    signature = read_signature(function, keys)
    own = {*signature.names, *signature.positional}
    # A function that takes none of the names gets every value, in the start's order.
    by_position = given.form == "sequence" or not (signature.is_open or own.intersection(keys))
    ordered = _in_order([_read_tie(key, each, keys) for key, each in tied.items()])
    used = {key for tie in ordered for key in tie.arguments}
    for key in keys[len(given.keys) :]:
        if by_position or not (key in own or key in used or (signature.is_open and "[" not in key)):
            raise _no_parameter(key, given, own, by_position)

    shapes = _shapes(start, ordered)
    form = "dict" if given.form == "series" and any(shapes.values()) else given.form

    def among(chosen: list[str]) -> Parameters:
        return replace(
            given, keys=tuple(chosen), shapes=tuple(map(shapes.__getitem__, chosen)), form=form
        )

    spare = set() if by_position or signature.is_open else (used | set(tied)) - own
    variables, taken = ([key for key in keys if key not in out] for out in (tied, spare))
    return Ties(given, among(list(keys)), among(variables), among(taken), ordered)


def read_tied_box(
    ties: Ties, start: Start, bounds: Any, fixed: Any, own: dict[Any, Any], **options: bool
) -> tuple[Floats, Box]:
    """Return the start and the box of the variables. The arguments are those of `read_box`."""
    if not ties.functions:
        return start.x, read_box(start, bounds, fixed, own, **options)
    is_tied, x = ties.is_tied, np.zeros(len(ties.whole.names))
    x[: len(start.x)] = start.x
    bounds = without_labels(bounds, start.parameters)
    if bounds is None or isinstance(bounds, dict):  # A name may be one that the start lacks.
        if np.shape(fixed) == start.x.shape and np.asarray(fixed).dtype == bool:
            fixed = [*fixed, *[False] * (len(x) - len(start.x))]
        start = start._replace(x=np.where(is_tied, 0, x), parameters=ties.whole)
    lower, upper = read_box(start, bounds, fixed, own, **options)
    is_tied, x = is_tied[: len(lower)], x[: len(lower)]
    for j in np.flatnonzero(is_tied & (np.isfinite(lower) | np.isfinite(upper))):
        name = printable(ties.whole.names[j])
        if lower[j] == upper[j]:
            raise InputError(f"{name} is both tied and fixed: fix what it is tied to, or untie it")
        raise InputError(
            f"{name} is tied, so it cannot have the bounds ({lower[j]}, {upper[j]}): bound what it "
            f"is tied to instead, by name. If they are the function's own limits, lift them with "
            f"bounds={{{name!r}: (None, None)}}, and if lmfit's, with set(min=-inf, max=inf)"
        )
    return x[~is_tied], (lower[~is_tied], upper[~is_tied])


def _read_tie(name: str, function: Function, keys: tuple[str, ...]) -> Tie:
    """Find the parameters that a tie takes. Its other arguments must have defaults."""
    by_name = (_Kind.POSITIONAL_OR_KEYWORD, _Kind.KEYWORD_ONLY)
    arguments = [each for each in arguments_of(function) or () if each.kind in by_name]
    for each in arguments:
        if each.name not in keys and each.default is each.empty:
            hint = advice(each.name, [key for key in keys if key != name])
            raise InputError(f"tied[{name!r}] takes {each.name!r}, which is no parameter: {hint}")
    names = tuple(each.name for each in arguments if each.name in keys)
    if not names:
        raise InputError(
            f"tied[{name!r}] names no parameter: give its arguments their names, as in {_EXAMPLE}. "
            "To keep a parameter at one value, put that in start and its name in fixed"
        )
    return Tie(name, function, names)


def _in_order(ties: list[Tie]) -> list[Tie]:
    """Return the ties so that each comes after those whose results it takes."""
    by_name = {tie.name: tie for tie in ties}
    try:
        order = list(TopologicalSorter({tie.name: tie.arguments for tie in ties}).static_order())
    except CycleError as error:
        circle = ", which needs ".join(map(repr, error.args[1][-2::-1]))
        raise InputError(
            f"the ties go in a circle: {error.args[1][-1]!r} needs {circle}. Untie one of them"
        ) from None
    return [by_name[key] for key in order if key in by_name]


def _shapes(start: Start, ties: list[Tie]) -> dict[str, tuple[int, ...]]:
    """Return each parameter's shape. One that the start lacks has that of its tie's result."""
    given = start.parameters
    values, shapes = given.split(start.x), dict(zip(given.keys, given.shapes, strict=True))
    for tie in ties:
        value = tie.or_nan(values)
        shape = shapes.setdefault(tie.name, value.shape)
        values[tie.name] = np.full(shape, value if value.shape == shape else np.nan)[()]
    return shapes


def _no_parameter(key: str, given: Parameters, own: set[str], by_position: bool) -> InputError:
    if given.has(key):
        return InputError(
            f"tied has {key!r}, which is one element of an array: tie the whole array, or make "
            "that element a parameter of its own"
        )
    hint = advice(key, dict.fromkeys([*given.keys, *(() if by_position else sorted(own))]))
    purpose = "give it its place among the values" if by_position else "have it only reported"
    return InputError(
        f"tied has {key!r}, which is no parameter. To {purpose}, put it in a dict as start. "
        f"Otherwise, {hint}"
    )
