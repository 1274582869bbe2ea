"""The runs that lead up to a fit with a loss or with errors in x, and find the loss's scale.

From a poor start such an F misleads. Under a loss that levels off, every point looks like an
outlier, and with errors in x a steeper curve excuses any misfit. So a pilot fit comes first, which
takes x as exact and has a convex loss. Its scale starts wide and narrows as the residuals do.

A scale that is estimated is the loss's usual multiple of the residuals' median absolute deviation,
at the fit that this scale gives.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.curve.losses import Loss
from ..._results.result import Result
from ..._types import Floats
from .curve_errors import measured_axes
from .curve_problem import CurveProblem
from .minima import is_judged

NORMAL_MAD = 0.6744897501960817
"""The median of the absolute value of a standard normal variable."""
_PILOT = "soft_l1"
_ROUGH, _SETTLED, _STALE = 0.7, 1e-4, 0.01
"""These are changes in the logarithm of the scale. The pilot ends below _ROUGH, which is a factor
of two, and an estimate below _SETTLED. Beyond _STALE, a finished fit is made again."""
_MOST_ROUNDS = 30
_GOOD_START = 2
"""A start gets a run of its own if its F is within this factor of where the pilot has led. From one
that fits few points, F is nearly level, and a run would only wander."""
_NARROWING, _WIDE = 30, 0.01
"""A loss that is far narrower than the misfit has kinks, which stall a run. So in one round the
scale falls at most _NARROWING times, except down to the share _WIDE of the curve's range."""
_EXACT, _ROUNDED = 1e-7, 1e-13
"""Where most residuals vanish, the scale stops at these shares of the curve's range and size."""
_STEP_BACK = 0.1
"""A step back from an exact fit changes the residuals by this share of that least scale."""
_LEAST_GAIN, _MOST_GAIN = 0.3, 10
"""A secant step in the scale is between these multiples of the plain one."""


class Stages:
    """The way to the last run of a curve's fit. Each method leaves the problem ready for that."""

    def __init__(self, problem: CurveProblem, limit: Callable[[], dict[str, Any]] = dict) -> None:
        """`limit` gives the options that keep a run within the calls that are left."""
        self._problem, self._limit, self._wanted = problem, limit, problem.path
        self._is_over = False
        """Whether a run has failed, after which only the last one is made."""
        self.best: Result | None = None
        """The last run that reached a minimum, for an exception to hand back."""

    def approach(self, start: Floats) -> Floats:
        """Return the point from which the last run is to start, given the fit's own start."""
        problem, loss = self._problem, self._wanted.loss
        if self._wanted.is_linear:
            return start
        start = np.clip(start, problem.lower, problem.upper)
        x = self._pilot(start)
        if self._wanted.has_x_errors:
            with problem.probing():
                self._wanted.require_pointwise(x)
        if loss is None:
            problem.use(None, has_x_errors=True)
            return x
        x = self._settle(x)
        # The pilot gives way to an outlier of high leverage, which a good start may ignore.
        if loss.is_convex or not problem.value_at(start) < _GOOD_START * problem.value_at(x):
            return x
        f, rival = problem.value_at(self._moved(x)), self._moved(start)
        return self._settle(rival) if problem.value_at(rival) < (1 - _SETTLED) * f else x

    def revised(self, runs: list[Result], best: Result) -> list[Result]:
        """Return the runs, which are made again if the scale does not suit the best of them."""
        loss = self._problem.path.loss
        if loss is None or not (loss.is_estimated and best.success):
            return runs
        if abs(math.log(self._scale_at(best.x, loss.scale) / loss.scale)) <= _STALE:
            return runs
        self._is_over = False
        settled = self._settle(best.x)
        return [
            self._problem.solve(settled if run is best else run.x, **self._limit())
            if run.success
            else replace(run, fun=math.nan)  # Its F was for another scale.
            for run in runs
        ]

    def _pilot(self, x: Floats) -> Floats:
        """Make the pilot fit. With a loss it has a run for each scale, while that falls much."""
        problem, wanted = self._problem, self._wanted.loss
        problem.use(wanted, has_x_errors=False)
        if wanted is None:
            return self._moved(x)
        scale, least = math.inf, 0 if wanted.is_estimated else wanted.scale
        for _ in range(_MOST_ROUNDS):
            last, scale = scale, max(self._scale_at(x, scale), least)
            if self._is_over or math.log(last / scale) < _ROUGH:
                break
            problem.use(Loss(_PILOT, scale), has_x_errors=False)
            x = self._moved(x)
        return x

    def _settle(self, x: Floats) -> Floats:
        """Take up the wanted loss. If its scale is estimated, run until that suits the fit."""
        problem, loss, has_x_errors = self._problem, self._wanted.loss, self._wanted.has_x_errors
        assert loss is not None
        assert problem.path.loss is not None
        scale = problem.path.loss.scale
        problem.use(loss, has_x_errors)
        if not loss.is_estimated:
            return x
        scale, last = self._scale_at(x, scale), None
        for _ in range(_MOST_ROUNDS):
            problem.use(loss._replace(scale=scale), has_x_errors)
            x = self._moved(x)
            gap = math.log(self._scale_at(x, scale) / scale)
            if self._is_over or abs(gap) <= _SETTLED:
                problem.use(loss._replace(scale=scale * math.exp(gap)), has_x_errors)
                break
            gain = 1.0 if last is None or last[1] == gap else last[0] / (last[1] - gap)
            gain = _MOST_GAIN if gain < 0 else min(max(gain, _LEAST_GAIN), _MOST_GAIN)
            step = math.copysign(min(gain * abs(gap), math.log(_NARROWING)), gap)
            new = max(scale * math.exp(step), self._range_and_floor(x)[1])
            scale, last = new, (math.log(new / scale), gap)
        return x

    def _scale_at(self, x: Floats, last: float) -> float:
        """Return the scale that suits the residuals at x, within a round's reach of the last."""
        problem, loss = self._problem, self._wanted.loss
        assert loss is not None
        with problem.probing():
            sizes = abs(problem.path.before_loss(x))
        (span, floor), scale = self._range_and_floor(x), float(np.median(sizes)) / NORMAL_MAD
        if not math.isfinite(span + scale):  # The last run will say so.
            self._is_over = True
            return loss.scale
        reach = min(last / _NARROWING, _WIDE * span)
        return max(loss.tuning * scale, reach, floor) or float(sizes.mean()) or loss.scale

    def _range_and_floor(self, x: Floats) -> tuple[float, float]:
        """Return the range of the weighted curve at x, and the least scale that suits it."""
        model = self._problem.path.model
        with self._problem.probing():
            curve = model.data.whiten(model.curve(x))
            span = float(np.ptp(curve))
        return span, _EXACT * span + _ROUNDED * float(abs(curve).max())

    def _moved(self, x: Floats) -> Floats:
        """Return the end of a run from x, or x itself if that has failed.

        A run that has failed may lie far down a valley, where another could seem to find a minimum.
        """
        if self._is_over:
            return x
        run = self._problem.solve(x, **self._limit())
        self._is_over = not is_judged(run)
        if self._is_over:
            return x
        self.best = run
        return self._stepped_back(run)

    def _stepped_back(self, run: Result) -> Floats:
        """Return the end of a run, or a point just beside it if it fits most points exactly.

        The next run takes its scales from its first residuals, which should be more than rounding.
        """
        assert run.residuals is not None
        length = _STEP_BACK * self._range_and_floor(run.x)[1]
        if not (run.success and np.median(abs(run.residuals)) < _STEP_BACK * length):
            return run.x
        x: Floats = run.x + length * measured_axes(run).sum(axis=0)
        return np.clip(x, self._problem.lower, self._problem.upper)
