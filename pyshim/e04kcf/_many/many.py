"""The entry point for many fits: its arguments, and their division into chunks."""

import contextlib
import math
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.compiled import Compiled
from .._errors import InputError
from .._extras import progress_bar
from .._inputs import as_bounds, as_flag, as_reals, check_starts, show
from .._remote import as_executor, cores
from .._solve.objective import Objective, new_flag
from .._solve.outcome import Outcome
from .._solve.settings import as_count, method_number, pack, unknown_option
from .._solve.together import as_together
from .._types import Floats, Function
from .answer import Answer
from .batch import Batch
from .chunks import Chunk
from .executors import run_here, run_on
from .sharing import Sharing, is_known_reentrant
from .task import Task

_CHUNKS_PER_WORKER = 16
"""Enough to even out fits of unequal cost."""
_LARGEST_CHUNK = 2000
"""Enough fits to hide the cost of handing them over."""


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
    **unknown: Any,
) -> Batch:
    """Minimise from many starts, or fit one model to many rows of data.

    A fit that fails gets its own code, and raises and warns of nothing. An exception from the
    objective, or Ctrl-C, ends the batch: the exception's ``partial`` is then the `Batch` so far.
    The arguments not listed here are those of `minimize`, and apply to each fit.

    Args:
        fun: As for `minimize`. With `data` it is called as ``fun(x, row, *args)``, and a
            `Compiled` objective gets the row as its RUSER.
        starts: One start to a row, or with `data` a single start for all.
        data: One row for each fit.
        workers: The number of threads. The default is every core for a `Compiled` objective that
            is known to have no static storage such as COMMON, and otherwise 1. One whose storage
            cannot be copied for each thread runs on one, with a warning. With `executor`, the
            number of its workers to divide the fits for.
        executor: Any `concurrent.futures` executor, to use in place of threads.
        progress: Whether to show a bar. This needs tqdm.
    """
    if unknown:
        raise unknown_option(minimize_many, unknown)
    rows = None if data is None else _as_rows(data, isinstance(fun, Compiled))
    points = _as_starts(starts, rows)
    fits, n = points.shape
    box = as_bounds(bounds, n)
    objective = Objective(fun, n, args, jac, hess, catch=catch, together=as_together(vectorized))
    settings = pack(
        objective, method_number(method), xtol, maxiter, maxfev, max_step, check_gradient, fatol
    )
    (objective if rows is None or not fits else objective.with_row(rows[0])).bind()
    if workers is None:
        parallel = executor is not None or (isinstance(fun, Compiled) and is_known_reentrant(fun))
        workers = cores() if parallel else 1
    workers = as_count(workers, "workers", 1)
    if executor is not None:
        executor = as_executor(executor)
    sharing = team = None
    if isinstance(fun, Compiled):
        sharing = Sharing(fun, workers, executor)
        team, workers = sharing.team, sharing.workers

    outcome = Outcome(points, *box, objective.label)
    size = max(min(math.ceil(fits / (workers * _CHUNKS_PER_WORKER)), _LARGEST_CHUNK), 1)
    cancelled = new_flag()

    def task(first: int) -> Task:
        place = slice(first, first + size)
        data = None if rows is None else rows[place]
        starts = points[place].copy()
        return Task(Chunk(place, objective, settings, box, starts, data, cancelled), team)

    with contextlib.ExitStack() as stack:
        bar = None
        if as_flag(progress, "progress"):
            bar = stack.enter_context(progress_bar(total=fits, unit="fit"))

        def receive(task: Task, answer: Answer) -> None:
            if sharing is not None:
                sharing.check(task.chunk, answer)
            outcome.store(task.chunk.place, answer.outcome)
            if bar is not None:
                bar.update(len(answer.outcome.finished()))

        try:
            tasks = map(task, range(0, fits, size))
            if executor is None and workers == 1:
                run_here(tasks, receive)
            else:
                pool = executor or stack.enter_context(ThreadPoolExecutor(workers))
                run_on(pool, tasks, receive, cancelled)
            if sharing is not None:
                sharing.conclude(rows, outcome)
        except BaseException as error:
            vars(error)["partial"] = Batch(outcome)
            raise
    return Batch(outcome)


def _as_rows(data: Any, compiled: bool) -> Any:
    """Something that can be sliced by fit. A table's rows are its records, not its columns."""
    if isinstance(data, (str, bytes, dict)) or not np.iterable(data):
        raise InputError(f"data must have one row for each fit, but is {show(data)}")
    if not compiled:
        return np.asarray(data) if hasattr(data, "__array__") else list(data)
    plain = type(data) is np.ndarray and data.dtype == np.float64
    rows: Any = data if plain else as_reals(data, "data")
    if len(rows) and not rows.size:
        raise InputError(f"the rows of data are empty: it has shape {rows.shape}")
    return rows


def _as_starts(starts: ArrayLike, rows: Any) -> Floats:
    points = as_reals(starts, "starts")
    if points.ndim <= 1 and rows is not None:
        return np.tile(check_starts(np.atleast_1d(points), "starts"), (len(rows), 1))
    if points.ndim != 2:
        raise InputError(f"starts must have shape (fits, n), but has shape {points.shape}")
    if rows is not None and len(rows) != len(points):
        raise InputError(f"starts has {len(points)} rows, but data has {len(rows)}")
    return check_starts(points, "starts")
