"""The points on which a search works, which are all the data or a sample, and the model there.

A search takes x as exact, and leaves any errors in it to the runs that follow.
"""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from ..._errors import CallError
from ..._input.options import Exceptions
from ..._results.result import Result
from ..._types import Floats
from ..problem.curve_problem import CurveProblem
from .coordinates import coordinates, rows_of
from .outliers import wide_loss
from .patterns import Axis, Pattern

_EXACT, _ROUNDED = 1e-6, 1e-14
"""A fit counts as exact if its residuals are below the share _EXACT of y's spread, or the share
_ROUNDED of y. A model in single precision, or from an integrator, comes no nearer."""
_NEGLIGIBLE = 0.01
"""A change in F below this share of the residuals' variance is no change. It is that of a move by a
tenth of a standard error."""
_ABOUT = 10
"""Two descents to one minimum may end this many negligible changes apart, as each is cut short."""
_SUSPECT, _CLEAR, _FEWEST_DOF = 0.05, 1e-4, 10
"""A pattern in the residuals is suspect, or else clear, if noise would show it only with these
chances. With fewer degrees of freedom than _FEWEST_DOF, they could not show one."""
_SAME_CURVE = 1e-9
"""The model is the same on a sample as on the whole if it agrees to this share of its size. Vector
instructions may round an element differently in another place."""


class OutOfCallsError(Exception):
    """The search has made all the calls that `maxfev` allows it."""


class Candidate(NamedTuple):
    """Values of all the variables, with the sum of squares F and the weighted residuals there."""

    f: float
    values: Floats
    residuals: Floats


def height(candidate: Candidate) -> float:
    """Return a candidate's F, to sort by."""
    return candidate.f


class Points:
    """Some points of a curve's data, and the box in which the model may be called.

    Attributes:
        rows: The indices of their residuals among all, or None if they are all.
        is_complex: Whether they are the real and imaginary parts of a complex y.
        y: The points' weighted values.
        y_size: The range of their values before they were weighted.
        axes: An `Axis` for each variable that x holds.
        free: The variables that are not fixed.
        anchors: For each variable, the value nearest to 0 that its bounds allow.
        loss: The search's own loss, if the fit has any. A candidate's residuals have passed it.
        spread: The F of the best constant.
        exact: The F below which a fit counts as exact.
        dof: The number of points, less that of the free variables.
        is_rescaled: Whether the points' scatter is to be estimated from the residuals.
        limit: The number of calls of the problem at which `OutOfCallsError` is raised.
        lowest: The lowest candidate so far, if there is any.
        error: The first exception that was taken to mean "undefined".
    """

    def __init__(self, problem: CurveProblem, limit: float, rows: Any, is_sample: bool) -> None:
        """`rows` are the indices of the residuals that are taken, or None for all."""
        self._problem, self._model, self.rows = problem, problem.path.model, rows
        data = self._model.data
        places, is_imaginary = coordinates(data), np.arange(len(data.y)) >= len(data.points)
        if rows is not None:
            data, places, is_imaginary = data.only(rows), places[:, rows], is_imaginary[rows]
        self._data, self._is_imaginary, self.is_complex = data, is_imaginary, data.is_complex
        self.axes = [Axis(x, is_imaginary) for x in places]
        self.y: Floats = data.whiten(data.y)
        self.y_size = float(np.ptp(data.y) or np.abs(data.y).max() or 1)
        self.loss, self.spread = None, data.spread()
        if problem.path.loss is not None:
            self.loss = wide_loss(self.y, self.axes)
            self.spread = float(np.square(self.loss.residuals(self.y - np.median(self.y))).sum())
        self.exact = _EXACT**2 * self.spread + _ROUNDED**2 * float(self.y @ self.y)

        self.lower, self.upper = problem.lower, problem.upper
        self.free: list[int] = np.flatnonzero(self.lower < self.upper).tolist()
        self.anchors: Floats = np.clip(0.0, self.lower, self.upper)
        self.dof = len(self.y) - len(self.free)
        self.is_rescaled, self.limit = problem.scatter.rescaled or problem.path.has_x_errors, limit
        self.lowest: Candidate | None = None
        self.error: Exception | None = None
        self._undefined: Exceptions = (CallError, *problem.catch)
        self._own_x: Any = None
        """The x of the sample alone, while the model is known to take that."""
        self._is_own_x_tried = not is_sample

    def curve(self, values: Floats) -> Floats | None:
        """Return the weighted model at the points, or None where it is undefined.

        A result of the wrong shape counts as undefined, since an integrator that has failed
        returns only the points that it reached.
        """
        self._count_call()
        try:
            if self._own_x is not None:
                curve = self._curve_at(self._own_x, values)
            else:
                curve = self._model.curve(values)
                curve = curve if self.rows is None else curve[self.rows]
        except self._undefined as error:
            self.error = self.error or error
            return None
        weighted: Floats = self._data.whiten(curve)
        if not math.isfinite(weighted.sum()):
            return None
        if not self._is_own_x_tried:
            self._try_own_x(values, curve)
        return weighted

    def evaluate(self, values: Floats) -> Candidate:
        """Call the model at some values, and return them as a candidate."""
        curve = self.curve(values)
        return self.candidate(values, None if curve is None else curve - self.y)

    def candidate(self, values: Floats, residuals: Floats | None) -> Candidate:
        """Return a candidate, and keep it if it is the lowest. With no residuals F is infinite."""
        if residuals is not None and self.loss is not None:
            residuals = self.loss.residuals(residuals)
        f = math.inf if residuals is None else float(residuals @ residuals)
        if residuals is None or not f < math.inf:
            return Candidate(math.inf, values, np.full(len(self.y), np.nan))
        found = Candidate(f, values, residuals)
        if self.lowest is None or f < self.lowest.f:
            self.lowest = found
        return found

    def end_of(self, run: Result) -> Candidate:
        """Return a run's end, in which to look for a pattern. An outlier is no such thing."""
        loss, residuals = self._problem.path.loss, run.residuals
        if loss is not None and residuals is not None:
            residuals = residuals if self.rows is None else residuals[self.rows]
            residuals = np.clip(residuals, -loss.scale, loss.scale)
        return self.candidate(run.x, residuals)

    def variance(self, f: float) -> float:
        """Return the variance of a residual in a fit with this F."""
        return f / max(self.dof, 1)

    def tolerance(self, f: float) -> float:
        """Return the difference from F within which another fit is as good."""
        return _NEGLIGIBLE * self.variance(f) + self.exact

    def is_same_fit(self, a: Candidate, b: Candidate) -> bool:
        """Say whether two candidates are about as low, with curves within a standard error."""
        gap, f = a.residuals - b.residuals, min(a.f, b.f)
        is_near = gap @ gap <= self.variance(f) + 4 * self.exact
        return bool(is_near and abs(a.f - b.f) <= _ABOUT * self.tolerance(f))

    def pattern(self, fit: Candidate) -> Pattern:
        """Return the strongest pattern in a fit's residuals. An exact fit has none."""
        if not self.exact < fit.f < math.inf:
            return Pattern(1, 0)
        return min(axis.pattern(fit.residuals) for axis in self.axes)

    def leaves_noise(self, fit: Candidate) -> bool:
        """Say whether a fit is exact, or has enough residuals to show that they look like noise."""
        can_show = self.dof >= _FEWEST_DOF
        return fit.f <= self.exact or (can_show and self.pattern(fit).chance > _SUSPECT)

    def leaves_pattern(self, fit: Candidate) -> bool:
        """Say whether a fit's residuals are clearly no noise."""
        return self.pattern(fit).chance < _CLEAR

    def room(self, fit: Candidate) -> float:
        """Return the size of the pattern that a fit may have left, as a share of y's spread."""
        left = fit.f * (self.pattern(fit).share if self.dof >= _FEWEST_DOF else 1)
        return math.sqrt(left / self.spread) if left < self.spread else 1

    def holds(self, variables: int | list[int], new: float | Floats) -> bool:
        """Say whether the bounds of some variables hold these values."""
        return bool(np.all((self.lower[variables] <= new) & (new <= self.upper[variables])))

    def moved(self, values: Floats, variables: int | list[int], new: float | Floats) -> Floats:
        """Return a copy of the values with some of them replaced, and cut to their bounds."""
        copy = values.copy()
        copy[variables] = new
        return np.minimum(np.maximum(copy, self.lower), self.upper)

    def anchored(self, values: Floats, variables: list[int]) -> Floats:
        """Return a copy of the values with some of them at their anchors."""
        return self.moved(values, variables, 0.0)

    def inward(self, j: int, value: float) -> float:
        """Return the step from a value of variable j to its farther bound. It may be infinite."""
        up, down = self.upper[j] - value, self.lower[j] - value
        return float(up if up >= -down else down)

    def confirm_own_x(self, values: Floats) -> bool:
        """Say whether the sample's own x, if it is in use, gives the model's true values here.

        If not, the model reads other points too, as a convolution does, and gets all of x from now.
        """
        own_x, own = self._own_x, self.curve(values)
        self._own_x = None
        whole = self.curve(values)
        if own_x is None or (own is not None and whole is not None and _is_same(own, whole)):
            self._own_x = own_x
            return True
        self.lowest = None
        return False

    def _try_own_x(self, values: Floats, curve: Floats) -> None:
        self._count_call()
        self._is_own_x_tried = True
        with contextlib.suppress(Exception):  # The model may fail in any way on a part of its x.
            data = self._model.data
            x = rows_of(self._model.x, data.shape, data.for_each_part(data.points)[self.rows])
            if _is_same(self._curve_at(x, values), curve):
                self._own_x = x

    def _curve_at(self, own_x: Any, values: Floats) -> Floats:
        curve: Floats = self._model.curve_at(own_x, values, self.y.shape)
        return np.where(self._is_imaginary, curve.imag, curve.real) if self.is_complex else curve

    def _count_call(self) -> None:
        if self._problem.calls >= self.limit:
            raise OutOfCallsError
        self._problem.calls += 1


def size(curve: Floats) -> float:
    """Return the largest magnitude in a curve. A norm might overflow."""
    return float(np.abs(curve).max())


def _is_same(a: Floats, b: Floats) -> bool:
    return size(a - b) <= _SAME_CURVE * size(b)
