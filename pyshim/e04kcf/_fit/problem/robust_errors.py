"""The errors of a fit with a robust loss, which are those of an M-estimator.

With psi for the pull of each of m residuals, J for their Jacobian before the loss, and p for the
number of parameters,

    errordef   = K**2 (sum of psi**2 / (m - p)) / mean(psi'),
    covariance = errordef / mean(psi') inverse(J'J),

where K = 1 + (p / m) var(psi') / mean(psi')**2 allows for a small sample. The first line makes a
rise in F comparable with a chi-square. Sigma is in neither, since outliers do not keep to it.

Huber (1981), Robust Statistics, section 7.6. Schrader and Hettmansperger (1980), Robust analysis
of variance based upon a likelihood ratio criterion.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._input.curve.losses import Loss
from ..._types import Floats

_FAR = 3
"""A residual is far out beyond this many times the loss's scale, where good points never lie."""


class RobustVariances(NamedTuple):
    """What the residuals at a robust fit say of its errors. Both are NaN if they say nothing."""

    errordef: float
    variance: float
    """The factor of inverse(J'J) in the covariance. For normal noise it is that noise's variance,
    over the loss's efficiency."""


def robust_variances(loss: Loss, r: Floats, dof: int) -> RobustVariances:
    """Return the two factors for the residuals r, as they are before the loss."""
    pulls, stiffnesses = r * loss.weights(r), loss.stiffnesses(r)
    mean = float(stiffnesses.mean())
    if not (mean > 0 and dof > 0):
        return RobustVariances(math.nan, math.nan)
    small_sample = 1 + (1 - dof / len(r)) * float(stiffnesses.var()) / mean**2
    errordef = small_sample**2 * float(pulls @ pulls) / dof / mean
    return RobustVariances(errordef, errordef / mean)


def orthonormal(axes: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Return axes along which some residuals have orthonormal slopes, and each one's leverage.

    `slopes` has a row for each of the given axes, which span the same space.
    """
    basis, triangle = np.linalg.qr(slopes.T)
    return np.linalg.solve(triangle.T, axes), np.square(basis).sum(axis=1)


def share_far_out(loss: Loss, r: Floats, leverages: Floats) -> float:
    """Return the share of the leverage, which is a point's say in the fit, that lies far out."""
    return float(leverages[abs(r) > _FAR * loss.scale].sum() / (leverages.sum() or 1))
