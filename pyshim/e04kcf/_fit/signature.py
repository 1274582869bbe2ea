"""What a cost says about itself: its arguments, and in iminuit's manner its errordef and limits."""

import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._errors import InputError
from .._results.tables import listed
from .parameters import Parameters, advice

_Kind = inspect.Parameter


class Signature(NamedTuple):
    """As far as it can be read."""

    names: tuple[str, ...] = ()
    """The arguments that may be given by name."""
    positional: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    is_open: bool = True
    """It may take other names too."""


def read_signature(function: Any) -> Signature:
    """iminuit's costs take ``*args``, and keep the names in ``_parameters``."""
    own = tuple(own_limits(function, with_none=True))
    if own:
        return Signature(own, own, own, is_open=False)
    try:
        found = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return Signature()
    single = [each for each in found if each.kind not in (_Kind.VAR_POSITIONAL, _Kind.VAR_KEYWORD)]
    return Signature(
        tuple(each.name for each in single if each.kind is not _Kind.POSITIONAL_ONLY),
        tuple(each.name for each in single if each.kind is not _Kind.KEYWORD_ONLY),
        tuple(each.name for each in single if each.default is each.empty),
        is_open=any(each.kind is _Kind.VAR_KEYWORD for each in found),
    )


def own_limits(cost: Any, with_none: bool = False) -> dict[str, Any]:
    """The bounds that an iminuit cost has read from its model's annotations."""
    limits = getattr(cost, "_parameters", None)
    if not (carries_errordef(cost) and isinstance(limits, dict)):
        return {}
    return {name: pair for name, pair in limits.items() if with_none or pair is not None}


def carries_errordef(cost: Any) -> bool:
    """Such a cost takes its values by position."""
    return getattr(cost, "errordef", None) is not None


def positional_names(cost: Any, extra: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Those that `extra` further arguments leave for the values: all, and those with no default."""
    signature = read_signature(cost)
    names = signature.positional[: len(signature.positional) - extra]
    return names, tuple(name for name in names if name in signature.required)


def call_order(cost: Any, extra: int, parameters: Parameters) -> tuple[str, ...]:
    """The parameters as a cost takes them by position. Empty for each variable in turn."""
    (names, required), keys = positional_names(cost, extra), parameters.keys
    if parameters.form == "sequence":
        if names and keys not in (names, required):
            raise InputError(
                f"start has {len(parameters.names)} values, but the cost takes {len(names)}: "
                f"{', '.join(names)}"
            )
        return keys if names else ()
    renamed = len(keys) == len(required) and set(keys).isdisjoint(names)
    if not names or (renamed and not own_limits(cost, with_none=True)):
        return keys
    last = max(names.index(key) + 1 if key in names else 0 for key in keys)
    order = names[: max(last, len(required))]
    check_names(keys, names, order, "the cost")
    return order


def check_names(
    keys: Sequence[str], accepted: Sequence[str] | None, required: Sequence[str], what: str
) -> None:
    """The start must have all that a function needs, and only what it accepts."""
    missing = [name for name in required if name not in keys]
    for key in keys:
        if accepted is not None and key not in accepted:
            left = [name for name in accepted if name not in keys]
            hint = advice(key, left or accepted) if accepted else "it takes none by name"
            raise InputError(f"start has {key!r}, which {what} does not take: {hint}")
    if missing:
        raise InputError(f"{what} needs {listed([repr(name) for name in missing])}, not in start")
