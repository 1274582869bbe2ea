"""A share of a batch's fits, and the solving of them in this thread."""

import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compiled.compiled import Compiled
from .._protocol import NO_RESETS, Host, Method, Resets
from .._solve.fallback import fall_back
from .._solve.objective import Objective, new_flag
from .._solve.outcome import Outcome
from .._solve.settings import Settings, pack
from .._types import Box, Floats, Ints


@dataclass
class Chunk:
    """Consecutive fits, with all that another process needs to solve them."""

    place: slice
    objective: Objective
    settings: Settings
    box: Box
    starts: Floats
    rows: Any
    cancelled: Ints

    def unsolved(self) -> Outcome:
        """Return the fits at their starts, to be solved."""
        return Outcome(self.starts.copy(), *self.box, self.objective.label)

    def solve(self, outcome: Outcome, resets: Resets = NO_RESETS) -> None:
        """Solve the fits. `resets` are made before each run of a compiled objective."""
        objective, rows = self.objective, self.rows
        if rows is None and not objective.catch:
            outcome.solve(self._bind(0, resets), self.settings)
        elif isinstance(objective.fun, Compiled) and objective.hess is None:
            # Reversing each row's axes lays it out in Fortran's order.
            table = np.ascontiguousarray(rows.transpose(0, *range(rows.ndim - 1, 0, -1)))
            outcome.solve(self._bind(0, resets, ruser=table.reshape(len(rows), -1)), self.settings)
        else:
            for k in range(len(outcome.x)):
                if self.cancelled[0]:
                    return
                outcome.select(slice(k, k + 1)).solve(self._bind(k, resets), self.settings)
        if self.settings.fallback:
            for k in np.flatnonzero(outcome.codes > 0).tolist():
                fit = outcome.select(slice(k, k + 1))
                list(fall_back(fit, self.settings, partial(self._bind, k, resets)))

    def bare(self) -> "Chunk":
        """Return the same chunk without `hess`, which an evaluation has no use for."""
        objective = copy.copy(self.objective)
        objective.hess = None
        return replace(self, objective=objective)

    def evaluate(self, fits: NDArray[np.intp], x: Floats, resets: Resets = NO_RESETS) -> Outcome:
        """Return F, and any gradient, by one call for each of some fits.

        It does so even if the batch is ending.
        """
        bare, rows = self.bare(), self.rows
        if rows is not None:
            rows = [rows[k] for k in fits] if isinstance(rows, list) else rows[fits]
        probes = replace(
            bare,
            settings=pack(bare.objective, Method.CLASSIC, maxfev=1),
            starts=x[fits],
            rows=rows,
            cancelled=new_flag(),
        )
        outcome = probes.unsolved()
        if len(fits):
            probes.solve(outcome, resets)
        return outcome

    def _bind(self, k: int, resets: Resets, **data: Any) -> Host:
        objective = self.objective if self.rows is None else self.objective.with_row(self.rows[k])
        host = objective.bind(self.cancelled)
        if host.routine is None:
            return host
        return host._replace(routine=host.routine._replace(resets=resets, **data))
