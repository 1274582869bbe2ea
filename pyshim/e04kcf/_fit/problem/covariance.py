"""The covariance at a minimum, as fortran/core/covariance measures it."""

import numpy as np

from ... import _core
from ..._codes import Axis
from ..._protocol import Figures
from ..._results.result import Result
from ..._solve.objective import enter_core
from ..._solve.watcher import Observer
from ..._types import Floats, Ints
from .errors import Errors, errors_from_axes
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
    found = figures.accuracy, figures.noise, (figures.lowest, x)
    return errors_from_axes(measured, flat, tuple(rough.tolist()), free, *found)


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
