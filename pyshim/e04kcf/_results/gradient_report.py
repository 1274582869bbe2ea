"""A gradient beside the slopes that F itself shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from .tables import Names, Row, as_text, component, some_of, variable

_SAME_FACTOR = 1e-2
"""Two ratios this close count as one factor: ten times the error that the check lets pass."""
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class GradientReport:
    """What the gradient check found, by component. It prints as a table, and is true if ``ok``.

    Attributes:
        gradient: The gradient as the objective gave it.
        estimate: F's slopes, from differences. One is NaN if the check could not decide, for want
            of room or because of noise.
        wrong: For each component, whether it is wrong beyond doubt.
        row: From `least_squares`, the row of the Jacobian that this gradient is. It is None if the
            gradient is F's.
    """

    gradient: Floats
    estimate: Floats
    wrong: NDArray[np.bool_]
    _names: Names = None
    row: int | None = None

    @property
    def ok(self) -> bool:
        """Whether no component is wrong."""
        return not self.wrong.any()

    @property
    def relative_error(self) -> Floats:
        """For each component, |gradient - estimate| over the larger of their magnitudes."""
        larger = np.maximum(np.abs(self.gradient), np.abs(self.estimate))
        error: Floats = np.abs(self.gradient - self.estimate) / np.where(larger > 0, larger, 1)
        return error

    @property
    def hints(self) -> tuple[str, ...]:
        """For each component, the likely mistake, or "" if it is not wrong."""
        factors = np.full(len(self.wrong), np.inf)
        np.divide(self.gradient, self.estimate, factors, where=self.wrong & (self.estimate != 0))
        return tuple(
            _hint(factor, factors) if wrong else ""
            for factor, wrong in zip(factors.tolist(), self.wrong, strict=True)
        )

    def _entry(self, j: int) -> str:
        if self.row is None:
            return component(self._names, j)
        return f"row {self.row}, column {j if self._names is None else variable(self._names, j)}"

    def _summary(self) -> str:
        hints, wrong = self.hints, np.flatnonzero(self.wrong)
        whose = "F's" if self.row is None else "the residual's"
        named = [
            f"{self._entry(j)} is {self.gradient[j]:.6g} where {whose} slope is "
            f"{self.estimate[j]:.6g} ({hints[j]})"
            for j in wrong[:_MOST_NAMED]
        ]
        rest = len(wrong) - len(named)
        return "; ".join(named + ([f"and {rest} more"] if rest else []))

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        n, hints, errors = len(self.wrong), self.hints, self.relative_error
        rows: list[Row] = [("", "gradient", "estimate", "rel. error", "finding")]
        shown = {j for j in some_of(n) if j is not None} | set(np.flatnonzero(self.wrong).tolist())
        for j in range(n):
            if j in shown:
                finding = "undecided" if np.isnan(self.estimate[j]) else "ok"
                numbers = f"{self.gradient[j]:.8g}", f"{self.estimate[j]:.8g}", f"{errors[j]:.1e}"
                finding = f"WRONG: {hints[j]}" if hints[j] else finding
                rows.append((self._entry(j), *numbers, finding))
            elif j - 1 in shown:
                rows.append(("...",) * 5)
        headline = f"Gradient check: {np.count_nonzero(self.wrong)} of {n} components wrong"
        return f"{headline}\n{as_text(rows, left=(0, 4))}"


def _hint(factor: float, factors: Floats) -> str:
    """Name a factor that is a flipped sign, a whole number or its inverse, or shared."""
    if factor == 0:
        return "it is zero: a missing term?"
    if np.isfinite(factor):
        if abs(factor + 1) < _SAME_FACTOR:
            return "the sign is flipped"
        large = max(abs(factor), 1 / abs(factor))
        whole = large > 1.5 and abs(large - round(large)) < _SAME_FACTOR
        shared = np.count_nonzero(np.abs(factors - factor) < _SAME_FACTOR * abs(factor)) > 1
        if whole or shared:
            return f"off by a constant factor of {factor:.3g}"
    return "a wrong or missing term?"
