"""A curve's model and its Jacobian, as the residuals of the solver's vector.

They are objects, not closures, so that a process pool can pickle them. Under `vectorized` all that
they take and return gains a first axis.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import CallError, InputError
from ..._text import show
from ..._types import Box, Floats, Function
from ..bounds import read_box
from ..calls import Call, Slopes
from ..numbers import as_reals, is_mapping
from ..options import as_flag
from ..parameters import Parameters
from ..returns import dense
from ..signature import WithX, model_limits, read_signature, require_count
from .alignment import axes_of
from .gaps import gaps_in, refuse_gaps_in_use
from .model_call import ModelCall
from .observations import Observations
from .unknowns import read_curve_start


class Model:
    """A curve's model with its data. A call returns the weighted residuals, (model - y) / sigma."""

    def __init__(
        self,
        bound: WithX,
        jac: Any,
        data: Observations,
        parameters: Parameters,
        fixed: Any,
        vectorized: bool,
    ) -> None:
        """`bound` is the user's model, with the data's x."""
        function = bound.function
        self.data, self.parameters, self.vectorized = data, parameters, vectorized
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self.order: tuple[str, ...] | None = () if parameters.form == "sequence" else None
        self.paired = isinstance(jac, (bool, np.bool_)) and bool(jac)
        self._is_plain = data.y.ndim == 1 and not (self.paired or vectorized)
        like = read_signature(bound, parameters.keys)

        def of_values(each: WithX, what: str) -> ModelCall:
            call = Call(each, what, parameters, self.order, (), like)
            return ModelCall(each.function, data.x, call)

        self._model = of_values(bound, "the model")
        self._jac = of_values(WithX(jac, data.x), "jac") if callable(jac) else self._model
        self._slopes = Slopes(self._jac.call, False, fixed)
        self._gap = next((gap.complaint() for gap in gaps_in(data.x)), None)

    def __call__(self, values: Any) -> Any:
        return self._model(values, self._residuals)

    def jacobian(self, values: Floats) -> Floats:
        """Return the residuals' Jacobian, from the user's function `jac`."""
        return self._jac(values, self._weighted)

    def both(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the residuals and their Jacobian, from a model that gives both."""
        return self._model(values, self._both)

    def curve(self, values: Floats) -> Floats:
        """Return the model at one vector of values, with an element for each point of y."""
        curve = self._model(self._one(values), self._curve)
        return np.broadcast_to(curve, (1, *self.data.y.shape)).ravel()

    @property
    def x(self) -> Any:
        """The data's x, in the form in which the model gets it."""
        return self._model.x

    def curve_at(self, x: Any, values: Floats, shape: tuple[int, ...]) -> Floats:
        """Return the model at one vector of values, and at another x with points of this shape."""
        returned = self._split(self._model.at(x)(self._one(values)))[0]
        curve = as_reals(returned, "the model's result")
        return np.broadcast_to(curve, (1, *shape)).ravel()

    def sum_of_squares(self, values: Floats) -> float:
        """Return the sum of the squares of the residuals, at one vector of values."""
        residuals = self(self._one(values)).ravel()
        return float(residuals @ residuals)

    def refuse_gaps(self, values: Floats) -> None:
        """Raise an error if x has a NaN or a masked value that the model reads at these values."""
        if self._gap is None:
            return
        values = self._one(values)
        with np.errstate(all="ignore"):
            try:
                usual = self._model(values, self._curve)
            except Exception as error:
                raise InputError(f"{self._gap}. The model failed with {error!r}") from error
            refuse_gaps_in_use(
                self._model.x, usual, lambda x: self._curve(self._model.at(x)(values), values)
            )

    def _one(self, values: Floats) -> Floats:
        """Return one vector of values as the model takes it, even if that is vectorized."""
        return values[None].copy() if self.vectorized else values.copy()

    def _split(self, returned: Any) -> tuple[Any, Any]:
        if not self.paired:
            return returned, None
        if isinstance(returned, (tuple, list)) and len(returned) == 2:
            return returned[0], returned[1]
        raise CallError(
            f"the model must return the pair (values, Jacobian), but returned {show(returned)}"
        )

    def _curve(self, returned: Any, values: Any) -> Any:
        """Read what the model has returned, as one number or as an array in the order of y."""
        y, first, returned = self.data.y, values.shape[:-1], self._split(returned)[0]
        if returned is None:
            raise CallError("the model must return a value for each point, but returned None")
        try:
            is_complex, name = values.dtype.kind == "c", "the model's result"
            curve = np.asarray(returned) if is_complex else as_reals(returned, name)
            curve = self.data.aligned(curve, returned, name)
        except InputError as error:
            raise CallError(str(error)) from None
        if curve.shape not in ((), first + y.shape):
            x = getattr(self.data.x, "shape", None)
            raise CallError(
                f"the model returned shape {curve.shape}, but y has shape {y.shape}"
                + (f", and x {x}" if x else "")
                + (f": with vectorized=True it must be {first + y.shape}" if first else "")
            )
        return curve

    def _residuals(self, returned: Any, values: Any) -> Any:
        y = self.data.y
        # The usual result needs no reading, which would take longer than most models do.
        is_array = self._is_plain and type(returned) is np.ndarray
        if is_array and returned.dtype == y.dtype and returned.shape == y.shape:
            return self.data.whiten(returned - y)
        curve, first = self._curve(returned, values), values.shape[:-1]
        residuals = curve - y if curve.ndim else np.broadcast_to(curve - y, first + y.shape)
        return self.data.whiten(residuals.reshape(*first, y.size))

    def _both(self, returned: Any, values: Floats) -> tuple[Floats, Floats]:
        return self._residuals(returned, values), self._weighted(self._split(returned)[1], values)

    def _weighted(self, returned: Any, values: Floats) -> Floats:
        y, (*first, n) = self.data.y, values.shape
        shape = (*first, *y.shape, n)
        try:
            jacobian = self._slopes.flatten(self._aligned_columns(dense(returned)), shape)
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

    def _aligned_columns(self, jacobian: Any) -> Any:
        """Put each column of a Jacobian in the order of y, as the model's result is."""

        def aligned(column: Any) -> Any:
            if not axes_of(column):
                return column
            return self.data.aligned(as_reals(column, "the Jacobian"), column, "the Jacobian")

        if self.data.labels is None:
            return jacobian
        if isinstance(jacobian, (list, tuple)):
            return [aligned(column) for column in jacobian]
        if is_mapping(jacobian):
            return {key: aligned(column) for key, column in jacobian.items()}
        return jacobian


class Curve(NamedTuple):
    """The arguments of `fit_curve` that say what is to be minimised."""

    model: Model
    jac: Any
    """The option `jac`, as the user gave it."""
    start: Floats
    """It is NaN where a value is unknown."""
    box: Box
    has_unknowns: bool

    def for_solver(self) -> tuple[Function, Any]:
        """Return the residuals and the `jac` that `least_squares` would take."""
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
    """Read the arguments of `fit_curve`. A start that is a sequence gets the model's own names."""
    if not callable(function):
        raise InputError(f"model must be a Python function, but is {show(function)}")
    of_values = WithX(function, data.x)
    read = read_curve_start(start, of_values)
    if read.parameters.form == "sequence":
        n = len(read.x)
        names = require_count(of_values, n, "the model")
        if len(names) == n:
            read = read._replace(parameters=Parameters(names, ((),) * n, "sequence"))
    limits = model_limits(of_values, read.parameters)
    lower, upper = box = read_box(read, bounds, fixed, limits, like_scipys_fits=True)
    many = as_flag(vectorized, "vectorized")
    model = Model(of_values, jac, data, read.parameters, lower == upper, many)
    values = np.nan_to_num(read.x, nan=1) if read.has_unknowns else read.x
    model.refuse_gaps(np.minimum(np.maximum(values, lower), upper))
    return Curve(model, jac, read.x, box, read.has_unknowns)
