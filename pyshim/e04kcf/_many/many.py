"""The entry point for many fits of one objective."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.compiled import Compiled
from .._input.bounds import read_box
from .._input.data import as_rows
from .._input.keywords import checking_keywords
from .._input.start import read_starts
from .._solve.objective import Objective, new_flag
from .._solve.outcome import Outcome
from .._solve.settings import Settings, method_number, pack
from .._solve.together import as_together
from .._types import Box, Floats, Function
from .answer import Answer
from .batch import Batch
from .chunks import Chunk
from .executors import Job
from .schedule import Schedule, read_schedule
from .sharing import Sharing, is_known_reentrant
from .task import Task, perform

_CACHED_ENTRIES = 2**15
"""A second-level cache holds this many entries of a chunk's Hessians."""


@checking_keywords
def minimize_many(
    fun: Function | Compiled,
    starts: ArrayLike,
    *,
    data: Any = None,
    bounds: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    args: Any = (),
    jac: Function | bool | str | None = None,
    hess: Function | None = None,
    method: str = "adaptive",
    xtol: float | None = None,
    fatol: float | None = None,
    maxiter: float | None = None,
    maxfev: float | None = None,
    max_step: float | None = None,
    check_gradient: bool | str = True,
    catch: Any = (),
    vectorized: bool = False,
) -> Batch:
    """Minimise from many starts, or fit one model to many rows of data.

    Args:
        fun: ``fun(x, *args)``, which returns F, or a `Compiled` objective. With `data` it is called
            as ``fun(x, row, *args)``, and a `Compiled` one gets the row as its RUSER.
        starts: One start to a row, or with `data` a single start for all.
        data: One row for each fit.
        bounds: A ``(low, high)`` pair for each variable, with None or inf for no bound; one pair
            for all; a dict of pairs; or anything with ``.lb`` and ``.ub``.
        workers: The number of threads. The default is every core for a `Compiled` objective that is
            known to have no static storage such as COMMON, and for a Python one on free-threaded
            Python. Otherwise it is 1. Give 1 for a Python objective that writes to anything outside
            itself. A `Compiled` one whose storage cannot be copied for each thread runs on one,
            with a warning. With `executor`, this is the number of its workers.
        executor: A `concurrent.futures` executor or a Dask client, to use in place of threads.
        progress: Whether to show a bar. This needs tqdm.
        args: Further arguments of `fun`, `jac` and `hess`.
        jac: True if `fun` returns ``(F, gradient)``; a function for the gradient; None or "3-point"
            for differences; "cs" for the complex step.
        hess: A function for the exact n by n Hessian.
        method: "adaptive", or "classic" for the iterates of the Fortran E04KCF.
        xtol: The accuracy sought in x, relative to each variable's size. The default is 1e-10.
        fatol: A fall in F too small to care about. A run may end once a step promises less.
        maxiter: The most iterations in each fit. By default there is no limit.
        maxfev: The most calls of `fun` in each fit. By default the limit grows with the number of
            variables.
        max_step: The longest step of one iteration, in the Euclidean norm.
        check_gradient: Whether to test the derivatives that are given. With "fallback", a run goes
            on with differences in place of a wrong one.
        catch: Exception types that mean "undefined here". At the start they are raised all the
            same.
        vectorized: Whether `fun` and `jac` take k points of one fit as the rows of an array, and
            return k values and k rows.

    Returns:
        A `Batch`, in the order of the starts or the rows. A fit that fails gets its own code there,
        and neither raises nor warns.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used.

    Any exception, from the objective or from Ctrl-C too, ends the batch. Its ``partial`` is then
    the `Batch` so far.

    Example:
        >>> import e04kcf
        >>> def spread(x, row):
        ...     return ((row - x[0]) ** 2).sum()
        >>> batch = e04kcf.minimize_many(spread, [0], data=[[1, 3], [2, 8]])
        >>> print(batch.success, batch.x[:, 0].round(6))
        [ True  True] [2. 5.]
    """
    rows = None if data is None else as_rows(data, isinstance(fun, Compiled))
    start = read_starts(starts, None if rows is None else len(rows))
    points, box = start.x, read_box(start, bounds)
    fits, n = points.shape
    together = as_together(vectorized)
    objective = Objective(fun, n, args, jac, hess, None, catch, together, start.labels)
    settings = pack(
        objective, method_number(method), xtol, maxiter, maxfev, max_step, check_gradient, fatol
    )
    (objective if rows is None or not fits else objective.with_row(rows[0])).bind()
    schedule = read_schedule(
        workers,
        executor,
        progress,
        lambda: isinstance(fun, Compiled) and is_known_reentrant(fun),
        is_python=not isinstance(fun, Compiled),
    )
    return schedule.attempt(partial(_solve_all, objective, settings, points, box, rows))


def _solve_all(
    objective: Objective,
    settings: Settings,
    points: Floats,
    box: Box,
    rows: Any,
    schedule: Schedule,
) -> Batch:
    """Solve the fits chunk by chunk. Any exception gets the batch so far as its `partial`."""
    fun, (fits, n) = objective.fun, points.shape
    sharing = team = None
    if isinstance(fun, Compiled):
        sharing = Sharing(fun, schedule.workers, schedule.executor)
        team, schedule = sharing.team, schedule._replace(workers=sharing.workers)
    outcome, cancelled = Outcome(points.copy(), *box, objective.label), new_flag()

    def chunks() -> Iterator[Chunk]:
        for place in schedule.places(fits, _CACHED_ENTRIES // n**2):
            data = None if rows is None else rows[place]
            yield Chunk(place, objective, settings, box, points[place].copy(), data, cancelled)

    def receive(task: Task, answer: Answer) -> None:
        if sharing is not None:
            sharing.check(task.chunk, answer)
        outcome.store(task.chunk.place, answer.outcome)

    try:
        ignored = {kind: mode for kind, mode in np.geterr().items() if mode == "ignore"}
        tasks = (Task(chunk, team, ignored, schedule.may_race) for chunk in chunks())
        schedule.run(Job(perform, receive), tasks, fits, cancelled)
        if sharing is not None:
            sharing.conclude(rows, outcome)
    except BaseException as error:
        vars(error)["partial"] = Batch(outcome)
        raise
    finally:
        if sharing is not None:
            sharing.tidy(chunks(), outcome)
    return Batch(outcome)
