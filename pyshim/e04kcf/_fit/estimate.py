"""What a fit has found, its report, and how it is stored. Nothing here calls the cost."""

import math
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from .._codes import Ifail
from .._input.parameters import Parameters
from .._results.result import Result
from .._text import printable
from .._types import Floats
from .derived.prediction import Prediction
from .derived.tied_values import TiedValues
from .problem.errors import Errors
from .problem.minima import Minimum
from .problem.problem import Problem
from .problem.quantiles import Scatter
from .profile.contour import Contour
from .profile.interval import Interval
from .report import report
from .report.data_messages import doubt_about_ranges, doubt_about_values, fault_of_loss, of_data
from .report.messages import NO_SUCCESS, convention, describe, lower_point, of_scatter, totals
from .report.search_messages import advice_to_search, of_restarts, of_search
from .search.record import SearchRecord

_Found = TypeVar("_Found", Interval, Contour)
_Range = TypeVar("_Range", Interval, Contour, Prediction)


class Estimate:
    """The part of a `Fit` that needs no cost, and so survives a pickle."""

    result: Result
    errordef: float
    _tied: TiedValues | None
    _note = ""
    """The message of a curve in a batch, if what is stored of it is too little to make one."""

    def __init__(
        self,
        problem: Problem,
        result: Result,
        errors: Errors,
        minima: list[tuple[Result, int]],
        lower: Result | None,
        search: SearchRecord | None,
    ) -> None:
        self.result, self.errordef, self._scatter = result, problem.errordef, problem.scatter
        if problem.scatter is not None and problem.scatter.is_unknown:
            self.errordef = math.nan
        self._parameters, self._order = problem.parameters, problem.cost.order
        self._errors, self._lower, self._search = errors, lower, search
        self._minima, self._tied = minima, None
        if problem.cost.ties.functions:
            self._tied = TiedValues.at_fit(problem.cost.ties, result.x)
            for end in filter(None, [result, lower, *(end for end, _ in minima)]):
                self._tied.note(end.x)
        self._intervals: dict[tuple[int, float], Interval] = {}
        self._curves: dict[tuple[int, float], Floats] = {}
        self._contours: dict[tuple[int, int, float], Contour] = {}

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names, in the order of ``covariance``.

        A parameter w that is an array gives w[0], w[1] and so on. A tied one is no variable.
        """
        return self._parameters.names

    @property
    def values(self) -> Any:
        """The best values, shaped like the start: a dict, a Series or an array.

        They include the tied parameters, of which those that the start lacks come last.
        """
        return self._whole.like_start(self._values(self.result.x))

    @property
    def stderr(self) -> Any:
        """The standard errors, shaped like the start.

        One is NaN if its variable is fixed or on a bound, or if it could not be measured. It is
        infinite if the data do not determine the variable.
        """
        return self._whole.like_start(self._stderr())

    @property
    def states(self) -> Any:
        """Each variable's state, shaped like the start.

        It is "free", "fixed", "lower" or "upper" for one on that bound, "flat" for one that the
        data do not determine, or "tied".
        """
        return self._whole.like_start(self._states())

    @property
    def accuracy(self) -> float:
        """An estimated bound on the relative error of the standard errors.

        It is NaN without any.
        """
        return self._errors.accuracy

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of all the variables, in the order of ``names``.

        A variable with no finite error has NaN in its row and column, but for an infinite variance
        if the data do not determine it.
        """
        return self._errors.covariance.copy()

    @property
    def correlation(self) -> Floats:
        """The correlation matrix, in the order of ``names``.

        A variable with no finite error has NaN in its row and column.
        """
        stderr = np.where(np.isfinite(self._errors.stderr), self._errors.stderr, np.nan)
        correlation: Floats = np.clip(self._errors.covariance / stderr / stderr[:, None], -1, 1)
        np.fill_diagonal(correlation, stderr / stderr)
        return correlation

    @property
    def minima(self) -> tuple[Minimum, ...]:
        """A `Minimum` for each distinct one that the runs have reached, lowest first.

        After a search these are the best fit, and any rivals within three standard errors of it.
        """
        return tuple(self._minimum(end, count) for end, count in self._minima)

    @property
    def better(self) -> Minimum | None:
        """A lower point that a profile or a failed restart has met, as a `Minimum`; or None.

        If there is one the fit is no success, and should be made again from ``better.values``.
        """
        return None if self._lower is None else self._minimum(self._lower)

    @property
    def success(self) -> bool:
        """Whether the values are a minimum, and no lower point is known.

        Under a loss they must also fit the data, and not take most of it for outliers.
        """
        return self.result.success and self._lower is None and not fault_of_loss(self._scatter)

    @property
    def message(self) -> str:
        """A few sentences on what was found, and on what limits the errors."""
        if self._note:
            return self._note
        result, better, minima = self.result, self.better, len(self._minima)
        if self._search is not None:
            breadth, advice = of_search(self._search, result, minima), ""
        else:
            breadth = of_restarts(minima) if better is None else ""
            advice = advice_to_search(result, self._scatter)
        found = describe(result, self._errors, self.names, better, breadth)
        sentences = found, of_scatter(result, self._scatter), of_data(result, self._scatter), advice
        return " ".join(filter(None, sentences))

    @property
    def dof(self) -> int | None:
        """A curve's degrees of freedom: its points, less the parameters that they determine.

        It is None for a fit from `fit`.
        """
        return None if self._scatter is None else self._scatter.dof

    @property
    def _may_be_off(self) -> bool:
        """Whether a search or errors in x leave a doubt that the standard errors do not show."""
        has_missed = self._search is not None and self._search.may_have_missed
        return has_missed or bool(doubt_about_values(self._scatter))

    def _judged(self, found: _Found) -> _Found:
        """Return an interval or a contour, marked as no success unless the fit is one.

        It is only as good as the minimum that it is measured from.
        """
        better = self.better
        if better is None:
            if self.success:
                return self._doubted(found)
            reason = fault_of_loss(self._scatter) or self.result.message
            # Its own message would speak of what the data allow, which only a minimum shows.
            return replace(found, success=False, message=f"{NO_SUCCESS} {reason}")
        note = lower_point(self.result, better, [printable(name) for name in self.names])
        return replace(found, success=False, message=f"{found.message} {note}".strip())

    def _doubted(self, found: _Range) -> _Range:
        """Return a range, marked as no success if a curve's data rule out its level."""
        if doubt := doubt_about_ranges(self._scatter):
            return replace(found, success=False, message=f"{found.message} {doubt}".strip())
        return found

    def _note_lower(self, problem: Problem, end: Result) -> None:
        """Record the end of a run that is below the fit's minimum, unless a lower one is known."""
        known, tolerance = self._lower, problem.tolerance(self._errors.noise)
        if known is not None and known.ifail == Ifail.STOPPED:  # It was never followed down.
            tolerance = -tolerance
        if known is None or end.fun < known.fun - tolerance:
            if self._tied is not None:
                self._tied.note(end.x)
            self._lower = end
            if end.success:
                self._minima = [(end, 1), *self._minima]

    @property
    def _whole(self) -> Parameters:
        """All the parameters, tied ones included. The next three methods are in their order."""
        return self._parameters if self._tied is None else self._tied.whole

    def _values(self, x: Floats) -> Floats:
        return x if self._tied is None else self._tied.at(x)

    def _stderr(self) -> Any:
        stderr, tied = self._errors.stderr, self._tied
        return stderr if tied is None else tied.merged(stderr, tied.stderr)

    def _states(self) -> Any:
        states = np.where(self._errors.flat.any(axis=0), "flat", self.result.active)
        return states if self._tied is None else self._tied.merged(states, "tied")

    def _minimum(self, end: Result, count: int = 1) -> Minimum:
        return Minimum(self._whole.like_start(self._values(end.x)), end.fun, count, end)

    def _report(self) -> report.Report:
        subject = f"Fit of {printable(self.result._label)}" if self.result._label else "Fit"
        verdict = "success" if self.success else "no success"
        headline = f"{subject}: {verdict}, {totals(self.result.fun, self.errordef, self._scatter)}"
        message = self.message
        if self._errors.lowest is not None:
            message = f"{message} {convention(self.errordef, self._scatter)}".strip()
        found = sorted(self._intervals.items())
        intervals = [(self.result.x.item(j), self._judged(each)) for (j, _), each in found]
        values = self._values(self.result.x)
        tables = [
            report.parameter_table(self._whole.names, values, self._stderr(), self._states()),
            report.correlation_table(self.names, self.correlation),
            report.interval_table(intervals),
            report.minima_table(self.minima, self.names),
        ]
        return report.Report(headline, message, tables)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()

    def __getstate__(self) -> dict[str, Any]:
        """Return the stored format, which holds no private class and nothing of the user's."""
        return {
            "result": self.result,
            "errordef": self.errordef,
            "parameters": asdict(self._parameters),
            "order": self._order,
            "errors": asdict(self._errors),
            "scatter": self._scatter and asdict(self._scatter),
            "search": self._search and asdict(self._search),
            "tied": self._tied and self._tied.stored(),
            "note": self._note,
            "lower": self._lower,
            "minima": self._minima,
            "intervals": self._intervals,
            "curves": self._curves,
            "contours": self._contours,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a stored fit. Older pickles lack the keys that are read with `get`."""
        self.result, self.errordef, self._lower = state["result"], state["errordef"], state["lower"]
        self._parameters = parameters = Parameters(**state["parameters"])
        by_position = parameters.form == "sequence" and parameters.is_named
        self._order = state.get("order", parameters.keys if by_position else None)
        self._errors = Errors(**state["errors"])
        self._scatter = Scatter(**state["scatter"]) if state.get("scatter") else None
        self._search = SearchRecord(**state["search"]) if state.get("search") else None
        self._tied = TiedValues.restored(state["tied"]) if state.get("tied") else None
        self._note = state.get("note", "")
        self._minima, self._intervals = state["minima"], state["intervals"]
        self._curves, self._contours = state["curves"], state.get("contours", {})
