"""A curve's model or its Jacobian, with its x bound, as a function of the values alone."""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeVar

from ..._types import Floats, Function
from ..calls import Call
from ..numbers import unit_of
from .precision import choose_form

_Read = TypeVar("_Read")


class ModelCall:
    """A function with its x bound. Its first call decides in which form it gets x.

    `choose_form` says how.
    """

    def __init__(self, function: Function, x: Any, call: Call) -> None:
        """`call` passes the values to the function, with x bound as the user gave it."""
        self.function, self.x, self.call, self._is_settled = function, x, call, False

    def __call__(
        self, values: Any, read: Callable[[Any, Any], _Read], offsets: Floats | None = None
    ) -> _Read:
        """Return ``read(returned, values)``, which raises an error if the result is of no use.

        Any `offsets` are added to x, whose form an earlier call must have decided.
        """
        if offsets is not None:
            unit = unit_of(self.x)
            moved = self.at(self.x + (offsets if unit is None else offsets * unit))
            return read(moved(values), values)
        if self._is_settled:
            return read(self.call.in_way(self.call.ways[0], values), values)

        def attempt(x: Any) -> _Read:
            call = self.call if x is self.x else self.at(x)
            returned = call(values)
            self.call.ways = call.ways  # A Jacobian is read in the order of the way that worked.
            return read(returned, values)

        self.x, answer = choose_form(self.x, attempt)
        self.call.function, self._is_settled = functools.partial(self.function, self.x), True
        return answer

    def anew(self, x: Any) -> "ModelCall":
        """Return the same function with another x, whose form is yet to be decided."""
        return ModelCall(self.function, x, self.at(x))

    def at(self, x: Any) -> Call:
        """Return the same call with another x, which the function gets just as it is."""
        call = copy.copy(self.call)
        call.function = functools.partial(self.function, x)
        return call
