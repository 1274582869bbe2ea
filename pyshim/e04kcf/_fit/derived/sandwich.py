"""Errors that survive weights or a wrong model: inverse(H) (sum of g g') inverse(H).

For conjugate axes U, one to a row, inverse(H) is U'U / (2 errordef). So if S has each term's slopes
along them, the covariance is B'B for B = S'U / (2 errordef), and nothing is inverted.

White (1982), Maximum likelihood estimation of misspecified models.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._input.parameters import Parameters
from ..._results.result import Result
from ..._types import Floats
from ..problem.differences import Probed, is_usable
from ..problem.errors import Errors
from ..problem.problem import NOISE_MARGINS
from .tied_values import TiedValues

_SAME = 1e-2
"""The terms' sum must match the cost's change to this share. A wrong sign, a factor of two or a
mean is far beyond it."""


@dataclass(frozen=True, eq=False)
class Sandwich:
    """Errors that hold even if the model or the weights are wrong, from `Fit.sandwich`.

    Attributes:
        covariance: The covariance matrix, in the order of the fit's ``names``.
        stderr: The standard errors, shaped like the start. One is NaN if its variable is fixed or
            on a bound, and infinite if the data do not determine it.
        success: Whether the fit is a success, without which the errors cannot be believed. It is
            None in a pickle from a release that did not record it.
        message: Why the fit is no success. It is empty if it is one.
    """

    covariance: Floats
    stderr: Any
    success: bool | None = None
    message: str = ""


def sandwich(
    slopes: Floats, errors: Errors, errordef: float, whole: Parameters, tied: TiedValues | None
) -> Sandwich:
    """Return the sandwich errors. `errors` must come from the cost's whole Hessian."""
    root = slopes.T @ errors.conjugate_axes() / (2 * errordef)
    covariance = np.where(np.isfinite(errors.covariance), root.T @ root, errors.covariance)
    stderr = np.sqrt(np.diag(covariance))
    return Sandwich(
        covariance, whole.like_start(tied.errors_from(root, stderr) if tied else stderr)
    )


def slopes_of_squares(result: Result, axes: Floats) -> Floats:
    """Return the slopes of a curve's squared residuals along the axes, from its Jacobian."""
    assert result.jacobian is not None
    assert result.residuals is not None
    if len(result.residuals) <= len(axes):
        raise InputError(
            f"a sandwich needs more points than the {len(axes)} free parameters, but y has "
            f"{len(result.residuals)}"
        )
    slopes: Floats = 2 * (axes @ result.jacobian.T) * result.residuals
    return slopes


def slopes_of_terms(terms: Probed, axes: Floats) -> Floats:
    """Return the slopes of the user's terms along the axes, by differences."""
    if terms.value.size <= len(axes):
        raise InputError(
            f"terms must return each observation's share of the cost, and more of them than the "
            f"{len(axes)} free parameters, but returned shape {terms.value.shape}"
        )
    slopes, error = terms.slopes(axes)
    if not is_usable(float(np.linalg.norm(error)), float(np.linalg.norm(slopes))):
        raise InputError(
            f"term {np.argmax(error)} is undefined or too rough at the fit's values to have a slope"
        )
    return slopes


def require_shares(
    terms: Probed, cost: float, beside: Sequence[tuple[Floats, float]], noise: float, rise: float
) -> None:
    """Raise an error unless the terms add up to the cost.

    If the cost is known at points `beside` x, only its changes must match, so the terms may lack a
    constant.
    """
    pairs = [(terms.change(x - terms.x).sum(), there - cost) for x, there in beside]
    for total, wanted in pairs or [(terms.value.sum(), cost)]:
        allowed = _SAME * (abs(wanted) * bool(pairs) + _SAME * rise) + NOISE_MARGINS * noise
        if np.isfinite(wanted) and not abs(total - wanted) <= allowed:
            verb = "changes by" if pairs else "is"
            raise InputError(
                f"terms must add up to the cost, but their sum {verb} {total:.6g} where the cost "
                f"{verb} {wanted:.6g}: check their sign and any factor, and share out any penalty"
            )
