"""The entry point for many fits: its arguments, and their division into chunks."""

import contextlib
import math
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.compiled import Compiled
from .._extras import progress_bar
from .._input.bounds import read_box
from .._input.data import as_rows
from .._input.keywords import checking_keywords
from .._input.options import as_count, as_executor, as_flag
from .._input.start import read_starts
from .._remote import cores
from .._solve.objective import Objective, new_flag
from .._solve.outcome import Outcome
from .._solve.settings import method_number, pack
from .._solve.together import as_together
from .._types import Function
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
_CACHED_ENTRIES = 2**15
"""Of the Hessians in a chunk that a second-level cache holds."""


def _chunk_size(fits: int, n: int, workers: int, streamed: bool) -> int:
    """Unless results are `streamed`, to a bar or from an executor, one worker needs few chunks."""
    size = math.ceil(fits / (workers * _CHUNKS_PER_WORKER))
    if workers == 1 and not streamed:
        size = max(size, _CACHED_ENTRIES // n**2)
    return max(min(size, _LARGEST_CHUNK), 1)


@checking_keywords()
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
    watched = as_flag(progress, "progress")
    size = _chunk_size(fits, n, workers, watched or executor is not None)
    cancelled = new_flag()

    def chunks() -> Iterator[Chunk]:
        for first in range(0, fits, size):
            place = slice(first, first + size)
            data = None if rows is None else rows[place]
            yield Chunk(place, objective, settings, box, points[place].copy(), data, cancelled)

    with contextlib.ExitStack() as stack:
        if sharing is not None:
            stack.callback(sharing.tidy, chunks(), outcome)
        bar = None
        if watched:
            bar = stack.enter_context(progress_bar(total=fits, unit="fit"))

        def receive(task: Task, answer: Answer) -> None:
            if sharing is not None:
                sharing.check(task.chunk, answer)
            outcome.store(task.chunk.place, answer.outcome)
            if bar is not None:
                bar.update(len(answer.outcome.finished()))

        try:
            ignored = {kind: mode for kind, mode in np.geterr().items() if mode == "ignore"}
            tasks = (Task(chunk, team, ignored) for chunk in chunks())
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
