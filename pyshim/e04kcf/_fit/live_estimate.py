"""The cost that a `Fit` keeps for later questions, and the profiles that it has found so far."""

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
from .._input.options import as_flag
from .._results.result import Result
from .._text import printable
from .._types import Floats
from .derived.derived import Derived, along_floor, derive
from .derived.sandwich import Sandwich
from .estimate import Estimate
from .problem.checkpoints import Checkpoints
from .problem.differences import Probed
from .problem.errors import Errors
from .problem.problem import CurveData, Problem
from .problem.quantiles import in_errors
from .profile.interval import Interval, find_interval
from .profile.profile import Profile
from .report.messages import NO_SCATTER, NO_SUCCESS
from .search.record import SearchRecord

_Errors = TypeVar("_Errors", Derived, Sandwich)
_Self = TypeVar("_Self", bound="LiveEstimate")


class LiveEstimate(Estimate):
    """The base of `Fit`. It adds to the estimate what is needed to call the cost again."""

    _without_cost = "this fit was pickled, which leaves out its cost"
    """Why the fit has no cost, if it has none."""

    def __init__(
        self,
        problem: Problem,
        result: Result,
        errors: Errors,
        minima: list[tuple[Result, int]],
        lower: Result | None,
        search: SearchRecord | None,
        progress: bool,
    ) -> None:
        super().__init__(problem, result, errors, minima, lower, search)
        self._checkpoints: Checkpoints | None = Checkpoints(problem, result, errors)
        self._calls = problem.calls
        self._problem: Problem | None = problem
        self._profiles: dict[int, Profile] = {}
        self._progress = progress
        self._lock = threading.RLock()
        """This lock is held while a profile grows. What other threads read meanwhile is replaced,
        and never changed."""
        if self._tied is not None:
            self._tied.stderr = self._delta_method(self._tied.at).stderr

    @property
    def nfev(self) -> int:
        """The number of calls of the cost or the model so far, for whatever purpose."""
        return self._calls if self._problem is None else self._problem.calls

    def _derive(self, function: Callable[[Floats], Floats]) -> Derived:
        if len(self._errors.flat) and self._problem is not None:
            with self._lock:
                self._unchanged("a derived error")
        return self._with_verdict(self._delta_method(function))

    def _delta_method(self, function: Callable[[Floats], Floats]) -> Derived:
        probed, floor = Probed(function, self.result.x, self.result._bounds), None
        if len(self._errors.flat) and self._problem is not None:
            with self._lock:
                floor = along_floor(self._problem, self.result, self._errors)
        return derive(probed, self.result, self._errors, self.errordef, self.names, floor)

    def _of_variables(
        self, function: Any, what: str, args: tuple[Any, ...] = ()
    ) -> Callable[[Floats], Floats]:
        """Read the user's function of the parameters, which may take tied ones."""
        of_all = read_function(function, what, self._whole, self._order, args)
        return lambda x: of_all(self._values(x))

    def _curve_data(self, wanted: str, purpose: str) -> CurveData:
        """Return a curve's path, once its model is known to be the one that was fitted."""
        data = self._require_cost(f"{wanted}, which is only for fit_curve,").as_curve(purpose)
        with self._lock:
            self._unchanged(wanted)
        return data

    def _reach(self, level: float) -> float:
        """Return how many standard errors hold the level, or NaN if there are none."""
        return math.nan if math.isnan(self.errordef) else in_errors(level, self._scatter)

    def _with_verdict(self, found: _Errors) -> _Errors:
        """Give a derived error or a sandwich the fit's success. Finite errors without it warn."""
        if self.success:
            return replace(found, success=True)
        note = f"{NO_SUCCESS} {self.message}"
        if np.isfinite(found.covariance if isinstance(found, Sandwich) else found.stderr).any():
            warn_caller(note, DoubtfulMinimumWarning)
        return replace(found, success=False, message=f"{note} {found.message}".strip())

    def _find(self, name: Any, where: str) -> int:
        if self._whole.has(name) and not self._parameters.has(name):
            raise InputError(
                f"{name!r} is tied, and so has no profile: use its stderr, or make it a variable "
                "and tie another to it"
            )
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
                f"{self._without_cost}, and {wanted} needs that: fit again from its values"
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
        """Return the problem, once its cost is known to be the one that was fitted."""
        problem = self._require_cost(wanted)
        assert self._checkpoints is not None
        self._checkpoints.check(problem, self.result, beside)
        return problem

    @contextlib.contextmanager
    def _profiling(self, variables: list[int], progress: bool | None) -> Iterator[list[Profile]]:
        """Yield the profiles of some variables, to be extended. They show a bar if one is wanted.

        Their new points are kept only if all goes well, and the cost is unchanged before and after.
        A run follows down any lower point that they have met.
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

    def __copy__(self: _Self) -> _Self:
        """Return a copy. Unlike a pickle it keeps the cost, which is all that it shares."""
        twin = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__()))
        twin._problem, twin._progress = copy.copy(self._problem), self._progress
        twin._checkpoints, twin._tied = self._checkpoints, copy.copy(self._tied)
        return twin

    def __deepcopy__(self: _Self, memo: dict[int, Any]) -> _Self:
        return self.__copy__()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"calls": self.nfev}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._calls = state["calls"]
        self._problem, self._profiles, self._progress = None, {}, False
        self._checkpoints, self._lock = None, threading.RLock()
