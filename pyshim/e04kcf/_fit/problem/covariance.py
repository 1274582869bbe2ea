"""The covariance at a minimum, as fortran/core/covariance measures it."""

import math

import numpy as np

from ... import _core
from ..._codes import Axis
from ..._protocol import Figures
from ..._results.result import Result
from ..._solve.objective import enter_core
from ..._solve.watcher import Observer
from ..._types import Floats, Ints
from .errors import Errors
from .problem import Problem


def measure(problem: Problem, result: Result, watcher: Observer | None) -> Errors:
    """Measure the errors at a run's end.

    The watcher gets, as `nit`, how many variables are done.
    """
    free = result.active == "free"
    x, axes, kinds, figures = _call_core(problem, result, watcher, by_values=False)
    if (kinds[free] == Axis.NONE).any():  # The gradient is not finite, so the run did without it.
        x, axes, kinds, figures = _call_core(problem, result, watcher, by_values=True)

    measured, flat = axes[kinds == Axis.MEASURED], axes[kinds == Axis.FLAT]
    rough = np.flatnonzero(free & (kinds != Axis.MEASURED) & (kinds != Axis.FLAT))
    undetermined = np.flatnonzero(flat.any(axis=0))
    known = free & ~flat.any(axis=0) & (len(rough) == 0)
    covariance = np.where(np.outer(known, known), measured.T @ measured, np.nan)
    covariance[undetermined, undetermined] = np.inf
    accuracy = figures.accuracy if known.any() else math.nan
    found = accuracy, figures.noise, (figures.lowest, x), None if len(rough) else measured
    return Errors(covariance, flat, tuple(rough.tolist()), *found)


def _call_core(
    problem: Problem, result: Result, watcher: Observer | None, by_values: bool
) -> tuple[Floats, Floats, Ints, Figures]:
    n = len(result.x)
    objective = problem.objective(result.x, problem.catch, [watcher])
    settings = problem.probe_settings(objective, by_values)

    hessian = np.nan_to_num(result.hess, posinf=0, neginf=0)
    given = problem.lower, problem.upper, problem.errordef, result.ifail, result._states, hessian
    x, axes, kinds = result.x.copy(), np.zeros((n, n)), np.zeros(n, np.intc)
    figures = np.zeros(len(Figures._fields))
    with np.errstate(all="ignore"):
        arrays = settings.integers, settings.reals, *given, x, axes, kinds, figures
        enter_core(_core.covariance, objective.bind(), *arrays)
    found = Figures(*figures.tolist())
    problem.calls += int(found.calls)
    return x, axes, kinds, found
