"""How a batch shares a compiled objective among threads and processes."""

from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

from .._compiled.compiled import Compiled
from .._compiled.system import library_base
from .._errors import warn_caller
from .._solve.outcome import Outcome
from .answer import Answer
from .audit import ignores_its_rows, leaves_no_trace
from .chunks import Chunk
from .library_data import is_set_only_in_workers
from .team import Member, Team


def is_known_reentrant(fun: Compiled) -> bool:
    """Say whether threads can be known to share the objective safely.

    A bare pointer into a library may use COMMON. One to generated code, as numba's, cannot.
    """
    return not fun._has_state and (fun.library is not None or library_base(fun._address) == 0)


class Sharing:
    """What the calling thread does to share a compiled objective, before and after the fits.

    Its `workers` is the number to use, which may be fewer than were asked for.
    """

    def __init__(self, fun: Compiled, workers: int, executor: Executor | None) -> None:
        first = Member(fun)
        self.team, self.workers = Team([first]), workers
        self._fun, self._first, self._obstacle = fun, first, first.obstacle
        self._is_remote = not (executor is None or isinstance(executor, ThreadPoolExecutor))
        self._has_threads = threads = workers > 1 if executor is None else not self._is_remote
        if self._is_remote or (threads and first.storage):
            self.team.prepare_copies()
        self._queued, self._checks_libraries = False, self._is_remote and fun._uses_libraries
        if threads and self._obstacle:
            self._warn_of_turns()
            self.workers = workers if executor else 1

    def check(self, chunk: Chunk, answer: Answer) -> None:
        """Refuse an answer that was found with other data."""
        self._queued |= answer.queued
        if self._checks_libraries and is_set_only_in_workers(chunk, answer.outcome):
            self._checks_libraries = False

    def tidy(self, chunks: Iterable[Chunk], outcome: Outcome) -> None:
        """Put the caller's static storage back, unless what the fits left there changes none.

        It may be a count of calls that the caller will read. But among threads, which fits ran on
        the caller's copy is chance, and so nothing stays.
        """
        storage, start = self._first.storage, self._first.start
        if storage is None or self._is_remote:
            return
        with self._fun._lock:
            stays = False
            try:
                stays = not self._has_threads and leaves_no_trace(chunks, self._first, outcome)
            finally:
                if not stays:
                    storage.restore(start)

    def conclude(self, rows: Any, outcome: Outcome) -> None:
        """Warn of what only the whole batch shows."""
        if self._is_remote and self._queued:
            self._warn_of_turns()
        if rows is not None and self._fun._has_state and ignores_its_rows(rows, outcome):
            warn_caller(
                "the rows of data differ, but every fit has the same answer. Check that "
                f"{self._fun.__name__} does not keep what it read from RUSER in an earlier call.",
                RuntimeWarning,
            )

    def _warn_of_turns(self) -> None:
        warn_caller(
            f"{self._fun.__name__} runs on one thread at a time, because {self._obstacle}. "
            "Processes with one thread each can run it in parallel.",
            RuntimeWarning,
        )
