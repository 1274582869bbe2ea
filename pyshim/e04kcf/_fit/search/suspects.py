"""The points that a search for a robust fit should trust, before there is any fit to judge by.

The search is by least squares, which an outlier would lead astray. So it leaves out the points that
stand out from their neighbours. The robust runs that follow see all the points again.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._input.curve.observations import Observations
from ..problem.stages import NORMAL_MAD
from .coordinates import coordinates

_EACH_SIDE = 3
"""A point is compared with the median of itself and this many neighbours on each side. A run of up
to so many outliers does not move that."""
_STANDS_OUT = 3
"""A point is suspect beyond this many standard deviations of the step between neighbours."""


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
