"""One problem, solved by several codes, with every answer put to the same tests."""

import importlib.util
import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.compiled import Compiled
from .._errors import InputError
from .._input.bounds import read_box
from .._input.pairs import Sides
from .._input.start import read_start
from .._protocol import Gradient
from .._results.result import Result
from .._results.tables import Row, as_html, as_text, for_notebook
from .._types import Floats, Function
from .least_squares import least_squares
from .minimize import minimize
from .objective import Objective, own_jac

_SCIPY_METHODS = ("L-BFGS-B", "TNC", "SLSQP", "trust-constr")
_MINIMUM_DIGITS, _NEAR_DIGITS = 6, 3
"""The verdict's own two tolerances on the Newton step, in digits."""
_ALL_DIGITS = 16.0
_MOST_ACTIVE = 6
_FILTERS = threading.RLock()
"""This lock guards the warning filters. Two threads that each set them, and put them back, would
leave one's behind."""


@dataclass(frozen=True, eq=False)
class ComparisonRow:
    """One solver's answer, or one of the given points, in a `Comparison`.

    Attributes:
        name: The solver's name, or the point's.
        x: The answer.
        fun: F there, or at the nearest point within the bounds.
        nfev: The calls that the solver made, or None for a given point.
        projected_gradient_norm: The gradient's norm, without the components that a bound holds.
        active: Each variable's state: "free", "lower", "upper" or "fixed".
        verdict: "yes" if x is a minimum to 6 digits, "near" if to 3, and otherwise "no"; or
            "outside" if it is not within the bounds.
        digits: The digits to which x agrees with the best row, in the variable that agrees least.
    """

    name: str
    x: Floats
    fun: float
    nfev: int | None
    projected_gradient_norm: float
    active: tuple[str, ...]
    verdict: str
    digits: float

    @property
    def is_minimum(self) -> bool:
        """Whether the verdict is "yes"."""
        return self.verdict == "yes"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The table of answers from `compare`. Print it, iterate over it, or index it by a row's name.

    Attributes:
        rows: A `ComparisonRow` for each solver, and then for each given point.
        best: The lowest row. Among those that are equally low, it is the most stationary.
    """

    rows: tuple[ComparisonRow, ...]
    best: ComparisonRow

    def __iter__(self) -> Iterator[ComparisonRow]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> ComparisonRow:
        return {row.name: row for row in self.rows}[name]

    def __repr__(self) -> str:
        return as_text(self._cells(), left=(0, 4, 5))

    def _repr_html_(self) -> str:
        return for_notebook(as_html(self._cells()))

    def _cells(self) -> list[Row]:
        cells: list[Row] = [("", "F", "calls", "|proj g|", "active bounds", "minimum", "digits")]
        for row in self.rows:
            held = [f"{j}:{state}" for j, state in enumerate(row.active) if state != "free"]
            active = " ".join(held) if len(held) <= _MOST_ACTIVE else f"{len(held)} variables"
            calls = "-" if row.nfev is None else str(row.nfev)
            digits = "best" if row is self.best else f"{row.digits:.1f}"
            numbers = f"{row.fun:.15g}", calls, f"{row.projected_gradient_norm:.1e}"
            cells.append((row.name, *numbers, active or "none", row.verdict, digits))
        return cells


def compare(
    fun: Function | Compiled,
    x0: ArrayLike,
    args: Any = (),
    *,
    m: int | None = None,
    jac: Function | bool | str | None = True,
    bounds: Any = None,
    points: Mapping[str, ArrayLike] | None = None,
) -> Comparison:
    """Solve one problem with both methods, and with SciPy's bounded ones if it is installed.

    Each answer is then judged in the same way: by how far a run of `minimize` moves from it.

    Args:
        fun: ``fun(x, *args)``, which returns ``(F, gradient)`` unless `jac` says otherwise; or a
            `Compiled` objective.
        x0: The start.
        args: Further arguments of `fun` and `jac`.
        m: The number of residuals of a `Compiled` LSFUN1, whose squares sum to F. `least_squares`
            then gives a row too, and is the judge.
        jac: True if `fun` returns ``(F, gradient)``; a function for the gradient; None or "3-point"
            for differences; "cs" for the complex step.
        bounds: A ``(low, high)`` pair for each variable, with None or inf for no bound; one pair
            for all; a dict of pairs; or anything with ``.lb`` and ``.ub``.
        points: Answers from other codes, by name, to be judged alongside.

    Returns:
        A `Comparison`, which prints as a table. A solver that fails still has its row.

    Raises:
        InputError: An argument, or something that a function returned, cannot be used.

    Example:
        >>> import e04kcf
        >>> def bowl(x):
        ...     return (x[0] - 2) ** 2, 2 * (x - 2)
        >>> table = e04kcf.compare(bowl, [5], points={"old program": [2.0001]})
        >>> print(table["e04kcf classic"].verdict, table["old program"].verdict)
        yes near
    """
    read = read_start(x0)
    start, box, jac = read.x, Sides(*read_box(read, bounds)), own_jac(fun, jac)
    given = {str(name): _as_point(x, name, len(start)) for name, x in (points or {}).items()}
    solve: Function = partial(minimize, fun, args=args, jac=jac, errors="ignore")

    answers: list[tuple[str, Floats, int | None]] = []
    if m is not None:
        if not isinstance(fun, Compiled):
            raise InputError("m is only for a Compiled LSFUN1: compare a function that returns F")
        solve = partial(least_squares, fun, args=args, m=m, jac=jac, errors="ignore")
        result = solve(start, bounds=box)
        answers.append(("e04kcf least_squares", result.x, result.nfev))
        fun, args = lambda x: solve(x, maxfev=1).fun, ()
    for method in ("adaptive", "classic"):
        result = minimize(fun, start, args, jac=jac, bounds=box, method=method, errors="ignore")
        answers.append((f"e04kcf {method}", result.x, result.nfev))
    if importlib.util.find_spec("scipy"):
        objective = Objective(fun, len(start), args, jac)
        answers += [_scipy_answer(each, objective, start, box) for each in _SCIPY_METHODS]
    answers += [(name, x, None) for name, x in given.items()]

    typical = np.where(start == 0, 1, np.abs(start))
    judged = [_judge(solve, x, box, typical) for _, x, _ in answers]
    best = _best(judged)
    rows = tuple(
        ComparisonRow(
            name,
            x,
            here.fun,
            calls,
            here.projected_gradient_norm,
            tuple(here.active.tolist()),
            verdict,
            _digits(x, answers[best][1], typical),
        )
        for (name, x, calls), (here, verdict) in zip(answers, judged, strict=True)
    )
    return Comparison(rows, rows[best])


def _as_point(x: ArrayLike, name: str, n: int) -> Floats:
    point = read_start(x, f"points[{name!r}]").x
    if len(point) != n:
        raise InputError(f"points[{name!r}] has length {len(point)}, but x0 has length {n}")
    return point


def _scipy_answer(
    method: str, objective: Objective, start: Floats, box: Sides
) -> tuple[str, Floats, int]:
    """Solve with one of SciPy's methods, at its defaults.

    A step out of the box is moved back in.
    """
    from scipy import optimize

    calls = 0
    has_gradient = objective.gradient_kind == Gradient.GIVEN

    def fun(x: Floats) -> Any:
        nonlocal calls
        calls += 1
        if not np.isfinite(x).all():
            return (np.nan, x) if has_gradient else np.nan
        here = minimize(
            objective.fun,
            x,
            objective.args,
            jac=objective.jac,
            bounds=box,
            maxfev=1,
            errors="ignore",
        )
        return (here.fun, here.jac) if has_gradient else here.fun

    inside = np.clip(start, *box)
    sides = optimize.Bounds(*box)
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            x = optimize.minimize(fun, inside, jac=has_gradient, bounds=sides, method=method).x
        except (np.linalg.LinAlgError, ValueError):
            return f"SciPy {method} (raised)", inside, calls
    return f"SciPy {method}", np.clip(x, *box) if np.isfinite(x).all() else inside, calls


def _judge(solve: Function, x: Floats, box: Sides, typical: Floats) -> tuple[Result, str]:
    """Return F and G at x, or at the nearest point in the box, and the verdict on x.

    The verdict goes by how far a run from there moves.
    """
    run = solve(x, bounds=box, history=True)
    first_calls = run.history[0].nfev if run.history else 1
    here = solve(x, bounds=box, maxfev=first_calls)
    if _digits(x, np.clip(x, *box), typical) < _MINIMUM_DIGITS:
        return here, "outside"
    digits = _digits(x, run.x, typical) if run.success else 0
    return here, "yes" if digits >= _MINIMUM_DIGITS else "near" if digits >= _NEAR_DIGITS else "no"


def _best(judged: list[tuple[Result, str]]) -> int:
    """Return the index of the lowest point.

    Of those that rounding ties, it is the most stationary.
    """
    values = np.array([np.inf if verdict == "outside" else here.fun for here, verdict in judged])
    values[np.isnan(values)] = np.inf
    tied = np.flatnonzero(np.isclose(values, values.min(), rtol=1e-14, atol=0))
    return int(min(tied, key=lambda k: judged[k][0].projected_gradient_norm))


def _digits(x: Floats, reference: Floats, typical: Floats) -> float:
    """Return the digits to which x agrees with a reference, in the variable that agrees least.

    The error is relative to each value, or to its typical size where it is next to zero.
    """
    size = np.abs(reference)
    error = np.max(np.abs(x - reference) / np.where(size > 1e-6 * typical, size, typical))
    return float(np.clip(-np.log10(error), 0, _ALL_DIGITS)) + 0.0 if error else _ALL_DIGITS
