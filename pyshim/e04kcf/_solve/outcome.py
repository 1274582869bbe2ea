"""The arrays that the core fills, one row for each fit, and their meaning."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._codes import Finding, Ifail, Reason
from .._errors import InputError
from .._input.options import LARGEST_INTEGER
from .._protocol import (
    COUNT_WORDS,
    HEADER_WORDS,
    Gradient,
    Host,
    InIW,
    InW,
    squares_length,
    workspace_length,
)
from .._results.gradient_report import GradientReport
from .._results.iterate import Iterate
from .._results.result import Result
from .._results.tables import Names
from .._types import Box, Floats, Ints
from .float_warnings import HeldWarnings
from .objective import Objective, enter_core
from .settings import Settings

_IFAILS = {code.value: code for code in Ifail}
_ARRAYS = ("x", "g", "iw", "w", "f", "codes")


def _slopes_and_findings(w: Floats, n: int) -> Floats:
    return w[HEADER_WORDS : HEADER_WORDS + 2 * n].reshape(2, n)


def gradient_report(g: Floats, w: Floats, names: Names = None) -> GradientReport:
    """Return what the gradient check left in W."""
    slopes, findings = _slopes_and_findings(w, len(g))
    estimate = np.where(findings == Finding.UNDECIDED, np.nan, slopes)
    return GradientReport(g.copy(), estimate, findings == Finding.WRONG, names)


def accusation(code: int, g: Floats, w: Floats, names: Names = None) -> GradientReport | None:
    """Return the report behind a run that ended on a wrong gradient, or None for any other run."""
    if code == Ifail.WRONG_GRADIENT and w[InW.REASON] == Reason.NONE:
        return gradient_report(g, w, names)
    return None


class Outcome:
    """Fits that share one box. Until it is solved, a fit is at its start with the code STOPPED."""

    names: Names = None

    def __init__(self, starts: Floats, lower: Floats, upper: Floats, label: str) -> None:
        fits, n = starts.shape
        self.lower, self.upper, self.label = lower, upper, label
        self.x = starts
        self.g = np.zeros((fits, n))
        self.iw = np.zeros((fits, n + COUNT_WORDS), np.intc)
        self.w = np.zeros((fits, workspace_length(n)))
        self.f = np.empty(fits)
        self.f.fill(np.nan)
        self.codes = np.empty(fits, np.intc)
        self.codes.fill(Ifail.STOPPED)

    def arrays(self) -> dict[str, Any]:
        """Return every array that has a row for each fit, by name."""
        return {name: getattr(self, name) for name in _ARRAYS}

    def count(self, place: int) -> Ints:
        """Return one of IW's counts, for each fit."""
        return self.iw[:, len(self.lower) + place]

    def finished(self) -> NDArray[np.intp]:
        """Return the indices of the fits that have run to an end, whether in success or not."""
        return np.flatnonzero(self.codes >= 0)

    def select(self, index: Any) -> "Outcome":
        """Return some of the fits. A slice shares their memory."""
        part = object.__new__(type(self))
        vars(part).update(vars(self), **{name: rows[index] for name, rows in self.arrays().items()})
        return part

    def store(self, index: slice, part: "Outcome") -> None:
        """Take over fits that were solved elsewhere."""
        for name, rows in self.arrays().items():
            rows[index] = getattr(part, name)

    def solve(self, host: Host, settings: Settings) -> None:
        """Solve every fit in turn, in Fortran."""
        integers, reals, _ = settings
        results = self.x, self.g, self.iw, self.w, self.f, self.codes
        with HeldWarnings(host, self.x, (self.lower, self.upper)):
            enter_core(_core.solve, host, integers, reals, self.lower, self.upper, *results)

    def result(self, k: int, history: tuple[Iterate, ...] | None = None) -> Result:
        """Return fit k, with its diagnostics under their names."""
        return self._result(k, self.w[k], history)

    def _result(
        self, k: int, w: Floats, history: tuple[Iterate, ...] | None, *squares: Any
    ) -> Result:
        n = len(self.lower)
        g, iw = self.g[k], self.iw[k]
        code = self.codes.item(k)
        header = w[:HEADER_WORDS].tolist()
        weak = []
        if code == Ifail.PROBABLE_MINIMUM:
            weak = np.flatnonzero(_slopes_and_findings(w, n)[1] == Finding.WEAK).tolist()
        return Result(
            self.x[k],
            self.f.item(k),
            g,
            _IFAILS[code],
            iw.item(n + InIW.ITERATIONS),
            iw.item(n + InIW.CALLS),
            header[InW.GRADIENT_NORM],
            header[InW.CONDITION] or np.nan,
            history,
            accusation(code, g, w, self.names),
            (self.lower, self.upper),
            iw[:n],
            w[HEADER_WORDS + 2 * n :],
            (int(header[InW.REASON]), int(header[InW.CULPRIT]) - 1, int(header[InW.CURVATURE])),
            self.label,
            tuple(weak),
            self.names,
            *squares,
        )


class SquaresOutcome(Outcome):
    """Fits of m residuals, whose W is the longer for them."""

    def __init__(self, start: Floats, box: Box, objective: Objective, m: int) -> None:
        super().__init__(start, *box, objective.label)
        self.m, self.axes_wanted, n = m, objective.axes_wanted, objective.n
        length = workspace_length(n) + squares_length(
            m, n, objective.gradient_kind == Gradient.CENTRAL
        )
        if length > LARGEST_INTEGER:
            raise InputError(
                f"{m} residuals of {n} variables need more than 16 GB: use fewer, or pass their "
                "sum of squares to minimize"
            )
        self.w = np.zeros((len(start), length))

    def measured(self) -> tuple[Floats, Floats, Floats]:
        """Return the three parts of a result's `_measured`, each with a first axis for the fits."""
        m, n = self.m, len(self.lower)
        rest = self.w[:, workspace_length(n) :]
        rows = rest[:, m * (n + 3) :][:, : n * (n + 1)].reshape(-1, n + 1, n)
        return rows[:, :n], rows[:, n], rest[:, m * (n + 2)]

    def result(self, k: int, history: tuple[Iterate, ...] | None = None) -> Result:
        """Return the fit with copies of r and J, so that W's scratch is not kept alive."""
        m, n = self.m, len(self.lower)
        w, rest = self.w[k, : workspace_length(n)], self.w[k, workspace_length(n) :]
        jacobian = rest[m : m * (n + 1)].copy().reshape(n, m).T
        axes, errors, noise = self.measured()
        found = axes[k, : n * self.axes_wanted].copy(), errors[k].copy(), noise.item(k)
        result = self._result(k, w.copy(), history, rest[:m].copy(), jacobian, found)
        row = int(rest.item(m * (n + 1))) - 1
        if result.gradient_report is None or row < 0:
            return result
        report = replace(result.gradient_report, gradient=jacobian[row].copy(), row=row)
        return replace(result, gradient_report=report)
