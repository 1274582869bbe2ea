"""A curve's errors, from the axes of its Jacobian: see fortran/core/squares/jacobian_axes.f90."""

import math
from typing import Any

import numpy as np

from ..._results.result import Result
from ..._solve.outcome import SquaresOutcome
from ..._types import Floats
from .errors import Errors, errors_from_axes
from .quantiles import Scatter

_EPS = float(np.finfo(float).eps)
_FLAT = 1.0
"""The core gives a flat direction this relative error."""


def count_flat(run: Result) -> int:
    """Return the number of flat directions at the end of a run."""
    assert run._measured is not None
    return int(np.count_nonzero(run._measured[1] == _FLAT))


def measured_axes(run: Result) -> Floats:
    """Return the axes that are neither flat nor rough, one to a row."""
    assert run._measured is not None
    axes: Floats = run._measured[0][(run._states > 0) & (run._measured[1] < _FLAT)]
    return axes


def errors_of_jacobian(
    run: Result, variance: float, rounding: float, scatter: Scatter, other: Floats | None = None
) -> Errors:
    """Return the errors for residuals with this variance, each of which has at least `rounding`.

    The covariance comes from the `measured_axes`, unless `other` ones are to take their place.
    """
    assert run._measured is not None
    axes, errors, seen = run._measured
    free = run._states > 0
    measured, flat, rough = free & (errors < _FLAT), axes[:0], []
    if np.count_nonzero(measured) < len(measured):
        flat, rough = axes[errors == _FLAT], np.flatnonzero(free & np.isnan(errors)).tolist()
        axes, errors = axes[measured], errors[measured]

    noise, lowest = _noise_in_cost(run, axes, seen, rounding), (run.fun, run.x)
    if scatter.is_unknown:
        unknown = np.full((len(free), len(free)), np.nan)
        return Errors(unknown, flat, tuple(rough), math.nan, noise, lowest)
    accuracy = max(errors.tolist(), default=math.nan)
    accuracy += scatter.rescaled * noise / 2 / max(run.fun, noise)
    axes = (axes if other is None else other) * math.sqrt(variance)
    return errors_from_axes(axes, flat, tuple(rough), free, accuracy, noise, lowest)


def are_clean(runs: SquaresOutcome) -> Any:
    """Say of each run whether it has code 0, and no direction that is flat or rough."""
    errors, free = runs.measured()[1], runs.iw[:, : len(runs.lower)] > 0
    return (runs.codes == 0) & np.where(free, errors < _FLAT, errors != _FLAT).all(axis=1)


def errors_of_jacobians(
    runs: SquaresOutcome, variance: Floats, rounding: Floats, rescaled: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the covariance, accuracy and noise of `errors_of_jacobian`, for many runs at once.

    They hold for the runs that `are_clean`.
    """
    (axes, errors, seen), free, f = runs.measured(), runs.iw[:, : len(runs.lower)] > 0, runs.f
    axes = np.where(free[..., None], axes, 0)
    slopes = np.einsum("kij,kj->ki", axes, runs.g)
    rounded = rounding * (2 * np.sqrt(f) + runs.m * rounding)
    noise = np.maximum(seen, _EPS * f + rounded) + np.minimum(f, np.square(slopes).sum(axis=1) / 4)
    accuracy = np.fmax.reduce(np.where(free, errors, np.nan), axis=1)
    accuracy += rescaled * noise / 2 / np.maximum(f, noise)
    axes *= np.sqrt(variance)[:, None, None]
    covariance = axes.swapaxes(1, 2) @ axes
    covariance[~(free[:, None] & free[..., None])] = np.nan
    return covariance, accuracy, noise


def _noise_in_cost(run: Result, axes: Floats, seen: float, rounding: float) -> float:
    """Return the noise in F, plus what a Gauss-Newton step would still gain.

    The noise is what the run has `seen`, or else what the rounding of the residuals makes.
    """
    assert run.residuals is not None
    rounded = rounding * (2 * math.sqrt(run.fun) + len(run.residuals) * rounding)
    slopes = axes @ run.jac
    return max(seen, _EPS * run.fun + rounded) + min(run.fun, float(slopes @ slopes) / 4)
