"""Where a batch's fits run, their division into chunks, and the bar that counts them."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from .._compiled.jitted import may_share_threads
from .._errors import warn_caller
from .._extras import progress_bar
from .._input.options import as_count, as_executor, as_flag
from .._remote import cores
from .._types import Ints
from .answer import Answer
from .executors import Job, Work, run_here, run_on
from .race import RaceError

_Batch = TypeVar("_Batch")

_CHUNKS_PER_WORKER = 16
"""Each worker gets about this many chunks, which evens out fits of unequal cost."""
LARGEST_CHUNK = 2000
"""A chunk has at most this many fits, which are enough to hide the cost of handing it over."""


class Schedule(NamedTuple):
    """The options that say how a batch is run, and change none of its results."""

    workers: int
    executor: Executor | None
    progress: bool
    may_race: bool = False
    """Whether a Python function has threads that nobody asked for. The tasks must then check it."""

    def attempt(self, solve_all: Callable[["Schedule"], _Batch]) -> _Batch:
        """Solve a batch on this schedule, or on one thread if its tasks find a race."""
        with contextlib.suppress(RaceError):
            return solve_all(self)
        warn_caller(
            "the function gave two values at one point, so it is noisy, or its threads share "
            "something that it writes to. The batch is run again on one thread: pass workers=1.",
            RuntimeWarning,
        )
        return solve_all(self._replace(workers=1, may_race=False))

    def places(self, fits: int, least: int, most: int = LARGEST_CHUNK) -> Iterator[slice]:
        """Yield the fits of each chunk, which has at `most` so many.

        One worker needs few chunks, and gets at `least` so many fits in each, unless the results
        go to a bar or come from an executor.
        """
        size = math.ceil(fits / (self.workers * _CHUNKS_PER_WORKER))
        if self.workers == 1 and not self.progress and self.executor is None:
            size = max(size, least)
        size = max(min(size, most, LARGEST_CHUNK), 1)
        return (slice(first, min(first + size, fits)) for first in range(0, fits, size))

    def run(self, job: Job[Work], tasks: Iterable[Work], fits: int, cancelled: Ints) -> None:
        """Perform the tasks, which hold so many fits in all, up to the first exception."""
        with contextlib.ExitStack() as stack:
            if self.progress:
                bar = stack.enter_context(progress_bar(total=fits, unit="fit"))
                job = Job(job.perform, _counting(job.receive, bar), job.most_pending)
            if self.executor is None and self.workers == 1:
                run_here(job, tasks)
            else:
                pool = self.executor or stack.enter_context(ThreadPoolExecutor(self.workers))
                run_on(pool, job, tasks, cancelled)


def read_schedule(
    workers: Any, executor: Any, progress: Any, suits_threads: Callable[[], bool], is_python: bool
) -> Schedule:
    """Read those options. By default there is one worker, unless the fits can run side by side.

    They can if the objective `suits_threads`, or if it `is_python` and there is no GIL.
    """
    may_race = False
    if workers is None:
        workers = cores()
        if executor is None and not suits_threads():
            has_gil = getattr(sys, "_is_gil_enabled", lambda: True)()
            may_race = is_python and not has_gil and workers > 1 and may_share_threads()
            workers = workers if may_race else 1
    pool = None if executor is None else as_executor(executor)
    return Schedule(as_count(workers, "workers", 1), pool, as_flag(progress, "progress"), may_race)


def _counting(receive: Callable[[Work, Answer], None], bar: Any) -> Callable[[Work, Answer], None]:
    def counted(task: Work, answer: Answer) -> None:
        receive(task, answer)
        bar.update(len(answer.outcome.finished()))

    return counted
