"""Load a built objective, here or in another process, along with the data set in it."""

import ctypes
import os
import tempfile
from pathlib import Path

from .. import _core
from .._errors import CompileError, InputError
from .toolchain import Build


def open_library(path: str) -> ctypes.CDLL:
    """Load a shared library. Routines that it lacks matter only if they are called."""
    system = ctypes.CDLL(None)
    system.dlopen.restype, system.dlerror.restype = ctypes.c_void_p, ctypes.c_char_p
    dlopen, dlerror = system.dlopen, system.dlerror
    handle = dlopen(os.fsencode(path), os.RTLD_LAZY | os.RTLD_LOCAL)
    if not handle:
        raise CompileError(f"cannot load {path}: {os.fsdecode(dlerror() or b'')}")
    return ctypes.CDLL(path, handle=handle)


class Loaded:
    """A private copy of a build, in memory."""

    def __init__(self, build: Build) -> None:
        self.build = build
        with tempfile.TemporaryDirectory(prefix="e04kcf-") as folder:
            path = Path(folder, "objective.so")
            path.write_bytes(build.binary)
            self.library = open_library(str(path))
        if hasattr(self.library, "e04kcf_on_stop"):  # See fortran/binding/stops.c.
            leave = ctypes.cast(ctypes.CDLL(_core.__file__).e04kcf_leave_objective, ctypes.c_void_p)
            ctypes.c_void_p.in_dll(self.library, "e04kcf_on_stop").value = leave.value
        self._initial = {name: hash(self._memory(name).raw) for name in build.variables}

    def _memory(self, name: str) -> "ctypes.Array[ctypes.c_char]":
        return (ctypes.c_char * self.build.variables[name]).in_dll(self.library, name)

    def changes(self) -> dict[str, bytes]:
        """The COMMON blocks and module variables that have changed since loading."""
        now = {name: self._memory(name).raw for name in self.build.variables}
        changed = {name: raw for name, raw in now.items() if hash(raw) != self._initial[name]}
        for name in changed:
            if "_MOD_" in name and self.build.has_pointers:
                raise InputError(
                    f"the module variable {name} has been set and may hold an address, so it "
                    "cannot go to another process. Pass it through COMMON, args or data."
                )
        return changed

    def apply(self, changes: dict[str, bytes]) -> None:
        """Set what `changes` returned elsewhere."""
        for name, raw in changes.items():
            self._memory(name).raw = raw
