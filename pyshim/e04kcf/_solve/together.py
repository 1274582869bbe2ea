"""How a batch of points is evaluated: in one vectorized call, by an executor's workers, or both."""

import contextlib
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import CallError, InputError
from .._input.options import as_count, as_executor, as_flag
from .._input.returns import Reader
from .._remote import Raised, cores
from .._text import show
from .._types import Function
from .float_warnings import silenced

_MOST_TASKS = 64
"""A batch of points is split into at most this many tasks, where an executor does not say how many
workers it has."""


class Together(NamedTuple):
    """The options of a run whose probes are evaluated together."""

    vectorized: bool
    executor: Executor | None


def as_together(vectorized: Any, executor: Any = None) -> Together | None:
    """Read the two options, and return None if probes are evaluated one by one."""
    if executor is not None:
        return Together(as_flag(vectorized, "vectorized"), as_executor(executor))
    return Together(True, None) if as_flag(vectorized, "vectorized") else None


class MapLike(Executor):
    """An executor made of a function like `map`."""

    def __init__(self, mapper: Callable[..., Iterable[Any]]) -> None:
        self._mapper = mapper

    def map(self, fn: Function, *iterables: Iterable[Any], **_: Any) -> Iterator[Any]:
        """Apply the function."""
        return iter(self._mapper(fn, *iterables))


def executor_for(workers: Any, stack: contextlib.ExitStack) -> Executor | None:
    """Read SciPy's `workers`: a function like `map`, a number of processes, or -1 for all."""
    if workers is None:
        return None
    if callable(workers):
        return MapLike(workers)
    count = cores() if np.array_equal(workers, -1) else as_count(workers, "workers", 1)
    return stack.enter_context(ProcessPoolExecutor(count)) if count > 1 else None


@dataclass
class Job:
    """A function, with all that a worker needs in order to evaluate it."""

    function: Function
    args: tuple[Any, ...]
    read: Reader
    vectorized: bool

    def __call__(self, points: Any) -> Sequence[Any]:
        """Return an answer for each point, which may be a `Raised`."""
        answers: list[Any] = []
        with silenced():
            for x in [points] if self.vectorized else points:
                try:
                    answers += self.call(x.copy())
                except Exception as error:
                    answers += [Raised(error)] * (len(x) if self.vectorized else 1)
        return answers

    def call(self, x: Any) -> list[Any]:
        """Make one call. What it returns is read at once, before the next can overwrite it."""
        returned = self.function(x, *self.args)
        try:
            return self.read(returned, x)
        except InputError as error:
            raise CallError(str(error)) from None


def share_out(points: Any, executor: Executor) -> list[Any]:
    """Split the points into one task for each worker.

    Probes cost much the same, and each worker then needs only one copy of the arguments.
    """
    return np.array_split(points, min(len(points), getattr(executor, "_max_workers", _MOST_TASKS)))


def require_portable(job: Job, executor: Executor) -> None:
    """Raise a clear error if a process pool cannot pickle the job, since its own is obscure."""
    if type(executor) is not ProcessPoolExecutor:
        return
    try:
        pickle.dumps(job)
    except Exception as error:
        raise CallError(
            f"a process pool must be able to pickle {show(job.function)} and its args: define it "
            f"at the top of a module, or use threads. {error}"
        ) from error
