"""Whether a curve's minimum may be the wrong one. `curve_fit` prints no report, so it must warn."""

import math
from collections.abc import Callable

import numpy as np

from .._codes import Ifail
from .._errors import InputError
from .._fit.problem.curve_problem import CurveProblem
from .._fit.problem.minima import is_judged
from .._fit.report.data_messages import fault_of_loss
from .._fit.report.search_messages import explains_little, of_search
from .._fit.result import Fit
from .._fit.search.linearity import linear_variables
from .._fit.search.points import Points
from .._input.options import UNDEFINED
from .calls import Caller

_SUSPECT = 1e-2
"""A pattern leads to a search if noise would show it only with this chance. A warning needs a clear
one, but a needless search costs only time, and a few dozen points seldom make a pattern clear."""
_MAY_BE_LOCAL = (
    "The curve explains less than half of the data's variance, and its residuals show a pattern. "
    "This may be a poor local minimum: try another p0, or none."
)


def doubt_about_local(fit: Fit) -> str:
    """Say why a fit from the user's own start may be wrong, or else nothing."""
    if (doubt := _doubt(fit)) or not _explains_little(fit):
        return doubt
    with np.errstate(all="ignore"):
        points = _points(fit)
        if not points.leaves_pattern(points.end_of(fit.result)):
            return ""
        linear = linear_variables(points, [fit.result.x])
    return _MAY_BE_LOCAL if len(linear) < len(fit.names) else ""


def local_or_searched(
    local: Callable[[], Fit], search: Callable[[], Fit], model: Caller
) -> tuple[Fit, str]:
    """Make the local fit, and a search if that is suspect. Return the better, with any doubt."""
    first = None
    try:
        first = local()
    except UNDEFINED as error:
        if model.has_answered:
            raise
        at_start = error
    if first is not None and not _is_suspect(first):
        return first, ""
    try:
        second = search()
    except InputError:  # The search has found the model defined nowhere.
        if first is None:
            raise at_start from None
        return first, doubt_about_local(first)

    if first is not None and _is_as_good(first, second):
        doubt = doubt_about_local if _doubt_about_search(second) else _doubt
        return first, doubt(first) or _lower_point(second, first)
    return second, _doubt(second) or _lower_point(first, second) or _doubt_about_search(second)


def _lower_point(other: Fit | None, best: Fit) -> str:
    if other is None or not _is_lower(other, best):
        return ""
    return f"This minimum is only local: the model fits better at {other.result.x}."


def _doubt_about_search(fit: Fit) -> str:
    record = fit._search
    assert record is not None
    return of_search(record, fit.result, 1) if record.may_have_missed else ""


def _is_suspect(fit: Fit) -> bool:
    if fit.result.ifail == Ifail.STOPPED:
        return False
    return (
        not fit.success
        or len(fit._errors.flat) > 0
        or _explains_little(fit)
        or _pattern(fit) < _SUSPECT
    )


def _is_as_good(first: Fit, second: Fit) -> bool:
    """Compare two fits by F, and then by verdict. But a success beats an outright failure."""
    ranks = [fit.result.success + is_judged(fit.result) for fit in (first, second)]
    if abs(ranks[0] - ranks[1]) < 2 and (_is_lower(first, second) or _is_lower(second, first)):
        return _is_lower(first, second)
    return ranks[0] >= ranks[1]


def _is_lower(fit: Fit, other: Fit) -> bool:
    """Say whether a fit has clearly the lower F. One that is not finite counts as the highest.

    The margin is the lower fit's, since the terms of a poor one may cancel and so make it noisy.
    """
    if not math.isfinite(other.result.fun):
        return math.isfinite(fit.result.fun)
    return fit.result.fun < other.result.fun - _problem(fit).tolerance(fit._errors.noise)


def _doubt(fit: Fit) -> str:
    """Say why a fit is no success. Under a convex loss most points may lie far out, as in L1."""
    loss, scatter = _problem(fit).path.loss, _problem(fit).scatter
    if not fit.result.success:
        return f"The fit is in doubt. {fit.result.message}"
    if loss is None or (loss.is_convex and not scatter.is_swamped):
        return ""
    return fault_of_loss(scatter).replace("loss_scale", "f_scale")


def _explains_little(fit: Fit) -> bool:
    return explains_little(fit.result, _problem(fit).scatter)


def _pattern(fit: Fit) -> float:
    """Return about the chance that noise would show as strong a pattern as the residuals do."""
    with np.errstate(all="ignore"):
        points = _points(fit)
        return points.pattern(points.end_of(fit.result)).chance


def _points(fit: Fit) -> Points:
    return Points(_problem(fit), math.inf, None, is_sample=False)


def _problem(fit: Fit) -> CurveProblem:
    assert isinstance(fit._problem, CurveProblem)
    return fit._problem
