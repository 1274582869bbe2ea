"""A function of the parameters, with its standard error by the delta method.

The axes span only the variables that have errors. What the function makes of the others is found by
moving them, and it is then no better known than they are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._results.result import Result
from ..._text import listed, printable
from ..._types import Floats
from ..problem.checkpoints import mixed_weights, step_aside, within_bounds
from ..problem.differences import Probed, is_usable
from ..problem.errors import Errors
from ..problem.problem import Problem

_CANCELLED = 1e-5
"""A function is determined if the flat variables' effects on it cancel to this share along their
valley. The solver's accuracy leaves room for that."""


@dataclass(frozen=True, eq=False)
class Derived:
    """A function of a fit's parameters with its standard error, from `Fit.derive`.

    Attributes:
        value: The function at the fit's values: a number, or an array.
        stderr: Its standard error, in the same shape. It is infinite if the data do not determine
            the value, and NaN if there is none, as for a function of a variable on its bound.
        message: What limits the error. It is empty if there is nothing to add.
        success: Whether the fit is a success, without which neither number can be believed. It is
            None in a pickle from a release that did not record it.
    """

    value: Any
    stderr: Any
    message: str
    success: bool | None = None


def derive(
    function: Probed,
    result: Result,
    errors: Errors,
    errordef: float,
    names: tuple[str, ...],
    floor: Floats | None,
) -> Derived:
    """Find a function's standard error, and say what limits it.

    `floor` is the step that `along_floor` gave, if the fit has flat directions.
    """
    slopes, error = function.slopes(errors.conjugate_axes())
    stderr = np.linalg.norm(slopes, axis=0)
    flat, fixed = errors.flat.any(axis=0), result.active == "fixed"
    held = np.isin(result.active, ("lower", "upper")) & ~flat
    unmeasured = np.isnan(errors.stderr) & ~(fixed | held)
    aside = step_aside(result)
    # A variable at or near 0 has no size. Its multiplier or its flat direction gives another.
    with np.errstate(all="ignore"):
        far = np.where(result.multipliers > 0, errordef / result.multipliers, abs(aside))
    far[flat] = np.abs(errors.flat[:, flat]).max(axis=0, initial=0)
    moves = [within_bounds(result, step) for step in (aside, np.copysign(far, aside))]

    def follows(chosen: Any) -> Any:
        return chosen.any() and np.any([function.change(move * chosen) for move in moves], axis=0)

    def which(chosen: Any) -> str:
        return listed([printable(names[j]) for j in np.flatnonzero(chosen).tolist()])

    rough = ~np.asarray(is_usable(error, stderr))
    constant = stderr == 0
    if constant.any():  # Only then is a fixed variable moved, which takes it out of its bounds.
        constant &= function.change(aside * fixed) != 0
    findings = [
        (rough, np.nan, "The function is undefined or too rough here to have a standard error."),
        (constant, np.nan, "What depends only on fixed parameters has no error."),
        (follows(unmeasured), np.nan, f"The fit has no error for {which(unmeasured)}."),
        (
            follows(held),
            np.nan,
            f"What depends on a parameter on its bound has no standard error: {which(held)}.",
        ),
        (
            follows(flat) if floor is None else follows(flat) & ~_cancels(function, floor),
            np.inf,
            f"It depends on what the data do not determine: {which(flat)}.",
        ),
    ]
    notes: list[str] = []
    for found, value, note in findings:
        if np.any(found):
            stderr[found], notes = value, [*notes, note]
    if (fixed | held).any() and np.isfinite(stderr).any():
        notes.append(f"The error takes {which(fixed | held)} as exact.")
    if function.value.ndim:
        return Derived(function.value, stderr.reshape(function.value.shape), " ".join(notes))
    return Derived(function.value.item(), stderr.item(), " ".join(notes))


def along_floor(problem: Problem, result: Result, errors: Errors) -> Floats | None:
    """Return a step of the flat variables to another point that is as low, or None if none is.

    A run finds that point, so their valley may bend.
    """
    aside, flat = step_aside(result), errors.flat.any(axis=0)
    weights = abs(mixed_weights(len(errors.flat)))
    way = (weights / np.abs(errors.flat / aside).max(axis=1)) @ errors.flat
    for sign in (1, -1):
        x = np.clip(result.x + sign * way, problem.lower, problem.upper)
        if problem.value_at(x) == np.inf:
            continue
        end = problem.solve(x, **problem.side_limit())
        step: Floats = (end.x - result.x) * flat
        is_level = abs(end.fun - result.fun) <= problem.tolerance(errors.noise)
        if is_level and np.all(np.abs(step) >= np.abs(way) / 2):
            return step
    return None


def _cancels(function: Probed, floor: Floats) -> Any:
    """Say, for each element, whether the flat variables' effects cancel along their floor."""
    alone = [np.abs(function.change(step)) for step in np.diag(floor)[floor != 0]]
    return np.abs(function.change(floor)) < _CANCELLED * np.max(alone, axis=0)
