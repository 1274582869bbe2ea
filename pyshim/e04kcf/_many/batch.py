"""The results of many fits."""

import operator
from collections.abc import Iterator
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import NDArray

from .._codes import SUCCESSES, Ifail
from .._protocol import InIW
from .._results.result import Result
from .._solve.outcome import Outcome
from .._types import Floats, Ints


class Batch:
    """The fits of `minimize_many`, in the order of their starts. It can be pickled.

    ``batch[k]`` is the `Result` of fit k, and iterating gives each in turn. A slice, a list of
    indices or a mask gives a smaller `Batch`.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def x(self) -> Floats:
        """The points at which the fits ended, one to a row."""
        return self._outcome.x

    @property
    def fun(self) -> Floats:
        """F at the end of each fit. It is NaN for a fit that was never started."""
        return self._outcome.f

    @property
    def ifail(self) -> Ints:
        """Each fit's exit code, as `Ifail` lists them. It is -1 for a fit that was not finished."""
        return self._outcome.codes

    @property
    def success(self) -> NDArray[np.bool_]:
        """Whether each fit ended at a minimum."""
        return np.isin(self.ifail, SUCCESSES)

    @property
    def nit(self) -> Ints:
        """The number of iterations in each fit."""
        return self._outcome.count(InIW.ITERATIONS)

    @property
    def nfev(self) -> Ints:
        """The number of calls of the objective in each fit."""
        return self._outcome.count(InIW.CALLS)

    @property
    def best(self) -> Result:
        """The `Result` of the lowest successful fit, or of the lowest of all if none succeeded."""
        eligible = self.success if self.success.any() else np.isfinite(self.fun)
        return self[int(np.argmin(np.where(eligible, self.fun, np.inf)))]

    def __len__(self) -> int:
        return len(self.fun)

    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> "Batch": ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...
    def __getitem__(self, index: Any) -> "Result | Batch":
        if isinstance(index, slice) or np.ndim(index):
            return Batch(self._outcome.select(index))
        return self._outcome.select([operator.index(index)]).result(0)

    def __iter__(self) -> Iterator[Result]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        codes, counts = np.unique(self.ifail, return_counts=True)
        tally = (f"{count} {Ifail(code).name}" for code, count in zip(codes, counts, strict=True))
        return f"<Batch of {len(self)} fits: {', '.join(tally) or 'none'}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._outcome)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._outcome = object.__new__(Outcome)
        vars(self._outcome).update(state)
