"""A fit as the solver sees it, and every run that is made on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._compiled.compiled import Compiled
from ..._errors import CallError
from ..._input.cost import Cost
from ..._input.curve.path import ResidualPath
from ..._input.options import UNDEFINED, Exceptions, as_exceptions, as_limit
from ..._input.pairs import Sides
from ..._input.parameters import Parameters
from ..._many.many import minimize_many
from ..._protocol import Gradient, IntegerSettings, Method, RealSettings
from ..._results.result import Result
from ..._solve.objective import Objective
from ..._solve.run import run
from ..._solve.settings import Settings, as_settings, method_number, pack
from ..._solve.together import as_together
from ..._solve.watcher import Observer, Watcher, all_of
from ..._types import Box, Floats
from .errors import Errors
from .open_box import OpenBox, TooFarError
from .quantiles import Scatter

_NEGLIGIBLE = 1e-3
"""A change in the cost below this share of errordef is no change. It is that of a move by 1/30 of a
standard error."""

NOISE_MARGINS = 10
"""A change in the cost is real only beyond this many times its noise, which is an estimate."""

_FIRST_RUNS, _CALLS_EACH = 30, 2000
"""A restart or a point of a profile may cost this many times the first run's calls, or this many
calls for each variable if that is more."""


class RunOptions(NamedTuple):
    """The options of `minimize` that hold for every run of a fit, as the user gave them."""

    xtol: float | None
    fatol: float | None
    maxiter: float | None
    maxfev: float | None
    max_step: float | None
    check_gradient: bool | str
    catch: Any
    vectorized: bool
    executor: Executor | None
    method: str = "adaptive"

    def settings(self, objective: Objective) -> Settings:
        """Check the options, and pack them for a run on this objective."""
        method, limits = method_number(self.method), (self.maxiter, self.maxfev, self.max_step)
        return pack(objective, method, self.xtol, *limits, self.check_gradient, self.fatol)


class CurveData(NamedTuple):
    """What a picture or a prediction needs of a curve's fit."""

    path: ResidualPath
    scale: float
    """The scatter of a good point as a multiple of its sigma, or NaN if that is unknown."""


@dataclass
class Problem(ABC):
    """What is minimised, and the runs on it. A cost and a curve differ in the abstract methods."""

    cost: Cost
    options: RunOptions
    calls: int = 0
    """The calls of the cost so far, for whatever purpose."""
    first_calls: int = 0
    """The calls of the first run, by which the later ones are limited."""
    wrong_gradient: bool = False
    """Whether the first run found the gradient wrong, and fell back on differences."""
    calls_each: int = 1
    """The calls of the user's function in each evaluation, which errors in x make more than one."""
    is_quiet: bool = False
    """Whether even the first run gives no warning of a fallback, as in a batch."""

    errors_show_minimum: ClassVar[bool]
    """Whether `measure` finds the whole Hessian, so that its errors are evidence of a minimum."""

    def __post_init__(self) -> None:
        self.parameters: Parameters = self.cost.ties.variables
        self.start, self.errordef = self.cost.start, self.cost.errordef
        self.lower, self.upper = self.cost.box
        self.scatter: Scatter | None = None
        self._given_catch = as_exceptions(self.options.catch)
        self._together = as_together(self.options.vectorized, self.options.executor)

    @abstractmethod
    def for_run(self, x: Floats, catch: Exceptions, watchers: list[Observer | None]) -> Objective:
        """Return what the solver minimises in a run from x."""

    @abstractmethod
    def rescale(self, run: Result) -> None:
        """Set `errordef` by the best run, if it depends on that."""

    @abstractmethod
    def measure(self, run: Result, watcher: Observer | None) -> Errors:
        """Measure the errors at the end of a run. The watcher sees how many variables are done."""

    @abstractmethod
    def whole_errors(self, run: Result, errors: Errors) -> tuple[Errors, float]:
        """Return the errors from the cost's whole Hessian, and the errordef that they go with."""

    @abstractmethod
    def as_curve(self, wanted: str) -> CurveData:
        """Return what a curve's fit knows of its data. A cost raises an error that it has none."""

    def completed(self, run: Result) -> Result:
        """Return a run that has reached a minimum, with all that `measure` needs of it."""
        return run

    @property
    def catch(self) -> Exceptions:
        """The exceptions that mean "undefined" at the points that the fit chooses for itself."""
        return self._given_catch + (() if isinstance(self.cost.fun, Compiled) else UNDEFINED)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The variables' names, for a run's result, if they have any."""
        return self.parameters.names if self.parameters.is_named else None

    def most_calls(self) -> float:
        """Return `maxfev`, or infinity. The other options of a run are checked along with it."""
        self.options.settings(self.objective(self.start, (), []))
        return math.inf if self.options.maxfev is None else float(self.options.maxfev)

    def start_from(self, x: Floats) -> None:
        """Replace the start by a point that the fit has chosen for itself."""
        self.start, self.cost = x, self.cost._replace(start=x)
        self._given_catch = self.catch

    def objective(self, x: Floats, catch: Exceptions, watchers: list[Observer | None]) -> Objective:
        """Return the cost as the objective of one run from x."""
        fun, jac, hess = self.cost.fun, self.cost.jac, self.cost.hess
        if self.cost.has_open_bounds:
            box = OpenBox(self.cost.box, self.start, x)
            fun, jac, hess = map(box.around, (fun, jac, hess))
            catch, watchers = (*catch, TooFarError), [box.watch, *watchers]
        options = all_of(watchers), catch, self._together, self.parameters.names
        return Objective(fun, len(x), self.cost.args, jac, hess, *options, is_cost=True)

    def probe_settings(self, objective: Objective, by_values: bool = False, **own: Any) -> Settings:
        """Return the settings for a measurement around a point, which skips a wrong gradient."""
        settings = pack(objective, Method.ADAPTIVE, **own)
        if not (by_values or self.wrong_gradient):
            return settings
        integers = IntegerSettings(*settings.integers.tolist())._replace(gradient=Gradient.CENTRAL)
        return as_settings(integers, RealSettings(*settings.reals.tolist()), fallback=False)

    def solve_first(
        self, x: Floats, watcher: Watcher | None, counter: Observer | None, **changes: Any
    ) -> Result:
        """Run from x, which is the start or follows from it. `changes` replace options for it."""
        objective = self.for_run(x, self._given_catch, [counter, watcher])
        options = self.options._replace(**changes) if changes else self.options
        result = self._run(objective, x, self.cost.box, options, watcher, self.is_quiet)
        self.first_calls, self.wrong_gradient = result.nfev, result.gradient_report is not None
        return result

    def solve(self, x: Floats, held: tuple[int, ...] = (), **changes: Any) -> Result:
        """Run from a point at which the cost is defined. The variables `held` keep their values.

        `changes` replace options for this run.
        """
        lower, upper = self.lower.copy(), self.upper.copy()
        for j in held:
            lower[j] = upper[j] = x[j]
        with np.errstate(all="ignore"):
            objective, options = self.for_run(x, self.catch, []), self.options._replace(**changes)
            if held:  # A point of a profile needs no errors.
                objective.axes_wanted = False
            return self._run(objective, x, (lower, upper), options, None, quiet=True)

    def solve_many(
        self, starts: Floats, first: Result, workers: int | None, progress: bool
    ) -> Iterator[Result]:
        """Yield a run from each start. After an exception, those that were finished come first.

        The cost must be defined at the starts. A batch has no watcher, so it reaches only those
        open bounds that the first run did.
        """
        bounds = Sides(self.lower, self.upper)
        given = self.objective(first.x, self.catch, [])
        options = self.options._asdict() | self.side_limit()
        options |= {"args": given.args, "jac": given.jac, "hess": given.hess, "catch": given.catch}
        try:
            with np.errstate(all="ignore"):
                batch = minimize_many(
                    given.fun, starts, bounds=bounds, workers=workers, progress=progress, **options
                )
        except BaseException as error:
            yield from vars(error).get("partial", ())
            raise
        self.calls += int(batch.nfev.sum())
        yield from batch

    def value_at(self, x: Floats) -> float:
        """Return the cost at x, or infinity where it is undefined."""
        try:
            value = self._evaluate(x)
        except CallError:
            raise
        except self.catch:
            return math.inf
        return value if math.isfinite(value) else math.inf

    def side_limit(self) -> dict[str, Any]:
        """Return the limit on a restart or a profile's run, which may go down an endless valley."""
        if self.options.maxfev is not None:
            return {}
        return {"maxfev": max(_FIRST_RUNS * self.first_calls, _CALLS_EACH * len(self.start))}

    def tolerance(self, noise: float) -> float:
        """Return the least fall in the cost that makes another minimum, given the cost's noise."""
        return _NEGLIGIBLE * self.errordef + NOISE_MARGINS * max(noise, self.options.fatol or 0)

    def _evaluate(self, x: Floats) -> float:
        return self.solve(x, maxfev=1).fun

    def _run(
        self,
        objective: Objective,
        x: Floats,
        box: Box,
        options: RunOptions,
        watcher: Watcher | None,
        quiet: bool,
    ) -> Result:
        if self.calls_each > 1 and options.maxfev is not None:
            evaluations = as_limit(options.maxfev, "maxfev", 1) // self.calls_each
            options = options._replace(maxfev=max(evaluations, 1))
        settings = options.settings(objective)
        result = run(objective, x.copy(), box, settings, watcher, self.names, quiet)
        self.calls += result.nfev * self.calls_each
        return result
