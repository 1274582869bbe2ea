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


def read_curve(
    function: Any,
    given: Data,
    loss: Loss | None,
    start: Any,
    bounds: Any,
    fixed: Any,
    tied: Any,
    jac: Any,
    vectorized: Any,
) -> Curve:
    """Read the arguments of `fit_curve`."""
    data, function = read_observations(given), as_function(function, start)
    if not callable(function):
        raise InputError(f"model must be a Python function, but is {show(function)}")
    _refuse_unsound_pairs(data, loss, jac)
    bound = WithX(function, data.x)
    start, tied = without_expressions(start, read_tied(tied))
    read = _with_names(read_curve_start(start, bound, tied), bound, bool(tied))
    ties = tie_up(tied, read, bound)
    limits = model_limits(bound, ties.taken)
    x, box = read_tied_box(ties, read, bounds, fixed, limits, like_scipys_fits=True)
    has_unknowns = read.has_unknowns and bool(np.isnan(x).any())  # A tied value may be None.
    many = as_flag(vectorized, "vectorized")
    values = np.minimum(np.maximum(np.nan_to_num(x, nan=1) if has_unknowns else x, box[0]), box[1])

    model, gaps = Model(bound, jac, data, ties, box[0] == box[1], many), False
    while (gap := model.gap_in_use(values)) is not None:
        if not given.omits:
            raise InputError(gap.complaint() + OR_OMIT)
        gaps, omitted = gaps | gap.points(data.shape), data.omitted
        data = read_observations(given, gaps)
        if data.omitted == omitted:
            raise InputError(f"{gap.complaint()}, since the model reads it for other points too")
        model = Model(bound, jac, data, ties, box[0] == box[1], many)
    has_x_errors = data.sigma_x is not None and bool(data.sigma_x.any())
    return Curve(ResidualPath(model, loss, has_x_errors), jac, x, box, has_unknowns)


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
