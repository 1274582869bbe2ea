"""A curve's errors, from the axes of its Jacobian: see fortran/core/squares/jacobian_axes.f90."""

import math

import numpy as np

from ..._results.result import Result
from ..._types import Floats
from .errors import Errors
from .quantiles import Scatter

_EPS = float(np.finfo(float).eps)
_FLAT = 1.0
"""The core gives a flat direction this relative error."""


def count_flat(run: Result) -> int:
    """Return the number of flat directions at the end of a run."""
    assert run._measured is not None
    return int(np.count_nonzero(run._measured[1] == _FLAT))


def errors_of_jacobian(run: Result, variance: float, rounding: float, scatter: Scatter) -> Errors:
    """Return the errors for residuals with this variance, each of which has at least `rounding`."""
    assert run._measured is not None
    axes, errors, seen = run._measured
    known = run._states > 0
    measured, flat = known & (errors < _FLAT), axes[:0]
    rough: tuple[int, ...] = ()
    is_whole = np.count_nonzero(measured) == len(errors) and not scatter.is_unknown
    if not is_whole:
        flat, rough = (
            axes[errors == _FLAT],
            tuple(np.flatnonzero(known & np.isnan(errors)).tolist()),
        )
        axes, errors = axes[measured], errors[measured]
        known &= ~flat.any(axis=0) & (not rough and not scatter.is_unknown)

    noise = _noise_in_cost(run, axes, seen, rounding)
    axes = axes * math.sqrt(variance)
    covariance = axes.T @ axes
    accuracy = max(errors.tolist()) if np.count_nonzero(known) else math.nan
    accuracy += scatter.rescaled * noise / 2 / max(run.fun, noise)
    if not is_whole:
        covariance[~known] = covariance[:, ~known] = np.nan
        undetermined = np.flatnonzero(flat.any(axis=0) & (not scatter.is_unknown))
        covariance[undetermined, undetermined] = np.inf
    kept = None if rough or scatter.is_unknown else axes
    return Errors(covariance, flat, rough, accuracy, noise, (run.fun, run.x), kept)


def _noise_in_cost(run: Result, axes: Floats, seen: float, rounding: float) -> float:
    """Return the noise in F, plus what a Gauss-Newton step would still gain.

    The noise is what the run has `seen`, or else what the rounding of the residuals makes.
    """
    assert run.residuals is not None
    rounded = rounding * (2 * math.sqrt(run.fun) + len(run.residuals) * rounding)
    slopes = axes @ run.jac
    return max(seen, _EPS * run.fun + rounded) + min(run.fun, float(slopes @ slopes) / 4)
