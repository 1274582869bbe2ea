"""The arguments of `fit_curve` that say what is to be minimised."""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._text import show
from ..._types import Box, Floats
from ..from_lmfit import as_function, without_expressions
from ..options import as_flag
from ..parameters import Parameters
from ..signature import WithX, model_limits, require_count
from ..start import Start
from ..tied_names import read_tied, read_tied_box, tie_up
from ..ties import Ties
from .losses import Loss
from .model import Model
from .observations import OR_OMIT, Data, Observations, read_observations
from .path import ResidualPath
from .unknowns import read_curve_start


class Curve(NamedTuple):
    """A curve's fit that has been read."""

    path: ResidualPath
    jac: Any
    """The option `jac`, as the user gave it."""
    start: Floats
    """It is NaN where a value is unknown."""
    box: Box
    has_unknowns: bool


class Posed(NamedTuple):
    """All of a curve's fit that does not depend on y."""

    bound: WithX
    jac: Any
    vectorized: bool
    ties: Ties
    start: Floats
    """It is NaN where a value is unknown."""
    box: Box
    has_unknowns: bool

    def model(self, data: Observations) -> Model:
        """Return the model with some data."""
        fixed = self.box[0] == self.box[1]
        return Model(self.bound, self.jac, data, self.ties, fixed, self.vectorized)

    def first_values(self) -> Floats:
        """Return the start within the box, with 1 for each value that is unknown."""
        x = np.nan_to_num(self.start, nan=1) if self.has_unknowns else self.start
        return np.minimum(np.maximum(x, self.box[0]), self.box[1])


def pose(
    function: Any, x: Any, start: Any, bounds: Any, fixed: Any, tied: Any, jac: Any, vectorized: Any
) -> Posed:
    """Read the arguments of `fit_curve` that concern the model and its parameters."""
    function = as_function(function, start)
    if not callable(function):
        raise InputError(f"model must be a Python function, but is {show(function)}")
    bound = WithX(function, x)
    start, tied = without_expressions(start, read_tied(tied))
    read = _with_names(read_curve_start(start, bound, tied), bound, bool(tied))
    ties = tie_up(tied, read, bound)
    limits = model_limits(bound, ties.taken)
    values, box = read_tied_box(ties, read, bounds, fixed, limits, like_scipys_fits=True)
    has_unknowns = read.has_unknowns and bool(np.isnan(values).any())  # A tied value may be None.
    return Posed(bound, jac, as_flag(vectorized, "vectorized"), ties, values, box, has_unknowns)


def join(posed: Posed, given: Data, data: Observations, loss: Loss | None) -> Curve:
    """Join a model to the `data` that were read from those `given`, and omit any gaps in x."""
    _refuse_unsound_pairs(data, loss, posed.jac)
    model, values, gaps = posed.model(data), posed.first_values(), False
    while (gap := model.gap_in_use(values)) is not None:
        if not given.omits:
            raise InputError(gap.complaint() + OR_OMIT)
        gaps, omitted = gaps | gap.points(data.shape), data.omitted
        data = read_observations(given, gaps)
        if data.omitted == omitted:
            raise InputError(f"{gap.complaint()}, since the model reads it for other points too")
        model = posed.model(data)
    has_x_errors = data.sigma_x is not None and bool(data.sigma_x.any())
    path = ResidualPath(model, loss, has_x_errors)
    return Curve(path, posed.jac, posed.start, posed.box, posed.has_unknowns)


def _with_names(read: Start, bound: WithX, has_ties: bool) -> Start:
    """Give a start that is a sequence the model's own names, if it shows them."""
    if read.parameters.form != "sequence":
        return read
    n = len(read.x)
    reason = f"start has {n} values, among which a tied parameter needs a place" * has_ties
    names = require_count(bound, n, "the model", reason)
    if len(names) < n:
        return read
    return read._replace(parameters=Parameters(names, ((),) * n, "sequence"))


def _refuse_unsound_pairs(data: Observations, loss: Loss | None, jac: Any) -> None:
    if loss is not None and data.whitener is not None:
        raise InputError(
            "loss cannot be combined with a covariance matrix for sigma, which would spread each "
            "outlier over the other residuals: give a standard deviation for each point"
        )
    if data.is_complex and isinstance(jac, str) and jac == "cs":
        raise InputError(
            "jac='cs' cannot be combined with a complex y, whose imaginary parts would hide the "
            "step: leave jac out"
        )
