"""Tied parameters, which are functions of the others and so are no variables of the solver's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import CallError, InputError
from .._types import Floats, Function
from .numbers import as_reals
from .options import UNDEFINED
from .parameters import Parameters

_EPS = float(np.finfo(float).eps)
_STEP = _EPS ** (1 / 3)
"""A tie is differenced over this share of its argument, which balances rounding and truncation."""
_ENOUGH, _LONGER, _MOST_STEPS = 1e-9, 100, 8
"""While rounding leaves a slope a relative error above _ENOUGH, as it does in a + 1e9, the step is
made _LONGER times longer, at most _MOST_STEPS times."""


class Tie(NamedTuple):
    """The function that gives one parameter, with the names of those that it takes."""

    name: str
    function: Function
    arguments: tuple[str, ...]

    def __call__(self, values: dict[str, Any]) -> Any:
        """Return the parameter as an array. It is complex only under a complex step."""
        given = {key: values[key] for key in self.arguments}
        returned = self.function(**given)
        if any(each.dtype.kind == "c" for each in given.values()):
            return np.asarray(returned)
        try:
            return as_reals(returned, f"the result of tied[{self.name!r}]")
        except InputError as error:
            raise CallError(str(error)) from None

    def or_nan(self, values: dict[str, Any]) -> Any:
        """Return the parameter, or NaN where the function is undefined."""
        try:
            with np.errstate(all="ignore"):
                return self(values)
        except CallError:
            raise
        except UNDEFINED:
            return np.array(np.nan)

    def slope(self, values: dict[str, Any], key: str, index: tuple[int, ...]) -> Any:
        """Return the derivative in one element of an argument, by differences."""
        x, here = values[key][index], values[self.name]

        def at(step: float) -> Any:
            moved = np.array(values[key])
            moved[index] = x + step
            return self.or_nan(values | {key: moved[()]})

        def difference(step: float) -> Any:
            ahead, behind = (at(step) - here) / step, (here - at(-step)) / step
            central = (ahead + behind) / 2
            return np.where(
                np.isfinite(central), central, np.where(np.isfinite(ahead), ahead, behind)
            )

        step = _STEP * (abs(x) or 1)
        with np.errstate(all="ignore"):
            slope, is_open = difference(step), np.ones(here.shape, bool)
            for _ in range(_MOST_STEPS):
                error = _EPS * abs(here) / step
                is_open &= error > _ENOUGH * abs(slope)
                if not is_open.any():
                    break
                step *= _LONGER
                wider = difference(step)
                is_open &= abs(wider - slope) <= 2 * error  # A larger change is the tie's bending.
                slope = np.where(is_open, wider, slope)
        return slope


class Ties:
    """The way from the solver's variables to all the parameters. There may be no ties.

    Attributes:
        given: The parameters of the start.
        whole: All the parameters: those of the start, and then any other tied ones.
        variables: Those that are not tied.
        taken: Those that the cost or the model takes.
        functions: The ties, each of which comes after those that it needs.
    """

    def __init__(
        self,
        given: Parameters,
        whole: Parameters,
        variables: Parameters,
        taken: Parameters,
        functions: Sequence[Tie],
    ) -> None:
        self.given = given
        self.whole, self.variables, self.taken, self.functions = whole, variables, taken, functions
        self._needed: list[Tie] = []
        for tie in reversed(functions):
            if tie.name in taken.keys or any(tie.name in each.arguments for each in self._needed):
                self._needed.insert(0, tie)

    @property
    def is_tied(self) -> Any:
        """For each number in `whole`, whether it is tied."""
        return ~np.isin(self.whole.names, self.variables.names)

    def for_function(self, x: Any) -> Any:
        """Return the vector that the cost or the model takes. x may have a point in each row."""
        if not self.functions:
            return x
        if x.ndim > 1:
            return np.array([self.for_function(row) for row in x])
        values = self.variables.split(x)
        for tie in self._needed:
            values[tie.name] = self._shaped(tie, tie(values))
        return _joined(values, self.taken)

    def whole_at(self, x: Floats) -> Floats:
        """Return all the parameters as one vector. One whose tie is undefined there is NaN."""
        return _joined(self._values(x, self.functions), self.whole)

    def whole_slopes(self, x: Floats) -> Floats:
        """Return the Jacobian of `whole_at`."""
        return self._slopes(x, self.functions, self.whole)

    def chained(self, rows: Floats, x: Floats) -> Floats:
        """Turn a row of derivatives for each number that is taken into one for each variable."""
        if not self.functions:
            return rows
        if x.ndim > 1:
            return np.array([self.chained(*each) for each in zip(rows, x, strict=True)])
        return self._slopes(x, self._needed, self.taken).T @ rows

    def fixed_among_taken(self, fixed: Any) -> Any:
        """Turn a mark for each variable into one for each number that is taken."""
        if not self.functions:
            return fixed
        return np.isin(self.taken.names, np.array(self.variables.names)[fixed])

    def _values(self, x: Floats, functions: Sequence[Tie]) -> dict[str, Any]:
        values = self.variables.split(x.copy())
        for tie in functions:
            values[tie.name] = self._shaped(tie, tie.or_nan(values))
        return values

    def _shaped(self, tie: Tie, value: Any) -> Any:
        shape = self.whole.shapes[self.whole.keys.index(tie.name)]
        if value.shape not in ((), shape):
            raise CallError(
                f"tied[{tie.name!r}] returned shape {value.shape}, but that parameter has shape "
                f"{shape}"
            )
        return np.full(shape, value)[()]

    def _slopes(self, x: Floats, functions: Sequence[Tie], wanted: Parameters) -> Floats:
        """Return the Jacobian of some parameters, by the chain rule through these ties."""
        values, units = self._values(x, functions), np.eye(len(x))
        rows = {key: units[place] for key, place in self.variables.places.items()}
        for tie in functions:
            rows[tie.name] = np.zeros((values[tie.name].size, len(x)))
            for key in tie.arguments:
                for index, row in zip(np.ndindex(values[key].shape), rows[key], strict=True):
                    rows[tie.name][:, row != 0] += np.outer(
                        tie.slope(values, key, index), row[row != 0]
                    )
        return np.concatenate([rows[key] for key in wanted.keys])


def _joined(values: dict[str, Any], parameters: Parameters) -> Floats:
    return np.concatenate([values[key].ravel() for key in parameters.keys])


class WithTies:
    """A cost or its gradient, as a function of the variables alone."""

    def __init__(self, function: Any, ties: Ties, returns: str) -> None:
        """The function `returns` its "value", its "gradient", or "both"."""
        self.function, self.ties, self.returns = function, ties, returns
        self.__name__ = function.__name__

    def __call__(self, x: Any) -> Any:
        taken = self.ties.for_function(x)
        returned = self.function(taken)
        if self.returns == "gradient":
            return self._chained(returned, taken, x)
        if self.returns == "both" and isinstance(returned, tuple) and len(returned) == 2:
            return returned[0], self._chained(returned[1], taken, x)
        return returned

    def _chained(self, gradient: Any, taken: Floats, x: Floats) -> Floats:
        if np.shape(gradient) != taken.shape:
            raise CallError(
                f"the gradient must have shape {taken.shape}, with a component for each tied "
                f"parameter too, but has shape {np.shape(gradient)}"
            )
        return self.ties.chained(gradient, x)
