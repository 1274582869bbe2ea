"""A curve as the solver sees it: its runs take the residuals, and all else their squares.

Its covariance is s**2 inverse(J'J), from the Jacobian that the best run has left.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._extras import progress_bar
from ..._input.cost import Cost
from ..._input.curve.model import Curve, Model
from ..._input.options import Exceptions
from ..._results.result import Result
from ..._solve.objective import Objective
from ..._solve.squares import Squares
from ..._solve.watcher import Observer, all_of
from ..._types import Floats
from .cost_problem import CostProblem
from .covariance import measure
from .curve_errors import count_flat, errors_of_jacobian
from .errors import Errors
from .problem import Problem, RunOptions
from .quantiles import Scatter

_EPS = float(np.finfo(float).eps)
_LEAST_SCATTER = 1e6
"""The whole Hessian is measured as if the data's scatter were at least this many roundings of y.
That leaves it six digits."""


@dataclass
class _Squares:
    """The sum of the squares of the residuals, with its gradient if that is known."""

    curve: Curve

    @property
    def has_gradient(self) -> bool:
        return self.curve.model.paired or callable(self.curve.jac)

    def __call__(self, x: Floats) -> Any:
        model = self.curve.model
        if not self.has_gradient:
            return np.square(model(x)).sum(axis=-1)
        r, jacobian = model.both(x) if model.paired else (model(x), model.jacobian(x))
        return np.square(r).sum(axis=-1), 2 * (r[..., None, :] @ jacobian)[..., 0, :]


class CurveProblem(Problem):
    """The fit of a curve. If its errors are rescaled, `errordef` becomes s**2 after the runs."""

    scatter: Scatter
    errors_show_minimum = False  # J'J is positive definite at a saddle too.

    def __init__(self, curve: Curve, rescaled: bool, options: RunOptions) -> None:
        model, squares, (lower, upper) = curve.model, _Squares(curve), curve.box
        points, free = model.data.y.size, int(np.count_nonzero(lower < upper))
        self._dof = points - free
        if rescaled and self._dof < 0:
            raise InputError(
                f"{free} parameters need at least as many points, but y has {points}: fix a "
                "parameter, or give sigma without rescale to see what the data do determine"
            )
        posed = model.parameters, curve.start, curve.box, 1.0, False, model.order
        super().__init__(Cost(squares, squares.has_gradient, None, (), *posed), options)
        self.curve = curve
        weighted = model.data.whiten(model.data.y.ravel())
        self._rounding = _EPS * (math.sqrt(weighted @ weighted / points) or 1)
        self.scatter = Scatter(
            max(self._dof, 0), model.data.sigma is not None, rescaled, model.data.spread()
        )

    def for_run(self, x: Floats, catch: Exceptions, watchers: list[Observer | None]) -> Objective:
        """Return the residuals, which the solver takes in place of their squares."""
        residuals, jac = self.curve.for_solver()
        options = all_of(watchers), catch, self._together, self.parameters.names
        squares = Squares(residuals, len(x), (), jac, None, *options)
        squares.label, squares.axes_wanted = self.curve.model.__name__, True
        squares.start(np.minimum(np.maximum(x, self.lower), self.upper))
        return squares

    def _evaluate(self, x: Floats) -> float:
        self.calls += 1
        with np.errstate(all="ignore"):
            return self.curve.model.sum_of_squares(x)

    def solve_many(
        self, starts: Floats, first: Result, workers: int | None, progress: bool
    ) -> Iterator[Result]:
        """Run from each start in turn, since a batch cannot take residuals."""
        for x in progress_bar(iterable=starts, unit="fit") if progress else starts:
            yield self.solve(x, **self.side_limit())

    def completed(self, run: Result) -> Result:
        """Return a run with its Jacobian, even if `maxfev` has left it no calls for that."""
        assert run._measured is not None
        if self.options.maxfev is None or not np.isnan(run._measured[1]).all():
            return run
        again = self.solve(run.x, maxiter=0, maxfev=None)
        return replace(run, jacobian=again.jacobian, _measured=again._measured)

    def model_to_plot(self) -> Model:
        return self.curve.model

    def rescale(self, run: Result, flat: int = 0) -> None:
        """Set `errordef` by a run's residuals. A flat direction uses up no degree of freedom.

        Data that the model fits exactly are still rounded.
        """
        if (dof := max(self._dof + flat, 0)) != self.scatter.dof:
            self.scatter = replace(self.scatter, dof=dof)
        if self.scatter.rescaled and math.isfinite(run.fun):
            self.errordef = max(run.fun / max(self.scatter.dof, 1), self._rounding**2)

    def measure(self, run: Result, watcher: Observer | None) -> Errors:
        """Find the errors from the run's Jacobian, which takes no call."""
        self.curve.model.refuse_gaps(run.x)  # A start with an amplitude of 0 may have hidden one.
        self.rescale(run, count_flat(run))
        return errors_of_jacobian(run, self.errordef, self._rounding, self.scatter)

    def whole_errors(self, run: Result, errors: Errors) -> tuple[Errors, float]:
        """Measure the whole Hessian, which 2 J'J is only a part of."""
        if errors.lowest is None:
            return errors, self.errordef
        rise = max(self.errordef, (_LEAST_SCATTER * self._rounding) ** 2)
        cost = self.cost._replace(errordef=rise)
        whole = CostProblem(cost, self.options, wrong_gradient=self.wrong_gradient)
        try:
            return measure(whole, run, None), rise
        finally:
            self.calls += whole.calls
