"""Fortran source files as people keep them, made fit for the compiler."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._errors import CompileError

_FIXED_SUFFIXES = (".f", ".for", ".ftn", ".f77", ".fpp")
_STATEMENT_END = 72
_SEQUENCE_FIELD = re.compile(r"[\w .-]{0,8}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Source:
    """One file's text, with plain newlines and one byte for each character."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "Source":
        """Decode by the file's mark, else as UTF-8, else as Latin-1."""
        try:
            raw = path.read_bytes()
        except OSError as error:
            raise CompileError(f"cannot read {path}: {error.strerror}") from error
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            text = raw.decode("latin-1")
        text = re.sub(r"\r+\n?", "\n", text.partition("\x1a")[0]).replace("\xa0", " ")
        return cls(path, text + "\n")

    def write(self, target: Path) -> None:
        """Write a copy whose columns are those that an editor shows."""
        target.write_bytes(self.text.encode("latin-1", "replace"))

    @property
    def looks_fixed(self) -> bool:
        """Whether the suffix says fixed form."""
        return self.path.suffix.lower() in _FIXED_SUFFIXES

    def language_flags(self, fixed: bool) -> list[str]:
        """The form, and the preprocessor for a capitalised suffix or a file with directives."""
        capitalised = self.path.suffix[1:2].isupper()
        directives = re.search(r"^#\s*(if|define|include)", self.text, re.MULTILINE)
        language = "f95-cpp-input" if capitalised or directives else "f95"
        form = ["-ffixed-form"] if fixed else ["-ffree-form", "-ffree-line-length-none"]
        return ["-x", language, *form]

    def check_columns(self, flags: Sequence[str]) -> None:
        """Refuse fixed-form code past column 72, which the compiler would drop in silence."""
        if any(flag.startswith(("-ffixed-line-length", "-ffree-form")) for flag in flags):
            return
        for number, raw in enumerate(self.text.split("\n"), 1):
            line = re.sub(r"^[ \d]{0,5}\t([1-9]?)", lambda tab: tab[1].rjust(6), raw)
            statement, rest = line[:_STATEMENT_END], line[_STATEMENT_END:].partition("!")[0]
            if line[:1] in "cC*!#dD" or "!" in statement[:5] + statement[6:]:
                continue
            if not _is_sequence_field(statement, rest.rstrip()):
                raise CompileError(
                    f"{self.path}, line {number}: `{rest.strip()}` stands past column 72. Pass the "
                    "flag -ffixed-line-length-none if it is code, or -ffixed-line-length-72 if not."
                )


def _is_sequence_field(statement: str, rest: str) -> bool:
    """A label in columns 73 to 80. One that touches the statement must fill them."""
    if not rest:
        return True
    if not _SEQUENCE_FIELD.fullmatch(rest) or rest.lstrip()[0] in ".-":
        return False
    return len(rest) == 8 or statement.endswith(" ")
