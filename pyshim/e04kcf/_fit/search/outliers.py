"""How the search for a robust fit copes with outliers, before there is any fit to judge them by.

It leaves out the points that stand out from their neighbours. For the outliers that remain, as in a
long run of them, it has a loss of its own. The runs that follow see all the points, with the user's
loss.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._input.curve.losses import Loss
from ..._input.curve.observations import Observations
from ..._types import Floats
from ..problem.stages import NORMAL_MAD
from .coordinates import coordinates
from .patterns import Axis

_EACH_SIDE = 3
"""A point is compared with the median of itself and this many neighbours on each side. A run of up
to so many outliers does not move that."""
_STANDS_OUT = 3
"""A point is suspect beyond this many standard deviations of the step between neighbours."""
_WIDE = 0.1
"""The search's loss sets in at this share of y's range. At the noise's own size, a curve would gain
nothing by being nearly right, and the draws seldom do better."""


def unsuspected(data: Observations) -> Any:
    """Return the indices of the residuals whose y is near its neighbours' along some coordinate."""
    is_near = np.zeros(len(data.y), bool)
    sigma = np.ones(len(data.y)) if data.sigma is None else data.sigma
    for x in coordinates(data):
        for part in data.by_part(np.arange(len(data.y))):
            rows = part[np.argsort(x[part], kind="stable")]
            y = data.y[rows]
            windows = sliding_window_view(np.pad(y, _EACH_SIDE, "reflect"), 2 * _EACH_SIDE + 1)
            steps = np.abs(np.diff(y, prepend=y[0])) / sigma[rows]
            limit = _STANDS_OUT * np.median(steps) / NORMAL_MAD
            is_near[rows] |= np.abs(y - np.median(windows, axis=1)) <= limit * sigma[rows]
    return np.flatnonzero(is_near)


def wide_loss(y: Floats, axes: list[Axis]) -> Loss:
    """Return the search's loss, which is also wider than the steps between neighbours in y."""
    low, high = np.quantile(y, [0.1, 0.9])
    step = min(float(np.median(np.abs(axis.steps(y)))) for axis in axes) / NORMAL_MAD
    return Loss("cauchy", float(max(_WIDE * (high - low), 2 * step) or _WIDE * np.ptp(y) or 1))
