"""The entry point for the fits of one model to many curves."""

import copy
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from .._errors import DoubtfulMinimumWarning, warn_caller
from .._fit.curve_method import read_method
from .._fit.driver import read_plan
from .._fit.problem.problem import RunOptions
from .._input.curve.curve import Posed, pose
from .._input.curve.observations import Data
from .._input.keywords import checking_keywords
from .._input.options import as_generator
from .._many.answer import Answer
from .._many.executors import Job
from .._many.schedule import Schedule, read_schedule
from .._solve.objective import new_flag
from .._text import element
from .._types import Function
from .curve_batch import CurveBatch
from .plain import Plain
from .reading import Given, read_source
from .records import Layout, Records
from .source import Source
from .task import CurveTask, perform, quiet_modes

_CHUNK_ENTRIES = 2**19
"""A chunk's residuals and Jacobians hold about this many numbers, which take 4 MB."""
_MOST_SLOW_FITS = 100
"""A chunk has at most this many fits that are not plain. They may take a tenth of a second each."""
_PENDING_EACH, _PENDING_ELSEWHERE = 2, 32
"""Each worker has this many chunks read for it at once, so that it never waits. An executor has at
least _PENDING_ELSEWHERE, since it may have more workers than we know of."""


@checking_keywords
def fit_curve_many(
    model: Function,
    x: Any,
    ys: Any,
    start: Any = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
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
) -> CurveBatch:
    """Fit one model to many curves, each as `fit_curve` would, and return maps with their errors.

    Args:
        model: It is called for one curve, as `fit_curve` calls it. One under ``numba.njit`` runs
            without Python and on every core, unless the options need more than one plain run.
        x: Whatever the model takes. It is the same for all curves.
        ys: The data. The last axes hold one curve, in the shape that the model returns, and those
            before them are kept. A memory map or a dataset on disk is read a little at a time.
        start: One for all, as `fit_curve` takes it; one for each, as an array or a dict of arrays
            that begin with the axes that are kept; or a function that returns one for a curve's y.
        workers: The number of threads. The default is every core for a model that runs without
            Python, or for any on free-threaded Python. Otherwise it is 1. Give 1 for a model that
            writes to anything outside itself. With `executor`, this is the number of its workers.
        executor: A `concurrent.futures` executor or a Dask client, to use in place of threads.
        progress: Whether to show a bar. This needs tqdm.
        sigma: The standard deviation of y, as `fit_curve` takes it, for all curves. With as many
            axes as ys it is each curve's own, and an axis of length 1 holds for all along it.
        sigma_x: The standard deviation of an x of one number for each point. The model's slope
            times this is added to `sigma` in quadrature, which takes three calls in place of one.
        rescale: Whether to scale the errors by the residuals, so that `sigma` only weights the
            points. Intervals then use Student's t. By default it is so only without `sigma`.
        nan_policy: What a NaN or a masked value in a curve does: "raise" gives that curve code 1,
            and "omit" leaves the point out.
        loss: "linear" for least squares. "soft_l1" and "huber" limit the pull of an outlier, and
            "cauchy" and "arctan" let it fade. The errors then always come from the residuals.
        loss_scale: The weighted residual at which the loss sets in, which is SciPy's ``f_scale``.
            By default it is from 1.3 to 2.6 times the scatter, which is an absolute `sigma` or else
            a robust estimate.
        bounds: A dict from names to ``(low, high)`` pairs, with None for no bound; a pair for each
            variable; or one pair for all.
        fixed: The names of the parameters that keep their starting values, which may be maps.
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
        seed: The seed of the search and the restarts. Every curve draws the same numbers.
        xtol: The accuracy sought in the values, relative to each variable's size. The default is
            1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations in each run. By default there is no limit.
        maxfev: The most calls of the model in each run. A search and the runs that end it share
            them. By default the limit grows with the number of variables.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At a curve's start they give it code 1.
        vectorized: Whether the model and `jac` take k sets of values for one curve at once, so that
            each value and each result gains a first axis.

    Returns:
        A `CurveBatch`. A curve that fails gets its own code there, and neither raises nor warns.
        That holds too if the model or the start raises an ArithmeticError or a ValueError for it.

    Raises:
        InputError: An argument cannot be used, or the model's result does not suit ys.

    Any other exception, and Ctrl-C, ends the batch. Its ``partial`` is then the batch so far. If a
    search may well have missed some curves' best fits, there is one `DoubtfulMinimumWarning`.

    Example:
        >>> import numpy as np, e04kcf
        >>> def decay(t, height, rate):
        ...     return height * np.exp(-rate * t)
        >>> ys = [[5.1, 2.9, 1.9, 1.1, 0.7], [3.0, 1.1, 0.4, 0.2, 0.1]]
        >>> batch = e04kcf.fit_curve_many(decay, range(5), ys, {"height": 1, "rate": 1})
        >>> print(batch.success, batch.values["rate"].round(2), batch.stderr["rate"].round(2))
        [ True  True] [0.51 0.99] [0.02 0.03]
    """
    rng = copy.deepcopy(as_generator(seed))
    plan = read_plan("ignore", False, None, restarts, rng, None, False)
    limits = xtol, fatol, maxiter, maxfev, max_step
    options = RunOptions(*limits, check_gradient, catch, vectorized, None)
    method = read_method(sigma, rescale, nan_policy, loss, loss_scale, search, rng, plan, options)

    def posed(one_start: Any, held: Any) -> Posed:
        return pose(model, x, one_start, bounds, held, tied, jac, vectorized)

    with np.errstate(**quiet_modes()):
        data = Data(x, ys, sigma, sigma_x, method.omits)
        source = read_source(Given(data, start, fixed, posed, method))
        plain = Plain.of(source.recipe, source.model)
        schedule = read_schedule(
            workers,
            executor,
            progress,
            lambda: plain is not None and plain.suits_threads(),
            is_python=True,
        )
        batch = schedule.attempt(partial(_fit_all, source, plain))
    _warn_of_doubts(batch)
    return batch


def _fit_all(source: Source, plain: Plain | None, schedule: Schedule) -> CurveBatch:
    """Fit the curves chunk by chunk. Any exception gets the batch so far as its `partial`."""
    fits, recipe, cancelled = len(source.ys), source.recipe, new_flag()
    records = Records.unfinished(Layout.of(recipe), slice(0, fits))
    shaped = Records(records.layout, records.rows.reshape(source.ys.lead), records.details)
    batch, n = CurveBatch(shaped, source), len(recipe.posed.start)

    most = _CHUNK_ENTRIES // ((math.prod(source.ys.shape) + 2 * n) * (n + 3))
    most = min(most, _MOST_SLOW_FITS) if plain is None else most
    tasks = (
        CurveTask(source.read(place), recipe, plain, quiet_modes(), cancelled, schedule.may_race)
        for place in schedule.places(fits, most, most)
    )

    def receive(task: CurveTask, answer: Answer) -> None:
        records.store(task.curves.place, answer.outcome)

    least = 0 if schedule.executor is None else _PENDING_ELSEWHERE
    job = Job(perform, receive, max(_PENDING_EACH * schedule.workers, least))
    try:
        schedule.run(job, tasks, fits, cancelled)
    except BaseException as error:
        vars(error)["partial"] = batch
        raise
    return batch


def _warn_of_doubts(batch: CurveBatch) -> None:
    """Warn of the successes that `fit_curve` would doubt, since no map shows that doubt."""
    doubted = np.argwhere(batch.success & batch._rows["may_be_off"])
    if len(doubted):
        first = tuple(doubted[0].tolist())
        warn_caller(
            f"{len(doubted)} of the successes may not be the best fit, or may be off by more than "
            f"their errors. The first is {element('batch', first)}: "
            f"{batch._records.fit(batch._rows[first]).message}",
            DoubtfulMinimumWarning,
        )
