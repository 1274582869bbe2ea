"""What a run returns."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _display, _plot
from ._codes import BY_CODE, BY_REASON, SUCCESSES, Curvature, Ifail, Reason
from ._errors import DoubtfulMinimumWarning
from ._gradient_report import GradientReport
from ._types import Floats, Ints

_STATES = np.array(["free", "upper", "lower", "fixed"])


@dataclass(frozen=True, eq=False)
class Iterate:
    """The state after an iteration, as a callback and the history see it."""

    x: Floats
    fun: float
    jac: Floats
    nit: int
    nfev: int
    projected_gradient_norm: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The point that a run ended at, and what is known about it."""

    x: Floats
    fun: float
    jac: Floats
    ifail: Ifail
    nit: int
    nfev: int
    projected_gradient_norm: float
    condition: float
    """max D / min D of the free Hessian's LDLᵀ; NaN if the run ended without a verdict."""
    history: tuple[Iterate, ...] | None
    """The start and every iterate, under ``history=True``."""
    gradient_report: GradientReport | None
    """The evidence for a wrong gradient, under code 10."""
    _bounds: tuple[Floats, Floats]
    _states: Ints
    _hessian: Floats
    _details: tuple[int, int, int]
    """The reason, the index of the variable concerned or -1, and the curvature."""
    _label: str

    @property
    def success(self) -> bool:
        """Whether x is a local minimum: codes 0 and 5."""
        return self.ifail in SUCCESSES

    @property
    def status(self) -> Ifail:
        """``ifail``, under SciPy's name."""
        return self.ifail

    @property
    def message(self) -> str:
        """What happened, and what to try."""
        reason, index, _ = self._details
        return BY_REASON.get(Reason(reason), BY_CODE[self.ifail]).format(
            index=index,
            variable=f"x[{index}]" if index >= 0 else "-F",
            fun=self.fun,
            slope=self.jac[index],
            findings=self.gradient_report._summary() if self.gradient_report is not None else "",
        )

    @cached_property
    def active(self) -> NDArray[np.str_]:
        """Each variable's state: "free", "lower", "upper" or "fixed"."""
        states: NDArray[np.str_] = _STATES[np.maximum(-self._states, 0)]
        return states

    @cached_property
    def multipliers(self) -> Floats:
        """F's slope into the box from each active bound; the gradient if fixed; 0 if free."""
        inward = np.where(self.active == "upper", -self.jac, self.jac)
        return np.where(self.active == "free", 0.0, inward)

    @cached_property
    def hess(self) -> Floats:
        """The free variables' Hessian at x, zero elsewhere. NaN if the run had no verdict."""
        if self._details[2] == Curvature.UNKNOWN:
            return self._spread(np.nan)
        return self._hessian.reshape(len(self.x), -1)

    @cached_property
    def hess_inv(self) -> Floats:
        """The inverse of ``hess`` over the free variables. NaN, with a warning, if singular."""
        if self._details[2] == Curvature.SINGULAR:
            warnings.warn(
                "The Hessian at x is singular or nearly so, and has no meaningful inverse: "
                "hess_inv is NaN. Fix or remove the redundant variables.",
                DoubtfulMinimumWarning,
                stacklevel=3,
            )
        return self._inverse()

    def plot(self, axes: Any = None) -> Any:
        """Draw F and the projected gradient against calls, on two axes. Returns the figure."""
        return _plot.draw(self, axes)

    def _inverse(self) -> Floats:
        if self._details[2] != Curvature.DEFINITE:
            return self._spread(np.nan)
        free = self._states > 0
        block = self.hess[np.ix_(free, free)]
        roots = np.sqrt(np.diag(block))
        scale = np.outer(roots, roots)
        inverse = np.linalg.inv(block / scale) / scale
        return self._spread((inverse + inverse.T) / 2)

    def _spread(self, block: Floats | float) -> Floats:
        """An n by n matrix with this block for the free variables."""
        free = self._states > 0
        matrix = np.zeros((len(free), len(free)))
        matrix[np.ix_(free, free)] = block
        return matrix

    def __repr__(self) -> str:
        return _display.result_text(self)

    def _repr_html_(self) -> str:
        return _display.result_html(self)
