"""The user's compiler flags, sorted into those for compiling and those for linking."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..._errors import CompileError, InputError
from ..._text import show

LINKER_INPUT = re.compile(r".*\.(o|obj|a|lib|so(\.\d+)*|dylib|dll|c)")
"""The name of a file that is not Fortran, and that gfortran would take all the same."""

_JOINED = ("-I", "-J", "-L", "-l", "-D", "-U", "-x")
"""These flags may stand apart from their argument, or touch it."""
_BEFORE_A_PATH = re.compile(r"-i(nclude|macros|system|quote|dirafter)|-fintrinsic-modules-path")
_OBJECT = re.compile(r"[^-].*\.(o|obj|a)")
_BRINGS_A_LIBRARY = re.compile(r"-l(?!(m|gfortran)$)|-Wl,|-Xlinker|-framework|-static|-fopen|@")
_OF_THE_MAIN_PROGRAM = re.compile(r"-fconvert=(?!native)|-frecord-marker=8|-fmax-subrecord-length")


@dataclass
class Flags:
    """The user's flags.

    Their paths are absolute, since the compiler runs in a folder of its own.
    """

    compile: list[str] = field(default_factory=list)
    link: list[str] = field(default_factory=list)
    objects: list[str] = field(default_factory=list)
    """The object files and archives among those for linking."""
    uses_libraries: bool = False
    """Whether the flags may bring in code other than the sources and `objects`."""

    @classmethod
    def read(cls, flags: str | Sequence[str], inputs: Sequence[str] = ()) -> "Flags":
        """Sort the flags. `inputs` are further files for the linker."""
        self, before = cls(), ""
        for word in (*map(os.path.abspath, inputs), *_words(flags)):
            self._add(word, before)
            before = word
        return self

    def _add(self, word: str, before: str) -> None:
        if _OF_THE_MAIN_PROGRAM.match(word):
            raise CompileError(
                f"{word} acts through a main program, and none is run, so files would be misread. "
                "For the byte order, use CONVERT= in OPEN, or set GFORTRAN_CONVERT_UNIT."
            )
        self.uses_libraries |= bool(_BRINGS_A_LIBRARY.match(word))
        if word.startswith(("-I", "-J")):  # Modules are sought there, but not left there.
            self.compile.append("-I" + os.path.abspath(word[2:]))
        elif word.startswith("-L"):
            self.link.append("-L" + os.path.abspath(word[2:]))
        elif word.startswith("-x"):
            self.compile.append(word)
        elif word.startswith("@"):
            self._add_to_both("@" + os.path.abspath(word[1:]))
        elif _BEFORE_A_PATH.fullmatch(before) and os.path.exists(word):
            self._add_to_both(os.path.abspath(word))
        elif word.startswith("-") or before == "-Xlinker":
            self._add_to_both(word)
        elif os.path.isfile(word) or LINKER_INPUT.fullmatch(word):
            self._add_input(os.path.abspath(word))
        else:
            self._add_to_both(word)

    def _add_to_both(self, word: str) -> None:
        self.compile.append(word)
        self.link.append(word)

    def _add_input(self, path: str) -> None:
        if not os.path.isfile(path):
            raise CompileError(f"cannot read {path}: No such file or directory")
        self.link.append(path)
        if _OBJECT.fullmatch(path):
            self.objects.append(path)
        else:
            self.uses_libraries = True

    def last(self, pattern: str) -> str:
        """Return the last flag for compiling that matches, which is the one that counts; or ""."""
        return next((word for word in reversed(self.compile) if re.fullmatch(pattern, word)), "")


def _words(flags: str | Sequence[str]) -> Iterator[str]:
    try:
        words = iter(split(flags) if isinstance(flags, str) else list(map(os.fspath, flags)))
    except (TypeError, ValueError) as error:
        raise InputError(f"flags cannot be read from {show(flags)}: {error}") from error
    for word in words:
        yield word + next(words, "") if word in _JOINED else word


def split(command: str) -> list[str]:
    """Split a command as a shell would. On Windows, a backslash is part of a path."""
    return shlex.split(command.replace("\\", "/") if os.name == "nt" else command)
