"""A curve as the solver sees it: its runs take the residuals, and all else their squares.

Its covariance is s**2 inverse(J'J). Since 2 J'J is the Hessian of |r(x) - r(minimum)|**2 at the
minimum, that is measured as any cost is, and shows flat directions and roughness in the same way.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._extras import progress_bar
from ..._input.cost import Cost
from ..._input.model import Curve, Model
from ..._results.result import Result
from ..._solve.objective import Objective
from ..._solve.squares import Squares
from ..._solve.watcher import Observer
from ..._types import Floats
from .cost_problem import CostProblem
from .covariance import measure
from .errors import Errors
from .problem import Problem, RunOptions
from .quantiles import Scatter

_EPS = float(np.finfo(float).eps)
_LEAST_SCATTER = 1e6
"""J'J is measured as if the data's scatter were at least this many roundings of y. That leaves it
six digits."""


@dataclass
class _Squares:
    """|r - offset|**2, with its gradient if that is known."""

    curve: Curve
    offset: Floats | float = 0.0

    @property
    def has_gradient(self) -> bool:
        return self.curve.model.paired or callable(self.curve.jac)

    def __call__(self, x: Floats) -> Any:
        model = self.curve.model
        if not self.has_gradient:
            return np.square(model(x) - self.offset).sum(axis=-1)
        r, jacobian = model.both(x) if model.paired else (model(x), model.jacobian(x))
        r = r - self.offset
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
        self._rounding = _EPS * (math.sqrt(np.mean(np.square(weighted))) or 1)
        self.scatter = Scatter(max(self._dof, 0), model.data.sigma is not None, rescaled)

    def for_run(self, x: Floats, objective: Objective) -> Objective:
        """Return the residuals, which the solver takes in place of their squares."""
        residuals, jac = self.curve.for_solver()
        options = objective.watcher, objective.catch, objective.together, self.parameters.names
        squares = Squares(residuals, len(x), (), jac, None, *options)
        squares.label = self.curve.model.__name__
        squares.start(np.clip(x, self.lower, self.upper))
        return squares

    def solve_many(
        self, starts: Floats, first: Result, workers: int | None, progress: bool
    ) -> Iterator[Result]:
        """Run from each start in turn, since a batch cannot take residuals."""
        for x in progress_bar(iterable=starts, unit="fit") if progress else starts:
            yield self.solve(x, **self.side_limit())

    def default_terms(self) -> Callable[[Floats], Floats]:
        return self.curve.model.shares

    def model_to_plot(self) -> Model:
        return self.curve.model

    def rescale(self, run: Result, flat: int = 0) -> None:
        """Set `errordef` by a run's residuals. A flat direction uses up no degree of freedom.

        Data that the model fits exactly are still rounded.
        """
        self.scatter = replace(self.scatter, dof=max(self._dof + flat, 0))
        if self.scatter.rescaled and math.isfinite(run.fun):
            self.errordef = max(run.fun / max(self.scatter.dof, 1), self._rounding**2)

    def measure(self, run: Result, watcher: Observer | None) -> Errors:
        """Measure the errors at the scale that `rescale` has set, which decides what is flat."""
        self.curve.model.refuse_gaps(run.x)  # A start with an amplitude of 0 may have hidden one.
        assert run.jacobian is not None
        assert run.residuals is not None
        trial = max(self.errordef, (_LEAST_SCATTER * self._rounding) ** 2)
        cost = self.cost._replace(fun=_Squares(self.curve, run.residuals), errordef=trial)
        linear = CostProblem(cost, self.options, wrong_gradient=self.wrong_gradient)
        try:
            hessian = 2 * run.jacobian.T @ run.jacobian
            errors = measure(linear, replace(run, _hessian=hessian), watcher)
        finally:
            self.calls += linear.calls

        self.rescale(run, len(errors.flat))
        factor = self.errordef / trial
        noise = _noise_in_cost(run, errors, trial, self._rounding)
        errors = replace(
            errors,
            covariance=errors.covariance * factor,
            axes=None if errors.axes is None else errors.axes * math.sqrt(factor),
            accuracy=errors.accuracy + self.scatter.rescaled * noise / 2 / max(run.fun, noise),
            noise=noise,
            lowest=(run.fun, run.x),
        )
        if self.scatter.is_unknown:
            unknown = np.full_like(errors.covariance, np.nan)
            return replace(errors, covariance=unknown, axes=None, accuracy=math.nan)
        return errors


def _noise_in_cost(run: Result, errors: Errors, trial: float, rounding: float) -> float:
    """Return the noise in F: that from the residuals, plus what a Gauss-Newton step would gain.

    The noise in `errors` is the residuals' own times their change over a standard error, which is
    the root of `trial`.
    """
    assert run.residuals is not None
    each = max(errors.noise / math.sqrt(trial), rounding)
    slopes = errors.conjugate_axes() @ np.nan_to_num(run.jac) / 2
    left = min(float(np.sum(np.square(slopes / math.sqrt(trial)))), run.fun)
    return _EPS * run.fun + each * (2 * math.sqrt(run.fun) + len(run.residuals) * each) + left
