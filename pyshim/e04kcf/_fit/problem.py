"""A fit as `minimize` sees it, and every run that is made on it."""

import contextlib
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiled.compiled import Compiled
from .._errors import ConvergenceWarning, InputError
from .._inputs import show
from .._many.batch import Batch
from .._many.many import minimize_many
from .._results.result import Result
from .._solve.catching import CallError, Exceptions, as_exceptions
from .._solve.minimize import minimize
from .._solve.settings import as_positive
from .._types import Floats
from .box import read_box
from .cost import Call, Curvatures, Slopes
from .parameters import Parameters, read_start
from .signature import call_order, carries_errordef, own_limits, positional_names

_UNDEFINED = (ArithmeticError, ValueError)
"""A fit goes far from where the user sent it, and there `math.exp` and `math.log` raise these."""
_NEGLIGIBLE, _MARGINS = 1e-3, 10
_FIRST_RUNS, _CALLS_EACH = 30, 2000
"""Another run may cost so many first ones, or so many calls for each variable."""
_OF_FIRST_RUN = ("callback", "history")


@dataclass
class Problem:
    """`options` are those of `minimize`."""

    parameters: Parameters
    fun: Any
    start: Floats
    lower: Floats
    upper: Floats
    errordef: float
    options: dict[str, Any]
    calls: int = 0
    first_calls: int = 0
    wrong_gradient: bool = False

    @property
    def catch(self) -> Exceptions:
        """What means "undefined" at the points that the fit chooses for itself."""
        given = as_exceptions(self.options.get("catch", ()))
        return given if isinstance(self.fun, Compiled) else given + _UNDEFINED

    def solve_first(self, **changes: Any) -> Result:
        """From the start, with the options as they were given."""
        result = self._minimize(self.start, self.lower, self.upper, self.options | changes)
        self.first_calls, self.wrong_gradient = result.nfev, result.gradient_report is not None
        return result

    def solve(self, x: Floats, held: int | None = None, **changes: Any) -> Result:
        """From a point at which the cost is defined, perhaps with one variable held there."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if held is not None:
            lower[held] = upper[held] = x[held]
        with np.errstate(all="ignore"), contextlib.ExitStack() as stack:
            if self.options.get("check_gradient") == "fallback":  # The first run has warned.
                stack.enter_context(warnings.catch_warnings())
                warnings.simplefilter("ignore", ConvergenceWarning)
            return self._minimize(x, lower, upper, self._later_options() | changes)

    def solve_many(self, starts: Floats, workers: int | None, progress: bool) -> Batch:
        """From points at which the cost is defined."""
        bounds = np.column_stack([self.lower, self.upper])
        with np.errstate(all="ignore"):
            options = self._later_options() | self.side_limit()
            batch = minimize_many(
                self.fun, starts, bounds=bounds, workers=workers, progress=progress, **options
            )
        self.calls += int(batch.nfev.sum())
        return batch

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
        return _NEGLIGIBLE * self.errordef + _MARGINS * max(noise, self.options.get("fatol") or 0)

    def _later_options(self) -> dict[str, Any]:
        options = {key: value for key, value in self.options.items() if key not in _OF_FIRST_RUN}
        return options | {"catch": self.catch}

    def _minimize(self, x: Floats, lower: Floats, upper: Floats, options: dict[str, Any]) -> Result:
        bounds = np.column_stack([lower, upper])
        result = minimize(self.fun, x, bounds=bounds, errors="ignore", **options)
        self.calls += result.nfev
        return result


def pose(
    cost: Any, start: Any, errordef: Any, bounds: Any, fixed: Any, options: dict[str, Any]
) -> Problem:
    """Check the arguments of `fit`, whose `jac` and `args` are among the options."""
    if not (callable(cost) or isinstance(cost, Compiled)):
        raise InputError(f"cost must be callable or Compiled, but is {show(cost)}")
    positional = carries_errordef(cost)
    rise = _read_errordef(cost, errordef)
    args = options["args"] if isinstance(options["args"], tuple) else (options["args"],)
    parameters, x = read_start(start, positional_names(cost, len(args)) if positional else ())
    plain = parameters.form == "sequence" and not positional
    if isinstance(cost, Compiled) and not plain:
        raise InputError("a Compiled cost takes a vector, so start must be a sequence")
    order = call_order(cost, len(args), parameters) if positional else None
    lower, upper = read_box(parameters, x, bounds, fixed, own_limits(cost))
    if plain:
        return Problem(parameters, cost, x, lower, upper, rise, options)

    jac, hess = options["jac"], options.get("hess")
    if jac is None and getattr(cost, "has_grad", False):
        jac = cost.grad
    fun: Any = Call(cost, "the cost", parameters, order, args)
    if callable(jac):
        jac = Slopes(Call(jac, "jac", parameters, order, args), False, lower == upper)
    elif isinstance(jac, (bool, np.bool_)) and jac:
        fun, jac = Slopes(fun, True, lower == upper), True
    if callable(hess):
        hess = Curvatures(Call(hess, "hess", parameters, order, args))
    options = options | {"jac": jac, "hess": hess, "args": ()}
    return Problem(parameters, fun, x, lower, upper, rise, options)


def _read_errordef(cost: Any, errordef: Any) -> float:
    own = cost.errordef if carries_errordef(cost) else None
    if errordef is None and own is None:
        raise InputError(
            "fit needs errordef, the rise in the cost at one standard error: 0.5 for a negative "
            "log-likelihood, 1 for a chi-square"
        )
    rise = as_positive(own if errordef is None else errordef, "errordef", below=1e300)
    if own is not None and rise != own:
        warnings.warn(
            f"errordef={rise:g} takes the place of the cost's own, which is {own:g}. Leave it out "
            "unless you mean to rescale the errors.",
            stacklevel=4,
        )
    return rise
