"""What a run returns."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codes import SUCCESSES, Curvature, Ifail, Reason, State
from .._errors import DoubtfulMinimumWarning, InputError
from .._text import listed
from .._types import Box, Floats, Ints
from .display import Summary, variable_rows
from .gradient_report import GradientReport
from .iterate import Iterate
from .messages import BY_CODE, BY_REASON, OF_SQUARES, first_unusable
from .plot import draw
from .tables import Names, component, variable

_HELD: dict[int, str] = {State.UPPER: "upper", State.LOWER: "lower", State.CONSTANT: "fixed"}
_LEAST_EIGENVALUE = 500 * np.finfo(float).eps
"""The Hessian is inverted only if, scaled to a unit diagonal, its least eigenvalue is above this.
Below it, the Hessian's own rounding nears 1% of the inverse."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The point at which a run ended, and what is known about it.

    Look at ``success`` before you believe x. A result prints as a report, and can be pickled.

    Attributes:
        x: The point.
        fun: F there.
        jac: The whole gradient of F there, for a sum of squares too.
        ifail: The exit code, as an `Ifail`.
        nit: The number of iterations.
        nfev: The number of calls of the objective.
        projected_gradient_norm: The gradient's norm, without the components that a bound holds.
        condition: A lower bound on the condition number of the free variables' Hessian: max D / min
            D of its LDLᵀ. It is NaN if the run ended before x was judged.
        history: An `Iterate` for the start and for each iteration, if the run had ``history=True``.
            Otherwise it is None.
        gradient_report: The `GradientReport` behind code 10 or a fallback, or else None.
        residuals: From `least_squares`, the m residuals at x, and otherwise None. They are NaN if
            the run was cut short before they were known.
        jacobian: Their m by n Jacobian at x, with None and NaN as for the residuals. One from
            differences is tested, and has five digits unless the residuals are too noisy for that.
            A column that their noise hides is NaN.
    """

    x: Floats
    fun: float
    jac: Floats
    ifail: Ifail
    nit: int
    nfev: int
    projected_gradient_norm: float
    condition: float
    history: tuple[Iterate, ...] | None
    gradient_report: GradientReport | None
    _bounds: Box
    _states: Ints
    _hessian: Floats
    _details: tuple[int, int, int]
    """The reason, the index of the variable concerned or -1, and the curvature."""
    _label: str
    _weak: tuple[int, ...] = ()
    """Under code 5, the variables that the Hessian does not determine."""
    _names: Names = None
    residuals: Floats | None = None
    jacobian: Floats | None = None
    _measured: tuple[Floats, Floats, float] | None = None
    """The Jacobian's axes, one to a row, which only a curve's run keeps; its relative error along
    each; and the noise in F. fortran/core/squares/jacobian_axes.f90 defines the first two."""

    @property
    def success(self) -> bool:
        """Whether x is a local minimum, as it is under the codes 0 and 5."""
        return self.ifail in SUCCESSES

    @property
    def status(self) -> Ifail:
        """The exit code ``ifail``, under SciPy's name."""
        return self.ifail

    @property
    def message(self) -> str:
        """A sentence or two on how the run ended, and on what to try if it failed."""
        reason, index, _ = self._details
        culprit = variable(self._names, index) if index >= 0 else "-F"
        weak = listed([variable(self._names, j) for j in self._weak])
        text = BY_REASON.get(Reason(reason), BY_CODE[self.ifail])
        if self.residuals is not None:
            text = OF_SQUARES.get((self.ifail, Reason(reason)), text)
        return text.format(
            unusable=first_unusable(self.residuals),
            index=index if self._names is None else culprit,
            variable=culprit,
            component=component(self._names, index),
            weak=weak and f" in {weak}",
            fun=self.fun,
            slope=self.jac[index],
            findings=self.gradient_report._summary() if self.gradient_report is not None else "",
        )

    @cached_property
    def active(self) -> NDArray[np.str_]:
        """Each variable's state: "free", "lower", "upper" or "fixed"."""
        return np.array([_HELD.get(state, "free") for state in self._states.tolist()], "U5")

    @cached_property
    def multipliers(self) -> Floats:
        """For each variable on a bound, F's slope into the box: the bound's Lagrange multiplier.

        It is 0 for a free variable, and the gradient's component for a fixed one.
        """
        inward = np.where(self.active == "upper", -self.jac, self.jac)
        return np.where(self.active == "free", 0.0, inward)

    @cached_property
    def hess(self) -> Floats:
        """The n by n Hessian at x, with zeros for the variables that are not free.

        It is NaN if the run ended before x was judged. From `least_squares` it may be just about
        2 JᵀJ: at a zero, with redundant variables, or where probes have shown the rest to be small.
        """
        if self._curvature == Curvature.UNKNOWN:
            return self._spread(np.nan)
        return self._hessian.reshape(len(self.x), -1)

    @cached_property
    def hess_inv(self) -> Floats:
        """The inverse of ``hess`` over the free variables, with zeros for the others.

        It is NaN, with a `DoubtfulMinimumWarning`, if the Hessian is singular or nearly so. For
        standard errors use `fit`, which measures them more accurately.
        """
        inverse = self._inverse()
        if self._curvature == Curvature.SINGULAR or (
            self._curvature == Curvature.DEFINITE and np.isnan(inverse).any()
        ):
            warnings.warn(
                "The Hessian at x is singular or nearly so, and has no meaningful inverse: "
                "hess_inv is NaN. Fix or remove the redundant variables.",
                DoubtfulMinimumWarning,
                stacklevel=3,
            )
        return inverse

    def plot(self, axes: Any = None) -> Any:
        """Draw F and the projected gradient's norm against the calls. This needs matplotlib.

        Args:
            axes: Two matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The figure.

        Raises:
            InputError: The run was made without ``history=True``.
        """
        if self.history is None:
            raise InputError("there is nothing to plot: run minimize with history=True")
        return draw(self.history, f"{self.ifail.name}: F = {self.fun:.10g}", axes)

    @property
    def _curvature(self) -> int:
        _, _, curvature = self._details
        return curvature

    def _inverse(self) -> Floats:
        if self._curvature != Curvature.DEFINITE:
            return self._spread(np.nan)
        free = self._states > 0
        block = self.hess[np.ix_(free, free)]
        roots = np.sqrt(np.diag(block))
        scale = np.outer(roots, roots)
        scaled = block / scale
        if len(block) and not np.linalg.eigvalsh(scaled)[0] > _LEAST_EIGENVALUE:
            return self._spread(np.nan)
        inverse = np.linalg.inv(scaled) / scale
        return self._spread((inverse + inverse.T) / 2)

    def _spread(self, block: Floats | float) -> Floats:
        """Return an n by n matrix with this block for the free variables, and zeros elsewhere."""
        free = self._states > 0
        matrix = np.zeros((len(free), len(free)))
        matrix[np.ix_(free, free)] = block
        return matrix

    def _summary(self) -> Summary:
        subject = f"Result for {self._label}" if self._label else "Result"
        verdict = "success" if self.success else "no success"
        totals = {
            "fun": f"{self.fun:.16g}",
            "nit": str(self.nit),
            "nfev": str(self.nfev),
            "projected_gradient_norm": f"{self.projected_gradient_norm:.2e}",
            "condition": f"{self.condition:.3g}",
        }
        return Summary(
            f"{subject}: {verdict}, ifail {self.ifail.value} ({self.ifail.name})",
            self.message,
            totals,
            variable_rows(self.x, *self._bounds, self.jac, self.active, self._names),
        )

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()
