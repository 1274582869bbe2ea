"""A curve's model and its Jacobian, as functions of the solver's vector.

They are objects, not closures, so that a process pool can pickle them. Under `vectorized` all that
they take and return gains a first axis.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import CallError, InputError
from ..._text import show
from ..._types import Floats
from ..calls import Call, Slopes
from ..numbers import as_numbers, as_reals, is_mapping
from ..returns import dense
from ..signature import WithX, read_signature
from ..ties import Ties
from .alignment import axes_of
from .gaps import Gap, gap_in_use, gaps_in
from .model_call import ModelCall
from .observations import Observations, join_complex
from .parts import is_in_order


class Model:
    """A curve's model with its data. What it returns has a number for each residual.

    A method that takes `offsets` adds them to x. It must have been called without them before.
    """

    def __init__(
        self, bound: WithX, jac: Any, data: Observations, ties: Ties, fixed: Any, vectorized: bool
    ) -> None:
        """`bound` is the user's model, with the data's x. `fixed` marks the fixed variables."""
        function, parameters = bound.function, ties.taken
        self.data, self.ties, self.vectorized = data, ties, vectorized
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self.order: tuple[str, ...] | None = () if parameters.form == "sequence" else None
        self.paired = isinstance(jac, (bool, np.bool_)) and bool(jac)
        self.has_jacobian = self.paired or callable(jac)
        is_whole = data.shape == data.y.shape and not data.is_complex and data.sigma_x is None
        self._is_plain = is_whole and not (self.paired or vectorized)
        self._awaits_complex = data.is_complex
        self.calls = 0
        """The calls of `curves` in this process."""
        like = read_signature(bound, parameters.keys)

        def of_values(each: WithX, what: str) -> ModelCall:
            call = Call(each, what, parameters, self.order, (), like)
            return ModelCall(each.function, data.x, call)

        self._model = of_values(bound, "the model")
        self._jac = of_values(WithX(jac, data.x), "jac") if callable(jac) else self._model
        self._slopes = Slopes(self._jac.call, False, ties.fixed_among_taken(fixed))
        self._gaps = gaps_in(data.x)
        self._is_in_order: bool | None = None

    @property
    def x(self) -> Any:
        """The data's x, in the form in which the model gets it."""
        return self._model.x

    @property
    def has_gaps(self) -> bool:
        """Whether x has a NaN or a masked value, which the model may or may not read."""
        return bool(self._gaps)

    @property
    def is_in_order(self) -> bool:
        """Whether a signal would make neighbouring residuals alike."""
        if self._is_in_order is None:  # A fit may have hundreds of runs, and each asks.
            self._is_in_order = is_in_order(self.x, self.data.shape)
        return self._is_in_order

    @property
    def calls_made(self) -> tuple[ModelCall, ModelCall]:
        """How the model and its Jacobian are called, which their first calls decide."""
        return self._model, self._jac

    def curves(self, values: Any, offsets: Floats | None = None) -> Any:
        """Return the model's result. It may be the model's own array, unless x has errors."""
        self.calls += 1
        values = self.ties.for_function(values) if self.ties.functions else values
        return self._model(values, self._observed, offsets)

    def read(self, returned: Any) -> Floats:
        """Read what the model has returned to another caller, for one vector of real values."""
        return np.ascontiguousarray(self._observed(returned, np.empty(0)), float)

    def columns(self, values: Floats, offsets: Floats | None = None) -> Floats:
        """Return the transpose of the Jacobian that the user's function `jac` gives."""
        columns = self._jac(self.ties.for_function(values), self._columns, offsets)
        return self.ties.chained(columns, values)

    def both(self, values: Floats, offsets: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the `curves` and the `columns`, from a model that gives both."""
        curves, columns = self._model(self.ties.for_function(values), self._both, offsets)
        return curves, self.ties.chained(columns, values)

    def one(self, values: Floats) -> Floats:
        """Return one vector of values as `curves` takes it, even if the model is vectorized."""
        return values[None].copy() if self.vectorized else values.copy()

    def curve(self, values: Floats, offsets: Floats | None = None) -> Floats:
        """Return the model at one vector of values, as a new array."""
        curve: Floats = self.curves(self.one(values), offsets).flatten()
        return curve

    def curve_at(self, x: Any, values: Floats, shape: tuple[int, ...]) -> Any:
        """Return the model at one vector of values, with a number for each point of another x.

        Those points have this shape. The numbers are complex if y is.
        """
        curve = self._numbers(self._model.at(x)(self._taken(values)))
        return np.broadcast_to(curve, (1, *shape)).ravel()

    def anywhere(self, x: Any) -> Callable[..., Any]:
        """Return the model at the user's new x, as a function of one vector and any offsets."""
        call = self._model.anew(x)

        def read(returned: Any, _: Any) -> Any:
            curve = self._numbers(returned)
            return curve[0] if self.vectorized and curve.ndim else curve

        def curve(values: Floats, offsets: Floats | None = None) -> Any:
            return call(self._taken(values), read, offsets)

        return curve

    def gap_in_use(self, values: Floats) -> Gap | None:
        """Return a NaN or a masked value of x on which some residual depends at these values."""
        if not self._gaps:
            return None
        with np.errstate(all="ignore"):
            try:
                usual, taken = self.curve(values), self._taken(values)
            except Exception as error:
                complaint = f"{self._gaps[0].complaint()}. The model failed with {error!r}"
                raise InputError(complaint) from error
            return gap_in_use(
                self.x,
                self.data,
                usual,
                lambda x: self._observed(self._model.at(x)(taken), taken).ravel(),
            )

    def _taken(self, values: Floats) -> Any:
        return self.ties.for_function(self.one(values))

    def _split(self, returned: Any) -> tuple[Any, Any]:
        if not self.paired:
            return returned, None
        if isinstance(returned, (tuple, list)) and len(returned) == 2:
            return returned[0], returned[1]
        raise CallError(
            f"the model must return the pair (values, Jacobian), but returned {show(returned)}"
        )

    def _numbers(self, returned: Any) -> Any:
        """Read the model's values, which may be complex only if y is."""
        read = as_numbers if self.data.is_complex else as_reals
        return read(self._split(returned)[0], "the model's result")

    def _checked(self, returned: Any, values: Any) -> Any:
        """Read what the model has returned, as one number or as an array in the order of y."""
        shape, first, result = self.data.shape, values.shape[:-1], self._split(returned)[0]
        if result is None:
            raise CallError("the model must return a value for each point, but returned None")
        try:
            curve = np.asarray(result) if values.dtype.kind == "c" else self._numbers(returned)
            curve = self.data.aligned(curve, result, "the model's result")
        except InputError as error:
            raise CallError(str(error)) from None
        if curve.shape not in ((), first + shape):
            x = getattr(self.data.x, "shape", None)
            raise CallError(
                f"the model returned shape {curve.shape}, but y has shape {shape}"
                + (f", and x {x}" if x else "")
                + (f": with vectorized=True it must be {first + shape}" if first else "")
            )
        if self._awaits_complex and curve.dtype.kind != "c" and np.isfinite(curve).any():
            # The imaginary parts would count as points that the model has fitted.
            raise CallError(
                "y is complex, but the model returned real numbers: fit y.real or abs(y), or add "
                "0j to the model if the imaginary parts are meant to be 0"
            )
        self._awaits_complex = False
        return curve

    def _observed(self, returned: Any, values: Any) -> Any:
        y = self.data.y
        # The usual result needs no reading, which would take longer than most models do.
        is_array = self._is_plain and type(returned) is np.ndarray
        if is_array and returned.dtype == y.dtype and returned.shape == y.shape:
            return returned
        curve, first = self._checked(returned, values), values.shape[:-1]
        curve = curve if curve.ndim else np.broadcast_to(curve, first + self.data.shape)
        return self.data.observed(curve.reshape(*first, -1))

    def _both(self, returned: Any, values: Floats) -> tuple[Floats, Floats]:
        return self._observed(returned, values), self._columns(self._split(returned)[1], values)

    def _columns(self, returned: Any, values: Floats) -> Floats:
        try:
            jacobian = dense(returned)
            if self.data.labels is not None and _has_columns(jacobian):
                jacobian = _for_each_column(self._aligned, jacobian)
            if self.data.is_complex:
                parts = (_for_each_column(part, jacobian) for part in (np.real, np.imag))
                halves = [self._real(each, values) for each in parts]
                columns = join_complex(np.concatenate(halves, axis=-1))
            else:
                columns = self._real(jacobian, values)
        except InputError as error:
            raise CallError(str(error)) from None
        observed: Floats = self.data.observed(columns)
        return observed

    def _real(self, returned: Any, values: Floats) -> Any:
        """Read a real Jacobian, and return it with a row for each value."""
        *first, n = values.shape
        shape = (*first, *self.data.shape, n)
        jacobian = self._slopes.flatten(returned, shape)
        if np.shape(jacobian) != shape:
            raise InputError(
                f"the Jacobian must have shape {shape}, with a row for each point, but is "
                f"{show(jacobian)}"
            )
        return jacobian.reshape(*first, -1, n).swapaxes(-1, -2)

    def _aligned(self, column: Any) -> Any:
        """Put a labelled column of a Jacobian in the order of y, as the model's result is."""
        if not axes_of(column):
            return column
        return self.data.aligned(as_numbers(column, "the Jacobian"), column, "the Jacobian")


def _has_columns(jacobian: Any) -> bool:
    return isinstance(jacobian, (list, tuple)) or is_mapping(jacobian)


def _for_each_column(function: Callable[[Any], Any], jacobian: Any) -> Any:
    """Apply a function to each column of a Jacobian that is a list or a dict, or else to it all."""
    if isinstance(jacobian, (list, tuple)):
        return [function(column) for column in jacobian]
    if is_mapping(jacobian):
        return {key: function(column) for key, column in jacobian.items()}
    return function(jacobian)
