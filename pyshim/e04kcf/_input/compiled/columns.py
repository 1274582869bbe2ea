"""The check that no fixed-form code stands past column 72, where it would be dropped in silence.

Columns are counted in bytes, as gfortran counts them. So the text here is decoded as Latin-1.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..._errors import CompileError
from .sources import Source

_STATEMENT_END = 72
_SEQUENCE_FIELD = re.compile(r"[\w .-]{0,8}")
_LINE_MARKER = re.compile(r'# (\d+) "(.*)"')
_INCLUDE = re.compile(r"""\s*include\s*(['"])(.+?)\1""", re.IGNORECASE)
_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^!])*""")


def check_columns(
    text: bytes, name: str, folders: Sequence[str], within: Sequence[str] = ()
) -> None:
    """Check text that needs no more preprocessing, and the files in `folders` that it includes."""
    number = 0
    for raw in text.decode("latin-1").split("\n"):
        number += 1
        if marker := _LINE_MARKER.match(raw):
            number, name = int(marker[1]) - 1, os.fsdecode(marker[2].encode("latin-1"))
            continue
        line = re.sub(r"^[ \d]{0,5}\t([1-9]?)", lambda tab: tab[1].rjust(6), raw)
        if include := _INCLUDE.match(line):
            paths = (Path(each, os.fsdecode(include[2].encode("latin-1"))) for each in folders)
            path = next(filter(Path.is_file, paths), None)
            if path and str(path) not in within:
                check_columns(Source.read(path).text, str(path), folders, (*within, str(path)))
        if dropped := _dropped(line):
            shown = dropped.encode("latin-1").decode(errors="replace")
            raise CompileError(
                f"{name}, line {number}: `{shown}` stands past column 72. Pass the flag "
                "-ffixed-line-length-none if it is code, or -ffixed-line-length-72 if not."
            )


def _dropped(line: str) -> str:
    """Return the code past column 72.

    A sequence number in columns 73 to 80 is no code. If it touches the code, it must fill those
    columns.
    """
    if line[:1] in "cC*#dD" or "!" in line[:5]:
        return ""
    code = _CODE.match(line, 6)
    assert code is not None
    rest = line[_STATEMENT_END : code.end()].rstrip()
    field = rest.strip()
    if field == "&":  # In a file that suits both forms.
        return ""
    if _SEQUENCE_FIELD.fullmatch(field) and field[:1] not in ".-":
        return "" if len(rest) == 8 or line[_STATEMENT_END - 1] == " " else field
    return field
