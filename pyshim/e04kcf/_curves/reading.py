"""The reading of a batch of curves, which finds any fault that they share before one is fitted.

The model is called once, at the first start that works. That shows how many axes a curve has, and
whether an array in a dict is a start for each curve or one parameter.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import CallError, InputError
from .._fit.curve_method import CurveMethod
from .._input.curve.curve import Posed
from .._input.curve.model import Model
from .._input.curve.observations import Data, read_observations
from .._input.curve.stack import Stack, as_source, likely_axes, sigma_of_each
from .._input.curve.starts import Each, Shared, Starts, limits_in, read_one, readings
from .recipe import Recipe, curve_failures
from .source import Source, have_data, start_failures

_MOST_TRIES = 100
"""A ValueError at so many curves' starts is taken for a fault in the model or the options."""
_SCANNED = 2**16
"""The search for a curve that has data reads about this many numbers at a time."""


class Given(NamedTuple):
    """The arguments of `fit_curve_many`, as far as they have been read."""

    data: Data
    """Its y holds all the curves."""
    start: Any
    fixed: Any
    pose: Callable[[Any, Any], Posed]
    """It reads the model and its parameters, given one curve's start and `fixed`."""
    method: CurveMethod


def read_source(given: Given) -> Source:
    """Read the curves. If no number of axes suits the model, raise the likeliest one's error."""
    array, errors = as_source(given.data.y, "ys"), []
    for axes in likely_axes(given.data.x, tuple(array.shape)):
        try:
            source = _with_axes(given, Stack(array, given.data.y, axes, "ys"))
        except Exception as error:
            errors.append(error)
            continue
        if axes > 1 and not source.ys.lead:
            raise InputError(
                f"the model returns the shape of all of ys, {source.ys.shape}. If that is one "
                "curve, use fit_curve. If each row is a curve, give the one x that they share, and "
                "NaN with nan_policy='omit' for the points that a curve lacks"
            )
        return source
    raise errors[0]


def _with_axes(given: Given, ys: Stack) -> Source:
    """Read the curves with these axes, under the one reading of the start that the model takes."""
    ys.require_like(given.data.x)
    sigmas, found, errors = sigma_of_each(given.data.sigma, ys), [], []
    for starts in readings(given.start, ys):
        try:
            found.append(_with_starts(given, ys, sigmas, starts))
        except Exception as error:
            errors.append(error)
    if not found:
        raise errors[0]
    found = [each for each in found if each.model is not None] or found
    if len(found) > 1:
        raise InputError(
            "an array in start may hold a value for each curve, or be one parameter for all: pass "
            "a list with a dict for each curve for the first, or `lambda y: start` for the second"
        )
    return found[0]


def _with_starts(given: Given, ys: Stack, sigmas: Stack | None, starts: Starts) -> Source:
    """Read the model with the first start that works, which is the example for all the others."""
    y = np.zeros(ys.shape, ys[0:1].dtype if len(ys) else float)
    sigma = given.data.sigma if sigmas is None else np.ones(ys.shape)
    shared = given.data._replace(y=y, sigma=sigma, labels=ys.labels)
    errors: list[Exception] = []
    tries, kinds = 0, curve_failures(given.method)
    for start in _examples(given, ys, starts, errors):
        try:
            recipe, model = _try_out(given, shared, start, isinstance(starts, Shared))
            if isinstance(starts, Each) and start is not None:
                starts.limits = limits_in(read_one(start))
            return Source(recipe, model, ys, sigmas, starts)
        except kinds as error:
            if not errors:
                errors.append(error)
            tries += isinstance(error, ValueError)
            if tries == _MOST_TRIES:
                break
    raise errors[0]


def _examples(given: Given, ys: Stack, starts: Starts, errors: list[Exception]) -> Iterator[Any]:
    """Yield the start of each curve that has data and a start. Note the first that has none."""
    if isinstance(starts, Shared):
        yield starts.start
        return
    step, has_data = max(_SCANNED // int(np.prod(ys.shape)), 1), False
    for first in range(0, len(ys), step):
        curves = ys[first : first + step]
        for k in np.flatnonzero(have_data(curves, given.data.omits)).tolist():
            has_data = True
            try:
                read_one(start := starts.of(first + k, curves[k]))
            except start_failures(given.method) as error:
                if not errors:
                    errors.append(error)
            else:
                yield start
    if not has_data:  # No curve will be fitted, but the results still need their names.
        yield starts.example(ys.shape)


def _try_out(
    given: Given, shared: Data, start: Any, is_shared: bool
) -> tuple[Recipe, Model | None]:
    """Check all the options with one start, and call the model there.

    Return the recipe, and the model with all the points if it has answered.
    """
    method, posed = given.method, given.pose(start, given.fixed)
    follows, wide = np.zeros(len(posed.start), bool), posed
    if not is_shared:
        wide = given.pose(start, ())
        follows = (posed.box[0] == posed.box[1]) & (wide.box[0] < wide.box[1])
    recipe, bare = Recipe(wide, follows, shared, method), shared._replace(sigma=None, sigma_x=None)
    model, has_answered = posed.model(read_observations(bare)), True
    try:
        _call(model, posed)
    except recipe.failures as error:
        if isinstance(error, CallError) or not (posed.has_unknowns or method.search):
            raise
        has_answered = False  # A search may find where it is defined.
    method.problem(posed, shared, read_observations(shared)).most_calls()
    return recipe, model if has_answered else None


def _call(model: Model, posed: Posed) -> None:
    """Call the model and its Jacobian once, which decides how they take x and the values."""
    values = posed.first_values()
    try:
        model.curve(values)
    except CallError as error:
        raise CallError(f"{error}. y is one curve, which the last axes of ys must hold") from None
    if callable(posed.jac):
        model.columns(model.one(values))
