"""A curve's model and its Jacobian, as the residuals of the solver's vector.

They are objects, not closures, so that a process pool can pickle them. Under `vectorized` all that
they take and return gains a first axis.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._errors import CallError, InputError
from .._text import show
from .._types import Box, Floats, Function
from .bounds import read_box
from .calls import Call, Slopes
from .numbers import as_reals
from .observations import Observations
from .options import as_flag
from .pairs import refuse_two_arrays
from .parameters import Parameters
from .signature import read_signature, require_count
from .start import read_named_start


class Model:
    """Called, it gives the weighted residuals, (model - y) / sigma."""

    def __init__(
        self,
        function: Function,
        jac: Any,
        data: Observations,
        parameters: Parameters,
        fixed: Any,
        vectorized: bool,
    ) -> None:
        self.vectorized = vectorized
        self.function, self.data, self.parameters = function, data, parameters
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self.order: tuple[str, ...] | None = () if parameters.form == "sequence" else None
        self.paired = isinstance(jac, (bool, np.bool_)) and bool(jac)
        self._like = read_signature(functools.partial(function, data.x), parameters.keys)
        self._call = self._bound(function, data.x, "the model")
        slopes = self._bound(jac, data.x, "jac") if callable(jac) else self._call
        self._slopes = Slopes(slopes, False, fixed)

    def _bound(self, function: Function, x: Any, what: str) -> Call:
        of_values = functools.partial(function, x)
        return Call(of_values, what, self.parameters, self.order, (), self._like)

    def __call__(self, values: Any) -> Any:
        return self._residuals(self._split(self._call(values))[0], values)

    def jacobian(self, values: Floats) -> Floats:
        """That of the residuals, from the function `jac`."""
        return self._weighted(self._slopes.call(values), values)

    def both(self, values: Floats) -> tuple[Floats, Floats]:
        """Under ``jac=True``."""
        curve, jacobian = self._split(self._call(values))
        return self._residuals(curve, values), self._weighted(jacobian, values)

    def curve_at(self, x: Any) -> Function:
        """The model itself, as a function of one vector, even if it is vectorized."""
        return functools.partial(self._curve, self._bound(self.function, x, "the model"))

    def shares(self, values: Floats) -> Floats:
        """Each point's, of the sum of squares at one vector."""
        squares: Floats = np.square(self._residuals(self._curve(self._call, values), values))
        return squares

    def _curve(self, call: Call, values: Floats) -> Any:
        if self.vectorized:
            return self._split(call(values[None]))[0][0]
        return self._split(call(values))[0]

    def _split(self, returned: Any) -> tuple[Any, Any]:
        if not self.paired:
            return returned, None
        if isinstance(returned, (tuple, list)) and len(returned) == 2:
            return returned[0], returned[1]
        raise CallError(
            f"the model must return the pair (values, Jacobian), but returned {show(returned)}"
        )

    def _residuals(self, returned: Any, values: Any) -> Any:
        y, first = self.data.y, values.shape[:-1]
        if returned is None:
            raise CallError("the model must return a value for each point, but returned None")
        try:
            is_complex = values.dtype.kind == "c"
            curve = np.asarray(returned) if is_complex else as_reals(returned, "the model's result")
        except InputError as error:
            raise CallError(str(error)) from None
        if curve.shape not in ((), first + y.shape):
            x = getattr(self.data.x, "shape", None)
            raise CallError(
                f"the model returned shape {curve.shape}, but y has shape {y.shape}"
                + (f", and x {x}" if x else "")
                + (f": with vectorized=True it must be {first + y.shape}" if first else "")
            )
        residuals = curve - y if curve.ndim else np.broadcast_to(curve - y, first + y.shape)
        return self.data.whiten(residuals.reshape(*first, y.size))

    def _weighted(self, returned: Any, values: Floats) -> Floats:
        y, (*first, n) = self.data.y, values.shape
        shape = (*first, *y.shape, n)
        try:
            jacobian = self._slopes.flatten(returned, shape)
        except InputError as error:
            raise CallError(str(error)) from None
        if np.shape(jacobian) != shape:
            raise CallError(
                f"the Jacobian must have shape {shape}, with a row for each point, but is "
                f"{show(jacobian)}"
            )
        columns = jacobian.reshape(*first, y.size, n).swapaxes(-1, -2)
        weighted: Floats = self.data.whiten(columns).swapaxes(-1, -2)
        return weighted


class Curve(NamedTuple):
    """The arguments of `fit_curve` that say what is to be minimised."""

    model: Model
    jac: Any
    """As the user gave it."""
    start: Floats
    box: Box

    def for_solver(self) -> tuple[Function, Any]:
        """The residuals and the `jac` that `least_squares` would take."""
        if self.model.paired:
            return self.model.both, True
        return self.model, self.model.jacobian if callable(self.jac) else self.jac


def read_curve(
    function: Any,
    data: Observations,
    start: Any,
    bounds: Any,
    fixed: Any,
    jac: Any,
    vectorized: Any,
) -> Curve:
    """A sequence takes the names of the model's arguments."""
    if not callable(function):
        raise InputError(f"model must be a Python function, but is {show(function)}")
    of_values = functools.partial(function, data.x)
    read = read_named_start(start, ())
    if read.parameters.form == "sequence":
        n = len(read.x)
        names = require_count(of_values, n, "the model")
        if len(names) == n:
            read = read._replace(parameters=Parameters(names, ((),) * n, "sequence"))
    refuse_two_arrays(bounds)
    lower, upper = box = read_box(read, bounds, fixed)
    many = as_flag(vectorized, "vectorized")
    model = Model(function, jac, data, read.parameters, lower == upper, many)
    return Curve(model, jac, read.x, box)
