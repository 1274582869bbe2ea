"""The public face of an objective in machine code."""

import ctypes
import dataclasses
import hashlib
import os
import pickle
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._errors import CompileError, InputError
from .._inputs import as_reals, show
from .._types import Floats, Ints
from .loader import Loaded, open_library
from .signatures import read_pointer
from .sources import Source
from .toolchain import Build, as_flags, build

PathLike: TypeAlias = str | os.PathLike[str]

_SPARE_RUSER = np.full(1000, np.nan)
"""A routine that reads data which it was not given gets NaN, and not whatever lies in memory."""

_unpickled: dict[bytes, "Compiled"] = {}
"""A worker gets the same objective with every chunk of fits, and loads it once."""


class Compiled:
    """An objective with FUNCT2's signature, which the solver calls without Python or the GIL.

    The signature is ``(N, XC, FC, GC)`` or ``(N, XC, FC, GC, IUSER, RUSER)``, all by address.
    With the second, ``args=(ruser,)`` or ``args=(ruser, iuser)`` supplies copies of the arrays.
    If no iuser is given, IUSER(1) is the length of RUSER.

    Args:
        pointer: A ctypes or cffi function, a numba cfunc, or a SciPy LowLevelCallable.
    """

    library: ctypes.CDLL | None = None
    """The loaded library behind `from_library` and `from_source`: set COMMON data through it."""

    def __init__(self, pointer: Any) -> None:
        self._address, self._arity = read_pointer(pointer)
        self._pointer = pointer  # It may own the code.
        self.__name__ = str(getattr(pointer, "__name__", "FUNCT2"))
        self._origin: Loaded | tuple[str, str] | None = None
        self._reentrant = True
        self._lock = threading.Lock()

    @classmethod
    def from_library(cls, path: PathLike, symbol: str = "funct2_") -> "Compiled":
        """Take the objective from a shared library."""
        location = os.path.abspath(path) if os.path.exists(path) else os.fspath(path)
        compiled = cls._from_symbol(open_library(location), symbol)
        compiled._origin, compiled._reentrant = (location, symbol), False
        return compiled

    @classmethod
    def from_source(
        cls, *paths: PathLike, flags: str | Sequence[str] = (), symbol: str = "funct2"
    ) -> "Compiled":
        """Compile Fortran files with gfortran, or with the compiler that FC names.

        Args:
            paths: Fixed- or free-form files, in any order. A main program in them is not run.
            flags: Further flags for compiling and linking.
            symbol: The objective's name in the source.
        """
        if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
            raise InputError(f"from_source needs one or more file paths, but got {show(paths)}")
        words = as_flags(flags)
        sources = [Source.read(Path(path)) for path in paths]
        with tempfile.TemporaryDirectory(prefix="e04kcf-") as folder:
            return cls._from_build(build(sources, words, symbol, Path(folder)))

    @classmethod
    def _from_symbol(cls, library: ctypes.CDLL, symbol: str) -> "Compiled":
        try:
            compiled = cls(library[symbol])
        except AttributeError as error:
            raise CompileError(f"the library has no symbol {symbol}: {error}") from error
        compiled.library = library
        return compiled

    @classmethod
    def _from_build(cls, built: Build) -> "Compiled":
        loaded = Loaded(built)
        compiled = cls._from_symbol(loaded.library, built.symbol)
        compiled._origin, compiled._arity = loaded, built.arity
        compiled._reentrant = built.reentrant
        return compiled

    @classmethod
    def _restore(cls, fields: dict[str, Any], changes: dict[str, bytes]) -> "Compiled":
        key = hashlib.sha256(fields["binary"] + pickle.dumps(changes)).digest()
        if key not in _unpickled:
            compiled = cls._from_build(Build(**fields))
            assert isinstance(compiled._origin, Loaded)
            compiled._origin.apply(changes)
            _unpickled.setdefault(key, compiled)
        return _unpickled[key]

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._origin, Loaded):
            fields = dataclasses.asdict(self._origin.build)
            return Compiled._restore, (fields, self._origin.changes())
        if self._origin is not None:
            return Compiled.from_library, self._origin
        raise InputError(
            "a Compiled pointer is an address in this process and cannot go to another: use "
            "Compiled.from_source or Compiled.from_library, or threads"
        )

    def __repr__(self) -> str:
        return f"<Compiled {self.__name__}>"

    def _bind(self, args: tuple[Any, ...]) -> tuple[int, Floats, Ints]:
        """The address, and new RUSER and IUSER arrays for one run."""
        if args and self._arity == 4:
            raise InputError(
                f"{self.__name__} takes (N, XC, FC, GC) and so no args or data: add IUSER and "
                "RUSER to it, or use COMMON"
            )
        if len(args) > 2:
            raise InputError(f"args must be (ruser,) or (ruser, iuser), but has {len(args)} items")
        ruser = as_reals(args[0], "ruser").ravel(order="F") if args else np.zeros(0)
        whole = as_reals(args[1], "iuser").ravel(order="F") if len(args) == 2 else [ruser.size]
        if not np.all((np.abs(whole) < 2**31) & (np.round(whole) == whole)):
            raise InputError(f"iuser must hold 32-bit integers, but is {show(args[1])}")
        iuser = np.zeros(len(whole) + len(_SPARE_RUSER), np.intc)
        iuser[: len(whole)] = whole
        return self._address, np.concatenate([ruser, _SPARE_RUSER]), iuser
