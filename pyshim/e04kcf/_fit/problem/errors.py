"""The errors of a fit's variables, as its covariance gives them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Floats


@dataclass(frozen=True)
class Errors:
    """What the curvature at a minimum says of the variables."""

    covariance: Floats
    """The covariance matrix. It is NaN for a variable that has no error, but its diagonal is inf
    for one in a flat direction."""
    flat: Floats
    """The flat directions, one to a row."""
    rough: tuple[int, ...] = ()
    """The variables along whose directions no curvature could be measured."""
    accuracy: float = math.nan
    """An estimated bound on the standard errors' relative error."""
    noise: float = 0.0
    """The noise in the cost around the minimum."""
    lowest: tuple[float, Floats] | None = None
    """The lowest cost that the measurement met, and its point. It is None if nothing was
    measured."""
    axes: Floats | None = None
    """The conjugate axes, one to a row, whose outer products sum to the covariance. They keep the
    digits that it loses to correlation. The oldest pickles have none."""

    @property
    def stderr(self) -> Floats:
        """The standard errors, which are the roots of the variances."""
        return np.sqrt(self.covariance.diagonal())

    def conjugate_axes(self) -> Floats:
        """Return `axes`, or if there are none, axes that are worked out from the covariance."""
        if self.axes is not None:
            return self.axes
        known = np.isfinite(self.stderr)
        stderr, axes = self.stderr[known], np.zeros((np.count_nonzero(known), len(known)))
        correlation = self.covariance[np.ix_(known, known)] / stderr / stderr[:, None]
        variances, vectors = np.linalg.eigh(correlation)
        axes[:, known] = (vectors * np.sqrt(np.maximum(variances, 0))).T * stderr
        return axes


def errors_from_axes(
    axes: Floats,
    flat: Floats,
    rough: tuple[int, ...],
    free: Any,
    accuracy: float,
    noise: float,
    lowest: tuple[float, Floats],
) -> Errors:
    """Return the errors that measured axes give. The other arguments are as in `Errors`.

    A variable has an error if it is `free`, no flat direction moves it, and none is rough.
    """
    covariance = axes.T @ axes
    if len(flat) or rough or np.count_nonzero(free) < len(free):
        undetermined = np.flatnonzero(flat.any(axis=0))
        known = free & ~flat.any(axis=0) & (not rough)
        covariance[~known] = covariance[:, ~known] = np.nan
        covariance[undetermined, undetermined] = np.inf
        accuracy = accuracy if known.any() else math.nan
    return Errors(covariance, flat, rough, accuracy, noise, lowest, None if rough else axes)


def no_errors(n: int) -> Errors:
    """Return the errors of a run that has reached no minimum, which are all NaN."""
    return Errors(np.full((n, n), np.nan), np.empty((0, n)))
