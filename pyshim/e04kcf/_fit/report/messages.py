"""What a fit tells its user, a sentence or two for each finding."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._results.result import Result
from ..._text import listed, printable
from ..._types import Floats
from ..problem.errors import Errors
from ..problem.minima import Minimum
from ..problem.quantiles import Scatter, chi_square_tail

PROMISED = 1e-4
"""The relative error in the standard errors beyond which the message speaks of it."""
NO_SUCCESS = "The fit is no success, so this cannot be trusted."
NO_SCATTER = (
    "with as many parameters as points, the residuals cannot show the scatter. Give sigma without "
    "rescale, or fix a parameter"
)
_MOST_DIRECTIONS, _MOST_TERMS = 3, 6
_IMPLAUSIBLE = 1e-3
"""The bound on its tail below which a chi-square is remarked on. If sigma and the model are right,
that happens in fewer than one fit in a thousand."""
_FAR = 1.1
"""The factor by which the residuals' scatter must also differ from sigma. A million points show a
difference of 1% beyond doubt, but errors that are so nearly right need no advice."""


def describe(
    result: Result, errors: Errors, names: Sequence[str], better: Minimum | None, breadth: str
) -> str:
    """Return a fit's message: its verdict first, and then whatever limits the errors.

    `breadth` comes between them, and says how widely other minima were sought.
    """
    shown = [printable(name) for name in names]
    verdict = "A minimum was found." if result.success else result.message
    sentences = [verdict if better is None else lower_point(result, better, shown)]
    sentences += [breadth] if breadth else []
    sentences += _flat_directions(errors.flat, shown)
    sentences += _on_bounds(result, errors, shown)
    if errors.rough:
        sentences.append(
            "There are no standard errors: the cost is too rough, or does not curve up, along "
            f"{listed([shown[j] for j in errors.rough])}."
        )
    if errors.accuracy > PROMISED:
        sentences.append(
            "Noise or roughness in the cost limits the standard errors: trust them to about "
            f"{_rounded_up(100 * errors.accuracy):g}%."
        )
    return " ".join(sentences)


def lower_point(result: Result, better: Minimum, names: Sequence[str]) -> str:
    """Say that the fit is not the best one known, and where a lower point is."""
    kind = "lower minimum" if better.result.success else "lower point, though no minimum,"
    place = listed([f"{name} = {value:.6g}" for name, value in zip(names, better.x, strict=True)])
    return (
        f"This is not the best fit: a {kind} was found at {place}, where the cost is "
        f"{result.fun - better.fun:.3g} less. Fit again from better.values."
    )


def of_scatter(result: Result, scatter: Scatter | None) -> str:
    """Say so if a curve's residuals cannot give the scatter, or contradict an absolute sigma."""
    if scatter is None or not result.success:
        return ""
    if scatter.is_unknown:
        return f"There are no standard errors: {NO_SCATTER}."
    if scatter.rescaled or not scatter.dof:
        return ""
    size = math.sqrt(result.fun / scatter.dof)
    if 1 / _FAR < size < _FAR or chi_square_tail(result.fun, scatter.dof) > _IMPLAUSIBLE:
        return ""
    finding = (
        f"Chi-square is far too {'small' if size < 1 else 'large'} for its "
        f"{_degrees(scatter.dof)}: the residuals scatter by {size:.3g} sigma"
    )
    remedy = "If sigma gives only relative weights, as SciPy assumes, pass rescale=True."
    if size < 1:
        return f"{finding}, so the errors may be too large. Check sigma's size and unit. {remedy}"
    return (
        f"{finding}, so the errors may be too small. Check sigma's size and unit, and look at "
        f"plot() for a wrong model or a poor local minimum. {remedy}"
    )


def _flat_directions(flat: Floats, names: Sequence[str]) -> Iterator[str]:
    if not len(flat):
        return
    involved = [names[j] for j in np.flatnonzero(flat.any(axis=0)).tolist()]
    ways = [_direction(direction, names) for direction in flat[:_MOST_DIRECTIONS]]
    if len(flat) > len(ways):
        ways.append(f"in {len(flat) - len(ways)} more ways")
    yield f"The data do not determine {listed(involved)}: the cost is flat {', and '.join(ways)}."
    if len(flat) == 1 and len(involved) == 2:
        first, second = flat[0][flat[0] != 0]
        yield f"Only {_combination([1, -first / second], involved)} is determined there."


def _direction(direction: Floats, names: Sequence[str]) -> str:
    moved = np.flatnonzero(direction).tolist()
    if len(moved) == 1:
        return f"in {names[moved[0]]}"
    weights = (direction[moved] / direction[moved[0]]).tolist()
    return f"along {_combination(weights, [names[j] for j in moved])}"


def _combination(weights: Sequence[float], names: Sequence[str]) -> str:
    """Write a weighted sum of variables, such as "a - 2 b". The first weight is 1."""
    terms = [names[0]]
    for weight, name in list(zip(weights, names, strict=True))[1:_MOST_TERMS]:
        factor = f"{abs(weight):.3g}"
        terms += ["-" if weight < 0 else "+", name if factor == "1" else f"{factor} {name}"]
    return " ".join(terms + ["+ ..."] * (len(names) > _MOST_TERMS))


def _on_bounds(result: Result, errors: Errors, names: Sequence[str]) -> Iterator[str]:
    held = np.isin(result.active, ("lower", "upper")) & ~errors.flat.any(axis=0)
    if errors.lowest is None or not held.any():
        return
    which = listed([names[j] for j in np.flatnonzero(held).tolist()])
    if np.count_nonzero(held) == 1:
        yield f"{which} is on its {result.active[held][0]} bound, and has an interval but no error."
    else:
        yield f"{which} are on their bounds, and have intervals but no errors."
    if np.isfinite(errors.stderr).any():
        yield "The other errors take that as exact."


def _rounded_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / unit) * unit


def totals(cost: float, errordef: float, scatter: Scatter | None) -> str:
    """Write the cost for the report's headline, with its errordef or its degrees of freedom."""
    if scatter is None:
        return f"cost {cost:.10g}, errordef {errordef:g}"
    name = "chi-square" if scatter.has_sigma else "sum of squares"
    name = name if scatter.loss == "linear" else f"{scatter.loss} loss"
    return f"{name} {cost:.7g}, {_degrees(scatter.dof)}"


def _degrees(dof: int) -> str:
    return f"{dof} degree{'s' * (dof != 1)} of freedom"


def convention(errordef: float, scatter: Scatter | None) -> str:
    """Say what the errors of a curve take the data's scatter to be."""
    if scatter is None or scatter.is_unknown:
        return ""
    if scatter.loss != "linear":
        return (
            "Errors are an M-estimator's, and come from the residuals. Intervals use Student's t."
        )
    if not scatter.rescaled:
        given = "sigma" if scatter.has_sigma else "a sigma of 1"
        return f"Errors take {given} as absolute, and are not scaled by the residuals."
    size = f"{math.sqrt(errordef):.3g}{' sigma' * scatter.has_sigma}"
    return (
        f"Errors are scaled by the residuals, whose scatter is {size}. Intervals use Student's t."
    )
