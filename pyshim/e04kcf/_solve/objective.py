"""The user's functions, as fortran/binding/host.c calls them.

The C handles a float and a plain float64 gradient itself. It turns to the methods here for every
other kind of return, and for the rarer requests.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np

from .._compiled.compiled import Compiled
from .._compiled.swallowed import Watch
from .._errors import InputError
from .._input.compiled.signatures import LSFUN1, SINGLE_PRECISION
from .._input.options import as_args, as_exceptions
from .._input.returns import Returns
from .._protocol import Ask, Fault, Gradient, Host
from .._results.iterate import Iterate
from .._text import show
from .._types import Floats, Function, Ints
from .catching import guard
from .float_warnings import unheld
from .store import Store
from .together import Together
from .watcher import Observer

_NEVER_CANCELLED = np.zeros(1, np.intc)


def new_flag() -> Ints:
    """Return a flag which, once set, stops every run in this process that shares it."""
    return np.zeros(1, np.intc)


def enter_core(entry: Callable[..., None], host: Host, *arguments: object) -> None:
    """Call one of `_core`'s solvers, with the guards that a compiled objective needs."""
    if isinstance(host.fun, Compiled):
        with host.fun._lock, Watch(host.cancelled):
            entry(host, *arguments)
    else:
        entry(host, *arguments)


class Objective:
    """An objective of n variables, with its derivatives and its extra arguments."""

    __slots__ = (
        "args",
        "axes_wanted",
        "catch",
        "fun",
        "gradient_kind",
        "hess",
        "jac",
        "n",
        "returns",
        "spread",
        "stores",
        "together",
        "watcher",
    )

    faults: ClassVar[dict[Fault, str]] = {
        Fault.SINGLE: f"the objective set only the first 4 bytes of FC. {SINGLE_PRECISION}",
        Fault.OVERRUN: "the objective set GC({detail}), but the start has only {sizes.n} variables",
        Fault.STOPPED: "the objective executed `{detail}`",
    }
    """The message for each thing that a compiled objective may do wrong."""

    def __init__(
        self,
        fun: Function | Compiled,
        n: int,
        args: Any = (),
        jac: Function | bool | str | None = True,
        hess: Function | None = None,
        watcher: Observer | None = None,
        catch: Any = (),
        together: Together | None = None,
        labels: tuple[str, ...] | None = None,
        is_cost: bool = False,
    ) -> None:
        """`labels` and `is_cost` are as in `Returns`."""
        self.fun, self.n, self.hess, self.watcher = fun, n, hess, watcher
        self.args = as_args(args)
        self.jac = bool(jac) if isinstance(jac, np.bool_) else jac
        if isinstance(fun, Compiled):
            self.jac = self._compiled_jac(fun)
        elif not callable(fun):
            raise InputError(f"fun must be callable or Compiled, but is {show(fun)}")
        if hess is not None and not callable(hess):
            raise InputError(f"hess must be callable or None, but is {show(hess)}")
        self.gradient_kind = gradient_kind(self.jac)
        self.returns = Returns(n, self.jac is True, labels, is_cost)
        self.catch = () if catch.__class__ is tuple and not catch else as_exceptions(catch)
        if self.catch and isinstance(fun, Compiled):
            raise InputError("catch needs a Python objective: a Compiled one can return NaN")
        self.axes_wanted = False
        """Whether the Jacobian that a run on residuals leaves is to give a covariance."""
        self.spread = 0.0
        """A curve's F for the best constant, if a run on mere noise is to be given up; or 0."""
        self.together = together
        self.stores: tuple[Store, ...] = ()
        if together is not None and isinstance(fun, Compiled):
            raise InputError(
                "vectorized and executor need a Python objective: a Compiled one takes one point "
                "at a time, and minimize_many runs its fits side by side"
            )

    @property
    def label(self) -> str:
        """The function's name, for display."""
        return str(getattr(self.fun, "__name__", ""))

    def _compiled_jac(self, fun: Compiled) -> bool | None:
        """Return the `jac` of a compiled objective. Its signature decides, and `jac` must agree."""
        jac = self.jac
        if fun._title == LSFUN1:
            raise InputError(
                f"{fun.__name__} has LSFUN1's signature, which gives residuals: pass it to "
                "least_squares, with their number as m"
            )
        if fun._has_gradient:
            if jac is None or jac is True:
                return True
            raise InputError(f"a Compiled objective has its own gradient, but jac={show(jac)}")
        if gradient_kind(jac) == Gradient.CENTRAL:
            return None
        raise InputError(
            f"{fun.__name__} has FUNCT1's signature, which gives no gradient, but jac={show(jac)}"
        )

    def with_row(self, row: object) -> "Objective":
        """Return the same objective, with a row of data before its other arguments."""
        args, labels = (row, *self.args), self.returns.labels
        return Objective(
            self.fun, self.n, args, self.jac, self.hess, None, self.catch, self.together, labels
        )

    def with_fun(self, fun: Function | Compiled) -> "Objective":
        """Return the same objective, with another copy of its compiled function."""
        return Objective(fun, self.n, self.args, self.jac, self.hess)

    def bind(self, cancelled: Ints | None = None) -> Host:
        """Return what the C needs for one run.

        Without `catch`, it serves for any number of runs.
        """
        if self.catch or self.together:
            fun, jac, stores = self._wrapped()
            plain = Objective(fun, self.n, self.args, jac, self.hess, self.watcher)
            plain.stores, plain.returns = stores, self.returns
            return plain.bind(cancelled)
        return self._host(cancelled)

    def _host(self, cancelled: Ints | None) -> Host:
        routine = self.fun._bind(self.args) if isinstance(self.fun, Compiled) else None
        if cancelled is None:
            cancelled = _NEVER_CANCELLED if routine is None else new_flag()
        return Host(self, self.fun, self.jac, self.args, routine, cancelled, np.empty(self.n))

    def _wrapped(self) -> tuple[Function, Function | bool | str | None, tuple[Store, ...]]:
        """Wrap fun and jac to catch exceptions and answer from stores.

        Return them, and the stores.
        """
        assert not isinstance(self.fun, Compiled)
        fun, jac = self.fun, self.jac
        stores = []
        if self.together:
            read = self.returns.pairs_at if jac is True else self.returns.values_at
            stores.append(Store(fun, read, self.together, self.catch))
            fun = stores[0]
            if callable(jac):
                stores.append(Store(jac, self.returns.gradients_at, self.together, self.catch))
                jac = stores[1]
        if self.catch:
            fun, jac = guard(fun, jac, self.catch)
        return fun, jac, tuple(stores)

    def prefetch(self, request: int, x: Floats, step: Floats | None) -> bool:
        """Tell the stores of an evaluation that is coming."""
        for store in self.stores if request == Ask.BOTH else self.stores[:1]:
            store.expect(x if step is None else x + 1j * step)
        return True

    def as_pair(self, returned: object) -> tuple[object, ...]:
        """Read what fun returned under jac=True."""
        return self.returns.pair(returned)

    def as_value(self, value: object) -> float:
        """Read the F that fun returned."""
        return self.returns.value(value)

    def as_gradient(self, gradient: object) -> Floats:
        """Read the gradient that fun or jac returned."""
        return self.returns.gradient(gradient)

    def hessian(self, x: Floats) -> Floats:
        """Return the user's Hessian at x, flattened."""
        assert self.hess is not None
        return self.returns.hessian(self.hess(x, *self.args))

    def imaginary_part(self, x: Floats, step: Floats) -> float:
        """Return Im F(x + i step)."""
        assert not isinstance(self.fun, Compiled)
        return self.returns.complex_value(self.fun(x + 1j * step, *self.args)).imag

    def report(self, x: Floats, f: float, g: Floats, nit: int, nfev: int, slope: float) -> bool:
        """Show an iterate to the watcher, and say whether to go on."""
        assert self.watcher is not None
        with unheld():
            return self.watcher(Iterate(x, f, g, nit, nfev, slope))

    def refuse(self, fault: int, detail: bytes) -> NoReturn:
        """Raise the error for what a compiled objective has done."""
        words = detail.decode(errors="replace").strip()
        raise InputError(self.faults[Fault(fault)].format(detail=words, sizes=self.returns))


def own_jac(fun: Function | Compiled, jac: Any) -> Any:
    """Undo a default of jac=True for a `Compiled` objective, which may have no gradient."""
    return None if isinstance(fun, Compiled) and jac is True else jac


def gradient_kind(jac: object) -> Gradient:
    """Return where the option `jac` says that the derivatives come from."""
    if jac is True or callable(jac):
        return Gradient.GIVEN
    if jac is None or jac is False:
        return Gradient.CENTRAL
    if isinstance(jac, str) and jac in ("3-point", "cs"):
        return Gradient.COMPLEX if jac == "cs" else Gradient.CENTRAL
    raise InputError(f"jac must be True, a callable, None, '3-point' or 'cs', but is {show(jac)}")
