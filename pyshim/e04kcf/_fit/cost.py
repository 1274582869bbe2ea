"""The user's cost and its derivatives, as functions of the solver's vector.

They are objects, not closures, so that a process pool can pickle them.
"""

from typing import Any

import numpy as np

from .._errors import InputError
from .._inputs import as_reals, show
from .._solve.catching import CallError
from .._solve.objective import Named
from .._types import Floats, Function
from .parameters import Parameters, is_mapping
from .signature import check_names, read_signature


class Call(Named):
    """Calls a function with the parameters by name, or by position if there is an `order`."""

    def __init__(
        self,
        function: Function,
        what: str,
        parameters: Parameters,
        order: tuple[str, ...] | None,
        args: tuple[Any, ...],
    ) -> None:
        self.function, self.parameters, self.order, self.args = function, parameters, order, args
        self.names = parameters.names
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self.keywords: dict[str, Any] = {}
        if order is None:
            # `args` fill the arguments that the start leaves, wherever those stand.
            signature = read_signature(function)
            left = [name for name in signature.positional if name not in parameters.keys]
            if len(left) >= len(args) and set(left) <= set(signature.names):
                self.keywords, self.args = dict(zip(left, args, strict=False)), ()
            required = [name for name in signature.required if name not in left[: len(args)]]
            accepted = None if signature.is_open else signature.names
            check_names(parameters.keys, accepted, required, what)

    def __call__(self, x: Any) -> Any:
        values = self.parameters.split(x)
        if self.order is None:
            return self.function(*self.args, **values, **self.keywords)
        if not self.order:
            return self.function(*x.T, *self.args)
        return self.function(*(values[key] for key in self.order), *self.args)

    @property
    def given_order(self) -> tuple[str, ...]:
        """That of derivatives which come without names."""
        return self.order or self.parameters.keys

    def places(self) -> Any:
        """Where each variable stands in that order."""
        return np.argsort([j for key in self.given_order for j in self.parameters.places[key]])


class Slopes(Named):
    """A gradient, or a pair (cost, gradient), whose components may come by name."""

    def __init__(self, call: Call, paired: bool, fixed: Any) -> None:
        self.call, self.paired, self.names, self.__name__ = call, paired, call.names, call.__name__
        self.places = call.places()
        self.optional = {key for key, place in call.parameters.places.items() if fixed[place].all()}

    def __call__(self, x: Floats) -> Any:
        returned = self.call(x)
        try:
            if not self.paired:
                return self._flatten(returned, x.shape)
            if isinstance(returned, (tuple, list)) and len(returned) == 2:
                return returned[0], self._flatten(returned[1], x.shape)
        except InputError as error:
            raise CallError(str(error)) from None
        return returned

    def _flatten(self, gradient: Any, shape: tuple[int, ...]) -> Any:
        """What is of no known form is left for the solver to refuse."""
        order = self.call.given_order
        if isinstance(gradient, (tuple, list)) and len(gradient) == len(order):
            gradient = dict(zip(order, gradient, strict=True))
        if gradient is None:
            return None
        if not is_mapping(gradient):
            array = as_reals(gradient, "the gradient")
            fits = array.shape == shape or array.size == shape[0] == np.prod(shape)
            return array.reshape(shape)[..., self.places] if fits else array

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
    """A Hessian, from the order in which its function takes the values."""

    def __init__(self, call: Call) -> None:
        self.call, self.places = call, call.places()

    def __call__(self, x: Floats) -> Any:
        returned = self.call(x)
        if self.call.order and np.shape(returned) == (len(x), len(x)):
            return np.asarray(returned)[np.ix_(self.places, self.places)]
        return returned
