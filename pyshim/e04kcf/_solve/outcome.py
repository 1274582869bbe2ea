"""The arrays that the core fills, one row for each fit, and their meaning."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._codes import Finding, Ifail, Reason
from .._protocol import COUNT_WORDS, HEADER_WORDS, Host, InIW, InW
from .._results.gradient_report import GradientReport
from .._results.iterate import Iterate
from .._results.result import Result
from .._results.tables import Names
from .._types import Floats, Ints
from .objective import enter_core
from .settings import Settings

_IFAILS = {code.value: code for code in Ifail}
_ARRAYS = ("x", "g", "iw", "w", "f", "codes")


def _slopes_and_findings(w: Floats, n: int) -> Floats:
    return w[HEADER_WORDS : HEADER_WORDS + 2 * n].reshape(2, n)


def gradient_report(g: Floats, w: Floats, names: Names = None) -> GradientReport:
    """What the gradient check left in W."""
    slopes, findings = _slopes_and_findings(w, len(g))
    estimate = np.where(findings == Finding.UNDECIDED, np.nan, slopes)
    return GradientReport(g.copy(), estimate, findings == Finding.WRONG, names)


def accusation(code: int, g: Floats, w: Floats, names: Names = None) -> GradientReport | None:
    """The report behind a run that ended on a wrong gradient."""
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
        self.w = np.zeros((fits, HEADER_WORDS + n * (n + 2)))
        self.f = np.empty(fits)
        self.f.fill(np.nan)
        self.codes = np.empty(fits, np.intc)
        self.codes.fill(Ifail.STOPPED)

    def arrays(self) -> dict[str, Any]:
        """Everything that has a row for each fit."""
        return {name: getattr(self, name) for name in _ARRAYS}

    def count(self, place: int) -> Ints:
        """One of IW's counts, for each fit."""
        return self.iw[:, len(self.lower) + place]

    def finished(self) -> NDArray[np.intp]:
        """The fits that have run to an end, whether in success or not."""
        return np.flatnonzero(self.codes >= 0)

    def select(self, index: Any) -> "Outcome":
        """Some of the fits. A slice shares their memory."""
        part = object.__new__(Outcome)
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
        enter_core(_core.solve, host, integers, reals, self.lower, self.upper, *results)

    def result(self, k: int, history: tuple[Iterate, ...] | None = None) -> Result:
        """Fit k, with its diagnostics under their names."""
        n = len(self.lower)
        g, iw, w = self.g[k], self.iw[k], self.w[k]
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
        )
