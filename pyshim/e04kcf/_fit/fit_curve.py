"""The entry point for the fit of a model to data by least squares."""

from typing import Any

from .._input.keywords import checking_keywords, options_of
from .._input.model import read_curve
from .._input.observations import read_observations
from .._input.options import as_flag
from .._solve.least_squares import least_squares
from .._types import Function
from .driver import drive, read_plan
from .problem.curve_problem import CurveProblem
from .result import Fit


@checking_keywords(*options_of(least_squares))
def fit_curve(
    model: Function,
    x: Any,
    y: Any,
    start: Any,
    *,
    sigma: Any = None,
    rescale: bool | None = None,
    bounds: Any = None,
    fixed: Any = (),
    jac: Function | bool | str | None = None,
    restarts: int = 0,
    seed: Any = 0,
    **options: Any,
) -> Fit:
    """Fit a model to data by least squares, and measure the parameters' errors.

    The arguments that are not described here are as in `fit`.

    Args:
        model: Called as ``model(x, **values)`` if `start` has names, and otherwise as
            ``model(x, *values)``. It returns an array of y's shape, which is aligned to y if both
            have labels. Limits in its annotations, such as ``Annotated[float, 0:]``, are bounds.
        x: Whatever the model takes. Lists, tuples, arrays and a table's columns reach it as
            float64 where that is exact. What it cannot take so, such as an index, stays as it came.
        y: The data.
        start: A dict or a pandas Series, whose values may be arrays; or a sequence.
        sigma: The standard deviation of y: a number, or one for each point. Or y's covariance
            matrix.
        rescale: Whether to scale the errors by the residuals, so that `sigma` only weights the
            points. Intervals then use Student's t. By default it is so only without `sigma`.
        jac: The model's Jacobian, with a row for each point, or a dict of its columns. It is a
            function that is called as the model is, or else as for `least_squares`.
        options: Those of `least_squares`, for each run.

    Raises:
        InputError: An argument, or something that the model returned, cannot be used.
        E04KCFError: No run reached a minimum. The error's ``result`` holds the best point.
    """
    plan = read_plan(options, restarts, seed)
    rescaled = sigma is None if rescale is None else as_flag(rescale, "rescale")
    data = read_observations(x, y, sigma)
    curve = read_curve(model, data, start, bounds, fixed, jac, options.get("vectorized", False))
    return drive(CurveProblem(curve, rescaled, options), plan)
