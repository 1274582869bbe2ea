"""How far a level of confidence reaches, in standard errors."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

ONE_SIGMA = 0.6827
"""The share of a normal distribution that lies within one standard deviation."""
_SETTLED = 1e-10
"""The search for Student's t ends at a Newton step below this share of t. The next step would be
rounding."""
_ROBUST_DOF = 0.7
"""A robust estimate of the scatter is worth this share of the degrees of freedom.
Kafadar (1982), A biweight approach to the one-sample problem."""


@dataclass(frozen=True)
class Scatter:
    """What the fit of a curve takes the data's scatter to be."""

    dof: int
    has_sigma: bool
    rescaled: bool
    """Whether the scatter is estimated from the residuals."""
    spread: float = math.nan
    """The F of the best constant, which any fit should be well below. Old pickles lack it."""
    omitted: int = 0
    """The number of points that were left out for their gaps."""
    widening: float = 1.0
    """The factor by which errors in x make intervals wider than the standard errors suggest."""
    loss: str = "linear"
    loss_scale: float = math.nan
    discounted: int = 0
    """The number of points that the loss has discounted."""
    lean: float = 0.0
    """The bias in the curve's level, in standard errors, from their lying on one side of it."""
    far_out: float = 0.0
    """The share of the leverage that lies with points far beyond the loss's scale."""
    is_swamped: bool = False
    """Whether an outlier makes F so large that its rounding hides the other points."""
    points_each: float = math.inf
    """Under a loss, the number of residuals for each parameter that they determine."""

    @property
    def is_unknown(self) -> bool:
        """Whether it was to be estimated, but the parameters have left no degree of freedom."""
        return self.rescaled and self.dof == 0

    @property
    def student_dof(self) -> int:
        """The degrees of freedom of Student's t, if the scatter is estimated."""
        return self.dof if self.loss == "linear" else max(int(_ROBUST_DOF * self.dof), 1)


def in_errors(level: float, scatter: Scatter | None) -> float:
    """Return how many standard errors each way hold the share `level`.

    The distribution is normal, or Student's if the scatter is estimated.

    The share that t holds is concave, and t is the wider. So Newton's method rises to it from the
    normal quantile.
    """
    t = -NormalDist().inv_cdf((1 - level) / 2)
    while scatter is not None and scatter.rescaled:
        share, slope = _student(t, scatter.student_dof)
        step = (level - share) / slope
        t += max(step, 0)
        if step <= _SETTLED * t:
            break
    return t if scatter is None else t * scatter.widening


def in_joint_errors(level: float, scatter: Scatter | None) -> float:
    """Return the radius z, in standard errors, that holds the share `level` for two variables.

    z**2 is a chi-square with two degrees of freedom. If the scatter is estimated, z**2 / 2 follows
    Fisher's F instead, whose tail is (1 + z**2 / dof)**(-dof / 2).
    """
    chi_square = -2 * math.log1p(-level)
    if scatter is not None and scatter.rescaled:
        chi_square = scatter.student_dof * math.expm1(chi_square / scatter.student_dof)
    return math.sqrt(chi_square) * (1 if scatter is None else scatter.widening)


def chi_square_tail(chi_square: float, dof: int) -> float:
    """Return Chernoff's bound on the chance of a chi-square at least this far out on its side."""
    ratio = chi_square / dof
    return math.exp(dof / 2 * (1 - ratio + math.log(ratio))) if ratio > 0 else 0.0


def _student(t: float, dof: int) -> tuple[float, float]:
    """Return the share of Student's distribution within t each way, and its slope in t.

    With t = sqrt(dof) tan(angle) the density is a power of cos(angle). Integration by parts lowers
    the power by two at a time, which leaves a finite sum.
    """
    angle, log_cosine = math.atan(t / math.sqrt(dof)), -math.log1p(t * t / dof) / 2
    powers = np.arange(dof % 2, dof - 1, 2)
    factors = np.cumprod(np.where(powers > 1, 1 - 1 / np.maximum(powers, 1), 1))
    series = math.sin(angle) * float(factors @ np.exp(powers * log_cosine))
    height = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) + (dof + 1) * log_cosine
    slope = 2 * math.exp(height) / math.sqrt(dof * math.pi)
    return (2 / math.pi * (angle + series) if dof % 2 else series), slope
