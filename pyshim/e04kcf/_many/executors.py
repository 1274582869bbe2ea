"""Handing a batch's tasks to an executor, and getting back all that can be had."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from queue import Empty, SimpleQueue
from typing import TypeAlias

from .._remote import Afresh, explaining_broken_pools
from .._types import Ints
from .answer import Answer
from .task import Task, perform

Receiver: TypeAlias = Callable[[Task, Answer], None]

_MOST_PENDING = 1024
"""An executor has at most this many chunks at once. They are enough for a cluster, and limit the
copies that are made."""
_POLL_SECONDS = 0.1
"""A wait for a chunk is broken off this often, since on Windows Ctrl-C does not end it."""


def run_here(tasks: Iterable[Task], receive: Receiver) -> None:
    """Pass each task's answer to `receive`, up to the first exception."""
    for task in tasks:
        _deliver(task, perform(task), receive)


def run_on(executor: Executor, tasks: Iterable[Task], receive: Receiver, cancelled: Ints) -> None:
    """Pass each task's answer to `receive`, and on an exception all that can still be had.

    Threads of this process stop at their next call. Chunks that run elsewhere are not awaited.
    """
    pending: dict[Future[Answer], Task] = {}
    try:
        # Apart, because Python 3.11 can raise Ctrl-C outside a `try` that begins with a loop.
        with explaining_broken_pools():
            _collect(executor, iter(tasks), receive, pending)
    except BaseException:
        cancelled[0] = 1
        started = [future for future in pending if not future.cancel()]
        if isinstance(executor, ThreadPoolExecutor):
            wait(started)
        for future in started:
            with contextlib.suppress(Exception):
                receive(pending[future], future.result(timeout=0))
        raise


def _collect(
    executor: Executor,
    queue: Iterator[Task],
    receive: Receiver,
    pending: dict[Future[Answer], Task],
) -> None:
    # `wait` never hears of a future that `shutdown` has cancelled, but a callback does.
    ended: SimpleQueue[Future[Answer]] = SimpleQueue()
    while True:
        for task in islice(queue, _MOST_PENDING - len(pending)):
            future = executor.submit(Afresh(perform), task)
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
        _deliver(pending.pop(future), future.result(), receive)


def _deliver(task: Task, answer: Answer, receive: Receiver) -> None:
    receive(task, answer)
    if answer.error is not None:
        raise answer.error
