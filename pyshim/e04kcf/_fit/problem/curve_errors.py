"""A curve's errors, from the axes of its Jacobian: see fortran/core/squares/jacobian_axes.f90."""

import math

import numpy as np

from ..._results.result import Result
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
    directions, errors, noise = run._measured
    free, flat = run._states > 0, directions[errors == _FLAT]
    measured = free & (errors < _FLAT)
    axes = directions[measured]
    noise = _noise_in_cost(run, noise, rounding) + min(_squared(axes @ run.jac) / 4, run.fun)

    rough = np.flatnonzero(free & np.isnan(errors)).tolist()
    undetermined = flat.any(axis=0)
    known = free & ~undetermined & (not rough and not scatter.is_unknown)
    accuracy = math.nan
    if known.any():
        squares = np.square(axes[:, known] / np.abs(axes[:, known]).max(axis=0))
        accuracy = math.sqrt((np.square(errors[measured]) @ squares / squares.sum(axis=0)).max())
        accuracy += scatter.rescaled * noise / 2 / max(run.fun, noise)

    axes = axes * math.sqrt(variance)
    covariance = axes.T @ axes
    if not known.all():
        covariance[~known] = covariance[:, ~known] = np.nan
        places = np.flatnonzero(undetermined & (not scatter.is_unknown))
        covariance[places, places] = np.inf
    kept = None if rough or scatter.is_unknown else axes
    return Errors(covariance, flat, tuple(rough), accuracy, noise, (run.fun, run.x), kept)


def _squared(vector: np.ndarray) -> float:
    total = float(vector @ vector)
    return 0.0 if math.isnan(total) else total


def _noise_in_cost(run: Result, seen: float, rounding: float) -> float:
    """Return the noise in F: what the run has seen, or else what the residuals' rounding makes."""
    assert run.residuals is not None
    rounded = rounding * (2 * math.sqrt(run.fun) + len(run.residuals) * rounding)
    return max(seen, _EPS * run.fun + rounded)
