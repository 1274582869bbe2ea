"""A function of a fit's parameters, such as a derived quantity, as one of the solver's vector."""

from collections.abc import Callable
from typing import Any

from .._errors import InputError
from .._text import show
from .._types import Floats
from .calls import Call
from .numbers import as_reals
from .parameters import Parameters
from .signature import read_signature, require_count


def read_function(
    function: Any,
    what: str,
    parameters: Parameters,
    order: tuple[str, ...] | None,
    args: tuple[Any, ...] = (),
) -> Callable[[Floats], Floats]:
    """Return a function of the parameters as one of the solver's vector.

    It takes the values as the cost does, whose `order` is as in `Call`. But if its arguments have
    the parameters' names, it goes by those, and may leave some out.
    """
    if not callable(function):
        raise InputError(f"{what} must be callable, but is {show(function)}")
    signature = read_signature(function, parameters.keys)
    taken = tuple(key for key in parameters.keys if signature.is_open or key in signature.names)
    wanted = signature.required[: len(signature.required) - len(args)]
    places = list(range(len(parameters.names)))
    call: Callable[[Floats], Any]
    has_names = bool(wanted) and parameters.is_named and set(wanted) <= set(taken)
    if parameters.are_labels and not (has_names or (taken and not wanted)):
        require_count(function, 1 + len(args), what, "the parameters come as one argument")
        call = Call(function, what, parameters, None, args, signature)
    elif order is None and parameters.form == "sequence":
        require_count(function, 1 + len(args), what, "the parameters come as one vector")
        call = lambda x: function(x, *args)  # noqa: E731
    elif order is None or has_names:
        if taken:
            shapes = dict(zip(parameters.keys, parameters.shapes, strict=True))
            places = [j for key in taken for j in parameters.places[key]]
            parameters = Parameters(taken, tuple(shapes[key] for key in taken), "dict")
        call = Call(function, what, parameters, None, args, signature)
    else:
        count = len(order or places)
        require_count(function, count + len(args), what, f"the fit has {count} parameters")
        call = Call(function, what, parameters, order, args, signature)
    return lambda x: as_reals(call(x[places]), f"the result of {what}")
