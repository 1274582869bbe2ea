"""The picture of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._extras import require

if TYPE_CHECKING:
    from ._result import Result

_LOG_RANGE = 100
"""F gets a logarithmic axis if it is positive and falls by more than this factor."""


def draw(result: Result, axes: Any) -> Any:
    """F above, the projected gradient below, both against calls."""
    if result.history is None:
        raise InputError("there is nothing to plot: run minimize with history=True")
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plot", "Result.plot")
        _, axes = pyplot.subplots(2, sharex=True, figsize=(6.4, 4.4), layout="constrained")
    above, below = axes
    calls = [state.nfev for state in result.history]
    values = [state.fun for state in result.history]
    slopes = [state.projected_gradient_norm for state in result.history]

    above.plot(calls, values, marker=".")
    if values and min(values) >= 0 and max(values) > _LOG_RANGE * min(values):
        above.set_yscale("log", nonpositive="clip")
    above.set(ylabel="F", title=f"{result.ifail.name}: F = {result.fun:.10g}")
    below.plot(calls, slopes, marker=".", color="C1")
    if any(slopes):
        below.set_yscale("log", nonpositive="clip")
    below.set(xlabel="calls of the objective", ylabel="projected gradient norm")
    below.xaxis.get_major_locator().set_params(integer=True)
    for each in axes:
        each.grid(alpha=0.3)
    return above.figure
