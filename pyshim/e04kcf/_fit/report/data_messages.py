"""What a curve's fit says of its gaps, its loss and its errors in x."""

from ..._results.result import Result
from ..problem.quantiles import Scatter

_MOSTLY = 0.5
"""A loss has overruled the data if more than this share of their leverage lies far out."""
_FEWEST_EACH = 5
"""A loss needs this many points for each parameter. With about three, a 95% interval was seen to
cover as little as 87%."""
_LEANING = 0.7
"""Outliers on one side are remarked on from this bias in standard errors, at which a 95% interval
covers under 90%. Less than that is often chance."""
_TOO_WIDE = 2
"""Beyond this widening the terms of second order outweigh the first, so neither can be believed."""


def of_data(result: Result, scatter: Scatter | None) -> str:
    """Say how many points were omitted or discounted, and what limits the intervals."""
    if scatter is None:
        return ""
    sentences = [f"{_points(scatter.omitted)} omitted for gaps."] if scatter.omitted else []
    if result.success and scatter.loss != "linear":
        sentences.append(
            f"{_points(scatter.discounted)} discounted by the {scatter.loss} loss, whose scale is "
            f"{scatter.loss_scale:.3g}{' sigma' * scatter.has_sigma}."
        )
    if result.success and scatter.lean > _LEANING:
        sentences.append(
            "They lie mostly on one side, and may have pulled the curve that way by "
            f"{scatter.lean:.1f} standard errors, which no interval allows for."
        )
    if 1 < scatter.widening <= _TOO_WIDE:
        sentences.append(
            "sigma_x is large for this curve, so the standard errors may be too small by a factor "
            f"of {scatter.widening:.2f}. Intervals and bands are widened by that."
        )
    return " ".join(
        filter(None, [*sentences, fault_of_loss(scatter) or doubt_about_ranges(scatter)])
    )


def fault_of_loss(scatter: Scatter | None) -> str:
    """Say why a minimum of a loss is no fit to the data, or else nothing."""
    if scatter is not None and scatter.is_swamped:
        return (
            "An outlier is so far off that rounding hides the other points from this loss: use "
            "loss='cauchy', or make it NaN and omit it."
        )
    if scatter is not None and scatter.far_out > _MOSTLY:
        return (
            "The loss takes most of the points that determine the fit for outliers, so it is no "
            "success: check the model, the start and sigma, or give a larger loss_scale."
        )
    return ""


def doubt_about_values(scatter: Scatter | None) -> str:
    """Say why errors in x may have left the values far off, or else nothing."""
    if scatter is None or scatter.widening <= _TOO_WIDE:
        return ""
    outliers = ", or outliers pull the slope up" * (scatter.loss != "linear")
    return (
        f"sigma_x is too large beside the range of x or the bends of the curve{outliers}, so the "
        "values may be off by several standard errors, and no interval can be believed."
    )


def doubt_about_ranges(scatter: Scatter | None) -> str:
    """Say why no interval, contour or prediction would hold its level, or else nothing."""
    if scatter is not None and scatter.points_each < _FEWEST_EACH and not scatter.is_unknown:
        return (
            f"With fewer than {_FEWEST_EACH} points for each parameter, a loss cannot tell "
            "outliers from the curve well enough for intervals. The errors may be too small."
        )
    return doubt_about_values(scatter)


def _points(count: int) -> str:
    return "1 point was" if count == 1 else f"{count or 'No'} points were"
