"""What all the curves of a batch have in common, and the fit of one as `fit_curve` makes it."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._fit.curve_method import CurveMethod
from .._fit.problem.curve_problem import CurveProblem
from .._fit.result import Fit
from .._input.bounds import fix
from .._input.curve.curve import Posed
from .._input.curve.observations import Data, read_observations
from .._input.options import UNDEFINED, Exceptions, as_exceptions
from .._text import printable
from .._types import Box, Floats


@dataclass(frozen=True)
class Recipe:
    """A model with its options. It can go to another process."""

    posed: Posed
    """Its start is only an example. Its box holds no variable that `follows` the start."""
    follows: Any
    """For each variable, whether it is fixed at a value that differs from curve to curve."""
    shared: Data
    """Its y is only an example, and so is its sigma if each curve has its own."""
    method: CurveMethod

    @property
    def failures(self) -> Exceptions:
        """The exceptions that may be due to one curve's numbers, and so end that curve alone."""
        return curve_failures(self.method)

    def boxes(self, starts: Floats) -> Box:
        """Return a row of bounds for each of many starts."""
        lower, upper = self.posed.box
        return np.where(self.follows, starts, lower), np.where(self.follows, starts, upper)

    def misplaced(self, starts: Floats) -> Any:
        """Say of each value of the starts whether it is fixed, but not within its bounds."""
        lower, upper = self.posed.box
        return self.follows & ~((lower <= starts) & (starts <= upper))

    def problem(self, y: Any, sigma: Any, start: Floats) -> CurveProblem:
        """Return one curve's fit as the solver sees it. A `sigma` of None is the shared one."""
        given = self.shared._replace(y=y, sigma=self.shared.sigma if sigma is None else sigma)
        data = read_observations(given)
        (lower, upper), names = self.posed.box, self.posed.ties.variables.names
        box = lower.copy(), upper.copy()
        for j in np.flatnonzero(self.follows).tolist():
            fix(box, j, start.item(j), printable(names[j]))
        has_unknowns = bool(np.isnan(start).any())
        posed = self.posed._replace(start=start, box=box, has_unknowns=has_unknowns)
        problem = self.method.problem(posed, given, data)
        problem.is_quiet = True
        return problem

    def fit(self, y: Any, sigma: Any, start: Floats) -> Fit:
        """Fit one curve. Each draws the same random numbers, as it would in a call of its own."""
        method = self.method
        if method.search or method.plan.restarts or np.isnan(start).any():
            method = method._replace(plan=method.plan._replace(rng=copy.deepcopy(method.seed)))
        return method.fit(self.problem(y, sigma, start.copy()))


def curve_failures(method: CurveMethod) -> Exceptions:
    """Return a recipe's `failures`, which its method alone decides."""
    return UNDEFINED + as_exceptions(method.options.catch)


def complaint(error: Exception, culprit: str = "the model") -> str:
    """Return the message of a curve that an exception has ended."""
    cause = str(error) if isinstance(error, InputError) else f"{culprit} raised {error!r}"
    return f"The curve was not fitted: {cause.rstrip('.')}."
