"""The pictures of a profile and of a contour."""

import math
from typing import Any

import numpy as np

from ..._extras import require
from ..._text import printable
from ..._types import Floats
from ..problem.quantiles import Scatter, in_errors, in_joint_errors
from ..profile.contour import Contour
from ..profile.interval import Interval
from ..profile.profile import Profile

_REACH = 2.2
"""Each side of a profile is drawn this many times as far as the interval goes. A parabola has then
risen five times as much."""
_POINTS = 16
"""A profile is drawn through this many points on each side."""
_OPEN = 3
"""A side that does not close is taken to be this many times as long as the other."""


def new_axes(purpose: str) -> Any:
    """Return the axes of a new figure.

    `purpose` names the caller, in case matplotlib is missing.
    """
    pyplot = require("matplotlib.pyplot", "plot", purpose)
    return pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]


def trace(profile: Profile, interval: Interval) -> Floats:
    """Add points at even steps, and return the part of the curve that is to be drawn."""
    lengths = {-1: profile.centre - interval.low, 1: interval.high - profile.centre}
    rises = {-1: not interval.low_at_bound, 1: not interval.high_at_bound}
    closed = [length for side, length in lengths.items() if rises[side] and length < math.inf]
    longest = _OPEN * max(closed, default=profile.step)
    if profile.lower is not None:
        longest = max(abs(profile.lower.x[profile.j] - profile.centre), profile.step)
    z = in_errors(interval.level, profile.problem.scatter)
    top = (_REACH * z) ** 2 * profile.problem.errordef
    found: dict[float, float] = {}
    for side, length in lengths.items():
        reach = min(_REACH * (length if length < longest else longest), profile.room(side))
        for distance in np.linspace(0, reach, _POINTS + 1).tolist():
            if profile.visit(side, distance).rise > top:
                break
        shown = [p for p in profile.sides[side] if p.distance <= distance and p.rise < math.inf]
        found |= {point.x[profile.j]: point.rise for point in shown if point.sure is not None}
    return np.array(sorted(found.items())).T


def draw(
    curve: Floats,
    interval: Interval,
    centre: float,
    error: float,
    errordef: float,
    scatter: Scatter | None,
    axes: Any,
) -> Any:
    """Draw the profile, the parabola that the standard error assumes, and the interval."""
    values, rises = curve
    level = errordef * in_errors(interval.level, scatter) ** 2
    axes.plot(values, rises, label="profile", zorder=3)
    if math.isfinite(error):
        grid = np.linspace(values[0], values[-1], 201)
        parabola = errordef * ((grid - centre) / error) ** 2
        axes.plot(grid, parabola, "--", color="C1", label="parabola of the standard error")
    axes.axhline(level, color="0.4", linewidth=0.8)
    if not math.isnan(interval.low):
        span = max(interval.low, values[0]), min(interval.high, values[-1])
        axes.axvspan(*span, alpha=0.15, label=f"{100 * interval.level:.6g}% interval")
    cuts = [(interval.low, interval.low_at_bound), (interval.high, interval.high_at_bound)]
    shown = [end for end, cut in cuts if cut and values[0] <= end <= values[-1]]
    for k, end in enumerate(shown):
        axes.axvline(end, color="C3", linestyle=":", label=None if k else "bound")
    top = max(min(rises.max(), _REACH**2 * level), 1.5 * level)
    axes.set_ylim(min(1.05 * rises.min(), 0) - 0.03 * top, top)
    axes.set_xlabel(printable(interval.name), parse_math=False)
    axes.set_ylabel("rise in the cost")
    axes.grid(alpha=0.3)
    axes.legend()
    return axes.figure


def draw_contour(
    contour: Contour, centre: Floats, columns: Floats, scatter: Scatter | None, axes: Any
) -> Any:
    """Draw the region, and the covariance's ellipse from two `columns` of the conjugate axes."""
    if len(contour.points):
        label = f"{100 * contour.level:.6g}% region"
        (line,) = axes.plot(*np.vstack([contour.points, contour.points[0]]).T, label=label)
        axes.fill(*contour.points.T, color=line.get_color(), alpha=0.15)
    if len(contour.points) and len(columns) > 1 and columns.any(axis=0).all():
        angles = np.linspace(0, 2 * np.pi, 201)
        radius = in_joint_errors(contour.level, scatter)
        circle = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        ellipse = centre + circle @ np.linalg.qr(columns, mode="r")
        axes.plot(*ellipse.T, "--", color="0.4", linewidth=0.8, label="ellipse of the covariance")
    axes.plot(*centre, "+", color="0.2", label="minimum")
    axes.set_xlabel(printable(contour.names[0]), parse_math=False)
    axes.set_ylabel(printable(contour.names[1]), parse_math=False)
    axes.grid(alpha=0.3)
    axes.legend()
    return axes.figure
