"""The picture of a fitted curve: the data, the curve, its band and the residuals."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._extras import require
from ..._input.curve.model import Model
from ..._input.curve.observations import as_coordinates
from ..._text import show
from ..._types import Floats
from ..derived.derived import Derived

_GRID = 400
"""The curve is drawn at this many evenly spaced points, besides the data's own."""
_SAME = 1e-6
"""The model takes each x by itself if other points beside it change its values by less than this
share. Single precision may change so much, and no picture shows it."""
_MOST_BARS = 200
"""Error bars are drawn for at most this many points. More would hide the curve."""


def draw_curve(
    model: Model,
    values: Floats,
    derive: Callable[[Callable[[Floats], Floats]], Derived],
    scale: float,
    reach: float,
    level: float,
    axes: Any,
) -> Any:
    """Draw the picture, and return its figure.

    `scale` multiplies sigma in the error bars, and the band goes `reach` standard errors each way.
    """
    top, bottom = _two_axes(axes)
    data, x = model.data, as_coordinates(model.data.x, model.data.y)
    y = data.y.ravel()
    places = np.arange(y.size, dtype=float) if x is None else x
    fitted = model.curve(values)
    between = None if x is None else _between(model, x, values, fitted)
    grid, function = between or (places, model.curve)
    with np.errstate(all="ignore"):  # The model may be undefined between the data.
        curve, order = derive(function), np.argsort(grid, kind="stable")
    grid, middle, half = grid[order], curve.value[order], reach * curve.stderr[order]

    has_bars = y.size <= _MOST_BARS and not np.isnan(scale)
    bars = scale * data.sigma if has_bars and data.sigma is not None else None
    top.errorbar(places, y, bars, fmt=".", color="0.2", linewidth=0.8, label="data", zorder=2)
    top.plot(grid, middle, label="fit" if curve.success else "fit (no success)", zorder=3)
    has_band = np.isfinite(half)
    if has_band.any():
        label = f"{100 * level:.6g}% band of the curve"
        top.fill_between(grid, middle - half, middle + half, has_band, alpha=0.25, label=label)
    top.legend(title=None if has_band.any() else "no band: the curve has no standard error")
    top.set_ylabel("y")
    bottom.axhline(0, color="C0", linewidth=0.8)
    bottom.errorbar(places, y - fitted, bars, fmt=".", color="0.2", linewidth=0.8)
    bottom.set_xlabel("point" if x is None else "x")
    bottom.set_ylabel("y - fit")
    for each in (top, bottom):
        each.grid(alpha=0.3)
    return top.figure


def _two_axes(axes: Any) -> Any:
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plot", "Fit.plot")
        layout = {"figsize": (6.4, 4.4), "layout": "constrained", "height_ratios": (3, 1)}
        return pyplot.subplots(2, sharex=True, **layout)[1]
    if np.shape(axes) != (2,):
        raise InputError(f"axes must be two, for the curve and the residuals, but is {show(axes)}")
    return axes


def _between(
    model: Model, x: Floats, values: Floats, fitted: Floats
) -> tuple[Floats, Callable[[Floats], Floats]] | None:
    """Return a grid that ends with the data's places, and the model as a function on it.

    Return None unless the model takes each x by itself, as a convolution does not.
    """
    grid = np.r_[np.linspace(x.min(), x.max(), _GRID), x]
    function = functools.partial(model.curve_at, grid, shape=grid.shape)
    try:
        with np.errstate(all="ignore"):
            again = function(values)[_GRID:]
    except Exception:  # It was never promised any other x.
        return None
    return (
        (grid, function) if np.abs(again - fitted).max() <= _SAME * np.abs(fitted).max() else None
    )
