"""`scipy.optimize.curve_fit`, as calls of `fit_curve`."""

import contextlib
import inspect
import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, warn_caller
from .._fit.problem.minima import is_judged
from .._fit.result import Fit
from .._input.signature import arguments_of
from .._solve.together import executor_for
from .._types import Box, Floats, Function
from .calls import Interior, OfCurve
from .classes import OptimizeWarning
from .covariance import covariance_of, factors_of
from .curve_data import read_data
from .losses import cost_of, read_scipys_loss
from .options import (
    check_method,
    is_bounded,
    read_bounds,
    read_jac,
    read_start,
    read_steps,
    require_within,
)
from .posed_curve import PosedCurve
from .runs import as_callback, message_of, raise_what_barred, require_defined_start
from .second_look import doubt_about_local, local_or_searched

_IGNORED = "ftol xtol gtol epsfcn factor diag x_scale diff_step tr_solver tr_options jac_sparsity"
_HEEDED = "maxfev max_nfev col_deriv loss f_scale verbose callback workers kwargs"
_NO_COVARIANCE = "Covariance of the parameters could not be estimated"
"""A warning opens with SciPy's words for this, since scripts filter it by them."""
_IN_DOUBT = 7
"""The `ier` of a fit in doubt. In SciPy it says that x could not be improved any further."""


def curve_fit(
    f: Function,
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-math.inf, math.inf),
    method: str | None = None,
    jac: Function | str | None = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """Fit a model to data by least squares, as `scipy.optimize.curve_fit` does.

    Args:
        f: ``f(xdata, *values)``, which returns a number for each point.
        xdata: Whatever `f` takes. A list, a tuple or an array reaches it as an array of floats.
        ydata: The data.
        p0: The start, from which the fit is local. By default it is all ones, or the middle of two
            bounds, or 1 inside a single one. If the fit from that default fails, explains little
            or leaves a pattern, a search for the best fit follows.
        sigma: The standard deviation of ydata: a number, or one for each point. Or its covariance
            matrix.
        absolute_sigma: Whether the covariance takes `sigma` as it is. Otherwise it is scaled by
            the residuals, and `sigma` only weights the points.
        check_finite: Whether to refuse data that are not finite. By default it is so without a
            `nan_policy`.
        bounds: ``(lows, highs)``, each a number or one for each parameter; or SciPy's ``Bounds``.
        method: "lm", "trf" or "dogbox". The solver is the same, but under "trf", which is the
            default with bounds, neither a call nor the answer is exactly on a bound.
        jac: A function that is called as `f` is, for its Jacobian with a row for each point; None,
            "2-point" or "3-point" for differences; "cs" for the complex step.
        full_output: Whether to return three more items.
        nan_policy: What a NaN in the data does: "raise" an error, or "omit" its point.
        kwargs: The options of `least_squares`, such as ``loss`` and ``max_nfev``; ``maxfev``; and
            ``col_deriv``, for a Jacobian that is transposed. Those that only tune SciPy's own
            methods are ignored.

    Returns:
        ``popt, pcov``: the values and their covariance, which is infinite where the data do not
        determine it. With `full_output` there follow ``infodict``, with ``nfev`` and the weighted
        residuals ``fvec``; a message; and ``ier``, which is from 1 to 4 only for a fit in no doubt.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used. This is a
            ValueError.
        RuntimeError: No minimum was found. The error's ``result`` holds the best point.
        TypeError: A keyword is unknown, or the method is "lm" and the points are too few.

    A fit that is in doubt, or a covariance that is infinite, gives an `OptimizeWarning`.

    Example:
        >>> import numpy as np
        >>> from e04kcf.compat import curve_fit
        >>> t, y = [0, 1, 2, 3, 4], [5.1, 2.9, 1.9, 1.1, 0.7]
        >>> popt, pcov = curve_fit(lambda t, a, k: a * np.exp(-k * t), t, y, bounds=(0, [10, 1]))
        >>> print(popt.round(2), np.sqrt(np.diag(pcov)).round(2))
        [5.05 0.51] [0.09 0.02]
    """
    _check_keywords(kwargs)
    start = None if p0 is None else read_start(np.ravel(p0), "p0")
    n = _count_parameters(f) if start is None else len(start)
    box, loss = read_bounds(bounds, n), kwargs.get("loss", "linear")
    method = ("trf" if is_bounded(box) else "lm") if method is None else method
    check_method(method, box, loss)
    require_within(start := _default_start(box) if start is None else start, box, "p0")

    interior = Interior(box, method)
    model, slopes = OfCurve(f, interior), None if jac is None else read_jac(jac)
    if callable(slopes):
        slopes = OfCurve(slopes, interior, transposes=bool(kwargs.get("col_deriv")))
    data = read_data(xdata, ydata, sigma, check_finite, nan_policy)
    if data.y.size == 1:  # One number may stand for all the points.
        data = data._replace(y=np.resize(data.y, np.shape(model(data.x, *start)) or 1))
    if method == "lm" and data.y.size < n:
        raise TypeError(f"The number of func parameters={n} is more than the {data.y.size} points")
    robust = read_scipys_loss(loss, kwargs.get("f_scale", 1))
    posed = PosedCurve(model, slopes, data, start, box, robust)

    fit, doubt = _fit(posed, interior, method, kwargs)
    r, jacobian = posed.at_end_of(run := fit.result)
    pcov = covariance_of(jacobian, fit._errors.flat)
    if (method == "lm" and np.isinf(pcov).any()) or (len(r) <= n and not absolute_sigma):
        pcov.fill(math.inf)
    elif not absolute_sigma:
        pcov[np.isfinite(pcov)] *= 2 * cost_of(r, loss, robust) / (len(r) - n)
    if np.isinf(pcov).any():
        warn_caller(f"{_NO_COVARIANCE}. {doubt}".strip(), OptimizeWarning)
    elif doubt:
        warn_caller(doubt, OptimizeWarning)
    if not full_output:
        return interior(run.x), pcov
    infodict = _infodict(posed, fit, method, r, jacobian)
    return interior(run.x), pcov, infodict, doubt or run.message, _IN_DOUBT if doubt else 1


def _infodict(posed: PosedCurve, fit: Fit, method: str, r: Floats, jacobian: Floats) -> Any:
    """Return the details that SciPy gives for a method. Only "lm" counts calls for differences."""
    found = {"fvec": r * np.resize(posed.data.signs, len(r)), "nfev": fit.result.nit + 1}
    if method == "lm" or callable(posed.jac):
        # The model's own count lacks the calls in other processes.
        found["nfev"] = max(posed.model.calls, fit.nfev)
    if method == "lm" and isinstance(posed.jac, OfCurve):
        found["njev"] = posed.jac.calls
    return found | factors_of(jacobian, r) if method == "lm" else found


def _fit(
    posed: PosedCurve, interior: Interior, method: str, kwargs: dict[str, Any]
) -> tuple[Fit, str]:
    """Return a fit that has reached a minimum, and any doubt about it. Or raise an error."""
    verbose = kwargs.get("verbose", 0)
    limit, each = "max_nfev" if "max_nfev" in kwargs else "maxfev", len(posed.start) + 1
    counts_differences = method == "lm" and not callable(posed.jac)
    steps = read_steps(kwargs.get(limit) or None, limit, each if counts_differences else 1)
    callback = as_callback(kwargs.get("callback"), verbose, interior, posed.residuals)
    with contextlib.ExitStack() as stack:
        executor = None if callable(posed.jac) else executor_for(kwargs.get("workers"), stack)
        local = partial(posed.fit, maxiter=steps, executor=executor, callback=callback)
        if np.array_equal(posed.start, _default_start(posed.box)):
            calls = None if steps is None else (steps + 1) * each
            search = partial(posed.fit, search=True, maxfev=calls, executor=executor)
            fit, doubt = local_or_searched(local, search, posed.model)
        else:
            doubt = doubt_about_local(fit := local())
    is_cut = steps is not None and fit._search is not None
    message = partial(message_of, fit.result, f"{limit} = {kwargs.get(limit)}", is_cut)
    if verbose:
        print(doubt or message())
    if method != "lm":  # A script for "lm" expects no ValueError, and gets the RuntimeError below.
        require_defined_start(fit.result)
    raise_what_barred(fit.result, posed.model, posed.jac)
    if not is_judged(fit.result):
        error = RuntimeError(f"Optimal parameters not found: {message()}")
        vars(error)["result"] = fit.result
        raise error
    return fit, doubt


def _check_keywords(kwargs: dict[str, Any]) -> None:
    for name in kwargs:
        if name == "args" or (name == "kwargs" and kwargs[name]):
            raise InputError(f"curve_fit takes no {name}: bind them with functools.partial")
        if name not in f"{_IGNORED} {_HEEDED}".split():
            raise TypeError(f"curve_fit() got an unexpected keyword argument {name!r}")


def _count_parameters(f: Function) -> int:
    """Count the arguments after x that may go by position, whether they have defaults or not."""
    count = sum(each.kind < inspect.Parameter.VAR_POSITIONAL for each in arguments_of(f) or ()) - 1
    if count < 1:
        raise InputError("Unable to determine number of fit parameters from f's arguments: give p0")
    return count


def _default_start(box: Box) -> Floats:
    """Return 1, or the middle of two bounds, or the value that is 1 inside a single one."""
    has_low, has_high = np.isfinite(box)
    low, high = np.where([has_low, has_high], box, 0)
    start: Floats = np.where(has_low, low + 1, np.where(has_high, high - 1, 1.0))
    return np.where(has_low & has_high, (low + high) / 2, start)
