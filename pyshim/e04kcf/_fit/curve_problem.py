"""A curve as the solver sees it: its runs take the residuals, and all else their squares.

Its covariance is s**2 inverse(J'J). Since 2 J'J is the Hessian of |r(x) - r(minimum)|**2 at the
minimum, that is measured as any cost is, and shows flat directions and roughness in the same way.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._extras import progress_bar
from .._input.cost import Cost
from .._input.model import Curve
from .._results.result import Result
from .._solve.objective import Objective
from .._solve.squares import Squares
from .._solve.watcher import Observer
from .._types import Floats
from .covariance import Errors, measure
from .problem import Problem
from .quantiles import Scatter

_EPS = float(np.finfo(float).eps)
_LEAST_SCATTER = 1e6
"""In roundings of y. J'J is measured as if the scatter were no less, which leaves it six digits."""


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
    """If the errors are rescaled, its `errordef` becomes s**2 once they have been measured."""

    scatter: Scatter

    def __init__(self, curve: Curve, rescaled: bool, options: dict[str, Any]) -> None:
        model, squares, (lower, upper) = curve.model, _Squares(curve), curve.box
        posed = model.parameters, curve.start, curve.box, 1.0, False, model.order
        super().__init__(Cost(squares, squares.has_gradient, None, (), *posed), options)
        self.curve = curve
        self._dof = model.data.y.size - int(np.count_nonzero(lower < upper))
        self.scatter = Scatter(max(self._dof, 0), model.data.sigma is not None, rescaled)

    def for_run(self, x: Floats, objective: Objective) -> Objective:
        """The residuals take the place of their squares."""
        residuals, jac = self.curve.for_solver()
        options = objective.watcher, objective.catch, objective.together, self.parameters.names
        squares = Squares(residuals, len(x), (), jac, None, *options)
        squares.label = self.curve.model.__name__
        squares.start(np.clip(x, self.lower, self.upper))
        return squares

    def shares(self, x: Floats) -> Floats:
        """Each point's, of the cost."""
        squares: Floats = np.square(self.curve.model(x))
        return squares

    def solve_many(
        self, starts: Floats, first: Result, workers: int | None, progress: bool
    ) -> Iterator[Result]:
        """One after another."""
        for x in progress_bar(iterable=starts, unit="fit") if progress else starts:
            yield self.solve(x, **self.side_limit())

    def measure(self, run: Result, watcher: Observer | None) -> Errors:
        """Scaled before anything is judged flat. A flat direction uses up no degree of freedom."""
        assert run.residuals is not None
        assert run.jacobian is not None
        data = self.curve.model.data
        size = float(np.sqrt(np.mean(np.square(data.whiten(data.y.ravel())))))
        rounding = _EPS * (size or 1)
        trial = max(self._variance(run, self._dof, rounding), (_LEAST_SCATTER * rounding) ** 2)
        cost = self.cost._replace(fun=_Squares(self.curve, run.residuals), errordef=trial)
        linear = Problem(cost, self.options, wrong_gradient=self.wrong_gradient)
        try:
            hessian = 2 * run.jacobian.T @ run.jacobian
            errors = measure(linear, replace(run, _hessian=hessian), watcher)
        finally:
            self.calls += linear.calls

        dof = max(self._dof + len(errors.flat), 0)
        self.scatter = replace(self.scatter, dof=dof)
        self.errordef = self._variance(run, dof, rounding)
        factor = self.errordef / trial
        noise = _noise_in_cost(run, errors, trial, rounding)
        return replace(
            errors,
            covariance=errors.covariance * factor,
            axes=None if errors.axes is None else errors.axes * math.sqrt(factor),
            accuracy=errors.accuracy + self.scatter.rescaled * noise / 2 / max(run.fun, noise),
            noise=noise,
            lowest=(run.fun, run.x),
        )

    def _variance(self, run: Result, dof: int, rounding: float) -> float:
        """Of a weighted residual. Data that the model fits exactly are still rounded."""
        return max(run.fun / dof, rounding**2) if self.scatter.rescaled else 1.0


def _noise_in_cost(run: Result, errors: Errors, trial: float, rounding: float) -> float:
    """What the residuals' own noise does to F, and what a Gauss-Newton step would still gain.

    `errors` have that noise times the residuals' change over a standard error, the root of `trial`.
    """
    assert run.residuals is not None
    each = max(errors.noise / math.sqrt(trial), rounding)
    slopes = errors.conjugate_axes() @ np.nan_to_num(run.jac) / 2
    left = min(float(np.sum(np.square(slopes / math.sqrt(trial)))), run.fun)
    return _EPS * run.fun + each * (2 * math.sqrt(run.fun) + len(run.residuals) * each) + left
