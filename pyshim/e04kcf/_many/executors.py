"""Handing a batch's tasks to an executor, and getting back all that can be had."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from .._remote import Afresh, explaining_broken_pools
from .._types import Ints
from .answer import Answer

Work = TypeVar("Work")
"""A task, which holds one chunk of fits."""

_POLL_SECONDS = 0.1
"""A wait for a chunk is broken off this often, since on Windows Ctrl-C does not end it."""


@dataclass
class Job(Generic[Work]):
    """What is done with each task of a batch."""

    perform: Callable[[Work], Answer]
    """It runs in a worker, and returns any exception as part of its answer."""
    receive: Callable[[Work, Answer], None]
    """It runs in the calling thread."""
    most_pending: int = 1024
    """An executor has at most this many tasks at once. The default is enough for a cluster, and
    limits the copies that are made."""


def run_here(job: Job[Work], tasks: Iterable[Work]) -> None:
    """Pass each task's answer to `receive`, up to the first exception."""
    for task in tasks:
        _deliver(job, task, job.perform(task))


def run_on(executor: Executor, job: Job[Work], tasks: Iterable[Work], cancelled: Ints) -> None:
    """Pass each task's answer to `receive`, and on an exception all that can still be had.

    Threads of this process stop at their next call. Chunks that run elsewhere are not awaited.
    """
    pending: dict[Future[Answer], Work] = {}
    try:
        # Apart, because Python 3.11 can raise Ctrl-C outside a `try` that begins with a loop.
        with explaining_broken_pools():
            _collect(executor, job, iter(tasks), pending)
    except BaseException:
        cancelled[0] = 1
        started = [future for future in pending if not future.cancel()]
        if isinstance(executor, ThreadPoolExecutor):
            wait(started)
        for future in started:
            with contextlib.suppress(Exception):
                job.receive(pending[future], future.result(timeout=0))
        raise


def _collect(
    executor: Executor, job: Job[Work], queue: Iterator[Work], pending: dict[Future[Answer], Work]
) -> None:
    # `wait` never hears of a future that `shutdown` has cancelled, but a callback does.
    ended: SimpleQueue[Future[Answer]] = SimpleQueue()
    while True:
        for task in islice(queue, job.most_pending - len(pending)):
            future = executor.submit(Afresh(job.perform), task)
            pending[future] = task
            future.add_done_callback(ended.put)
        if not pending:
            return
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except Empty:
            continue
        if future.cancelled():
            raise CancelledError("the executor cancelled some of the batch's fits")
        _deliver(job, pending.pop(future), future.result())


def _deliver(job: Job[Work], task: Work, answer: Answer) -> None:
    job.receive(task, answer)
    if answer.error is not None:
        raise answer.error
