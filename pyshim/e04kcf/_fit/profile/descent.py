"""A point of a profile from the fit's Hessian, as fortran/core/covariance finds it."""

from typing import NamedTuple

import numpy as np

from ... import _core
from ..._errors import CallError
from ..._solve.objective import enter_core
from ..._types import Floats
from ..problem.problem import NOISE_MARGINS, Problem

_SHARE = 1e-4
"""A descent may leave a gain of this share of the rise. Most of that is then predicted and taken
off, so an interval's end moves by less than 1e-5 of its width."""


class Aim(NamedTuple):
    """What a point of a profile is wanted for, which decides how accurately it is found."""

    cost: float
    """The cost at the interval's end."""
    window: float
    """A point whose cost is farther than this from `cost` need only be an estimate."""
    rise: float
    """The change in the cost that the point's error is measured against."""


class Descent(NamedTuple):
    """Where a descent has ended, with the axes as it has updated them."""

    x: Floats
    axes: Floats
    cost: float
    """The cost there, or NaN if the descent has failed."""
    confirmed: bool


def holding(axes: Floats, j: int) -> Floats:
    """Return the conjugate axes, one to a row, that are left when variable j is held."""
    if not axes[:, j].any():
        return axes
    turn = np.linalg.qr(axes[:, [j]], mode="complete")[0]
    left: Floats = turn[:, 1:].T @ axes
    left[:, j] = 0
    return left


def descend(problem: Problem, x: Floats, axes: Floats, noise: float, aim: Aim) -> Descent:
    """Minimise the cost from x, along the axes."""
    fatol = _SHARE * aim.rise + NOISE_MARGINS * noise
    objective = problem.objective(x, problem.catch, [])
    settings = problem.probe_settings(objective, fatol=fatol, maxfev=problem.options.maxfev)
    levels = np.array([problem.errordef, noise, aim.cost, aim.window])
    x, axes = x.copy(), axes.copy()
    cost, (confirmed, calls) = np.zeros(1), np.zeros((2, 1), np.intc)
    with np.errstate(all="ignore"):
        given = settings.integers, settings.reals, problem.lower, problem.upper, levels
        try:
            enter_core(_core.descend, objective.bind(), *given, x, axes, cost, confirmed, calls)
        except CallError:
            raise
        except problem.catch:  # At x itself.
            cost[0], calls[0] = np.nan, 1
    problem.calls += calls.item() * problem.calls_each
    return Descent(x, axes, cost.item(), bool(confirmed.item()))
