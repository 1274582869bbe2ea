"""A result for the terminal and for notebooks."""

import textwrap
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from .tables import Names, Row, as_html, as_text, for_notebook, some_of, variable


@dataclass(frozen=True)
class Summary:
    """The verdict, the totals, and a line for each variable."""

    headline: str
    message: str
    totals: dict[str, str]
    variables: list[Row]

    def text(self) -> str:
        """Write the summary in aligned columns."""
        totals = as_text(list(self.totals.items()), left=(0, 1))
        variables = as_text(self.variables, left=(0, len(self.variables[0]) - 1))
        return f"{self.headline}\n{textwrap.fill(self.message, 80)}\n\n{totals}\n\n{variables}"

    def html(self) -> str:
        """Write the summary as HTML, with all its text escaped."""
        totals = as_html([list(self.totals), list(self.totals.values())])
        return for_notebook(
            f"<p><b>{escape(self.headline)}</b><br>{escape(self.message)}</p>"
            f"{totals}{as_html(self.variables)}"
        )


def variable_rows(
    x: Floats,
    lower: Floats,
    upper: Floats,
    gradient: Floats,
    states: NDArray[np.str_],
    names: Names,
) -> list[Row]:
    """Return a header and a row for each variable, with a gap if there are many."""
    rows: list[Row] = [("", "value", "lower", "upper", "gradient", "state")]
    for j in some_of(len(x)):
        if j is None:
            rows.append(("...",) * len(rows[0]))
        else:
            numbers = f"{x[j]:.12g}", f"{lower[j]:g}", f"{upper[j]:g}", f"{gradient[j]:.3e}"
            rows.append((variable(names, j), *numbers, states[j]))
    return rows
