"""The work that a thread or a worker is given: the fits of one chunk of curves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._fit.result import Fit
from .._many.answer import Answer
from .._many.race import RaceError
from .._solve.objective import new_flag
from .._types import Ints
from .plain import Plain
from .recipe import Recipe, complaint
from .records import Layout, Records
from .source import Curves


@dataclass
class CurveTask:
    """Consecutive curves, with all that another process needs to fit them."""

    curves: Curves
    recipe: Recipe
    plain: Plain | None
    modes: dict[str, Any]
    """NumPy's settings for floating-point errors, which no thread or worker inherits."""
    cancelled: Ints
    may_race: bool
    """Whether each success must be evaluated again: see `race`."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self, cancelled=new_flag()))


def perform(task: CurveTask) -> Answer:
    """Fit the curves. An exception is returned, so that those already done are not lost."""
    curves, recipe = task.curves, task.recipe
    records = Records.unfinished(Layout.of(recipe), curves.place)
    try:
        for k, message in curves.refused.items():
            records.refuse(k, message)
        with np.errstate(**task.modes):
            if task.plain is not None:
                task.plain.solve(curves, records, task.cancelled, task.may_race)
            for k in np.flatnonzero(records.rows["ifail"] < 0).tolist():
                if task.cancelled[0]:
                    break
                try:
                    fit = recipe.fit(*curves.one(k))
                except recipe.failures as error:
                    records.refuse(k, complaint(error))
                else:
                    records.enter(k, fit, fit.nfev)
                    if task.may_race and fit.success:
                        _check_for_a_race(fit)
    except BaseException as error:
        return Answer(records, error)
    return Answer(records)


def _check_for_a_race(fit: Fit) -> None:
    try:
        fit._unchanged("a second value", beside=False)
    except InputError:
        raise RaceError from None


def quiet_modes() -> dict[str, Any]:
    """Return NumPy's settings for a batch, which raises what the caller would, and never warns."""
    return {kind: "raise" if mode == "raise" else "ignore" for kind, mode in np.geterr().items()}
