"""The picture of a fitted curve: the data, the curve, its band and the residuals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._extras import require
from ..._input.curve.model import Model
from ..._input.curve.observations import split_complex
from ..._input.curve.path import ResidualPath
from ..._input.numbers import numbers_in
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
_ROOM = 2
"""A discounted point is drawn where it is within this many ranges of the others. Farther out it
would flatten the picture, and is shown at the edge."""
_REAL = [("", "0.2", "C0")]
_COMPLEX = [(", real part", "C0", "C0"), (", imaginary part", "C1", "C1")]
"""For each part of y: the end of its label, and the colours of its points and of its curve."""


class _Points(NamedTuple):
    """One part of the data, or of the residuals. Bars that are not drawn are None."""

    x: Floats
    y: Floats
    x_bars: Floats | None
    y_bars: Floats | None
    is_discounted: Any


def draw_curve(
    path: ResidualPath,
    values: Floats,
    derive: Callable[[Callable[[Floats], Floats]], Derived],
    scale: float,
    reach: float,
    band: str,
    axes: Any,
) -> Any:
    """Draw the picture, and return its figure.

    `scale` multiplies sigma in the error bars. The band goes `reach` standard errors each way, and
    has the label `band`.
    """
    top, bottom = _two_axes(axes)
    model, data = path.model, path.model.data
    x = _own_coordinates(model)
    places = data.points.astype(float) if x is None else x
    between = None if x is None else _between(model, x, values)
    grid, function = between or (places, model.curve)
    with np.errstate(all="ignore"):  # The model may be undefined between the data.
        curve, order = derive(function), np.argsort(grid, kind="stable")
    middles, halves = (data.by_part(each)[:, order] for each in (curve.value, reach * curve.stderr))

    above, below = _points(path, values, places, scale, has_x=x is not None)
    styles = _COMPLEX if data.is_complex else _REAL
    bottom.axhline(0, color="C0", linewidth=0.8)
    for panel, parts in (top, above), (bottom, below):
        for points, (name, colour, _) in zip(parts, styles, strict=True):
            kept = [None if each is None else each[~points.is_discounted] for each in points[:4]]
            style = {"fmt": ".", "color": colour, "linewidth": 0.8, "zorder": 2}
            panel.errorbar(*kept[:2], kept[3], kept[2], label=f"data{name}", **style)
    for k, (middle, half) in enumerate(zip(middles, halves, strict=True)):
        label, colour = "fit" if curve.success else "fit (no success)", styles[k][2]
        top.plot(grid[order], middle, color=colour, label=None if k else label, zorder=3)
        if (has_band := np.isfinite(half)).any():
            style = {"facecolor": colour, "alpha": 0.25, "label": None if k else band}
            top.fill_between(grid[order], middle - half, middle + half, has_band, **style)
    for panel, parts in (top, above), (bottom, below):
        _draw_discounted(panel, parts)
        panel.grid(alpha=0.3)
    top.legend(
        title=None if np.isfinite(halves).any() else "no band: the curve has no standard error"
    )
    top.set_ylabel("y")
    bottom.set_xlabel("point" if x is None else "x")
    bottom.set_ylabel("y - fit")
    return top.figure


def _points(
    path: ResidualPath, values: Floats, places: Floats, scale: float, has_x: bool
) -> tuple[list[_Points], list[_Points]]:
    """Return each part of the data, and of the residuals, whose bars include the errors from x."""
    data, (u, v) = path.model.data, path.differences(path.model.one(values))
    r = path.shrunk(u, v).ravel()
    discounted = np.zeros(len(r), bool) if path.loss is None else path.loss.discounts(r)
    x_bars = y_bars = whole_bars = None
    if data.sigma is not None and len(places) <= _MOST_BARS and not np.isnan(scale):
        y_bars = scale * data.sigma
        whole_bars = y_bars if v is None else y_bars * np.hypot(1, v.ravel())
        x_bars = scale * data.sigma_x if has_x and data.sigma_x is not None else None

    def parts(y: Floats, x_bars: Floats | None, y_bars: Floats | None) -> list[_Points]:
        return [
            _Points(
                places, y[rows], x_bars, None if y_bars is None else y_bars[rows], discounted[rows]
            )
            for rows in data.by_part(np.arange(len(y)))
        ]

    return parts(data.y, x_bars, y_bars), parts(data.y - path.model.curve(values), None, whole_bars)


def _draw_discounted(panel: Any, parts: list[_Points]) -> None:
    """Mark the points that a loss has discounted, once all else is drawn."""
    x = np.concatenate([each.x[each.is_discounted] for each in parts])
    y = np.concatenate([each.y[each.is_discounted] for each in parts])
    low, high = panel.get_ylim()
    is_above, is_below = y > high + _ROOM * (high - low), y < low - _ROOM * (high - low)
    if (is_near := ~(is_above | is_below)).any():
        panel.plot(x[is_near], y[is_near], "x", color="C3", label="discounted")
    label = "discounted, off the scale"
    for chosen, edge, marker in (is_above, 0.97, "^"), (is_below, 0.03, "v"):
        if chosen.any():
            edges, place = np.full(np.count_nonzero(chosen), edge), panel.get_xaxis_transform()
            panel.plot(x[chosen], edges, marker, color="C3", transform=place, label=label)
            label = ""


def _two_axes(axes: Any) -> Any:
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plot", "Fit.plot")
        layout = {"figsize": (6.4, 4.4), "layout": "constrained", "height_ratios": (3, 1)}
        return pyplot.subplots(2, sharex=True, **layout)[1]
    if np.shape(axes) != (2,):
        raise InputError(f"axes must be two, for the curve and the residuals, but is {show(axes)}")
    return axes


def _own_coordinates(model: Model) -> Floats | None:
    """Return the x of the points that are kept, if y is a vector and x has a number for each."""
    data, numbers = model.data, numbers_in(model.data.x)
    if numbers is None or numbers.shape != data.shape or numbers.ndim > 1:
        return None
    x: Floats = numbers[data.points]
    return x if np.isfinite(x).all() else None


def _between(
    model: Model, x: Floats, values: Floats
) -> tuple[Floats, Callable[[Floats], Floats]] | None:
    """Return a grid that ends with the data's places, and the model as a function on it.

    Return None unless the model takes each x by itself, as a convolution does not.
    """
    grid, data = np.r_[np.linspace(x.min(), x.max(), _GRID), x], model.data

    def function(values: Floats) -> Any:
        curve = model.curve_at(grid, values, grid.shape)
        return split_complex(curve) if data.is_complex else curve

    fitted = model.curve(values)
    try:
        with np.errstate(all="ignore"):
            again = data.by_part(function(values))[:, _GRID:].ravel()
    except Exception:  # It was never promised any other x.
        return None
    is_same = np.abs(again - fitted).max() <= _SAME * np.abs(fitted).max()
    return (grid, function) if is_same else None
