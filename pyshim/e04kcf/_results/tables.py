"""Tables as aligned text and as HTML."""

import html
from collections.abc import Iterable, Sequence
from typing import TypeAlias

Row: TypeAlias = Sequence[str]

_LONGEST, _ENDS = 20, 8


def some_of(n: int) -> list[int | None]:
    """The rows to show of n: all, or both ends with None for the gap."""
    if n <= _LONGEST:
        return list(range(n))
    return [*range(_ENDS), None, *range(n - _ENDS, n)]


def as_text(rows: Sequence[Row], left: Iterable[int] = (0,)) -> str:
    """Columns aligned to the right, except those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if i in set(left) else ">" for i in range(len(widths))]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def as_html(rows: Sequence[Row]) -> str:
    """The first row is the header. Every cell is escaped."""

    def line(row: Row, tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
