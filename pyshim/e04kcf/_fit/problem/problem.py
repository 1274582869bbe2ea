"""A fit as the solver sees it, and every run that is made on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._compiled.compiled import Compiled
from ..._errors import CallError
from ..._input.cost import Cost
from ..._input.options import Exceptions, as_exceptions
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
from .open_box import OpenBox, TooFarError
from .quantiles import Scatter

UNDEFINED = (ArithmeticError, ValueError)
"""A fit goes far from where the user sent it, and there `math.exp` and `math.log` raise these."""
_NEGLIGIBLE, NOISE_MARGINS = 1e-3, 10
_FIRST_RUNS, _CALLS_EACH = 30, 2000
"""Another run may cost so many first ones, or so many calls for each variable."""
_SETTINGS = ("xtol", "fatol", "maxiter", "maxfev", "max_step", "check_gradient")


@dataclass
class Problem:
    """`options` are those of `minimize` that hold for every run."""

    cost: Cost
    options: dict[str, Any]
    calls: int = 0
    first_calls: int = 0
    wrong_gradient: bool = False

    def __post_init__(self) -> None:
        self.parameters: Parameters = self.cost.parameters
        self.start, self.errordef = self.cost.start, self.cost.errordef
        self.lower, self.upper = self.cost.box
        self.scatter: Scatter | None = None
        self._given_catch = as_exceptions(self.options.get("catch", ()))
        self._together = as_together(
            self.options.get("vectorized", False), self.options.get("executor")
        )

    @property
    def catch(self) -> Exceptions:
        """What means "undefined" at the points that the fit chooses for itself."""
        return self._given_catch + (() if isinstance(self.cost.fun, Compiled) else UNDEFINED)

    def objective(self, x: Floats, catch: Exceptions, watchers: list[Observer | None]) -> Objective:
        """For one run from x."""
        fun, jac, hess = self.cost.fun, self.cost.jac, self.cost.hess
        if self.cost.has_open_bounds:
            box = OpenBox(self.cost.box, self.start, x)
            fun, jac, hess = map(box.around, (fun, jac, hess))
            catch, watchers = (*catch, TooFarError), [box.watch, *watchers]
        options = all_of(watchers), catch, self._together, self.parameters.names
        return Objective(fun, len(x), self.cost.args, jac, hess, *options, is_cost=True)

    def for_run(self, x: Floats, objective: Objective) -> Objective:
        """What the solver gets, in a run from x."""
        return objective

    def probe_settings(self, objective: Objective, by_values: bool = False, **own: Any) -> Settings:
        """For the core's measurements around a point. They do without a wrong gradient."""
        settings = pack(objective, Method.ADAPTIVE, **own)
        if not (by_values or self.wrong_gradient):
            return settings
        integers = IntegerSettings(*settings.integers.tolist())._replace(gradient=Gradient.CENTRAL)
        return as_settings(integers, RealSettings(*settings.reals.tolist()), fallback=False)

    def solve_first(self, watcher: Watcher | None, counter: Observer | None) -> Result:
        """From the start, with the options as they were given."""
        objective = self.objective(self.start, self._given_catch, [counter, watcher])
        result = self._run(objective, self.start, self.cost.box, self.options, watcher, quiet=False)
        self.first_calls, self.wrong_gradient = result.nfev, result.gradient_report is not None
        return result

    def solve(self, x: Floats, held: tuple[int, ...] = (), **changes: Any) -> Result:
        """From a point at which the cost is defined, perhaps with some variables held there."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for j in held:
            lower[j] = upper[j] = x[j]
        with np.errstate(all="ignore"):
            objective = self.objective(x, self.catch, [])
            return self._run(objective, x, (lower, upper), self.options | changes, None, quiet=True)

    def solve_many(
        self, starts: Floats, first: Result, workers: int | None, progress: bool
    ) -> Iterator[Result]:
        """From points at which the cost is defined. The runs that were made precede any exception.

        A batch has no watcher, so of open bounds it reaches only those that the first run did.
        """
        bounds = Sides(self.lower, self.upper)
        given = self.objective(first.x, self.catch, [])
        options = self.options | self.side_limit()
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
        """The cost, or infinity where it is undefined."""
        try:
            value = self.solve(x, maxfev=1).fun
        except CallError:
            raise
        except self.catch:
            return math.inf
        return value if math.isfinite(value) else math.inf

    def side_limit(self) -> dict[str, Any]:
        """For a restart or a point of a profile, which may set off down an endless valley."""
        if self.options.get("maxfev") is not None:
            return {}
        return {"maxfev": max(_FIRST_RUNS * self.first_calls, _CALLS_EACH * len(self.start))}

    def tolerance(self, noise: float) -> float:
        """A smaller fall in the cost makes no other minimum. It is 1/30 of an error, or noise."""
        return _NEGLIGIBLE * self.errordef + NOISE_MARGINS * max(
            noise, self.options.get("fatol") or 0
        )

    def _run(
        self,
        objective: Objective,
        x: Floats,
        box: Box,
        options: dict[str, Any],
        watcher: Watcher | None,
        quiet: bool,
    ) -> Result:
        objective = self.for_run(x, objective)
        method = method_number(options.get("method", "adaptive"))
        settings = pack(objective, method, **{k: v for k, v in options.items() if k in _SETTINGS})
        names = self.parameters.names if self.parameters.is_named else None
        result = run(objective, x.copy(), box, settings, watcher, names, quiet)
        self.calls += result.nfev
        return result
