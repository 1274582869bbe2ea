"""The problem of `fit`: any cost, whose covariance comes from its own Hessian."""

from typing import NoReturn

from ..._errors import InputError
from ..._input.options import Exceptions
from ..._results.result import Result
from ..._solve.objective import Objective
from ..._solve.watcher import Observer
from ..._types import Floats
from .covariance import measure
from .errors import Errors
from .problem import Problem


class CostProblem(Problem):
    """A cost whose `errordef` is given, and of whose data nothing is known."""

    errors_show_minimum = True

    def for_run(self, x: Floats, catch: Exceptions, watchers: list[Observer | None]) -> Objective:
        return self.objective(x, catch, watchers)

    def rescale(self, run: Result) -> None:
        """Do nothing, since a cost's `errordef` does not depend on the run."""

    def measure(self, run: Result, watcher: Observer | None) -> Errors:
        return measure(self, run, watcher)

    def whole_errors(self, run: Result, errors: Errors) -> tuple[Errors, float]:
        return errors, self.errordef

    def as_curve(self, wanted: str) -> NoReturn:
        raise InputError(
            f"only fit_curve has data {wanted}: use derive, plot_profile or plot_contour"
        )
