"""The minima that the tries have found, of which the best and its rivals go on to ordinary runs."""

import contextlib
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._types import Floats
from .descent import descend
from .plainest import Plainest
from .points import Candidate, OutOfCallsError, Points
from .projection import Projection
from .tries import Tries

_RIVAL, _MOST_RIVALS = 9, 4
"""Another minimum is a rival if it is within three standard errors of the best, which is a rise in
F by _RIVAL variances. At most _MOST_RIVALS are followed up."""
_STEP_BACK = 1e-3
"""The final run starts this many radians from an exact fit, or this share of each value."""


class Lead(NamedTuple):
    """A minimum that the search has found, and the number of tries that ended there."""

    fit: Candidate
    finds: int


def leading(ends: Iterable[Lead], points: Points) -> list[Lead]:
    """Merge the ends that are the same fit, and return the best and its rivals."""
    leads: list[Lead] = []
    for end in sorted(ends, key=lambda each: each.fit.f):
        for k, (fit, finds) in enumerate(leads):
            if points.is_same_fit(fit, end.fit):
                leads[k] = Lead(fit, finds + end.finds)
                break
        else:
            leads.append(end)
    f = leads[0].fit.f if leads else math.inf
    variance = points.variance(f) if points.is_rescaled else 1
    return [each for each in leads[: 1 + _MOST_RIVALS] if each.fit.f - f <= _RIVAL * variance]


def leads_of(tries: Tries, start: Floats) -> list[Lead]:
    """Return the best fit and its rivals, each with its plainest values.

    If the user's start has led to one, the values that it gave stay as they have ended, unless
    they have changed sign on the way.
    """
    projection, points, own = tries.projection, tries.points, tries.own
    leads = leading((Lead(end, 1) for end in tries.ends), points)
    for k, (fit, finds) in enumerate(leads):
        variables, others = projection.nonlinear, tries.ends
        if own is not None and points.is_same_fit(own, fit):
            fit, variables, others = own, _not_from_start(variables, own, start), []
        plainest = Plainest(projection, fit, start)
        with contextlib.suppress(OutOfCallsError):
            plainest.choose(others)
            plainest.simplify(variables)
        leads[k] = Lead(plainest.fit, finds)
    return leads


def carried_over(lead: Lead, projection: Projection, start: Floats) -> Lead:
    """Descend on all the points from a sample's lead. If a sign changes, make it plain again."""
    fit = descend(projection, projection.at(lead.fit.values), projection.nonlinear)
    if fit.f < math.inf and (np.sign(fit.values) != np.sign(lead.fit.values)).any():
        plainest = Plainest(projection, fit, start)
        plainest.simplify(_not_from_start(projection.nonlinear, fit, start))
        fit = plainest.fit
    return Lead(fit, lead.finds)


def stepped_back(projection: Projection, fit: Candidate) -> Candidate:
    """Return a candidate near an exact fit, or else the fit itself.

    A run takes its scales from its first residuals, which should therefore be more than rounding.
    """
    points, values = projection.points, fit.values
    if fit.f > points.exact:
        return fit
    sizes, nonlinear = np.abs(values), projection.nonlinear
    sizes[nonlinear] = np.minimum(sizes[nonlinear], projection.radians(values, nonlinear))
    new = (values + _STEP_BACK * sizes)[points.free]
    near = points.evaluate(points.moved(values, points.free, new))
    return near if near.f < math.inf else fit


def _not_from_start(variables: list[int], fit: Candidate, start: Floats) -> list[int]:
    """Return those of some variables whose start is unknown, or has the other sign."""
    return [j for j in variables if not start[j] * fit.values[j] >= 0]
