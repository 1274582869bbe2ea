"""What `fit` and `fit_curve` return, and the questions that it answers."""

import contextlib
import copy
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._codes import Ifail
from .._errors import DoubtfulMinimumWarning, InputError, warn_caller
from .._extras import progress_bar
from .._input.functions import read_function
from .._input.options import as_flag, as_level
from .._results.result import Result
from .._text import printable
from .._types import Floats, Function
from .derived.derived import Derived, along_floor, derive
from .derived.differences import Probed
from .derived.sandwich import Sandwich, require_shares, sandwich
from .estimate import Estimate
from .problem.checkpoints import Checkpoints
from .problem.covariance import Errors, measure
from .problem.curve_problem import CurveProblem
from .problem.minima import Minimum
from .problem.problem import Problem
from .problem.quantiles import ONE_SIGMA, in_errors
from .profile.contour import Contour, find_contour
from .profile.interval import Interval, find_interval
from .profile.profile import Profile
from .report.curve_plot import draw_curve
from .report.messages import NO_SCATTER, NO_SUCCESS
from .report.plot import draw, draw_contour, new_axes, trace

_Errors = TypeVar("_Errors", Derived, Sandwich)


class Fit(Estimate):
    """The best values of the parameters, and how well the data determine them."""

    def __init__(
        self,
        problem: Problem,
        result: Result,
        errors: Errors,
        minima: list[Minimum],
        lower: Result | None,
        progress: bool,
    ) -> None:
        super().__init__(problem, result, errors, minima, lower)
        self._checkpoints: Checkpoints | None = Checkpoints(problem, result, errors)
        self._calls = problem.calls
        self._problem: Problem | None = problem
        self._profiles: dict[int, Profile] = {}
        self._progress = progress
        self._lock = threading.RLock()
        """Held while a profile grows. What others read meanwhile is replaced, not changed."""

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
        axes = new_axes("Fit.plot_profile") if axes is None else axes
        with self._lock:
            if key not in self._curves:
                interval = self._interval(j, level, progress)
                with self._profiling([j], progress) as (profile,):
                    curve = trace(profile, interval)
                self._curves = self._curves | {key: curve}
        interval, error = self._judged(self._intervals[key]), self._errors.stderr[j]
        _warn_unless_sound(interval)
        scale = error, self.errordef, self._scatter
        return draw(self._curves[key], interval, self.result.x[j], *scale, axes)

    def contour(
        self, a: str | int, b: str | int, level: float = ONE_SIGMA, *, progress: bool | None = None
    ) -> Contour:
        """The joint region of two variables, by profile likelihood. It warns as `interval` does."""
        i, j, level = key = self._find(a, "contour"), self._find(b, "contour"), as_level(level)
        if i == j:
            raise InputError(f"a contour needs two variables, but both are {self.names[j]!r}")
        with self._lock:
            if key not in self._contours:
                self._require_cost(f"the contour of {self.names[i]!r} and {self.names[j]!r}")
                with self._profiling([i, j], progress) as profiles:
                    found = find_contour(profiles, level, self.minima)
                self._contours = self._contours | {key: found}
        contour = self._judged(copy.deepcopy(self._contours[key]))
        _warn_unless_sound(contour)
        return contour

    def plot_contour(
        self,
        a: str | int,
        b: str | int,
        level: float = ONE_SIGMA,
        *,
        axes: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """Draw that region. Returns the figure."""
        contour = self.contour(a, b, level, progress=progress)
        pair = [self.names.index(name) for name in contour.names]
        columns = self._errors.conjugate_axes()[:, pair] * np.isfinite(self._errors.stderr[pair])
        axes = new_axes("Fit.plot_contour") if axes is None else axes
        return draw_contour(contour, self.result.x[pair], columns, axes)

    def derive(self, function: Function) -> Derived:
        """A function of the parameters, a number or an array, with its error by the delta method.

        It takes them as the cost does, without `args`, or as the model does without x.
        """
        return self._derive(read_function(function, "the function", self._parameters, self._order))

    def sandwich(self, terms: Function | None = None) -> Sandwich:
        """Errors from the scatter of each observation's gradient, which survive a wrong model.

        `terms` is called as the cost is, and returns each observation's share of it. For a curve it
        is called as for `derive`, and the default is the weighted residuals' squares.
        """
        self._require_scatter("a sandwich")
        problem, errors, x = self._problem, self._errors, self.result.x
        with self._lock:
            if self._scatter is not None:  # H is wanted whole, and not as 2 J'J.
                problem = self._unchanged("a curve's sandwich")
                errors = errors if errors.lowest is None else measure(problem, self.result, None)
            if terms is None and isinstance(problem, CurveProblem):
                shares: Callable[[Floats], Floats] = problem.curve.model.shares
            else:
                args = () if problem is None else problem.cost.given_args
                shares = read_function(terms, "terms", self._parameters, self._order, args)
        probed = Probed(shares, x, self.result._bounds)
        beside = () if self._checkpoints is None else self._checkpoints.values
        require_shares(probed, self.result.fun, beside, self._errors.noise, self.errordef)
        return self._with_verdict(sandwich(probed, errors, self.errordef, self._parameters))

    def plot(self, level: float = ONE_SIGMA, *, axes: Any = None) -> Any:
        """Draw the data, the curve, its band and the residuals, on two axes. Returns the figure."""
        if self._scatter is None:
            raise InputError("only fit_curve has data to plot: use plot_profile or plot_contour")
        with self._lock:
            problem, level = self._unchanged("the plot"), as_level(level)
        assert isinstance(problem, CurveProblem)
        reach = math.nan if problem.scatter.is_unknown else in_errors(level, problem.scatter)
        band = math.sqrt(self.errordef), reach, level
        return draw_curve(problem.curve.model, self.result.x, self._derive, *band, axes)

    def _derive(self, function: Callable[[Floats], Floats]) -> Derived:
        probed, floor = Probed(function, self.result.x, self.result._bounds), None
        if len(self._errors.flat) and self._problem is not None:
            with self._lock:
                floor = along_floor(self._unchanged("a derived error"), self.result, self._errors)
        derived = derive(probed, self.result, self._errors, self.errordef, self.names, floor)
        return self._with_verdict(derived)

    def _with_verdict(self, found: _Errors) -> _Errors:
        """Give a derived error or a sandwich the fit's success. An error that looks sound warns."""
        if self.success:
            return replace(found, success=True)
        note = f"{NO_SUCCESS} {self.message}"
        if np.isfinite(found.covariance if isinstance(found, Sandwich) else found.stderr).any():
            warn_caller(note, DoubtfulMinimumWarning)
        return replace(found, success=False, message=f"{note} {found.message}".strip())

    def _find(self, name: Any, where: str) -> int:
        j = self._parameters.find_one(name, where)
        if self.result.active[j] == "fixed":
            raise InputError(f"{self.names[j]!r} is fixed, and so has no profile")
        return j

    def _require_scatter(self, wanted: str) -> None:
        if self._scatter is not None and self._scatter.is_unknown:
            raise InputError(f"{wanted} needs the scatter of the data, but {NO_SCATTER}")

    def _require_cost(self, wanted: str) -> Problem:
        if not np.isfinite(self.result.fun):
            raise InputError(f"{wanted} needs a minimum. {self.result.message}")
        if self._problem is None:
            raise InputError(
                f"this fit was pickled, which leaves out its cost, and {wanted} needs that: "
                "fit again from its values"
            )
        return self._problem

    def _interval(self, j: int, level: float, progress: bool | None) -> Interval:
        with self._lock:
            if (j, level) not in self._intervals:
                self._require_cost(f"the {100 * level:.6g}% interval of {self.names[j]!r}")
                with self._profiling([j], progress) as (profile,):
                    found = find_interval(profile, level, self.minima)
                self._intervals = self._intervals | {(j, level): found}
            return self._judged(self._intervals[j, level])

    def _unchanged(self, wanted: str, beside: bool = True) -> Problem:
        problem = self._require_cost(wanted)
        assert self._checkpoints is not None
        self._checkpoints.check(problem, self.result, beside)
        return problem

    @contextlib.contextmanager
    def _profiling(self, variables: list[int], progress: bool | None) -> Iterator[list[Profile]]:
        """With a bar if one is wanted. A lower point that a profile meets is followed down.

        Their new points are kept only if all goes well, and the cost is unchanged before and after.
        """
        self._require_scatter("a profile")
        problem, known = self._unchanged("a profile", beside=False), self._profiles
        profiles = [
            known[j].copy() if j in known else Profile(problem, self.result, self._errors, j)
            for j in variables
        ]
        try:
            with contextlib.ExitStack() as stack:
                count = None
                if self._progress if progress is None else as_flag(progress, "progress"):
                    names = " and ".join(printable(self.names[j]) for j in variables)
                    bar = progress_bar(desc=f"profile of {names}", unit=" runs")
                    count = stack.enter_context(bar).update
                for profile in profiles:
                    profile.on_run = count
                yield profiles
            ends = [problem.solve(each.lower.x) for each in profiles if each.lower is not None]
            self._unchanged("a profile")
        except KeyboardInterrupt:
            for lower in filter(None, (each.lower for each in profiles)):
                self._note_lower(problem, replace(lower, ifail=Ifail.STOPPED))
            raise
        for end in ends:
            self._note_lower(problem, end)
        self._profiles = known | dict(zip(variables, profiles, strict=True))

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
        return super().__getstate__() | {"calls": self.nfev}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._calls = state["calls"]
        self._problem, self._profiles, self._progress = None, {}, False
        self._checkpoints, self._lock = None, threading.RLock()


def _warn_unless_sound(found: Interval | Contour) -> None:
    if not found.success:
        warn_caller(found.message, DoubtfulMinimumWarning)
