"""The copies of one compiled objective that serve one batch in one process.

If all its state is in its own static storage, each thread gets a copy. Otherwise the threads share
one, and its lock makes them take turns where they must.
"""

import contextlib
import functools
import pickle
import threading
import uuid
from collections.abc import Iterator
from typing import Any

from .._compiled.compiled import Compiled
from .._compiled.storage import Image, Storage
from .._types import Floats


class Member:
    """One copy of the objective, and the state that each fit is to find it in."""

    def __init__(self, fun: Compiled) -> None:
        self.fun = fun
        self.storage: Storage | None = None
        """The copy's static storage, or None if it has no state or some that cannot be put back."""
        self.start: Image = []
        self.remembers = False
        """Whether what one fit leaves behind has been seen to change another."""
        self.first_input: Floats | None = None
        with fun._own_lock:
            self.obstacle = fun._why_not_apart()
            if fun._loaded and fun._loaded.storage and fun._has_state and not self.obstacle:
                self.storage, self.start = fun._loaded.storage, fun._loaded.storage.image()


class Team:
    """The copies in one process.

    It begins with the caller's objective, or in a worker with none.
    """

    def __init__(self, members: list[Member], parcel: bytes = b"") -> None:
        self._idle, self._parcel = members, parcel
        self._name, self._lock = uuid.uuid4().bytes, threading.Lock()

    def prepare_copies(self) -> None:
        """Record the objective before any fit has run, or raise the reason why it cannot be."""
        self._parcel = pickle.dumps(self._idle[0].fun)

    @contextlib.contextmanager
    def borrow(self) -> Iterator[Member]:
        """Lend a member to this thread, for its next chunk."""
        with self._lock:
            if not self._idle:
                self._idle.append(Member(pickle.loads(self._parcel)))
            member = self._idle.pop() if self._idle[-1].storage else self._idle[-1]
        try:
            yield member
        finally:
            if member.storage:
                self._idle.append(member)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._name, self._parcel)


@functools.lru_cache(maxsize=2)
def _arrive(name: bytes, parcel: bytes) -> Team:
    """Return a batch's team in a worker. It comes with every chunk, and is made only once.

    Nothing is loaded yet: an error at this point would end the worker, and be lost.
    """
    return Team([], parcel)
