"""What `fit` and `fit_curve` return, and the questions that it answers."""

from typing import Any

from .._input.options import as_flag, as_level
from .._types import Function
from .derived.derived import Derived
from .derived.prediction import NewPoints, Prediction, predict
from .derived.sandwich import Sandwich, require_shares, sandwich, slopes_of_squares, slopes_of_terms
from .problem.differences import Probed
from .problem.quantiles import ONE_SIGMA
from .profile_questions import ProfileQuestions, warn_unless_success
from .report.curve_plot import draw_curve
from .report.data_messages import doubt_about_ranges


class Fit(ProfileQuestions):
    """The best values of the parameters, and how well the data determine them.

    `fit` and `fit_curve` return one. Look at ``success`` before you believe ``values`` and
    ``stderr``. A parameter may be an array, and each number in it is then one variable.

    A fit prints as a report. Its methods call the cost again, which must not have changed
    meanwhile. A pickle leaves out the cost, but keeps the intervals and contours that have been
    found.

    Attributes:
        result: The `Result` of the run that found the values.
        errordef: The rise in the cost at one standard error. For a curve it is 1, or the variance
            of the weighted residuals if the errors are rescaled, or its like under a loss. It is
            NaN if that cannot be known.
    """

    def derive(self, function: Function) -> Derived:
        """Find a function of the parameters, with its standard error by the delta method.

        Args:
            function: It returns a number or an array. It takes the parameters as the cost does
                without `args`, or as the model does without x. If its arguments have the
                parameters' names, it may leave some out.

        Returns:
            A `Derived`, with the ``value`` and its ``stderr``. Finite errors from a fit that is no
            success also give a `DoubtfulMinimumWarning`.

        Raises:
            InputError: The function cannot take the parameters, or does not return numbers.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> at_five = fit.derive(lambda a, b: a + 5 * b)
            >>> print(f"{at_five.value:.2f} +- {at_five.stderr:.2f}")
            3.10 +- 0.52
        """
        return self._derive(self._of_variables(function, "the function"))

    def sandwich(self, terms: Function | None = None) -> Sandwich:
        """Find sandwich errors, which hold even if the model or the weights are wrong.

        They come from the scatter of each observation's gradient.

        Args:
            terms: A function that returns each observation's share of the cost, and is called as
                the cost is. For a curve it is called as `derive` calls, and may be left out: the
                shares are then the squares of the weighted residuals.

        Returns:
            A `Sandwich`, with its own ``covariance`` and ``stderr``. It warns as `derive` does.

        Raises:
            InputError: The terms are missing, are too few, or do not add up to the cost; or a
                curve's model has changed or was left out of a pickle.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> print(fit.sandwich().stderr.round(2))
            [0.14 0.06]
        """
        self._require_scatter("a sandwich")
        problem, result = self._problem, self.result
        errors, rise = self._errors, self.errordef
        with self._lock:
            if self._scatter is not None:
                problem = self._unchanged("a curve's sandwich")
            if problem is not None:
                errors, rise = problem.whole_errors(result, errors)
        if terms is None and self._scatter is not None:
            slopes = slopes_of_squares(result, errors.conjugate_axes())
        else:
            args = () if problem is None else problem.cost.given_args
            probed = Probed(self._of_variables(terms, "terms", args), result.x, result._bounds)
            beside = () if self._checkpoints is None else self._checkpoints.values
            require_shares(probed, result.fun, beside, self._errors.noise, self.errordef)
            slopes = slopes_of_terms(probed, errors.conjugate_axes())
        return self._with_verdict(sandwich(slopes, errors, rise, self._whole, self._tied))

    def predict(self, x: Any, level: float = ONE_SIGMA, *, scatter: bool = False) -> Prediction:
        """Find a fitted curve at any x, with the range in which the truth or a new point lies.

        Args:
            x: Whatever the model takes, as for `fit_curve`, or one number.
            level: The level of confidence at each x. The default is that of one standard error.
            scatter: Whether the range is that of a new point, and not of the curve. Under a loss
                that is a point which is no outlier.

        Returns:
            A `Prediction`, with the ``value``, its ``stderr``, ``low`` and ``high``. It warns as
            `derive` does.

        Raises:
            InputError: The fit is not from `fit_curve`; its model has changed or was left out of a
                pickle; or `scatter` needs a sigma that is not known at this x.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> new = fit.predict(5, 0.95, scatter=True)
            >>> print(f"{new.value:.1f}, from {new.low:.1f} to {new.high:.1f}")
            3.1, from 0.5 to 5.7
        """
        path, scale = self._curve_data("a prediction", "to predict")
        level, points = as_level(level), NewPoints(path.model, x, self.result.x)
        added = scale * points.sigma() if as_flag(scatter, "scatter") else 0.0
        found = predict(points, self._derive, added, level, self._reach(level))
        if found.success:
            warn_unless_success(found := self._doubted(found))
        return found

    def plot(self, level: float = ONE_SIGMA, *, axes: Any = None) -> Any:
        """Draw a curve's data, the fitted curve with its band, and the residuals.

        It shows any errors in x, both parts of a complex y, and the points that a loss discounts.

        Args:
            level: The level of confidence of the band, which is that of the curve and not of new
                data. The default is that of one standard error.
            axes: Two matplotlib axes, for the curve and the residuals. By default a new figure is
                made.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: The fit is not from `fit_curve`, or its model has changed or was left out of
                a pickle.

        Example:
            >>> import e04kcf
            >>> fit = e04kcf.fit_curve(lambda x, a, b: a + b * x, range(4), [0, 1, 1, 2], [0, 0])
            >>> fit.plot(0.95).savefig("curve.png")
        """
        path, scale = self._curve_data("the plot", "to plot")
        level, doubt = as_level(level), doubt_about_ranges(self._scatter)
        band = f"{100 * level:.6g}% band of the curve{', not to be trusted' if doubt else ''}"
        return draw_curve(path, self.result.x, self._derive, scale, self._reach(level), band, axes)
