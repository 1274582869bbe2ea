"""A cost with names, and its derivatives, as functions of the solver's vector.

They are objects, not closures, so that a process pool can pickle them.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._errors import CallError, InputError
from .._text import show
from .._types import Floats, Function
from .numbers import as_reals, is_mapping
from .parameters import Parameters
from .returns import Returns
from .signature import Signature, check_names, is_plain_function, may_hand_on, read_signature

_OF_A_WRONG_CALL = (TypeError, IndexError, ValueError)


class Way(NamedTuple):
    """One way of passing the values to a function."""

    kind: str
    """How they are passed: by "names"; by "positions", in `order`; as "variables", each in turn; as
    one "vector"; or as one "dict"."""
    order: tuple[str, ...] = ()


class Call:
    """A function of the solver's vector, which calls the user's with the parameters.

    Sometimes its signature does not tell how it takes them. `jax.grad` shows the names of the
    function inside, but takes positions. iminuit hides whether a model's only parameter is a number
    or an array. A cost with one argument may want a vector or a dict. Then there is a second way,
    with the same values, and the first call decides.
    """

    def __init__(
        self,
        function: Function,
        what: str,
        parameters: Parameters,
        order: tuple[str, ...] | None,
        args: tuple[Any, ...],
        like: Signature,
    ) -> None:
        """With no `order` the values go by name. `like` is the signature of the cost."""
        self.function, self.parameters, self.args = function, parameters, args
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self.keywords: dict[str, Any] = {}
        self._places: dict[Way, Any] = {}
        if parameters.are_labels:
            self.ways = [Way("vector"), Way("dict")]
        elif order is None:
            self.ways = self._by_name(what, like)
        else:
            self.ways = [Way("positions", order) if order else Way("variables")]
            if parameters.form == "sequence" and len(parameters.names) == 1:
                self.ways.append(Way("vector"))

    def _by_name(self, what: str, like: Signature) -> list[Way]:
        keys, args = self.parameters.keys, self.args
        signature = read_signature(self.function, keys)
        # `args` fill the arguments that the start leaves, wherever those stand.
        left = [name for name in signature.positional if name not in keys]
        if len(left) >= len(args) and set(left) <= set(signature.names):
            self.keywords, self.args = dict(zip(left, args, strict=False)), ()
        required = [name for name in signature.required if name not in left[: len(args)]]
        check_names(keys, None if signature.is_open else signature.names, required, what)

        given = {*keys, *self.keywords}
        order = (signature.positional or like.positional)[: len(given)]
        are_numbers = not (args or any(self.parameters.shapes))
        in_order = signature.positional[: len(keys)] == keys
        if are_numbers and in_order and is_plain_function(self.function):
            return [Way("variables")]  # It is the same call, and a quicker one.
        if set(order) == given and not self.args and may_hand_on(self.function):
            return [Way("names"), Way("positions", order)]
        return [Way("names")]

    def __call__(self, x: Any) -> Any:
        if len(ways := self.ways) == 1:
            return self.in_way(ways[0], x)
        try:
            returned, self.ways = self.in_way(ways[0], x), ways[:1]
        except _OF_A_WRONG_CALL as error:
            try:
                returned, self.ways = self.in_way(ways[1], x), ways[1:]
            except _OF_A_WRONG_CALL:
                raise error from None
        return returned

    def in_way(self, way: Way, x: Any) -> Any:
        """Call the function in one of its ways."""
        if way.kind == "variables":
            return self.function(*self.parameters.unpack(x.T), *self.args)
        if way.kind == "vector":
            return self.function(x, *self.args)
        values = self.parameters.split(x) | self.keywords
        if way.kind == "dict":
            return self.function(values, *self.args)
        if way.kind == "names":
            return self.function(*self.args, **values)
        return self.function(*(values[key] for key in way.order), *self.args)

    @property
    def given_order(self) -> tuple[str, ...]:
        """The order of the parameters in derivatives that come without names."""
        order = self.ways[0].order or self.parameters.keys
        return tuple(key for key in order if key not in self.keywords)

    def places(self) -> Any:
        """The place of each variable in `given_order`."""
        if (way := self.ways[0]) not in self._places:
            given = [j for key in self.given_order for j in self.parameters.places[key]]
            self._places[way] = np.argsort(given)
        return self._places[way]


class Slopes:
    """A gradient, or a pair (cost, gradient), whose components may come by name."""

    def __init__(self, call: Call, paired: bool, fixed: Any) -> None:
        self.call, self.paired, self.__name__ = call, paired, call.__name__
        self._fixed = fixed

    @functools.cached_property
    def optional(self) -> set[str]:
        """The parameters that are fixed, and so need no derivative."""
        return {key for key, at in self.call.parameters.places.items() if self._fixed[at].all()}

    def __call__(self, x: Floats) -> Any:
        returned = self.call(x)
        try:
            if not self.paired:
                return self.flatten(returned, x.shape)
            if isinstance(returned, (tuple, list)) and len(returned) == 2:
                return returned[0], self.flatten(returned[1], x.shape)
        except InputError as error:
            raise CallError(str(error)) from None
        return returned

    def flatten(self, gradient: Any, shape: tuple[int, ...]) -> Any:
        """Return a gradient as one vector.

        What is of no known form is left for the solver to refuse.
        """
        order = self.call.given_order
        if isinstance(gradient, (tuple, list)) and len(gradient) == len(order):
            gradient = dict(zip(order, gradient, strict=True))
        if gradient is None:
            return None
        if not is_mapping(gradient):
            array = as_reals(gradient, "the gradient")
            fits = array.shape == shape or array.size == shape[0] == np.prod(shape)
            return array.reshape(shape).take(self.call.places(), axis=-1) if fits else array

        flat = np.zeros(shape)
        seen: set[int] = set()
        for key, slopes in gradient.items():
            place = self.call.parameters.find(key, "the gradient")
            part = as_reals(slopes, f"the gradient for {key!r}")
            if part.size != flat[..., place].size:
                raise InputError(
                    f"the gradient for {key!r} must have {flat[..., place].size} elements, but is "
                    f"{show(part[()])}"
                )
            flat[..., place] = part.reshape(*shape[:-1], -1)
            seen.update(place)
        for key, place in self.call.parameters.places.items():
            if not (key in self.optional or seen.issuperset(place)):
                raise InputError(f"the gradient has nothing for {key!r}")
        return flat


class Curvatures:
    """A Hessian, put into the variables' order from that in which its function takes the values."""

    def __init__(self, call: Call) -> None:
        self.call = call

    def __call__(self, x: Floats) -> Any:
        returned = self.call(x)
        places = self.call.places()
        is_labelled = is_mapping(returned) and all(map(self.call.parameters.has, returned.keys()))
        if is_labelled or np.array_equal(places, np.arange(len(x))):
            return returned
        matrix = Returns(len(x), paired=False).hessian(returned).reshape(len(x), len(x))
        return matrix[np.ix_(places, places)]
