"""The course of a search: tries on the data or on samples, and the starts that they leave."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import CallError, InputError
from ..._input.curve.unknowns import HOW_TO_NAME
from ..._results.result import Result
from ..._solve.outcome import Outcome
from ..problem.curve_problem import CurveProblem
from .leads import Lead, carried_over, leading, leads_of, stepped_back
from .outliers import unsuspected
from .points import OutOfCallsError, Points
from .record import SearchRecord
from .tries import FEWEST_FINDS, Tries

_SAMPLES, _POINTS_EACH = (2_000, 20_000, 200_000), 100
"""The sizes of the samples that are tried in turn, each of which has at least _POINTS_EACH points
for a variable. Data with less than twice as many points are searched whole."""
_RESERVE = 200
"""Of `maxfev`, this many calls for each variable are kept from the tries, or else half. Half of
those are for making the values plain, and half for the final runs."""
_FOR_A_RIVAL = 500
"""A rival's run gets this many calls for each variable. One that needs more is in a valley."""
_CLOSING_CALLS = 2
"""A `Fit` makes up to this many calls of its own, for its checkpoints."""


class Search:
    """The search for a curve's best fit."""

    def __init__(self, problem: CurveProblem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._start = problem, rng, problem.start
        self._most_calls = problem.most_calls()
        self._reserve = min(self._most_calls / 2, _RESERVE * len(problem.start))
        path, rows = problem.path, None
        if path.loss is not None:
            rows = unsuspected(path.model.data)
        self._whole = Points(problem, self._most_calls - self._reserve / 2, rows, is_sample=False)
        self._history: list[Tries] = []
        self._leads: list[Lead] = []

    def find_leads(self, on_try: Callable[[], object]) -> list[Lead]:
        """Return the start of the final run, and then those of its rivals."""
        try:
            with np.errstate(all="ignore"), contextlib.suppress(OutOfCallsError):
                self._search_samples(on_try)
                projection = self._history[-1].projection.on(self._whole)
                for k, (fit, finds) in enumerate(self._leads):
                    self._leads[k] = Lead(stepped_back(projection, fit), finds)
        except (TypeError, IndexError) as error:
            if self._problem.calls > 1 or not np.isnan(self._start).all():
                raise
            raise InputError(
                f"the model raised {error!r} at its first call. If it takes its parameters in "
                f"another form, {HOW_TO_NAME}"
            ) from error
        if not self._leads:
            raise self._nowhere_defined()
        return self._leads

    def has_calls_left(self) -> bool:
        """Say whether `maxfev` allows another run."""
        return self._problem.calls + _CLOSING_CALLS < self._most_calls

    def limit(self, is_rival: bool = False) -> dict[str, Any]:
        """Return the option that keeps the whole fit within `maxfev`, for its next run."""
        left = self._most_calls - self._problem.calls - _CLOSING_CALLS
        if is_rival:
            left = min(left, _FOR_A_RIVAL * len(self._start))
        return {"maxfev": max(left, 1)} if left < math.inf else {}

    def record(self, final: Result, finds: int) -> SearchRecord:
        """Return what is to be said of the final run, to which so many tries have led."""
        last, whole = self._history[-1], self._whole
        with np.errstate(all="ignore"):
            fit = whole.end_of(final)
            is_rare = finds < FEWEST_FINDS and bool(last.projection.nonlinear)
            return SearchRecord(
                finds,
                sum(len(each.ends) for each in self._history),
                0 if last.points is whole else len(last.points.y),
                last.is_cut,
                is_rare and not whole.leaves_noise(fit),
                whole.leaves_pattern(fit),
            )

    def stopped(self) -> Result | None:
        """Return the best values so far as a run that was stopped, without a call of the model.

        Its F is NaN if that is known only for a sample, or only for the search's own F.
        """
        problem, whole = self._problem, self._whole.lowest
        best = whole or (self._history[-1].points.lowest if self._history else None)
        if best is None:
            return None
        label = problem.path.__name__
        outcome = Outcome(best.values[None].copy(), problem.lower, problem.upper, label)
        outcome.names = problem.names
        outcome.f[0] = whole.f if whole and problem.path.is_linear else math.nan
        return outcome.result(0)

    def _search_samples(self, on_try: Callable[[], object]) -> None:
        """Search ever larger samples, while the fit leaves a pattern in all the points."""
        whole, count = self._whole, len(self._whole.y)
        for least in _SAMPLES:
            size, earlier = max(least, _POINTS_EACH * len(whole.free)), self._leads
            if count < 2 * size or self._problem.path.model.data.whitener is not None:
                self._leads = leading(self._search(whole, on_try) + earlier, whole)
                return
            sample = self._sample(size)
            self._leads = found = self._search(sample, on_try)
            if found and not sample.confirm_own_x(found[0].fit.values):
                self._history.pop()
                self._leads = found = self._search(sample, on_try)
            projection = self._history[-1].projection.on(whole)
            carried = [carried_over(each, projection, self._start) for each in found]
            self._leads = leading(carried + earlier, whole)
            if not (found and self._leads) or self._history[-1].is_cut:
                return
            # A pattern that remains when two samples agree is the model's own.
            is_confirmed = any(whole.is_same_fit(carried[0].fit, each.fit) for each in earlier)
            if is_confirmed or whole.leaves_noise(self._leads[0].fit):
                return

    def _sample(self, size: int) -> Points:
        """Draw a sample. It has the ends of each axis, where a model first becomes undefined."""
        turns = self._rng.random(len(self._whole.y))
        for axis in self._whole.axes:
            turns[[axis.x.argmin(), axis.x.argmax()]] = -1
        rows = np.sort(np.argpartition(turns, size)[:size])
        rows = rows if self._whole.rows is None else self._whole.rows[rows]
        return Points(self._problem, self._whole.limit, rows, is_sample=True)

    def _search(self, points: Points, on_try: Callable[[], object]) -> list[Lead]:
        tries = Tries(points, self._rng)
        self._history.append(tries)
        points.limit = self._most_calls - self._reserve
        tries.run(self._start, on_try)
        points.limit = self._most_calls - self._reserve / 2
        return leads_of(tries, self._start)

    def _nowhere_defined(self) -> InputError:
        error = self._history[-1].points.error
        if isinstance(error, CallError):
            return error
        raised = "" if error is None else f", and has raised {error!r}"
        failure = InputError(
            f"the model gave no finite fit in {self._problem.calls} calls by the search{raised}: "
            "check it, or give bounds or a start at which it is defined"
        )
        failure.__cause__ = error
        return failure
