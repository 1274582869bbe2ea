"""The entry point for the fit of a model to data by least squares."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from .._input.curve.curve import pose
from .._input.curve.observations import Data, read_observations
from .._input.keywords import checking_keywords
from .._types import Function
from .curve_method import read_method
from .driver import read_plan
from .problem.problem import RunOptions
from .result import Fit


@checking_keywords
def fit_curve(
    model: Function,
    x: Any,
    y: Any,
    start: Any = None,
    *,
    sigma: Any = None,
    sigma_x: Any = None,
    rescale: bool | None = None,
    nan_policy: str = "raise",
    loss: str = "linear",
    loss_scale: float | None = None,
    bounds: Any = None,
    fixed: Any = (),
    tied: Mapping[str, Function] | None = None,
    jac: Function | bool | str | None = None,
    search: bool = False,
    restarts: int = 0,
    seed: Any = 0,
    xtol: float | None = None,
    fatol: float | None = None,
    maxiter: float | None = None,
    maxfev: float | None = None,
    max_step: float | None = None,
    check_gradient: bool | str = True,
    catch: Any = (),
    vectorized: bool = False,
    executor: Executor | None = None,
    callback: Function | None = None,
    errors: str = "raise",
    history: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit a model to data by least squares, and measure the parameters' errors.

    F, which is minimised, is the sum of the squares of (model - y) / sigma, unless there is a
    `loss`.

    Args:
        model: It is called as ``model(x, **values)`` unless `start` is a sequence, and then as
            ``model(x, *values)``. It returns an array of y's shape, which is aligned to y if both
            have labels. Limits in its annotations, such as ``Annotated[float, 0:]``, are bounds.
        x: Whatever the model takes. Lists, tuples, arrays and a table's columns reach it as float64
            where that is exact. What it cannot take so, such as an index, stays as it came.
        y: The data, as an array of any shape. If it is complex, each part gives a residual.
        start: A dict or a pandas Series, whose values may be arrays; or a sequence. A value of None
            is unknown. With no start all are, and their names come from the model's signature.
        sigma: The standard deviation of y: a number, or one for each point. Or y's covariance
            matrix. For a complex y it holds for each part, unless it is complex too.
        sigma_x: The standard deviation of an x of one number for each point. The model's slope
            times this is added to `sigma` in quadrature, which takes three calls in place of one.
        rescale: Whether to scale the errors by the residuals, so that `sigma` only weights the
            points. Intervals then use Student's t. By default it is so only without `sigma`.
        nan_policy: What a NaN or a masked value in the data does: "raise" an error, or "omit" its
            point. The model still gets the whole of x.
        loss: "linear" for least squares. "soft_l1" and "huber" limit the pull of an outlier, and
            "cauchy" and "arctan" let it fade. The errors then always come from the residuals.
        loss_scale: The weighted residual at which the loss sets in, which is SciPy's ``f_scale``.
            By default it is from 1.3 to 2.6 times the scatter, which is an absolute `sigma` or else
            a robust estimate.
        bounds: A dict from names to ``(low, high)`` pairs, with None for no bound; a pair for each
            variable; or one pair for all.
        fixed: The names of the parameters that keep their starting values.
        tied: A dict from names to functions of other parameters, as in ``{"b": lambda a: a / 2}``.
            Such a parameter is no variable, but has a value and an error. lmfit's expressions are
            ties too.
        jac: A function that is called as the model is, and returns its Jacobian with a row for each
            point, or a dict of its columns; True if the model returns both; None or "3-point" for
            differences; "cs" for the complex step.
        search: Whether to look for the best fit anywhere in the bounds, with the start as one
            candidate. An unknown value implies it. It takes about a thousand calls, some at wild
            values, and the message says how often it found the fit. Without it the fit is local.
        restarts: How many more runs to make, from random starts. The lowest minimum wins.
        seed: The seed of the search and the restarts, as `numpy.random.default_rng` takes it.
        xtol: The accuracy sought in the values, relative to each variable's size. The default is
            1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations in each run. By default there is no limit.
        maxfev: The most calls of the model in each run. A search and the runs that end it share
            them. By default the limit grows with the number of variables.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At the start they are raised all the
            same.
        vectorized: Whether the model and `jac` take k sets of values at once, so that each value
            and each result gains a first axis. Probes that do not depend on each other then share a
            call.
        executor: A `concurrent.futures` executor or a Dask client, to evaluate such probes side by
            side. Neither this nor `vectorized` changes the result.
        callback: A function that gets an `Iterate` after each iteration of the first run. It may
            raise StopIteration to end the fit.
        errors: What a failed fit does: "raise", "warn" or "ignore".
        history: Whether to keep the first run's iterates, in its ``history``.
        progress: Whether to show bars, here and for later profiles. This needs tqdm.

    Returns:
        A `Fit`, with the ``values``, their ``stderr`` and ``success``. It prints as a report, and
        its ``plot()`` draws the data with the curve.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used.
        E04KCFError: No run reached a minimum. The error's ``result`` holds the best point.

    A doubtful minimum, a parameter that the data do not determine, or a search that may well have
    missed the best fit, gives a `DoubtfulMinimumWarning`.

    Example:
        >>> import numpy as np, e04kcf
        >>> def decay(t, height, rate):
        ...     return height * np.exp(-rate * t)
        >>> t, y = [0, 1, 2, 3, 4], [5.1, 2.9, 1.9, 1.1, 0.7]
        >>> fit = e04kcf.fit_curve(decay, t, y)
        >>> print(fit.success, f"{fit.values['rate']:.2f} +- {fit.stderr['rate']:.2f}")
        True 0.51 +- 0.02
    """
    plan = read_plan(errors, progress, None, restarts, seed, callback, history)
    limits = xtol, fatol, maxiter, maxfev, max_step
    options = RunOptions(*limits, check_gradient, catch, vectorized, executor)
    method = read_method(sigma, rescale, nan_policy, loss, loss_scale, search, seed, plan, options)
    given = Data(x, y, sigma, sigma_x, method.omits)
    data = read_observations(given)
    posed = pose(model, x, start, bounds, fixed, tied, jac, vectorized)
    return method.fit(method.problem(posed, given, data))
