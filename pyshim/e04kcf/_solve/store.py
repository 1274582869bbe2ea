"""A function that is told which points are coming, and evaluates them all at the first one.

The core asks for exactly those points, in that order, and now and then for another between them.
It cannot tell a store from the function itself.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._errors import CallError
from .._input.options import Exceptions
from .._input.returns import Reader
from .._remote import Afresh, Raised, explaining_broken_pools
from .._types import Function
from .together import Job, Together, require_portable, share_out

_FREE_SHAPES = 4
"""JAX compiles anew for each number of rows. So once this many numbers have been used, a batch of
any other is split in powers of two."""


class Store:
    """What stands in for `fun` or `jac` during one run, and answers from the prefetched points."""

    def __init__(
        self, function: Function, read: Reader, together: Together, catch: Exceptions
    ) -> None:
        self._function, self._executor, self._catch = function, together.executor, catch
        self._read, self._vectorized = read, together.vectorized
        self._coming: deque[Any] = deque()
        self._answers: deque[Any] = deque()
        self._shapes: set[int] = set()
        self._portable = False

    def expect(self, x: Any) -> None:
        """Add a point to those that are coming."""
        if self._answers:
            self._coming.clear()
            self._answers.clear()
        self._coming.append(x)

    def __call__(self, x: Any, *args: Any) -> Any:
        if not self._coming or x.tobytes() != self._coming[0].tobytes():
            return self._alone(x, args)
        if not self._answers:
            with explaining_broken_pools():
                self._answers.extend(self._evaluate(np.array(self._coming), args))
        self._coming.popleft()
        answer = self._answers.popleft()
        if answer is None:
            return self._alone(x, args)
        if isinstance(answer, Raised):
            raise answer.error
        return answer[0]

    def _alone(self, x: Any, args: tuple[Any, ...]) -> Any:
        job = Job(self._function, args, self._read, self._vectorized)
        return job.call(x[None] if self._vectorized else x)[0]

    def _evaluate(self, points: Any, args: tuple[Any, ...]) -> Iterator[Any]:
        """Yield each point's answer in a tuple, a `Raised`, or None if it must be taken alone."""
        job, executor = Job(self._function, args, self._read, self._vectorized), self._executor
        parts = [points] if executor is None else share_out(points, executor)
        if self._vectorized:
            parts = [piece for part in parts for piece in self._split(part)]
        if executor is None or len(parts) == 1:
            results: Iterator[Sequence[Any]] = map(job, parts)
        else:
            if not self._portable:
                require_portable(job, executor)
                self._portable = True
            results = executor.map(Afresh(job), parts)
        for answers in results:
            for answer in answers:
                if not isinstance(answer, Raised):
                    yield (answer,)
                else:
                    yield None if self._is_ambiguous(answer, len(answers)) else answer

    def _is_ambiguous(self, raised: Raised, rows: int) -> bool:
        """Say whether F is undefined at some row of a vectorized call, but not known at which."""
        caught = isinstance(raised.error, self._catch) and not isinstance(raised.error, CallError)
        return caught and self._vectorized and rows > 1

    def _split(self, points: Any) -> list[Any]:
        k = len(points)
        if k > 1 and len(self._shapes) < _FREE_SHAPES:
            self._shapes.add(k)
        if k in self._shapes:
            return [points]
        ends = np.cumsum([1 << bit for bit in range(k.bit_length()) if k >> bit & 1])
        return np.split(points, ends[:-1])
