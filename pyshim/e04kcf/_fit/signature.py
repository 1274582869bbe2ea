"""What a cost says about itself: its arguments, and in iminuit's manner its errordef and limits."""

import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._errors import InputError
from .._results.tables import listed
from .parameters import advice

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
