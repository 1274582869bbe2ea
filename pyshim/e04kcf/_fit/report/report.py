"""A fit for the terminal and for notebooks."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ..._results.tables import Row, as_html, as_text, for_notebook
from ..._text import printable
from ..._types import Floats
from ..problem.minima import Minimum
from ..profile.interval import Interval
from .rounding import rounded

_STATES = {
    "free": "",
    "fixed": "fixed",
    "lower": "on lower bound",
    "upper": "on upper bound",
    "flat": "not determined",
    "tied": "tied",
}
_WIDEST_MATRIX = 8
"""The correlation matrix is shown for at most this many variables. With more, only the strongest
pairs are listed."""
_MOST_ROWS, _MOST_VALUES = 10, 5
"""A list of correlations or of minima has at most _MOST_ROWS rows, and shows at most _MOST_VALUES
values for each minimum."""
_INSIDE_FORMULA = re.compile(r" (?=[-+=] )|(?<= [-+=]) ")
"""The blanks at which no line is broken."""
_STRONGEST = 0.995
"""A correlation beyond this gets the digits that tell it from 1."""


@dataclass(frozen=True)
class Table:
    """One table of a report. Its first row is the header, and the columns in `left` align left."""

    rows: Sequence[Row]
    left: tuple[int, ...] = (0,)
    tints: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Report:
    """A fit's verdict and its tables, ready to be written as text or as HTML."""

    headline: str
    message: str
    tables: Sequence[Table]

    def text(self) -> str:
        """Write the report in aligned columns."""
        tables = [as_text(table.rows, table.left) for table in self.tables if len(table.rows) > 1]
        glued = _INSIDE_FORMULA.sub("\0", self.message)
        message = textwrap.fill(glued, 80, break_on_hyphens=False).replace("\0", " ")
        return "\n\n".join([f"{self.headline}\n{message}", *tables])

    def html(self) -> str:
        """Write the report as HTML, with all its text escaped."""
        tables = [as_html(table.rows, table.tints) for table in self.tables if len(table.rows) > 1]
        head = f"<p><b>{escape(self.headline)}</b><br>{escape(self.message)}</p>"
        return for_notebook(head + "<br>".join(tables))


def parameter_table(
    names: Sequence[str], x: Floats, stderr: Floats, states: Iterable[str]
) -> Table:
    """Tabulate the values, each rounded to its error."""
    rows: list[Row] = [("", "value", "error", "")]
    for name, value, error, state in zip(names, x.tolist(), stderr.tolist(), states, strict=True):
        shown, shown_error = rounded(error, value, error)
        if math.isnan(error):
            shown, shown_error = f"{value:.12g}", "-"
        rows.append((printable(name), shown, shown_error, _STATES[state]))
    return Table(rows, left=(0, 3))


def correlation_table(names: Sequence[str], correlation: Floats) -> Table:
    """Tabulate the correlations of the variables that have errors.

    A small matrix is shown as its lower triangle, and a large one as its strongest pairs.
    """
    known = np.flatnonzero(np.isfinite(np.diag(correlation))).tolist()
    shown, block = [printable(names[j]) for j in known], correlation[np.ix_(known, known)]
    if len(known) > _WIDEST_MATRIX:
        rows, columns = np.triu_indices(len(known), 1)
        strongest = np.argsort(-np.abs(block[rows, columns]), kind="stable")[:_MOST_ROWS]
        pairs = [(rows[k], columns[k]) for k in strongest]
        listing = [(shown[i], shown[j], _correlation(block[i, j])) for i, j in pairs]
        tints = [("", "", _tint(block[pair])) for pair in pairs]
        return Table([("strongest", "pairs", "correlation"), *listing], (0, 1), tints)
    lower = [(shown[i], block[i, :i], [""] * (len(known) - 1 - i)) for i in range(1, len(known))]
    return Table(
        [("correlation", *shown[:-1]), *((a, *map(_correlation, r), *gap) for a, r, gap in lower)],
        tints=[("", *map(_tint, row), *gap) for _, row, gap in lower],
    )


def interval_table(intervals: Iterable[tuple[float, Interval]]) -> Table:
    """Tabulate intervals, each given with its variable's value and rounded to its shorter side."""
    rows: list[Row] = [("interval", "level", "low", "high", "minus", "plus", "")]
    for value, each in intervals:
        notes = {
            "cut by lower bound": each.low_at_bound,
            "cut by upper bound": each.high_at_bound,
            "not to be trusted": not each.success,
        }
        note = ", ".join(text for text, holds in notes.items() if holds)
        sides = value - each.low, each.high - value
        numbers = rounded(min(filter(None, sides), default=0), *each, *sides)
        rows.append((printable(each.name), f"{100 * each.level:.6g}%", *numbers, note))
    return Table(rows, left=(0, 6))


def minima_table(minima: Sequence[Minimum], names: Sequence[str]) -> Table:
    """Tabulate the minima. The table has no rows unless there is more than one."""
    some = [printable(name) for name in names[:_MOST_VALUES]]
    more = ["..."] * (len(some) < len(names))
    rows: list[Row] = [("minimum", "cost", "runs", *some, *more)]
    for k, each in enumerate(minima[:_MOST_ROWS] if len(minima) > 1 else ()):
        values = (f"{value:.6g}" for value in each.x[: len(some)])
        rows.append((str(k), f"{each.fun:.10g}", str(each.count), *values, *more))
    return Table(rows)


def _correlation(value: float) -> str:
    gap = 1 - abs(value)
    digits = 1 - math.floor(math.log10(gap)) if abs(value) > _STRONGEST and gap > 0 else 2
    return f"{round(value, min(digits, 8)) + 0.0:.{min(digits, 8)}f}"


def _tint(value: float) -> str:
    """Return a correlation's colour: red or blue, and so faint that any theme's text is legible."""
    return f"rgba({'214,39,40' if value > 0 else '31,119,180'},{abs(value) / 2:.2f})"
