"""What `fit` returns."""

import contextlib
import copy
import threading
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._codes import Ifail
from .._errors import DoubtfulMinimumWarning, InputError, warn_caller
from .._extras import progress_bar
from .._input.options import as_flag, as_level
from .._input.parameters import Parameters
from .._results.result import Result
from .._text import printable
from .._types import Floats
from . import report
from .checkpoints import Checkpoints
from .covariance import Errors
from .interval import ONE_SIGMA, Interval, find_interval
from .messages import describe, lower_point
from .minima import Minimum, as_minimum
from .plot import draw, new_axes, trace
from .problem import Problem
from .profile import Profile


class Fit:
    """The best values of the parameters, and how well the data determine them."""

    result: Result
    """The run that found them."""
    errordef: float

    def __init__(
        self,
        problem: Problem,
        result: Result,
        errors: Errors,
        minima: list[Minimum],
        lower: Result | None,
        progress: bool,
    ) -> None:
        self.result, self.errordef = result, problem.errordef
        self._parameters, self._errors, self._lower = problem.parameters, errors, lower
        self._minima = [(each.result, each.count) for each in minima]
        self._intervals: dict[tuple[int, float], Interval] = {}
        self._curves: dict[tuple[int, float], Floats] = {}
        self._checkpoints: Checkpoints | None = Checkpoints(problem, result, errors)
        self._calls = problem.calls
        self._problem: Problem | None = problem
        self._profiles: dict[int, Profile] = {}
        self._progress = progress
        self._lock = threading.RLock()
        """Held while a profile grows. What others read meanwhile is replaced, not changed."""

    @property
    def names(self) -> tuple[str, ...]:
        """Of the variables, in the order of `covariance`."""
        return self._parameters.names

    @property
    def values(self) -> Any:
        """Shaped like the start."""
        return self._parameters.like_start(self.result.x)

    @property
    def stderr(self) -> Any:
        """Shaped like the start. NaN if fixed or on a bound, and inf if not determined."""
        return self._parameters.like_start(self._errors.stderr)

    @property
    def states(self) -> Any:
        """Shaped like the start: "free", "fixed", "lower", "upper" or "flat"."""
        return self._parameters.like_start(self._states())

    @property
    def accuracy(self) -> float:
        """How far the standard errors may be off, as a share of each."""
        return self._errors.accuracy

    @property
    def covariance(self) -> Floats:
        """Over all the variables. NaN in the row and column of one with no finite error."""
        return self._errors.covariance.copy()

    @property
    def correlation(self) -> Floats:
        """Likewise."""
        stderr = np.where(np.isfinite(self._errors.stderr), self._errors.stderr, np.nan)
        correlation: Floats = np.clip(self._errors.covariance / stderr / stderr[:, None], -1, 1)
        np.fill_diagonal(correlation, stderr / stderr)
        return correlation

    @property
    def minima(self) -> tuple[Minimum, ...]:
        """The distinct ones that were found, lowest first."""
        return tuple(as_minimum(end, self._parameters, count) for end, count in self._minima)

    @property
    def better(self) -> Minimum | None:
        """A lower point that a profile or a failed restart has met, if there is one."""
        return None if self._lower is None else as_minimum(self._lower, self._parameters)

    @property
    def success(self) -> bool:
        """Whether the values are a minimum, and no lower point is known."""
        return self.result.success and self._lower is None

    @property
    def message(self) -> str:
        """What was found, and what limits the errors."""
        return describe(self.result, self._errors, self.names, self.better, len(self._minima))

    @property
    def nfev(self) -> int:
        """The calls of the cost so far, for whatever purpose."""
        return self._calls if self._problem is None else self._problem.calls

    def interval(
        self, name: str | int, level: float = ONE_SIGMA, *, progress: bool | None = None
    ) -> Interval:
        """The profile-likelihood interval of one variable. It warns if it is not to be trusted."""
        interval = self._interval(self._find(name, "interval"), as_level(level), progress)
        _warn_unless_sound(interval)
        return interval

    def plot_profile(
        self,
        name: str | int,
        level: float = ONE_SIGMA,
        *,
        axes: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """Draw one variable's profile and interval. Returns the figure."""
        j, level = key = self._find(name, "plot_profile"), as_level(level)
        if key not in self._curves:
            self._require_cost(f"the profile of {self.names[j]!r}")
        axes = new_axes() if axes is None else axes
        with self._lock:
            if key not in self._curves:
                interval = self._interval(j, level, progress)
                with self._profile(j, progress) as profile:
                    curve = trace(profile, interval)
                self._curves = self._curves | {key: curve}
        interval, error = self._judged(self._intervals[key]), self._errors.stderr[j]
        _warn_unless_sound(interval)
        return draw(self._curves[key], interval, self.result.x[j], error, self.errordef, axes)

    def _find(self, name: Any, where: str) -> int:
        j = self._parameters.find_one(name, where)
        if self.result.active[j] == "fixed":
            raise InputError(f"{self.names[j]!r} is fixed, and so has no profile")
        if not np.isfinite(self.result.fun):
            raise InputError(f"the fit has no profile. {self.result.message}")
        return j

    def _require_cost(self, wanted: str) -> Problem:
        if self._problem is None:
            raise InputError(
                f"this fit was pickled, which leaves out its cost, before {wanted} was found: "
                "fit again from its values"
            )
        return self._problem

    def _interval(self, j: int, level: float, progress: bool | None) -> Interval:
        with self._lock:
            if (j, level) not in self._intervals:
                self._require_cost(f"the {100 * level:.6g}% interval of {self.names[j]!r}")
                with self._profile(j, progress) as profile:
                    found = find_interval(profile, level, self.minima)
                self._intervals = self._intervals | {(j, level): found}
            return self._judged(self._intervals[j, level])

    def _judged(self, interval: Interval) -> Interval:
        """An interval is only as good as the minimum that it is measured from."""
        better = self.better
        if better is None:
            return interval
        note = lower_point(self.result, better, [printable(name) for name in self.names])
        return replace(interval, success=False, message=f"{interval.message} {note}".strip())

    @contextlib.contextmanager
    def _profile(self, j: int, progress: bool | None) -> Iterator[Profile]:
        """With a bar if one is wanted. A lower point that it meets is followed down.

        Its new points are kept only if all goes well, and the cost is unchanged before and after.
        """
        problem = self._require_cost("a profile")
        assert self._checkpoints is not None
        self._checkpoints.check(problem, self.result, beside=False)
        known = self._profiles.get(j)
        profile = known.copy() if known else Profile(problem, self.result, self._errors, j)
        try:
            with contextlib.ExitStack() as stack:
                profile.on_run = None
                if self._progress if progress is None else as_flag(progress, "progress"):
                    bar = progress_bar(desc=f"profile of {printable(self.names[j])}", unit=" runs")
                    profile.on_run = stack.enter_context(bar).update
                yield profile
            end = None if profile.lower is None else problem.solve(profile.lower.x)
            self._checkpoints.check(problem, self.result)
        except KeyboardInterrupt:
            if profile.lower is not None:
                self._note_lower(problem, replace(profile.lower, ifail=Ifail.STOPPED))
            raise
        if end is not None:
            self._note_lower(problem, end)
        self._profiles[j] = profile

    def _note_lower(self, problem: Problem, end: Result) -> None:
        known, tolerance = self._lower, problem.tolerance(self._errors.noise)
        if known is not None and known.ifail == Ifail.STOPPED:  # It was never followed down.
            tolerance = -tolerance
        if known is None or end.fun < known.fun - tolerance:
            self._lower = end
            if end.success:
                self._minima = [(end, 1), *self._minima]

    def _states(self) -> Any:
        return np.where(self._errors.flat.any(axis=0), "flat", self.result.active)

    def _report(self) -> report.Report:
        subject = f"Fit of {printable(self.result._label)}" if self.result._label else "Fit"
        verdict = "success" if self.success else "no success"
        totals = f"cost {self.result.fun:.10g}, errordef {self.errordef:g}"
        found = sorted(self._intervals.items())
        intervals = [(self.result.x.item(j), self._judged(each)) for (j, _), each in found]
        tables = [
            report.parameter_table(self.names, self.result.x, self._errors.stderr, self._states()),
            report.correlation_table(self.names, self.correlation),
            report.interval_table(intervals),
            report.minima_table(self.minima, self.names),
        ]
        return report.Report(f"{subject}: {verdict}, {totals}", self.message, tables)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()

    def __copy__(self) -> "Fit":
        """Unlike a pickle, a copy keeps the cost. That is all that it shares."""
        twin = object.__new__(Fit)
        twin.__setstate__(copy.deepcopy(self.__getstate__()))
        twin._problem, twin._progress = copy.copy(self._problem), self._progress
        twin._checkpoints = self._checkpoints
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fit":
        return self.__copy__()

    def __getstate__(self) -> dict[str, Any]:
        """This is a stored format. It holds no private class, and nothing of the user's."""
        return {
            "result": self.result,
            "errordef": self.errordef,
            "parameters": asdict(self._parameters),
            "errors": asdict(self._errors),
            "lower": self._lower,
            "minima": self._minima,
            "intervals": self._intervals,
            "curves": self._curves,
            "calls": self.nfev,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.result, self.errordef, self._lower = state["result"], state["errordef"], state["lower"]
        self._parameters = Parameters(**state["parameters"])
        self._errors = Errors(**state["errors"])
        self._minima, self._intervals = state["minima"], state["intervals"]
        self._curves, self._calls = state["curves"], state["calls"]
        self._problem, self._profiles, self._progress = None, {}, False
        self._checkpoints, self._lock = None, threading.RLock()


def _warn_unless_sound(interval: Interval) -> None:
    if not interval.success:
        warn_caller(interval.message, DoubtfulMinimumWarning)
