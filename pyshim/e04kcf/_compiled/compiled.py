"""The public face of an objective in machine code."""

import contextlib
import ctypes
import dataclasses
import os
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from .._errors import InputError
from .._input.compiled.flags import LINKER_INPUT, Flags
from .._input.compiled.pointers import read_pointer
from .._input.compiled.signatures import (
    TYPES,
    check_iuser,
    check_signature,
    check_takes_data,
    gradient_by_name,
    title_of,
    usual_names,
)
from .._input.compiled.sources import Source
from .._input.data import as_user_arrays
from .._input.options import as_flag
from .._protocol import Routine
from .._text import show
from .loader import Loaded, routine
from .storage import Changes
from .system import open_library
from .toolchain import Build, build

PathLike: TypeAlias = str | os.PathLike[str]

_NO_LOCK = contextlib.nullcontext()


class _Process:
    """The lock for objectives that may share a library or a file, and so must all take turns."""

    lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # The thread that held it is not in the child.
    os.register_at_fork(after_in_child=lambda: setattr(_Process, "lock", threading.RLock()))


class Compiled:
    """An objective in machine code, which the solver calls without Python or the GIL.

    Pass it as the `fun` of `minimize` and its relatives. Its signature is FUNCT2's
    ``(N, XC, FC, GC)``, or without a gradient FUNCT1's ``(N, XC, FC)``, all by address. For
    `least_squares` it is LSFUN1's ``(M, N, XC, FVEC)``. Each may go on with ``IUSER, RUSER``, and
    then a run's ``args=(ruser,)`` or ``args=(ruser, iuser)`` supplies copies of the arrays. If no
    iuser is given, IUSER(1) is the length of RUSER. For Fortran files use `from_source`, and for a
    shared library `from_library`.

    Args:
        pointer: A ctypes or cffi function, a numba cfunc, or a SciPy LowLevelCallable.
        gradient: Whether it takes GC. By default its argument types say so. Where they cannot be
            read, it is taken to.

    Attributes:
        library: The `ctypes.CDLL` behind `from_library` and `from_source`, through which data in
            COMMON can be set. It is None for a pointer.

    Raises:
        InputError: `pointer` is no foreign function, or has the wrong signature.

    Example:
        >>> import e04kcf, numba
        >>> @numba.cfunc("void(CPointer(intc), CPointer(float64), CPointer(float64))")
        ... def funct1(n, xc, fc):
        ...     fc[0] = (xc[0] - 3) ** 2
        >>> print(e04kcf.minimize(e04kcf.Compiled(funct1), [0]).x.round(6))
        [3.]
    """

    library: ctypes.CDLL | None = None

    def __init__(self, pointer: Any, gradient: bool | None = None) -> None:
        self._address, self._types = read_pointer(pointer)
        self._pointer = pointer  # It may own the code.
        gradient, name = _as_choice(gradient), str(getattr(pointer, "__name__", ""))
        if self._types is not None:
            gradient = check_signature(self._types, "the function", gradient)
        self._has_gradient = gradient_by_name(name) if gradient is None else gradient
        self.__name__ = name or title_of(self._types, "") or f"FUNCT{1 + self._has_gradient}"
        self._loaded: Loaded | None = None
        self._location: tuple[str, str] | None = None
        self._own_lock: Any = _NO_LOCK
        self._uses_libraries = self._uses_runtime = False

    @classmethod
    def from_library(
        cls, path: PathLike, symbol: str | None = None, gradient: bool | None = None
    ) -> "Compiled":
        """Take the objective from a shared library.

        Args:
            path: The library's file, or a name that the system's loader can find.
            symbol: The routine's name in the library. By default it is the first there is of
                ``funct2_``, ``funct1_`` and ``lsfun1_``.
            gradient: Whether the routine takes GC. A library does not show argument types, so pass
                False with any `symbol` that has FUNCT1's signature.

        Returns:
            The `Compiled` objective.

        Raises:
            CompileError: The library cannot be loaded, or has no such routine.
        """
        location = os.path.abspath(path) if os.path.exists(path) else os.fspath(path)
        library = open_library(location)
        if symbol is None:
            usual = [(f"{name}_", has) for name, has in usual_names(_as_choice(gradient)).items()]
            symbol, gradient = next((each for each in usual if hasattr(library, each[0])), usual[0])
        compiled = cls(routine(library, symbol), gradient)
        compiled.library, compiled._location = library, (location, symbol)
        compiled._uses_libraries = True
        return compiled

    @classmethod
    def from_source(
        cls,
        *paths: PathLike,
        flags: str | Sequence[str] = (),
        symbol: str | None = None,
        gradient: bool | None = None,
    ) -> "Compiled":
        """Compile Fortran files with gfortran, or with the compiler that FC names.

        Args:
            paths: Fixed- or free-form files, in any order. A main program in them is not run.
            flags: Further flags for compiling and linking, object files and libraries among them.
            symbol: The objective's name in the source. By default it is the first there is of
                FUNCT2, FUNCT1 and LSFUN1.
            gradient: Whether the routine takes GC. By default its arguments say so. False also
                chooses FUNCT1 where there are both.

        Returns:
            The `Compiled` objective.

        Raises:
            CompileError: There is no compiler, or the files do not compile or link.
            InputError: A file cannot be read, or the routine has the wrong signature.

        Example:
            >>> import e04kcf
            >>> funct2 = e04kcf.Compiled.from_source("examples/powell.f")
            >>> result = e04kcf.minimize(funct2, [3, -1, 0, 1], bounds=(1, 3))
            >>> print(result.success, result.x, result.fun)
            True [1. 1. 1. 1.] 122.0
        """
        if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
            raise InputError(f"from_source needs one or more file paths, but got {show(paths)}")
        names = [os.fspath(path) for path in paths]
        words = Flags.read(flags, [name for name in names if LINKER_INPUT.fullmatch(name)])
        sources = [Source.read(Path(name)) for name in names if not LINKER_INPUT.fullmatch(name)]
        with tempfile.TemporaryDirectory(prefix="e04kcf-") as folder:
            return cls._from_build(
                build(sources, words, symbol, Path(folder), _as_choice(gradient))
            )

    @classmethod
    def _from_build(cls, built: Build) -> "Compiled":
        loaded = Loaded(built)
        compiled = cls(routine(loaded.library, built.symbol), built.has_gradient)
        compiled.library, compiled._loaded, compiled._types = loaded.library, loaded, built.types
        compiled._uses_libraries, compiled._uses_runtime = built.uses_libraries, built.uses_runtime
        if built.has_storage:
            compiled._own_lock = threading.RLock()
        return compiled

    def __reduce__(self) -> tuple[Any, ...]:
        if self._location is not None:
            return Compiled.from_library, (*self._location, self._has_gradient)
        if self._loaded is None:
            raise InputError(
                "a Compiled pointer is an address in this process and cannot go to another: use "
                "Compiled.from_source or Compiled.from_library, or threads"
            )
        built, storage = self._loaded.build, self._loaded.storage
        with self._own_lock:
            if obstacle := self._why_not_copied():
                raise InputError(
                    f"{self.__name__} cannot go to another process, or be copied: {obstacle}. "
                    "Pass its data through args or data."
                )
            changes = storage.changes() if storage and built.has_storage else None
        return Compiled._revive, (dataclasses.asdict(built), changes)

    @classmethod
    def _revive(cls, fields: dict[str, Any], changes: Changes | None) -> "Compiled":
        """Rebuild a pickled objective. Pickles name this method, so it must stay."""
        compiled = cls._from_build(Build(**fields))
        assert compiled._loaded is not None
        if changes is not None:
            if compiled._loaded.storage is None:
                raise InputError(f"the data of {compiled.__name__} cannot be set on this system")
            compiled._loaded.storage.apply(changes)
        return compiled

    @classmethod
    def _restore(cls, fields: dict[str, Any], changes: dict[str, bytes]) -> "Compiled":
        """Rebuild an objective from a pickle of 0.1, which names this method.

        Such a pickle sets variables by name, and does not say what is linked.
        """
        types = list(TYPES[: fields["arity"]]) if fields["arity"] else None
        built = Build(fields["binary"], fields["symbol"], types, True, True, True)
        compiled = cls._from_build(built)
        assert compiled.library is not None
        for name, raw in changes.items():
            (ctypes.c_char * len(raw)).in_dll(compiled.library, name).raw = raw
        return compiled

    def __repr__(self) -> str:
        return f"<Compiled {self.__name__}>"

    @property
    def _title(self) -> str | None:
        """The callback whose signature it has, or None if nothing shows that."""
        return title_of(self._types, getattr(self._pointer, "__name__", ""))

    @property
    def _lock(self) -> Any:
        """The lock that a run holds, if two at once could disturb each other."""
        return _Process.lock if self._uses_libraries or self._uses_runtime else self._own_lock

    @property
    def _has_state(self) -> bool:
        """Whether it may keep something from one call to the next."""
        return self._lock is not _NO_LOCK

    def _why_not_copied(self) -> str:
        """Say what keeps the static storage of a build from being copied, or return ""."""
        if self._loaded is None or not self._loaded.build.has_storage:
            return ""
        if self._loaded.storage is None:
            return "it may have COMMON or SAVE storage, which can be copied only on Linux"
        if self._loaded.storage.has_gained_addresses():
            return "one of its variables may hold an address, as an ALLOCATABLE or a POINTER does"
        return ""

    def _why_not_apart(self) -> str:
        """Say what keeps it from having independent copies in one process, or return ""."""
        if self._uses_libraries:
            return "it runs in a library, whose COMMON or SAVE storage all threads would share"
        if self._uses_runtime:
            return "it reads files or draws random numbers, whose state all threads would share"
        return self._why_not_copied()

    def _bind(self, args: tuple[Any, ...]) -> Routine:
        """Return the routine with the data of one run."""
        if args and self._types is not None:
            check_takes_data(self._types, self.__name__)
        if len(args) == 2 and self._types is not None:
            check_iuser(self._types, self.__name__)
        return Routine(self._address, self._has_gradient, *as_user_arrays(args))


def _as_choice(gradient: object) -> bool | None:
    return None if gradient is None else as_flag(gradient, "gradient")
