"""A share of a batch's fits: solved in this thread, or handed to an executor."""

import contextlib
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from .._compiled.compiled import Compiled
from .._protocol import Host
from .._solve.fallback import fall_back
from .._solve.objective import NEVER_CANCELLED, Objective
from .._solve.outcome import Outcome
from .._solve.settings import Settings
from .._types import Floats, Ints

_MOST_PENDING = 1024
"""Chunks in an executor's hands at once: enough for a cluster, and a limit on the copies."""


@dataclass
class Answer:
    """The fits of one chunk, and the exception that cut them short, if any."""

    place: slice
    outcome: Outcome
    error: BaseException | None = None
    trace: str = ""
    """The error's traceback, which pickling drops."""


@dataclass
class Chunk:
    """Consecutive fits, with all that another process needs to solve them."""

    place: slice
    objective: Objective
    settings: Settings
    box: tuple[Floats, Floats]
    starts: Floats
    rows: Any
    exclusive: bool
    """Other threads must keep out of the objective meanwhile."""
    cancelled: Ints


Receiver: TypeAlias = Callable[[Answer], None]


def solve_chunk(chunk: Chunk) -> Answer:
    """Solve the fits. An exception is returned, so that those already done are not lost."""
    objective = chunk.objective
    outcome = Outcome(chunk.starts.copy(), *chunk.box, objective.label)
    guard: Any = contextlib.nullcontext()
    if chunk.exclusive and isinstance(objective.fun, Compiled):
        guard = objective.fun._lock
    try:
        with guard:
            _solve(chunk, outcome)
    except BaseException as error:
        return Answer(chunk.place, outcome, error, traceback.format_exc())
    return Answer(chunk.place, outcome)


def _solve(chunk: Chunk, outcome: Outcome) -> None:
    objective, rows, cancelled = chunk.objective, chunk.rows, chunk.cancelled
    if isinstance(objective.fun, Compiled) and objective.hess is None and rows is not None:
        host, _ = objective.with_row(rows[0]).bind(cancelled)
        # Reversing each row's axes lays it out in Fortran's order.
        ruser = rows.transpose(0, *range(rows.ndim - 1, 0, -1)).flatten()
        outcome.solve(host, chunk.settings, ruser, stride=rows[0].size)
    elif rows is None and not objective.catch:
        host, ruser = objective.bind(cancelled)
        outcome.solve(host, chunk.settings, ruser)
    else:
        for k in range(len(outcome.x)):
            if cancelled[0]:
                return
            host, ruser = _bind(chunk, k)
            outcome.select(slice(k, k + 1)).solve(host, chunk.settings, ruser)
    if chunk.settings.fallback:
        for k in np.flatnonzero(outcome.codes > 0).tolist():
            fit = outcome.select(slice(k, k + 1))
            list(fall_back(fit, chunk.settings, partial(_bind, chunk, k)))


def _bind(chunk: Chunk, k: int) -> tuple[Host, Floats]:
    objective = chunk.objective if chunk.rows is None else chunk.objective.with_row(chunk.rows[k])
    return objective.bind(chunk.cancelled)


def new_flag() -> Ints:
    """A flag that stops every run in this process which shares it."""
    return np.zeros_like(NEVER_CANCELLED)


def run_on(
    executor: Executor, chunks: Iterable[Chunk], receive: Receiver, cancelled: Ints, own: bool
) -> None:
    """Pass each chunk's answer to `receive`, and on an exception all that can still be had.

    Our `own` threads stop at their next call. Another executor's running chunks are not awaited.
    """
    queue = iter(chunks)
    pending: set[Future[Answer]] = set()
    try:
        while True:
            for chunk in islice(queue, _MOST_PENDING - len(pending)):
                pending.add(executor.submit(solve_chunk, chunk))
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                answer = future.result()
                receive(answer)
                pending.remove(future)
                raise_error(answer)
    except BaseException:
        cancelled[0] = 1
        started = [future for future in pending if not future.cancel()]
        for future in wait(started, timeout=None if own else 0).done:
            if not future.cancelled() and future.exception() is None:
                receive(future.result())
        raise


def raise_error(answer: Answer) -> None:
    """Raise what cut a chunk short."""
    if answer.error is None:
        return
    if answer.error.__traceback__ is None:
        raise answer.error from RuntimeError(f"in a worker:\n{answer.trace}")
    raise answer.error
