"""A result for the terminal and for notebooks."""

from __future__ import annotations

import html
import textwrap
from typing import TYPE_CHECKING

from ._tables import Row, as_html, as_text, some_of

if TYPE_CHECKING:
    from ._result import Result


def result_text(result: Result) -> str:
    """The verdict, the totals, and a line for each variable."""
    totals = as_text(list(_totals(result).items()), left=(0, 1))
    message = textwrap.fill(result.message, 80)
    return f"{_headline(result)}\n{message}\n\n{totals}\n\n{as_text(_variables(result), (0, 5))}"


def result_html(result: Result) -> str:
    """The same as `result_text`."""
    totals = _totals(result)
    return (
        f"<div><p><b>{html.escape(_headline(result))}</b><br>{html.escape(result.message)}</p>"
        f"{as_html([list(totals), list(totals.values())])}{as_html(_variables(result))}</div>"
    )


def _headline(result: Result) -> str:
    subject = f"Result for {result._label}" if result._label else "Result"
    verdict = "success" if result.success else "no success"
    return f"{subject}: {verdict}, ifail {result.ifail.value} ({result.ifail.name})"


def _totals(result: Result) -> dict[str, str]:
    return {
        "fun": f"{result.fun:.16g}",
        "nit": str(result.nit),
        "nfev": str(result.nfev),
        "projected_gradient_norm": f"{result.projected_gradient_norm:.2e}",
        "condition": f"{result.condition:.3g}",
    }


def _variables(result: Result) -> list[Row]:
    lower, upper = result._bounds
    rows: list[Row] = [("", "value", "lower", "upper", "gradient", "state")]
    for j in some_of(len(result.x)):
        if j is None:
            rows.append(("...",) * 6)
        else:
            numbers = f"{result.x[j]:.12g}", f"{lower[j]:g}", f"{upper[j]:g}"
            rows.append((f"x[{j}]", *numbers, f"{result.jac[j]:.3e}", result.active[j]))
    return rows
