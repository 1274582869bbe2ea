"""What a function says about itself: its arguments, and in iminuit's manner its names and limits.

A cost in that manner has an `errordef`, and takes its values by position. It may take them as
``*args``, and keep their names in ``_parameters``, with their limits, or in ``func_code``.
"""

import inspect
import operator
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from types import FunctionType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from .._errors import InputError
from .._text import advice, listed
from .._types import Function
from .annotations import annotated_limits, is_pair
from .parameters import Parameters

_Kind = inspect.Parameter
_ALIKE = 0.7
"""Two names may be a misspelling of each other if difflib finds them this alike. A name of four
letters with one mistyped is more so."""
_READ: WeakKeyDictionary[Any, tuple[tuple[Any, ...], list[inspect.Parameter] | None]]
_READ = WeakKeyDictionary()
"""The arguments of each model so far, after the parts that they were read from. Reading them takes
a twentieth of a small fit's time."""


class Signature(NamedTuple):
    """A function's arguments, as far as they can be read."""

    names: tuple[str, ...] = ()
    """The arguments that may be given by name."""
    positional: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    is_open: bool = True
    """Whether the function may take other names too."""

    def for_values(self, extra: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the positional arguments that `extra` further ones leave for the values.

        The first tuple has them all, and the second those with no default.
        """
        names = self.positional[: len(self.positional) - extra]
        return names, tuple(name for name in names if name in self.required)


@dataclass(eq=False)
class WithX:
    """A curve's function with its x bound. Unlike a partial, it keeps the function as it came."""

    function: Function
    x: Any

    def __call__(self, /, *values: Any, **named: Any) -> Any:
        return self.function(self.x, *values, **named)

    @property
    def arguments(self) -> list[inspect.Parameter] | None:
        """The arguments that are left, or None if they cannot be read."""
        found = _remembered_arguments(self.function)
        if found and found[0].kind is _Kind.VAR_POSITIONAL:
            return found
        return found[1:] if found and found[0].kind < _Kind.VAR_POSITIONAL else None


def arguments_of(function: Any) -> list[inspect.Parameter] | None:
    """Return a function's arguments, or None if they cannot be read.

    Annotations are left unevaluated, since from Python 3.14 on an unknown name in one would raise.
    """
    if isinstance(function, WithX):
        return function.arguments
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):
        import annotationlib

        options["annotation_format"] = annotationlib.Format.FORWARDREF
    try:
        return list(inspect.signature(function, **options).parameters.values())
    except (TypeError, ValueError):
        return None


def takes_intermediate_result(callback: Any) -> bool:
    """Say whether a callback for SciPy wants a result in place of x, by its argument's name."""
    return [each.name for each in arguments_of(callback) or ()] == ["intermediate_result"]


def _without_x(function: Any) -> Any:
    return function.function if isinstance(function, WithX) else function


def is_plain_function(function: Any) -> bool:
    """Say whether a function, or a model under `WithX`, takes just what its own code says."""
    own = _without_x(function)
    return type(own) is FunctionType and not own.__dict__


def _remembered_arguments(function: Any) -> list[inspect.Parameter] | None:
    """Return `arguments_of` a function, which is read only once if it is a plain one.

    A notebook that reloads a module gives the same function new code.
    """
    if not is_plain_function(function):
        return arguments_of(function)
    parts = function.__code__, function.__defaults__, function.__kwdefaults__
    known = _READ.get(function)
    if known is None or not all(map(operator.is_, known[0], parts)):
        known = _READ[function] = parts, arguments_of(function)
    return known[1]


def read_signature(function: Any, keys: Sequence[Any] = ()) -> Signature:
    """Read a function's signature.

    `keys` are the start's names, which show whether ``func_code`` is what the user goes by.
    """
    declared = tuple(_declared(function))
    if not declared and (code := getattr(function, "func_code", None)) is not None:
        declared = tuple(code.co_varnames[: code.co_argcount])
        declared = () if set(declared).isdisjoint(keys) else declared
    if declared and carries_errordef(function):
        return Signature(declared, declared, declared, is_open=False)
    found = arguments_of(function)
    if found is None:
        return Signature(positional=declared)
    single = [each for each in found if each.kind not in (_Kind.VAR_POSITIONAL, _Kind.VAR_KEYWORD)]
    is_open = any(each.kind is _Kind.VAR_KEYWORD for each in found)
    if declared and not single and not is_open:
        return Signature(declared, declared, declared, is_open=False)
    return Signature(
        tuple(each.name for each in single if each.kind is not _Kind.POSITIONAL_ONLY),
        tuple(each.name for each in single if each.kind is not _Kind.KEYWORD_ONLY),
        tuple(each.name for each in single if each.default is each.empty),
        is_open,
    )


def may_hand_on(function: Any) -> bool:
    """Whether it may pass its arguments to another function, which takes them otherwise."""
    found, own = arguments_of(function), _without_x(function)
    if found is None or hasattr(getattr(own, "func", own), "__wrapped__"):
        return True
    return any(each.kind is _Kind.VAR_POSITIONAL for each in found)


def carries_errordef(cost: Any) -> bool:
    """Say whether a cost has an `errordef` of its own, and so takes its values by position."""
    return getattr(cost, "errordef", None) is not None


def _declared(cost: Any) -> dict[str, Any]:
    """Return a cost's ``_parameters``, if they are iminuit's. Other libraries use that name too."""
    limits = getattr(cost, "_parameters", None)
    if not isinstance(limits, dict):
        return {}
    are_limits = all(pair is None or is_pair(pair) for pair in limits.values())
    return limits if are_limits or carries_errordef(cost) else {}


def own_limits(cost: Any, parameters: Parameters, order: Sequence[str]) -> dict[Any, Any]:
    """Return the limits that a cost states itself, by the start's names.

    `order` has the names of the values that the cost gets by position.
    """
    limits, is_sequence = _declared(cost), parameters.form == "sequence"
    if is_sequence and len(limits) > 1 and any(pair is not None for pair in limits.values()):
        order = parameters.names
        if len(order) != len(limits):
            raise InputError(
                f"start has {len(order)} values, but the cost has {len(limits)} limits"
            )
    if not limits:
        limits = {each.name: annotated_limits(cost, each) for each in arguments_of(cost) or ()}
    if order and (is_sequence or set(order).isdisjoint(limits)):
        limits = dict(zip(order, limits.values(), strict=False))
    return {key: pair for key, pair in limits.items() if pair is not None and parameters.has(key)}


def model_limits(bound: WithX, parameters: Parameters) -> dict[Any, Any]:
    """Return the limits that a curve's model states for the arguments after x, as a cost would."""
    model, arguments = bound.function, bound.arguments or []
    declared = dict(list(_declared(model).items())[1:])
    if not declared and all(each.annotation is each.empty for each in arguments):
        return {}
    limits = declared or {each.name: annotated_limits(model, each) for each in arguments}
    if parameters.form != "sequence":
        return {key: pair for key, pair in limits.items() if pair and parameters.has(key)}
    n, pairs = len(parameters.names), list(limits.values())
    for k, each in enumerate(() if declared else arguments):
        if each.kind is _Kind.VAR_POSITIONAL:  # Its limits are those of all the rest.
            pairs[k:] = [pairs[k]] * n
    return {j: pair for j, pair in enumerate(pairs[:n]) if pair}


def takes_vector(cost: Any, extra: int, parameters: Parameters) -> bool:
    """Say whether a cost wants one vector, although the start has names.

    It must need just one argument besides the `extra` ones, and the start must name several
    parameters, none of which it takes. One name alone might be that argument's, misspelt.
    """
    if parameters.form == "sequence" or len(parameters.keys) < 2:
        return False
    signature = read_signature(cost, parameters.keys)
    needed = signature.for_values(extra)[1]
    is_named = signature.is_open or not set(signature.names).isdisjoint(parameters.keys)
    return len(needed) == 1 and not is_named


def call_order(cost: Any, extra: int, parameters: Parameters) -> tuple[str, ...]:
    """Return the parameters in the order in which a cost takes them by position.

    The tuple is empty if it takes each variable in turn.
    """
    keys = parameters.keys
    if parameters.form == "sequence":
        names, required = read_signature(cost).for_values(extra)
        if names and keys not in (names, required):
            raise InputError(
                f"start has {len(parameters.names)} values, but the cost takes {len(names)}: "
                f"{', '.join(names)}"
            )
        return keys if names else ()
    names, required = read_signature(cost, keys).for_values(extra)
    if not names or (not _declared(cost) and _renames(keys, names, required)):
        return keys
    last = max(names.index(key) + 1 if key in names else 0 for key in keys)
    order = names[: max(last, len(required))]
    check_names(keys, names, order, "the cost")
    return order


def _renames(keys: Sequence[str], names: Sequence[str], required: Sequence[str]) -> bool:
    """Say whether the start has new names for all the arguments, none of them like another's."""
    if len(keys) != len(required) or not set(keys).isdisjoint(names):
        return False
    for k, key in enumerate(keys):
        likeness = [SequenceMatcher(None, key.lower(), name.lower()).ratio() for name in required]
        if max(likeness) > max(likeness[k], _ALIKE):
            return False
    return True


def require_count(function: Any, count: int, what: str, reason: str = "") -> tuple[str, ...]:
    """Check that a function takes so many values by position, and return their names if known."""
    signature, found = read_signature(function), arguments_of(function)
    names, least = signature.positional, len(signature.required)
    takes_any = found is None or any(each.kind is _Kind.VAR_POSITIONAL for each in found)
    if count < least or (count > len(names) and not takes_any):
        reason = reason or f"start has {count} values"
        raise InputError(f"{reason}, but {what} takes {len(names)}: {', '.join(names)}")
    return names[:count]


def check_names(
    keys: Sequence[str], accepted: Sequence[str] | None, required: Sequence[str], what: str
) -> None:
    """Check that the start has all that a function needs, and only what it accepts."""
    missing = [name for name in required if name not in keys]
    for key in keys:
        if accepted is not None and key not in accepted:
            left = [name for name in accepted if name not in keys]
            hint = advice(key, left or accepted) if accepted else "it takes none by name"
            raise InputError(f"start has {key!r}, which {what} does not take: {hint}")
    if missing:
        raise InputError(f"{what} needs {listed([repr(name) for name in missing])}, not in start")
