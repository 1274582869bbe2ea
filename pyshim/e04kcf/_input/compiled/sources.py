"""Fortran source files as people keep them, made fit for the compiler.

The text stays in bytes, as gfortran reads it, so a string constant is what the file holds.
"""

import codecs
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ..._errors import CompileError

_FIXED_SUFFIXES = (".f", ".for", ".ftn", ".f77", ".fpp")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_A_DOS_FILE = re.compile(rb"(?s)(?<=\n)\x1a.*|\x1a+\s*\Z")
_STRING_OR_HARD_SPACE = re.compile(rb"""('[^'\n]*'|"[^"\n]*")|\xc2?\xa0""")


@dataclass(frozen=True)
class Source:
    """One file's text, with plain newlines."""

    path: Path
    text: bytes
    is_as_stored: bool
    """Whether the text is just what the file holds, so that the compiler can read the file
    itself."""

    @classmethod
    def read(cls, path: Path) -> "Source":
        """Read a file. UTF-16 and UTF-32 become UTF-8, and any other encoding is left as it is."""
        try:
            text = raw = path.read_bytes()
            if encoding := next((name for mark, name in _MARKS if raw.startswith(mark)), None):
                text = raw.decode(encoding).encode()
        except OSError as error:
            raise CompileError(f"cannot read {path}: {error.strerror}") from error
        except UnicodeDecodeError as error:
            raise CompileError(f"cannot read {path}: {error}") from error
        text = re.sub(rb"\r+\n?", b"\n", text.removeprefix(codecs.BOM_UTF8))
        text = _END_OF_A_DOS_FILE.sub(b"", text)
        return cls(path, text, text == raw and path.is_file())

    def with_plain_spaces(self) -> "Source":
        """Return the source without the no-break spaces of pasted text, except in its strings."""
        text = _STRING_OR_HARD_SPACE.sub(lambda found: found[1] or b" ", self.text)
        return self if text == self.text else replace(self, text=text, is_as_stored=False)

    def for_compiler(self, spare: Path) -> str:
        """Return the file's own path, or that of a copy at `spare` which goes by the same name."""
        if self.is_as_stored:
            return str(self.path.absolute())
        name = re.sub(rb'(["\\])', rb"\\\1", os.fsencode(self.path.absolute()))
        spare.write_bytes(b'# 1 "%s"\n%s\n' % (name, self.text))
        return str(spare)

    @property
    def folder(self) -> str:
        """The folder where its includes are sought first.

        As for gfortran, a link is not followed.
        """
        return str(self.path.absolute().parent)

    @property
    def looks_fixed(self) -> bool:
        """Whether the suffix says fixed form."""
        return self.path.suffix.lower() in _FIXED_SUFFIXES

    @property
    def looks_preprocessed(self) -> bool:
        """Whether the suffix asks for the preprocessor."""
        return self.path.suffix[1:2].isupper() or self.path.suffix == ".fpp"

    @property
    def has_directives(self) -> bool:
        """Whether it was written for the preprocessor, whatever its suffix."""
        return re.search(rb"(?m)^#\s*(if|define|include)", self.text) is not None
