"""A curve as the solver sees it: its runs take the residuals, and all else their squares.

Its covariance is s**2 inverse(J'J), from the Jacobian that the best run has left. A loss changes
that, as robust_errors.py says.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._extras import progress_bar
from ..._input.cost import Cost
from ..._input.curve.curve import Curve
from ..._input.curve.losses import Loss
from ..._input.curve.path import ResidualPath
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
from .problem import CurveData, Problem, RunOptions
from .quantiles import Scatter
from .robust_errors import measure_robust
from .widening import widening

_EPS = float(np.finfo(float).eps)
_LEAST_SCATTER = 1e6
"""The whole Hessian is measured as if the data's scatter were at least this many roundings of y.
That leaves it six digits."""


@dataclass
class _Squares:
    """The sum of the squares of the residuals, with its gradient if that is known."""

    path: ResidualPath

    def __call__(self, x: Floats) -> Any:
        path = self.path
        if not path.model.has_jacobian:
            return np.square(path(x)).sum(axis=-1)
        r, jacobian = path.both(x) if path.model.paired else (path(x), path.jacobian(x))
        return np.square(r).sum(axis=-1), 2 * (r[..., None, :] @ jacobian)[..., 0, :]


class CurveProblem(Problem):
    """The fit of a curve. If its errors are rescaled, `errordef` becomes s**2 after the runs."""

    scatter: Scatter
    errors_show_minimum = False  # J'J is positive definite at a saddle too.

    def __init__(self, curve: Curve, rescaled: bool, options: RunOptions) -> None:
        """`rescaled` says whether sigma only weights the points."""
        self.path, self._jac, self._is_sigma_absolute = curve.path, curve.jac, not rescaled
        self.has_unknowns = curve.has_unknowns
        model, (lower, upper), loss = curve.path.model, curve.box, curve.path.loss
        data, free = model.data, int(np.count_nonzero(lower < upper))
        self._dof, self._variance = len(data.y) - free, math.nan
        is_estimated = rescaled or loss is not None
        if is_estimated and self._dof < 0:
            raise InputError(
                f"{free} parameters need at least as many points, but y has {len(data.y)}: fix a "
                "parameter, or give sigma without rescale or a loss to see what the data do "
                "determine"
            )
        posed = model.ties, curve.start, curve.box, 1.0, False, model.order
        super().__init__(Cost(_Squares(curve.path), model.has_jacobian, None, (), *posed), options)
        self.calls_each, weighted = len(curve.path.places), data.whiten(data.y)
        if loss is None:
            size, spread = math.sqrt(weighted @ weighted / len(weighted)), data.spread()
        else:  # An outlier would decide both.
            size, spread = float(np.median(abs(weighted))), math.nan
        self._rounding, has_sigma = _EPS * (size or 1), data.sigma is not None
        self.scatter = Scatter(max(self._dof, 0), has_sigma, is_estimated, spread, data.omitted)

    def use(self, loss: Loss | None, has_x_errors: bool) -> None:
        """Change the steps from model - y to the residuals, for all later runs."""
        self.path = ResidualPath(self.path.model, loss, has_x_errors)
        self.cost = self.cost._replace(fun=_Squares(self.path))
        self.calls_each = len(self.path.places)

    @contextlib.contextmanager
    def probing(self) -> Iterator[None]:
        """Count the calls of the model that are made outside any run, and silence NumPy in them."""
        model, before = self.path.model, self.path.model.calls
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            self.calls += model.calls - before

    def for_run(self, x: Floats, catch: Exceptions, watchers: list[Observer | None]) -> Objective:
        """Return the residuals, which the solver takes in place of their squares."""
        path, jac = self.path, self.path.jacobian if callable(self._jac) else self._jac
        options = all_of(watchers), catch, self._together, self.parameters.names
        squares = Squares(path.both if path.model.paired else path, len(x), (), jac, None, *options)
        squares.label, squares.axes_wanted = path.__name__, True
        squares.start(np.minimum(np.maximum(x, self.lower), self.upper))
        if self.scatter.spread < math.inf and path.model.is_in_order:
            squares.spread = self.scatter.spread
        return squares

    def _evaluate(self, x: Floats) -> float:
        self.calls += self.calls_each
        with np.errstate(all="ignore"):
            return self.path.sum_of_squares(x)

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

    def as_curve(self, wanted: str) -> CurveData:
        return CurveData(self.path, 1.0 if self._is_sigma_absolute else math.sqrt(self._variance))

    def rescale(self, run: Result, flat: int = 0) -> None:
        """Set `errordef` by a run's residuals. A flat direction uses up no degree of freedom.

        Data that the model fits exactly are still rounded.
        """
        if (dof := max(self._dof + flat, 0)) != self.scatter.dof:
            self.scatter = replace(self.scatter, dof=dof)
        if self.scatter.rescaled and math.isfinite(run.fun):
            self.errordef = max(run.fun / max(self.scatter.dof, 1), self._rounding**2)
        self._variance = math.nan if self.scatter.is_unknown else self.errordef
        if (loss := self.path.loss) is not None:
            self.scatter = replace(self.scatter, loss=loss.name, loss_scale=loss.scale)

    def measure(self, run: Result, watcher: Observer | None) -> Errors:
        """Find the errors from the run's Jacobian. Only a loss or errors in x take calls."""
        # A start with an amplitude of 0 may have hidden a gap.
        if (gap := self.path.model.gap_in_use(run.x)) is not None:
            raise InputError(gap.complaint())
        self.rescale(run, count_flat(run))
        if self.path.is_linear:
            return errors_of_jacobian(run, self.errordef, self._rounding, self.scatter)
        path, scatter = self.path, self.scatter
        with self.probing():
            if path.loss is None:
                errors = errors_of_jacobian(run, self.errordef, self._rounding, scatter)
            else:
                found = measure_robust(path, run, scatter, self._rounding, self.catch)
                errors, self.scatter, self.errordef, self._variance = found
            if path.has_x_errors and errors.axes is not None:
                factor = widening(path, run, errors.axes, self._variance, self.catch)
                self.scatter = replace(self.scatter, widening=factor)
        return errors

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
            self.calls += whole.calls * self.calls_each
