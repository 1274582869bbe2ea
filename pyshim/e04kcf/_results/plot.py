"""The picture of a run."""

from collections.abc import Sequence
from typing import Any

from .._extras import require
from .iterate import Iterate

_LOG_RANGE = 100
"""F gets a logarithmic axis if it is positive and falls by more than this factor."""


def draw(history: Sequence[Iterate], title: str, axes: Any) -> Any:
    """Draw F above and the projected gradient below, both against the calls."""
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plot", "Result.plot")
        _, axes = pyplot.subplots(2, sharex=True, figsize=(6.4, 4.4), layout="constrained")
    above, below = axes
    calls = [state.nfev for state in history]
    values = [state.fun for state in history]
    slopes = [state.projected_gradient_norm for state in history]

    above.plot(calls, values, marker=".")
    if values and min(values) >= 0 and max(values) > _LOG_RANGE * min(values):
        above.set_yscale("log", nonpositive="clip")
    above.set(ylabel="F", title=title)
    below.plot(calls, slopes, marker=".", color="C1")
    if any(slopes):
        below.set_yscale("log", nonpositive="clip")
    below.set(xlabel="calls of the objective", ylabel="projected gradient norm")
    locator = below.xaxis.get_major_locator()
    if isinstance(locator, require("matplotlib.ticker", "plot", "Result.plot").MaxNLocator):
        locator.set_params(integer=True)
    for each in axes:
        each.grid(alpha=0.3)
    return above.figure
