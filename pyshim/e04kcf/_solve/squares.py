"""The user's residuals and Jacobian, as fortran/binding/host.c calls them."""

from typing import Any, ClassVar

import numpy as np

from .._compiled.compiled import Compiled
from .._errors import InputError
from .._input.compiled.signatures import LSFUN1
from .._input.options import as_count
from .._input.residuals import Residuals
from .._protocol import Fault, Gradient, Host
from .._text import show
from .._types import Floats, Function, Ints
from .objective import Objective, gradient_kind


class Squares(Objective):
    """An objective that is a sum of squares. Call `start` before it is bound to a run."""

    __slots__ = ("_first", "_jacobian", "_label", "_pair_at")

    returns: Residuals

    faults: ClassVar[dict[Fault, str]] = Objective.faults | {
        Fault.OVERRUN: "the routine set FVEC({detail}), but m is {sizes.m}",
        Fault.UNSET: "the routine left FVEC({detail}) unset, but m is {sizes.m}. Check m, and that "
        "the routine is in double precision",
    }

    def __init__(self, residuals: Function | Compiled, n: int, *rest: Any) -> None:
        """The arguments are those of `Objective`."""
        if not (isinstance(residuals, Compiled) or callable(residuals)):
            raise InputError(
                f"residuals must be a Python function or Compiled, but is {show(residuals)}"
            )
        super().__init__(residuals, n, *rest)
        self.returns = Residuals(n, self.jac is True, self.returns.labels)
        self._first: Floats | None = None
        self._label = super().label

    @property
    def label(self) -> str:
        """The name of the user's function, and not of what wraps it."""
        return self._label

    @label.setter
    def label(self, name: str) -> None:
        self._label = name

    def _compiled_jac(self, fun: Compiled) -> None:
        """Check that a compiled routine may be an LSFUN1, and that no `jac` is expected of it."""
        if fun._title not in (LSFUN1, None):
            raise InputError(
                f"{fun.__name__} has {fun._title}'s signature, which gives no residuals: pass it "
                "to minimize, or choose an LSFUN1 by its symbol"
            )
        if gradient_kind(self.jac) != Gradient.CENTRAL:
            raise InputError(f"LSFUN1 gives no Jacobian, but jac={show(self.jac)}")

    def start(self, x: Floats, m: Any = None) -> None:
        """Learn the number of residuals, since the core needs room for them.

        A compiled routine's is the user's `m`. A Python function gets the run's first call, at x.
        """
        m = None if m is None else as_count(m, "m", 1)
        if isinstance(self.fun, Compiled):
            if m is None:
                raise InputError(f"{self.label} is Compiled, so give m, the number of residuals")
            self.returns.m = m
            return
        if self.catch or self.together:
            self.fun, self.jac, self.stores = self._wrapped()
        if self.jac is True:
            self._pair_at = self.fun
            self.fun, self.jac = self._residuals_of_pair, lambda *_: self._jacobian
        assert callable(self.fun)
        self._first = self.returns.vector(self.fun(x, *self.args))
        if m not in (None, self.returns.m):
            raise InputError(f"m is {m}, but {self.label} returned {self.returns.m} residuals")

    def _residuals_of_pair(self, x: Floats, *args: Any) -> Any:
        assert callable(self._pair_at)
        r, self._jacobian = self.returns.pair(self._pair_at(x, *args), "(residuals, Jacobian)")
        return r

    def bind(self, cancelled: Ints | None = None) -> Host:
        """Return what the C needs for a run. Only the first run gets the residuals from `start`."""
        first, self._first = self._first, None
        return self._host(cancelled)._replace(residuals=self.returns.m, first=first)

    def as_residuals(self, returned: object) -> Floats:
        """Read the residuals that the function returned."""
        vector: Floats = self.returns.vector(returned)
        return vector

    def imaginary_parts(self, x: Floats, steps: Floats) -> Floats:
        """Return Im r(x + i step), for the step of each variable in turn."""
        assert callable(self.fun)
        points = x + 1j * np.diag(steps)
        for store in self.stores:
            for point in points:
                store.expect(point)
        return np.concatenate(
            [self.returns.vector(self.fun(z.copy(), *self.args), real=False).imag for z in points]
        )

    def as_jacobian(self, returned: object) -> Floats:
        """Read the Jacobian that jac returned."""
        return self.returns.jacobian(returned)
