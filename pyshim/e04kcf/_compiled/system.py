"""The operating system's loader."""

import ctypes
import os

from .._errors import CompileError


class _Place(ctypes.Structure):
    """The Dl_info structure that dladdr fills."""

    _fields_ = [(name, ctypes.c_void_p) for name in ("file", "base", "name", "address")]


def _has_dlopen() -> bool:
    return hasattr(os, "RTLD_LAZY")


def open_library(path: str) -> ctypes.CDLL:
    """Load a shared library. Except on Windows, routines that it lacks matter only if called."""
    if not _has_dlopen():
        try:
            return ctypes.CDLL(path, winmode=0)  # The search takes in PATH, and so libgfortran.
        except OSError as error:
            raise CompileError(f"cannot load {path}: {error}") from error
    system = ctypes.CDLL(None)  # ctypes itself would insist on every routine.
    system.dlopen.restype, system.dlerror.restype = ctypes.c_void_p, ctypes.c_char_p
    dlopen, dlerror = system.dlopen, system.dlerror
    handle = dlopen(os.fsencode(path), os.RTLD_LAZY | os.RTLD_LOCAL)
    if not handle:
        raise CompileError(f"cannot load {path}: {os.fsdecode(dlerror() or b'')}")
    return ctypes.CDLL(path, handle=handle)


def close_library(handle: int) -> None:
    """Unload a library that dlopen has loaded."""
    ctypes.CDLL(None).dlclose(ctypes.c_void_p(handle))


def library_base(address: int) -> int | None:
    """Return where the library that holds an address begins: 0 if none does, None if unknown."""
    if not _has_dlopen():
        return None
    place = _Place()
    found = ctypes.CDLL(None).dladdr(ctypes.c_void_p(address), ctypes.byref(place))
    return int(place.base) if found else 0
