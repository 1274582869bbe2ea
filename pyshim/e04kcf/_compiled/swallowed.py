"""Exceptions that cannot pass through machine code.

numba, ctypes, cffi and Cython hand an exception in a callback to `sys.unraisablehook`, and return
as if nothing had happened, with F as it was left. So while a compiled objective runs, that hook is
ours. It stops the run through the flag that the host reads anyway, and costs a call nothing.
"""

import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from .._types import Ints


class _Hook:
    """Our `sys.unraisablehook`. It takes objectives' exceptions, and passes on all the others."""

    def __init__(self, previous: Callable[[Any], object]) -> None:
        self.previous = previous

    def __call__(self, report: Any) -> None:
        watch, words = _watches.get(threading.get_ident()), report.err_msg or ""
        # numba and Cython give a string for the place.
        of_a_callback = isinstance(report.object, str) or "ctypes" in words or "cffi" in words
        if watch is None or not of_a_callback:
            self.previous(report)
        elif watch.error is None:
            watch.error = report.exc_value or report.exc_type()
            watch.cancelled[0] = 1


class Watch:
    """A context that raises the first exception to be swallowed in this thread."""

    __slots__ = ("_outer", "cancelled", "error")

    def __init__(self, cancelled: Ints) -> None:
        self.cancelled = cancelled
        self.error: BaseException | None = None

    def __enter__(self) -> None:
        thread = threading.get_ident()
        with _lock:
            self._outer, _watches[thread] = _watches.get(thread), self
            if type(sys.unraisablehook) is not _Hook:
                sys.unraisablehook = _Hook(sys.unraisablehook)

    def __exit__(self, *_: object) -> None:
        with _lock:
            if self._outer is None:
                del _watches[threading.get_ident()]
            else:
                _watches[threading.get_ident()] = self._outer
            if not _watches and isinstance(sys.unraisablehook, _Hook):
                sys.unraisablehook = sys.unraisablehook.previous
        if self.error is not None:
            raise self.error from None


_watches: dict[int, Watch] = {}
_lock = threading.RLock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
