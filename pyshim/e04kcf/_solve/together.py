"""How a batch of points is evaluated: in one vectorized call, by an executor's workers, or both."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs import as_flag, show
from .._remote import Raised, as_executor
from .._types import Function
from .catching import CallError
from .rows import Reader

_MOST_TASKS = 64
"""For one batch, where an executor does not say how many workers it has."""


class Together(NamedTuple):
    """The options of a run whose probes are evaluated together."""

    vectorized: bool
    executor: Executor | None


def as_together(vectorized: Any, executor: Any = None) -> Together | None:
    """None for a plain run."""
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


@dataclass
class Job:
    """A function, with all that a worker needs in order to evaluate it."""

    function: Function
    args: tuple[Any, ...]
    read: Reader | None
    """If it is vectorized."""

    def __call__(self, points: Any) -> Sequence[Any]:
        """An answer for each point, which may be a `Raised`."""
        if self.read is None:
            return [self._answer(x.copy()) for x in points]
        try:
            return self.rows(points.copy())
        except Exception as error:
            return [Raised(error)] * len(points)

    def rows(self, points: Any) -> Sequence[Any]:
        """One vectorized call."""
        assert self.read is not None
        returned = self.function(points, *self.args)
        try:
            return self.read(returned, points)
        except InputError as error:
            raise CallError(str(error)) from None

    def _answer(self, x: Any) -> Any:
        try:
            return _copied(self.function(x, *self.args))
        except Exception as error:
            return Raised(error)


def _copied(returned: Any) -> Any:
    """A function may return the same array each time."""
    if type(returned) in (tuple, list):
        return type(returned)(map(_copied, returned))
    return returned.copy() if isinstance(returned, np.ndarray) else returned


def share_out(points: Any, executor: Executor) -> list[Any]:
    """Probes cost much the same, so each worker gets one task, and one copy of the arguments."""
    return np.array_split(points, min(len(points), getattr(executor, "_max_workers", _MOST_TASKS)))


def require_portable(job: Job, executor: Executor) -> None:
    """A process pool fails obscurely on what it cannot pickle."""
    if type(executor) is not ProcessPoolExecutor:
        return
    try:
        pickle.dumps(job)
    except Exception as error:
        raise CallError(
            f"a process pool must be able to pickle {show(job.function)} and its args: define it "
            f"at the top of a module, or use threads. {error}"
        ) from error
