"""A call of SciPy's `least_squares` once it has been read, and the runs that answer it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._codes import Ifail
from .._input.curve.losses import Loss
from .._input.numbers import as_vector
from .._input.pairs import Sides
from .._input.residuals import Residuals
from .._results.result import Result
from .._solve.least_squares import least_squares, linearise
from .._types import Box, Floats, Function
from .calls import OfVector
from .runs import raise_what_barred, require_defined_start, warn_if_jacobian_is_wrong


@dataclass
class PosedSquares:
    """Some residuals with their start and their bounds. Under a loss the solver gets its roots."""

    fun: OfVector
    jac: OfVector | str | None
    loss: Loss | None
    start: Floats
    box: Box

    def solve(self, **options: Any) -> Result:
        """Call `least_squares`, which reports a failure in its result. A wrong jac is dropped."""
        fun: Function = self.fun if self.loss is None else self._roots
        jac = self._jacobian_of_roots if self.loss is not None and callable(self.jac) else self.jac
        box = Sides(*self.box)
        run = least_squares(fun, self.start, jac=jac, bounds=box, errors="ignore", **options)
        if self.jac is not None and warn_if_jacobian_is_wrong(run):
            self.jac = None
            return self.solve(**options)
        require_defined_start(run)
        raise_what_barred(run, self.fun, self.jac)
        if options["maxiter"] == 0 and run.ifail == Ifail.EVALUATION_LIMIT:
            # The run has handed back its first trial, but SciPy's users expect the start.
            return replace(run, x=self.start, jacobian=None)
        return run

    def at_end_of(self, run: Result) -> tuple[Floats, Floats]:
        """Return the residuals at the end of a run and their Jacobian, both before any loss.

        A column that is too rough to measure is 0, since SciPy's users factor the Jacobian unseen.
        """
        if self.loss is not None or run.jacobian is None or run.ifail == Ifail.STOPPED:
            if callable(self.jac):
                return self._linearised(run.x)
            run = linearise(self.fun, run.x, self.box)
        assert run.residuals is not None
        assert run.jacobian is not None
        return run.residuals, np.nan_to_num(run.jacobian)

    def _linearised(self, x: Floats) -> tuple[Floats, Floats]:
        assert callable(self.jac)
        r = as_vector(self.fun(x), "the result of fun")
        return r, Residuals(len(x), paired=False, m=len(r)).jacobian(self.jac(x))

    def _roots(self, x: Any) -> Any:
        assert self.loss is not None
        return self.loss.residuals(np.atleast_1d(self.fun(x)))

    def _jacobian_of_roots(self, x: Floats) -> Any:
        """Apply the chain rule. A loss carries a complex step of any length."""
        assert self.loss is not None
        r, jacobian = self._linearised(x)
        return self.loss.residuals(r + 1j).imag[:, None] * jacobian
