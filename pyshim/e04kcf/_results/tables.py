"""Tables as aligned text and as HTML."""

import html
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import TypeAlias

from .._text import printable

Row: TypeAlias = Sequence[str]
Names: TypeAlias = tuple[str, ...] | None
"""What a fit calls its variables, or None for ``x[0]``, ``x[1]`` and so on."""

_LONGEST, _ENDS = 20, 8
"""A table of more than _LONGEST variables shows only _ENDS rows at each end."""


def variable(names: Names, j: int) -> str:
    """Write the name of variable j."""
    return f"x[{j}]" if names is None else printable(names[j])


def component(names: Names, j: int) -> str:
    """Write the name of the gradient's component j."""
    return f"g[{j if names is None else printable(names[j])}]"


def some_of(n: int) -> list[int | None]:
    """Return the rows to show of n: all, or both ends with None for the gap."""
    if n <= _LONGEST:
        return list(range(n))
    return [*range(_ENDS), None, *range(n - _ENDS, n)]


def as_text(rows: Sequence[Row], left: Iterable[int] = (0,)) -> str:
    """Write a table with its columns aligned to the right, except those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if i in set(left) else ">" for i in range(len(widths))]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def for_notebook(markup: str) -> str:
    """Wrap HTML in the classes by which MathJax 2 and 3 leave a name such as ``$a$`` as text."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def as_html(rows: Sequence[Row], tints: Sequence[Row] = ()) -> str:
    """Write a table, with every cell escaped. `tints` colour the rows below the header."""

    def line(row: Row, tag: str, colours: Row = ()) -> str:
        styles = (colour and f' style="background:{colour}"' for colour in colours)
        cells = zip_longest(styles, map(html.escape, row), fillvalue="")
        return "<tr>" + "".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in cells) + "</tr>"

    body = "".join(line(row, "td", colours or ()) for row, colours in zip_longest(rows[1:], tints))
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
