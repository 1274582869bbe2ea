"""The questions that a `Fit` answers from its profiles: intervals and joint regions."""

import copy
from typing import Any

import numpy as np

from .._errors import DoubtfulMinimumWarning, InputError, warn_caller
from .._input.options import as_level
from .derived.prediction import Prediction
from .live_estimate import LiveEstimate
from .problem.quantiles import ONE_SIGMA
from .profile.contour import Contour, find_contour
from .profile.interval import Interval
from .report.plot import draw, draw_contour, new_axes, trace


class ProfileQuestions(LiveEstimate):
    """The methods of `Fit` that minimise the cost again, with one or two variables held."""

    def interval(
        self, name: str | int, level: float = ONE_SIGMA, *, progress: bool | None = None
    ) -> Interval:
        """Find the profile-likelihood interval of one variable.

        It holds the values at which the cost, minimised over the other variables, is low enough for
        the level. Unlike the standard error, it follows a lopsided cost and stops at a bound.

        Args:
            name: The variable's name, such as "rate" or "w[0]", or its index.
            level: The level of confidence, between 0 and 1. The default is that of one standard
                error.
            progress: Whether to show a bar, which needs tqdm. By default it is as for the fit.

        Returns:
            An `Interval`, which unpacks as ``low, high``. One that is no ``success`` also gives a
            `DoubtfulMinimumWarning`.

        Raises:
            InputError: The variable is unknown or fixed, or the cost has changed or was left out of
                a pickle.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> low, high = fit.interval("b", 0.95)
            >>> print(f"{low:.2f} to {high:.2f}")
            -0.01 to 1.21
        """
        interval = self._interval(self._find(name, "interval"), as_level(level), progress)
        warn_unless_success(interval)
        return interval

    def plot_profile(
        self,
        name: str | int,
        level: float = ONE_SIGMA,
        *,
        axes: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """Draw one variable's profile, its interval, and the parabola of its standard error.

        Args:
            name: The variable's name, such as "rate" or "w[0]", or its index.
            level: The level of confidence, between 0 and 1. The default is that of one standard
                error.
            axes: The matplotlib axes to draw on. By default a new figure is made.
            progress: Whether to show a bar, which needs tqdm. By default it is as for the fit.

        Returns:
            The matplotlib figure. It warns as `interval` does.

        Raises:
            InputError: The variable is unknown or fixed, or the cost has changed or was left out of
                a pickle.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> fit.plot_profile("b").savefig("profile.png")
        """
        j, level = key = self._find(name, "plot_profile"), as_level(level)
        if key not in self._curves:
            self._require_cost(f"the profile of {self.names[j]!r}")
        axes = new_axes("Fit.plot_profile") if axes is None else axes
        with self._lock:
            if key not in self._curves:
                interval = self._interval(j, level, progress)
                with self._profiling([j], progress) as (profile,):
                    curve = trace(profile, interval)
                self._curves = self._curves | {key: curve}
        interval, error = self._judged(self._intervals[key]), self._errors.stderr[j]
        warn_unless_success(interval)
        scale = error, self.errordef, self._scatter
        return draw(self._curves[key], interval, self.result.x[j], *scale, axes)

    def contour(
        self, a: str | int, b: str | int, level: float = ONE_SIGMA, *, progress: bool | None = None
    ) -> Contour:
        """Find the region in which two variables jointly lie, by profile likelihood.

        For a curve whose errors are rescaled, its edge goes by Fisher's F.

        Args:
            a: The first variable's name or index.
            b: The second variable's.
            level: The chance that the region holds both true values, between 0 and 1.
            progress: Whether to show a bar, which needs tqdm. By default it is as for the fit.

        Returns:
            A `Contour`, whose ``points`` outline the region. It warns as `interval` does.

        Raises:
            InputError: A variable is unknown or fixed, or the cost has changed or was left out of a
                pickle.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> region = fit.contour("a", "b")
            >>> print(region.success, region.points.max(axis=0).round(2))
            True [0.65 0.89]
        """
        i, j, level = key = self._find(a, "contour"), self._find(b, "contour"), as_level(level)
        if i == j:
            raise InputError(f"a contour needs two variables, but both are {self.names[j]!r}")
        with self._lock:
            if key not in self._contours:
                self._require_cost(f"the contour of {self.names[i]!r} and {self.names[j]!r}")
                with self._profiling([i, j], progress) as profiles:
                    found = find_contour(profiles, level, self.minima)
                self._contours = self._contours | {key: found}
        contour = self._judged(copy.deepcopy(self._contours[key]))
        warn_unless_success(contour)
        return contour

    def plot_contour(
        self,
        a: str | int,
        b: str | int,
        level: float = ONE_SIGMA,
        *,
        axes: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """Draw the joint region of two variables, and the ellipse that the covariance assumes.

        Args:
            a: The first variable's name or index.
            b: The second variable's.
            level: The chance that the region holds both true values, between 0 and 1.
            axes: The matplotlib axes to draw on. By default a new figure is made.
            progress: Whether to show a bar, which needs tqdm. By default it is as for the fit.

        Returns:
            The matplotlib figure. It warns as `interval` does.

        Raises:
            InputError: A variable is unknown or fixed, or the cost has changed or was left out of a
                pickle.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> fit.plot_contour("a", "b", 0.95).savefig("contour.png")
        """
        contour = self.contour(a, b, level, progress=progress)
        pair = [self.names.index(name) for name in contour.names]
        columns = self._errors.conjugate_axes()[:, pair] * np.isfinite(self._errors.stderr[pair])
        axes = new_axes("Fit.plot_contour") if axes is None else axes
        return draw_contour(contour, self.result.x[pair], columns, self._scatter, axes)


def warn_unless_success(found: Interval | Contour | Prediction) -> None:
    """Warn with the message of a range that is no success."""
    if not found.success:
        warn_caller(found.message, DoubtfulMinimumWarning)
