"""The errors of a fit with a robust loss, which are those of an M-estimator.

With psi for the pull of each of m residuals, J for their Jacobian before the loss, and p for the
number of parameters,

    errordef   = K**2 (sum of psi**2 / (m - p)) / mean(psi'),
    covariance = errordef / mean(psi') inverse(J'J),

where K = 1 + (p / m) var(psi') / mean(psi')**2 allows for a small sample. The first line makes a
rise in F comparable with a chi-square. Sigma is in neither, since outliers do not keep to it.

Huber (1981), Robust Statistics, section 7.6.
Schrader and Hettmansperger (1980), Robust analysis of variance based upon a likelihood ratio
criterion.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._input.curve.losses import Loss
from ..._input.curve.path import ResidualPath
from ..._input.options import Exceptions
from ..._results.result import Result
from ..._types import Floats
from .curve_errors import errors_of_jacobian, measured_axes
from .differences import Probed
from .errors import Errors, no_errors
from .quantiles import Scatter

_FAR = 3
"""A residual is far out beyond this many times the loss's scale, where good points never lie."""
_SWAMPED = 1e-3 / float(np.finfo(float).eps)
"""An F of this many times the square of the loss's scale is rounded by more than a move of a
thirtieth of a standard error changes it."""


class RobustErrors(NamedTuple):
    """What the residuals at a robust fit say of it."""

    errors: Errors
    scatter: Scatter
    errordef: float
    variance: float
    """The factor of inverse(J'J) in the covariance, or NaN. For normal noise it is that noise's
    variance, over the loss's efficiency."""


def measure_robust(
    path: ResidualPath, run: Result, scatter: Scatter, rounding: float, catch: Exceptions
) -> RobustErrors:
    """Measure the errors at the end of a run. Each residual has at least this `rounding`."""
    loss, r, errors = path.loss, path.before_loss(run.x), no_errors(len(run.x))
    assert loss is not None
    pulls, stiffnesses = r * loss.weights(r), loss.stiffnesses(r)
    mean, dof = float(stiffnesses.mean()), scatter.dof
    errordef, variance, leverages = loss.scale**2, math.nan, np.ones(len(r))
    axes = measured_axes(run)
    if mean > 0 and dof > 0:
        k = 1 + (1 - dof / len(r)) * float(stiffnesses.var()) / mean**2
        errordef = max(k * k * float(pulls @ pulls) / dof / mean, rounding**2)
        variance, axes = errordef / mean, axes * math.sqrt(errordef)
        plain = Probed(path.without_outliers(run.x).before_loss, run.x, run._bounds, catch)
        slopes = plain.slopes(axes)[0]
        basis, triangle = np.linalg.qr(np.nan_to_num(slopes.T))
        if np.isfinite(slopes).all() and triangle.diagonal().all():
            axes, leverages = np.linalg.solve(triangle.T, axes), np.square(basis).sum(axis=1)
            errors = errors_of_jacobian(run, variance, rounding, scatter, axes)
    scatter = replace(
        scatter,
        spread=_spread(path, loss, r, run.fun),
        discounted=int(np.count_nonzero(path.model.data.by_part(loss.discounts(r)).any(axis=0))),
        lean=_lean(pulls, loss.discounts(r)),
        far_out=float(leverages[abs(r) > _FAR * loss.scale].sum() / (leverages.sum() or 1)),
        is_swamped=run.fun > _SWAMPED * loss.scale**2,
        points_each=len(r) / max(len(axes), 1),
    )
    return RobustErrors(errors, scatter, errordef, variance)


def _lean(pulls: Floats, is_discounted: Any) -> float:
    """Return the discounted points' net pull in standard errors, less what chance would give."""
    far = pulls[is_discounted]
    return math.sqrt(max(far.sum() ** 2 - far @ far, 0) / (pulls @ pulls or 1))


def _spread(path: ResidualPath, loss: Loss, r: Floats, f: float) -> float:
    """Return F, times the factor by which a constant fits the undiscounted points worse."""
    rows = np.flatnonzero(~loss.discounts(r))
    left = float(r[rows] @ r[rows])
    return f * path.model.data.only(rows).spread() / left if left else math.nan
