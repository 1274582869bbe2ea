"""Load a private copy of a built objective, and unload it once nothing can use it."""

import ctypes
import gc
import hashlib
import os
import tempfile
import threading
import weakref
from pathlib import Path
from typing import NamedTuple

from .. import _core
from .._errors import CompileError
from .._input.compiled.pointers import address_of
from .storage import Storage
from .system import close_library, library_base, open_library
from .toolchain import Build

_WORTH_A_SEARCH = 2**23
"""Unused libraries are unloaded each time that copies of this many bytes have been loaded, since
unloading any takes a search of all Python's objects."""


class _Unused(NamedTuple):
    handle: int
    spans: list[range]


_unused: list[_Unused] = []
_new_sizes: list[int] = []
_unloading = threading.Lock()
_seen: set[bytes] = set()


class Loaded:
    """A copy of a build in memory, with static storage of its own."""

    def __init__(self, build: Build) -> None:
        _unload_unused()
        self.build, self.library = build, _load(build.binary)
        _catch_stops(self.library)
        base = library_base(address_of(routine(self.library, build.symbol)))
        self.storage = Storage.of(build.binary, base)
        # The first copy stays, to hold the libraries that it needs. They may not bear unloading.
        digest = hashlib.sha256(build.binary).digest()
        if self.storage and digest in _seen:
            _new_sizes.append(len(build.binary) + sum(map(len, self.storage.spans)))
            unused = _Unused(self.library._handle, self.storage.spans)
            weakref.finalize(self.library, _unused.append, unused)
        _seen.add(digest)


def routine(library: ctypes.CDLL, symbol: str) -> "ctypes._NamedFuncPointer":
    """Return the library's function of this name, or raise an error that it has none."""
    try:
        return library[symbol]
    except AttributeError as error:
        raise CompileError(f"the library has no symbol {symbol}: {error}") from error


def _load(binary: bytes) -> ctypes.CDLL:
    # Windows cannot delete a library that is loaded.
    with tempfile.TemporaryDirectory(prefix="e04kcf-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "objective.so")
        path.write_bytes(binary)
        try:
            return open_library(str(path))
        except CompileError as error:
            noexec = hasattr(os, "ST_NOEXEC") and os.statvfs(folder).f_flag & os.ST_NOEXEC
            if not (noexec or "failed to map segment" in str(error)):
                raise
            raise CompileError(
                f"{error}. If {tempfile.gettempdir()} is mounted noexec, set the environment "
                "variable TMPDIR to a folder where programs may run."
            ) from None


def _catch_stops(library: ctypes.CDLL) -> None:
    """Make a STOP in the library end only the solve.

    fortran/binding/stops.c does that, and is linked in only if the sources can stop.
    """
    try:
        hook = ctypes.c_void_p.in_dll(library, "e04kcf_on_stop")
    except ValueError:
        return
    hook.value = address_of(ctypes.CDLL(_core.__file__)["e04kcf_leave_objective"])


def _unload_unused() -> None:
    """Unload the libraries that nothing uses.

    A view that `in_dll` made does not keep its library loaded, so a library with such a view stays
    for good.
    """
    if sum(_new_sizes) < _WORTH_A_SEARCH or not _unloading.acquire(False):
        return
    try:
        _new_sizes.clear()
        gc.collect()  # A library is in a cycle, which a free-threaded Python is slow to collect.
        libraries = [_unused.pop() for _ in range(len(_unused))]
        data = ctypes.Array.__mro__[1]
        views = [
            ctypes.addressof(each) for each in gc.get_objects() if issubclass(type(each), data)
        ]
        for each in libraries:
            if not any(view in span for span in each.spans for view in views):
                close_library(each.handle)
    finally:
        _unloading.release()
